// From windows of a stream to graphs, by any of the methods.
import { BnstreamError } from '../errors.ts';
import type { Edge } from '../graph/graph.ts';
import type { Arrow, KnowledgeOptions } from '../graph/knowledge.ts';
import { type Source, type StreamOptions, windows } from '../input.ts';
import { matchesName, requireFields } from '../records/names.ts';
import type { FieldType } from '../records/table.ts';
import type { FieldNote, SummaryWindow, WindowOptions, WindowRange } from '../stats/windows/windower.ts';
import { listOf, quote } from '../text.ts';
import type { CtbnOptions } from './ctbn/ctbn.ts';
import { entitiesAsFields } from './ctbn/entities.ts';
import type { DescentOptions } from './descent/learn.ts';
import type { DnaOptions } from './dna.ts';
import type { EqvarOptions } from './eqvar.ts';
import type { FciBscOptions } from './fci-bsc.ts';
import type { GesOptions } from './ges.ts';
import type { HillClimbingOptions } from './hill-climbing.ts';
import { type RecordOptions, recordInWindow } from './iges.ts';
import type { LayeredLassoOptions } from './layers/lasso.ts';
import type { Discovery, GraphKind, Learner } from './learner.ts';
import type { LfciOptions } from './lfci.ts';
import type { MdagOptions } from './mdag/mdag.ts';
import { METHODS } from './methods.ts';
import type { PcOptions } from './pc.ts';
import type { RpcOptions } from './rpc.ts';
import { requireRecords } from './search.ts';
import { strengthsOf } from './strength.ts';

/** The method, with its options. Options that only one method has are passed on to it. */
export interface MethodOptions
  extends PcOptions,
    GesOptions,
    HillClimbingOptions,
    RpcOptions,
    LfciOptions,
    DnaOptions,
    EqvarOptions,
    DescentOptions,
    LayeredLassoOptions,
    CtbnOptions,
    FciBscOptions,
    RecordOptions,
    MdagOptions {
  /** A name from `bnstream discover --method`, or a learner. Default `pc`. */
  method?: string | Learner;
  /** For `iges` and `igfci`: the record's values, or its number in the stream. Default the last of each window. */
  record?: RecordOptions['record'];
  /** Whether each edge gets a `strength`. Default false. */
  strength?: boolean;
}

/** The graph of one window, as `bnstream discover --json` prints it. */
export interface WindowGraph extends Partial<Pick<Discovery, 'score' | 'findings' | 'details' | 'isCut'>> {
  window: WindowRange;
  /** A `strength` is the partial correlation of the ends, given their other causes. With a category it has no sign. */
  edges: (Edge & { strength?: number })[];
  setAside: FieldNote[];
  adjusted: FieldNote[];
  /** The fields that were analysed. */
  fields: { field: string; type: FieldType }[];
  notes: string[];
  kind?: GraphKind;
  /** Why the window has no graph. The edges are then empty, and say nothing. */
  reason?: string;
}

/** The methods and tests that count categories, for which a field of codes such as 1, 2, 3 is one. */
const COUNTING = ['g2', 'dcd', 'ctbn', 'iges', 'igfci'];
/** Those that take categories and numbers alike. */
const GENERAL = ['auto', 'mixed', 'bsc', 'pc', 'fci', 'hc', 'ges', 'podag', 'lfci', 'dna', 'gfci', 'fci-bsc', 'lasso'];
/** `ctbn` and `mdag` need every record of a window, so more of them are kept. */
const UNBROKEN_ROWS = 100_000;

function learnerOf({ method = 'pc' }: MethodOptions): Learner {
  if (typeof method === 'function') return method;
  if (Object.hasOwn(METHODS, method)) return METHODS[method];
  throw new BnstreamError('BAD_OPTION', `Unknown method ${quote(method)}: use ${listOf(Object.keys(METHODS), 'or')}`);
}

const endsOf = (arrows: readonly Arrow[]): string[] => arrows.flatMap(({ from, to }) => [from, to]);

/** What a method asks of the reading of its input. */
export function inputOptionsFor(options: MethodOptions & WindowOptions): StreamOptions & WindowOptions {
  learnerOf(options);
  const { method = 'pc', test = 'auto', keep = [], required = [], exposure, sample = UNBROKEN_ROWS } = options;
  const names = [method, test].map(String);
  const codes = names.some((name) => COUNTING.includes(name))
    ? 'always'
    : names.every((name) => GENERAL.includes(name))
      ? 'if-all'
      : 'never';
  return {
    codes,
    pool: options.pool ?? true,
    keep: [...keep, ...endsOf(required), ...(exposure === undefined ? [] : [exposure])],
    ...(method === 'ctbn' && { sample, lags: 0, sparse: true }),
    // Counts less their trend would be counts no more.
    ...(method === 'mdag' && { sample, ...(options.counts && { adjust: false }) }),
  };
}

