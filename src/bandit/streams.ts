// The bandit's advice and off-policy evaluation, window by window.
import { BnstreamError } from '../errors.ts';
import { type Source, type StreamOptions, tables } from '../input.ts';
import type { Table } from '../records/table.ts';
import type { Summary } from '../stats/summary.ts';
import { Windower, type WindowOptions, type WindowRange } from '../stats/windows/windower.ts';
import { DecisionLog } from './decision-log.ts';
import { checkPolicy, type EvaluateOptions, type Evaluation, evaluate } from './evaluate.ts';
import { settingsOf } from './evidence.ts';
import { type Advice, type AdviceOptions, advise, checkOptions } from './posterior.ts';

/** The result for one window, or the reason why it has none. */
export type WindowResult<Result> = { window: WindowRange } & (Result | { reason: string });

/** How many of the latest observed records, and trials, advice rests on. More would not strengthen a capped prior. */
export const ADVICE_RECORDS = 20_000;
const EVALUATION_RECORDS = 100_000;

/** Runs a method on the records of a range. One poor window must not end a stream. */
export function resultOf<Result>(
  log: DecisionLog,
  range: WindowRange,
  method: (summary: Summary) => Result,
): WindowResult<Result> {
  const { summary, start } = log.summarize(range);
  const window = { ...range, start };
  try {
    return { window, ...method(summary) };
  } catch (error) {
    if (error instanceof BnstreamError && error.code === 'BAD_DATA') return { window, reason: error.message };
    throw error;
  }
}

/** Refuses resampling, which would average decisions that belong apart. */
export function refuseResampling({ resample }: WindowOptions): void {
  if (resample !== undefined)
    throw new BnstreamError('BAD_OPTION', 'Decisions cannot be resampled: leave out --resample');
}

async function* overWindows<Result>(
  source: AsyncIterable<Table>,
  options: WindowOptions & { keep: string[] },
  limit: number,
  method: (summary: Summary) => Result,
): AsyncGenerator<WindowResult<Result>> {
  refuseResampling(options);
  const log = new DecisionLog(options, limit);
  // It only says where windows begin and end, so it needs hardly any fields.
  const windower = new Windower({ ...options, fields: options.keep, lags: 0, sample: 1 });
  for await (const table of source) {
    log.push(table);
    for (const { window } of windower.push(table)) yield resultOf(log, window, method);
  }
  for (const { window } of windower.end()) yield resultOf(log, window, method);
}

/** Evaluates the policy in each window of typed records. Here `lags` is 0 by default. */
export function evaluateTables(source: AsyncIterable<Table>, options: WindowOptions & EvaluateOptions) {
  checkPolicy(options);
  const { action, reward, target, state = [], lags = 0 } = options;
  const keep = [
    action,
    reward,
    ...(target === undefined ? [] : [target]),
    ...state.map((name) => name.replace(/\[-\d+\]$/, '')),
  ];
  return overWindows(source, { ...options, lags, keep }, EVALUATION_RECORDS, (summary) => evaluate(summary, options));
}

/**
 * A transform from bytes, text or records to the value of a proposed policy in each window.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { evaluations } from 'bnstream/bandit';
 *
 * const records = Array.from({ length: 400 }, (_, id) => ({ route: id % 2 ? 'new' : 'old', ms: id % 2 ? 20 : 30 }));
 * for await (const { estimates } of evaluations({ action: 'route', reward: 'ms', always: 'new', window: 200 })(records)) {
 *   assert.equal(Math.round(estimates[0].value), 20);
 * }
 * ```
 */
export function evaluations(
  options: StreamOptions & WindowOptions & EvaluateOptions,
): (source: Source) => AsyncGenerator<WindowResult<Evaluation>> {
  return (source) => evaluateTables(tables(options)(source), options);
}

/**
 * A transform from bytes, text or records to the bandit's advice in each window. `intervened` names the field that
 * marks trials.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { suggestions } from 'bnstream/bandit';
 *
 * const records = Array.from({ length: 200 }, (_, id) => ({ pool: id % 2 ? 8 : 2, ms: (id % 2 ? 20 : 30) + (id % 7) }));
 * for await (const { suggest } of suggestions({ arms: ['pool'], reward: 'ms', minimize: true, lags: 0 })(records)) {
 *   assert.equal(suggest, 'pool=8');
 * }
 * ```
 */
export function suggestions(
  options: StreamOptions & WindowOptions & AdviceOptions,
): (source: Source) => AsyncGenerator<WindowResult<Advice>> {
  checkOptions(options);
  const keep = [...settingsOf(options.arms), options.reward];
  return (source) =>
    overWindows(tables(options)(source), { ...options, keep }, ADVICE_RECORDS, (summary) => advise(summary, options));
}
