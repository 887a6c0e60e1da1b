// From windows of a stream to effects.
import { inputOptionsFor, knowledgeIn } from '../discovery/discover.ts';
import { BnstreamError } from '../errors.ts';
import { type Source, type StreamOptions, windows } from '../input.ts';
import type { SummaryWindow, WindowOptions } from '../stats/windows/windower.ts';
import { quote } from '../text.ts';
import { type Effect, effect } from './effect.ts';
import { checkQuestion, depthOf, type EffectOptions, type OutcomeOptions, readings } from './query.ts';
import { type Ranking, rankCauses } from './ranking.ts';
import { learnerOf, readGraph } from './structure.ts';

type InputOptions = StreamOptions & WindowOptions;

/** A window with its result, or with the reason why it has none. */
export type WindowResult<Result> = Omit<SummaryWindow, 'summary'> &
  ((Result & { reason?: undefined }) | { reason: string });

const namesIn = ({ cause = [], outcome }: OutcomeOptions & Partial<EffectOptions>): string[] => [cause, outcome].flat();

/** Checks a question, and adds what it asks of the reading of its input. */
export function readingFor<Options extends OutcomeOptions & Partial<EffectOptions> & InputOptions>(
  options: Options,
): Options {
  if (options.cause !== undefined) checkQuestion({ ...options, cause: options.cause });
  if (typeof options.outcome !== 'string') throw new BnstreamError('BAD_OPTION', 'Name the outcome');
  learnerOf(options);
  const { codes, keep = [], ...reading } = inputOptionsFor({ ...options, method: options.learner });
  const terms = namesIn(options).flatMap(readings);
  const edges = options.graph === undefined ? undefined : readGraph(options.graph).edges;
  return {
    ...reading,
    // An effect is a slope, so fields of codes stay numbers unless the learner cannot take them so.
    codes: codes === 'always' ? codes : 'never',
    ...options,
    keep: [...keep, ...terms.map(({ field }) => field)],
    lags: options.lags ?? (edges && Math.max(depthOf(edges), Math.min(1, depthOf(terms)))),
  };
}

/** Answers a question for one window. Data that allows no answer gives a reason, so that it cannot end a stream. */
export function answerWindow<Options extends OutcomeOptions, Result extends { notes: string[] }>(
  summaryWindow: SummaryWindow,
  options: Options,
  answer: (summary: SummaryWindow['summary'], options: Options) => Result,
): WindowResult<Result> {
  const { summary, window, ...remarks } = summaryWindow;
  const used = new Set(summary.variables.map(({ field }) => field));
  for (const fields of namesIn(options).map((name) => readings(name).map(({ field }) => field))) {
    const aside = remarks.setAside.find(({ field }) => fields.includes(field));
    if (!aside || fields.some((field) => used.has(field))) continue;
    return { window, ...remarks, reason: `The field ${quote(aside.field)} ${aside.reason}` };
  }
  // A constant drives nothing here, whatever a given graph says of it.
  const constants = remarks.setAside.flatMap(({ field, reason }) => (reason === 'is constant' ? field : []));
  const graph = options.graph && readGraph(options.graph);
  if (graph) graph.edges = graph.edges.filter(({ from, to }) => !constants.includes(from) && !constants.includes(to));
  try {
    const result = answer(summary, { ...options, ...knowledgeIn(summaryWindow, options), graph });
    return { window, ...result, ...remarks, notes: [...remarks.notes, ...result.notes] };
  } catch (error) {
    if (!(error instanceof BnstreamError && error.code === 'BAD_DATA')) throw error;
    return { window, ...remarks, reason: error.message };
  }
}

function transform<Options extends OutcomeOptions, Result extends { notes: string[] }>(
  options: Options & InputOptions,
  answer: (summary: SummaryWindow['summary'], options: Options) => Result,
): (source: Source) => AsyncGenerator<WindowResult<Result>> {
  const read = windows(readingFor(options));
  return async function* (source) {
    for await (const window of read(source)) yield answerWindow(window, options, answer);
  };
}

/**
 * A transform from bytes, text or records to the `effect` in each window.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { effects, Random } from 'bnstream/causal';
 *
 * const random = new Random(1);
 * const loads = Array.from({ length: 1001 }, () => random.normal());
 * const records = loads.slice(1).map((load, index) => ({ load, latency: 3 * loads[index] + random.normal() }));
 * for await (const { possible } of effects({ cause: 'load[-1]', outcome: 'latency', window: 500 })(records)) {
 *   assert.equal(Math.round(possible[0].effect[0]), 3);
 * }
 * ```
 */
export function effects(
  options: EffectOptions & InputOptions,
): (source: Source) => AsyncGenerator<WindowResult<Effect>> {
  return transform(options, effect);
}

/**
 * A transform from bytes, text or records to the `rankCauses` of each window.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Random, rankings } from 'bnstream/causal';
 *
 * const random = new Random(1);
 * const loads = Array.from({ length: 500 }, () => random.normal());
 * const records = loads.slice(1).map((load, index) => ({ load, latency: 3 * loads[index] + random.normal() }));
 * for await (const { ranking } of rankings({ outcome: 'latency' })(records)) {
 *   assert.equal(ranking[0].cause, 'load[-1]');
 * }
 * ```
 */
export function rankings(
  options: OutcomeOptions & InputOptions,
): (source: Source) => AsyncGenerator<WindowResult<Ranking>> {
  return transform(options, rankCauses);
}