/** The tiers and edges without the fields that the window set aside. */
export function knowledgeIn({ summary, setAside }: SummaryWindow, options: KnowledgeOptions): KnowledgeOptions {
  const { tiers = [], required = [], forbidden = [] } = options;
  const used = new Set(summary.variables.map(({ field }) => field));
  requireFields(
    [...tiers.flat(), ...endsOf([...required, ...forbidden])],
    [...used, ...setAside.map(({ field }) => field)],
  );
  const isUsed = ({ from, to }: Arrow): boolean => used.has(from) && used.has(to);
  return {
    tiers: tiers.map((tier) => tier.flatMap((pattern) => [...used].filter((field) => matchesName(pattern, field)))),
    required: required.filter(isUsed),
    forbidden: forbidden.filter(isUsed),
  };
}

/** Learns the graph of a window. Too few records or fields is a `BAD_DATA` error. */
export function learnWindow(window: SummaryWindow, options: MethodOptions = {}): Discovery {
  const { summary } = window;
  const knowledge = knowledgeIn(window, options);
  requireRecords(summary.count);
  if (summary.variables.length < 2) {
    throw new BnstreamError(
      'BAD_DATA',
      `Too few usable fields for a graph: ${summary.variables.length}, and it takes 2`,
    );
  }
  const { record, notes } = recordInWindow(window, options.record);
  const found = learnerOf(options)(summary, { ...options, ...knowledge, record } as MethodOptions);
  const dropped = (options.required ?? [])
    .filter((arrow) => !knowledge.required?.includes(arrow))
    .map(
      ({ from, to }) =>
        `The required edge from ${quote(from)} to ${quote(to)} is left out with a field that was set aside`,
    );
  return { ...found, notes: [...dropped, ...notes, ...found.notes] };
}

/**
 * The graph of one window from `windows`, or the reason why it has none.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { discoverWindow, windows } from 'bnstream/causal';
 *
 * for await (const window of windows({ lags: 0 })(['load,latency\n3,20\n1,14\n2,19\n'])) {
 *   assert.match(discoverWindow(window, { method: 'fci' }).reason, /Too few records/);
 * }
 * ```
 */
export function discoverWindow(given: SummaryWindow, options: MethodOptions = {}): WindowGraph {
  const summaryWindow = options.method === 'ctbn' ? entitiesAsFields(given) : given;
  const { window, summary, setAside, adjusted, notes } = summaryWindow;
  const fields = summary.variables.flatMap(({ field, lag, type }) => (lag === 0 ? { field, type } : []));
  const result = { window, edges: [], setAside, adjusted, fields, notes };
  try {
    const { graph, ...found } = learnWindow(summaryWindow, options);
    // The edges of a cyclic graph change rates, of which a correlation says nothing.
    const strengths = options.strength && found.kind !== 'cyclic' ? strengthsOf(summary, graph.edges()) : undefined;
    const edges = graph.edges().map((edge, index) => (strengths ? { ...edge, strength: strengths[index] } : edge));
    return { ...result, ...found, edges, notes: [...notes, ...found.notes] };
  } catch (error) {
    // One poor window must not end a stream.
    if (error instanceof BnstreamError && error.code === 'BAD_DATA') return { ...result, reason: error.message };
    throw error;
  }
}

/**
 * A transform from bytes, text or records to the graph of each window.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { discover, Random } from 'bnstream/causal';
 *
 * const random = new Random(1);
 * const loads = Array.from({ length: 500 }, () => random.normal());
 * const records = loads.slice(1).map((load, index) => ({ load, latency: loads[index] + random.normal() }));
 * for await (const { edges } of discover()(records)) {
 *   assert.deepEqual(edges, [{ from: 'load', to: 'latency', type: '-->', lag: 1 }]);
 * }
 * ```
 */
export function discover(
  options: StreamOptions & WindowOptions & MethodOptions = {},
): (source: Source) => AsyncGenerator<WindowGraph> {
  const { codes, ...reading } = inputOptionsFor(options);
  return async function* (source) {
    for await (const window of windows({ codes, ...options, ...reading })(source))
      yield discoverWindow(window, options);
  };
}
