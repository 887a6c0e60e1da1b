// The causal graph of a single record (Jabbari 2020, chapters 4 and 5).

import { wholeLimit } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import type { Edge, Graph } from '../graph/graph.ts';
import { toCpdag } from '../graph/orientation.ts';
import { recordAt } from '../models/fields.ts';
import { requireFields } from '../records/names.ts';
import type { Summary } from '../stats/summary.ts';
import type { SummaryWindow } from '../stats/windows/windower.ts';
import { listOf, quote } from '../text.ts';
import { recordTest } from './bsc.ts';
import { recordsIn } from './correlations.ts';
import { knownArrows } from './ges.ts';
import { pruneToPag, withShare } from './gfci.ts';
import { climb } from './hill-climbing.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { Population, type RecordValues, type Surprise } from './population.ts';
import { recordScore } from './record-score.ts';
import { remembered, type Score } from './score.ts';
import { beginSearch, conclude } from './search.ts';

const MOST_NOTED = 3;

/** The options of {@link iges} and {@link igfci}. */
export interface RecordOptions extends LearnOptions {
  /** The record's values, or its row in the summary; negative rows count from the end. Default the last row. */
  record?: RecordValues | number;
  /** The prior odds of each parent that differs from the population's. Default 0.1. */
  kappa?: number;
  /** For `igfci`: stops dependence in other contexts from swaying the tests. Default false. */
  flatPrior?: boolean;
}

/** The graph of one record. */
export interface RecordDiscovery extends Discovery {
  /** The most surprising values, a sentence each. */
  findings: string[];
  details: {
    /** Its values, with the range that a number falls in. */
    record: Record<string, string>;
    /** The graph of all the records. */
    population: Edge[];
    /** The most surprising first. */
    surprises: Surprise[];
  };
}

const fieldOf = (name: string): string => name.replace(/\[-\d+\]$/, '');

function describe({ field, value, expected, bits, given }: Surprise): string {
  const context = given.length > 0 ? `, given ${listOf(given.map((each) => `${each.name} ${quote(each.value)}`))}` : '';
  return `In this record ${field} is ${quote(value)} and not the usual ${quote(expected)}${context}: ${bits.toFixed(1)} bits`;
}

/**
 * Rules out parents that the population has as descendants. The other rows keep the population's arrows, so a turned
 * one would count the same dependence twice.
 */
function inOrderOf(dag: Graph, score: Score): Score {
  const later = dag.nodes.map((_, node) => dag.descendants(node));
  const local: Score['local'] = (node, parents) =>
    parents.some((parent) => later[node].has(parent)) ? -Infinity : score.local(node, parents);
  return { ...score, local };
}

function explain(population: Population, record: RecordValues, options: RecordOptions): RecordDiscovery {
  const { kappa = 0.1 } = options;
  if (!(kappa > 0 && kappa <= 1))
    throw new BnstreamError('BAD_OPTION', `Kappa must lie above 0 and up to 1, not at "${kappa}"`);
  const { summary, rows, families, found: usual } = population;
  const levels = population.levelsOf(record);
  const search = beginSearch(summary, options);
  const score = inOrderOf(population.dag, recordScore(rows, families, population.encode(levels), kappa));
  const mostParents = wholeLimit('option maxGiven', options.maxGiven ?? Infinity);
  const dag = climb(search, remembered(score, search.budget), 0, mostParents, population.dag.clone());
  const found = conclude(search, toCpdag(dag, knownArrows(summary, search)), 'cpdag');
  const surprises = population.surprises(dag, levels);
  const unusual = surprises.filter(({ value, expected }) => value !== expected).slice(0, MOST_NOTED);
  const values = levels.flatMap((level, node) => (level === undefined ? [] : [[summary.variables[node].name, level]]));
  return {
    ...found,
    isCut: found.isCut || usual.isCut,
    notes: [...new Set([...usual.notes, ...found.notes])],
    findings: unusual.map(describe),
    details: { record: Object.fromEntries(values), population: usual.graph.edges(), surprises },
  };
}

/** The record that the options name, and the population without it. */
function single(summary: Summary, options: RecordOptions): { population: Population; record: RecordValues } {
  const { record = -1 } = options;
  if (typeof record !== 'number') return { population: new Population(summary, options), record };
  const { sample } = summary;
  const row = record < 0 ? sample.rows + record : record;
  const population = new Population(summary, options, row);
  if (!Number.isInteger(row) || row < 0 || row >= sample.rows) {
    throw new BnstreamError('BAD_OPTION', `There is no record ${record} among the ${sample.rows} rows`);
  }
  if (recordsIn(sample) < summary.count * (1 - 1e-9)) {
    if (options.record !== undefined) {
      throw new BnstreamError('BAD_DATA', 'Only a sample of the records is kept: give the values, or raise --sample');
    }
    population.found.notes.push('The record is the last of a sample, which may not be the last of the window');
  }
  return { population, record: recordAt(sample, row) as RecordValues };
}

/** Turns a record's number in the stream into its row in a window, counted from the end. */
function rowInWindow({ window: { start, end }, summary }: SummaryWindow, record: number): number {
  // The first records give no row, since they lack a past. Gaps elsewhere would shift the count.
  const skipped = summary.variables.reduce(
    (most, { lag, isDifferenced }) => Math.max(most, lag + Number(!!isDifferenced)),
    0,
  );
  const rows = summary.sample.weights ? summary.sample.rows : summary.count;
  if (record < start || record >= end) throw new BnstreamError('BAD_DATA', `Record ${record} is not in this window`);
  if (summary.sample.entities || rows > end - start || end - start - rows > skipped || end - record > rows) {
    throw new BnstreamError('BAD_DATA', `Record ${record} has no row of its own here: give its values instead`);
  }
  return record - end;
}

/**
 * A record's values without those of the fields that the window adjusted. A counter's own value, say, means nothing
 * among its changes.
 */
function comparable({ adjusted }: SummaryWindow, record: RecordValues): { record: RecordValues; notes: string[] } {
  const lost = Object.keys(record).filter((name) => adjusted.some(({ field }) => field === fieldOf(name)));
  const fields = listOf([...new Set(lost.map(fieldOf))].map(quote));
  return {
    record: { ...record, ...Object.fromEntries(lost.map((name) => [name, undefined])) },
    notes: lost.length > 0 ? [`The record's values of adjusted fields count as unknown: ${fields}`] : [],
  };
}

/** What a record's number in the stream, or its values as they were read, are to the window's summary. */
export function recordInWindow(
  window: SummaryWindow,
  record: RecordOptions['record'],
): { record: RecordOptions['record']; notes: string[] } {
  if (record === undefined) return { record, notes: [] };
  if (typeof record === 'number') return { record: rowInWindow(window, record), notes: [] };
  const known = [...window.summary.variables, ...window.setAside].map(({ field }) => field);
  requireFields(Object.keys(record).map(fieldOf), [...new Set(known)]);
  return comparable(window, record);
}

/**
 * Instance-specific GES: the graph of the causes that matter for one record, and each of its values' surprise.
 * A cause that acts only in other contexts is left out. Numbers are cut into three ranges.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { iges, readTable, summarize } from 'bnstream/causal';
 *
 * // The disk decides the speed, but only when the cache misses.
 * const records = Array.from({ length: 400 }, (_, row) => {
 *   const [cache, disk] = [row % 2 ? 'hit' : 'miss', row % 4 < 2 ? 'idle' : 'busy'];
 *   return { cache, disk, speed: cache === 'miss' && disk === 'busy' ? 'slow' : 'fast' };
 * });
 * const record = { cache: 'hit', disk: 'idle', speed: 'slow' };
 * const [{ field, expected }] = iges(summarize(readTable(records)), { record }).details.surprises;
 * assert.deepEqual([field, expected], ['speed', 'fast']);
 * ```
 */
export function iges(summary: Summary, options: RecordOptions = {}): RecordDiscovery {
  const half = withShare(options, 0.5);
  const { population, record } = single(summary, half);
  return explain(population, record, half);
}

/**
 * `iges`, or with `method` `igfci`, for many records against one summary or window. The graph of all the records is
 * learned once. Against a window, give the values as they were read: those of adjusted fields count as unknown.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { readTable, recordExplainer, summarize } from 'bnstream/causal';
 *
 * const records = Array.from({ length: 200 }, (_, row) => (row % 2 ? { os: 'ios', store: 'apple' } : { os: 'android', store: 'play' }));
 * const explain = recordExplainer(summarize(readTable(records)));
 * assert.ok(explain({ os: 'ios', store: 'play' }).details.surprises[0].bits > 5);
 * assert.ok(explain({ os: 'ios', store: 'apple' }).details.surprises[0].bits < 1.1);
 * ```
 */
export function recordExplainer(
  source: Summary | SummaryWindow,
  options: RecordOptions & { method?: 'iges' | 'igfci' } = {},
): (record: RecordValues) => RecordDiscovery {
  const { method = 'iges' } = options;
  if (method !== 'iges' && method !== 'igfci') {
    throw new BnstreamError('BAD_OPTION', `Unknown method ${quote(method)}: use iges or igfci`);
  }
  const population = new Population('summary' in source ? source.summary : source, options);
  const explainOne =
    method === 'igfci'
      ? hiddenExplainer(population, options)
      : (record: RecordValues) => explain(population, record, options);
  if (!('summary' in source)) return explainOne;
  return (values) => {
    const { record, notes } = comparable(source, values);
    const found = explainOne(record);
    return { ...found, notes: [...notes, ...found.notes] };
  };
}

function hiddenExplainer(population: Population, options: RecordOptions): (record: RecordValues) => RecordDiscovery {
  const { summary, rows, found } = population;
  const usual = pruneToPag(summary, found, { ...options, test: 'bsc' }).graph.edges();
  return (record) => {
    const scored = explain(population, record, options);
    const test = recordTest(rows, population.encode(population.levelsOf(record)), options.flatPrior);
    const pruned = pruneToPag(summary, scored, { ...options, test });
    return { ...pruned, findings: scored.findings, details: { ...scored.details, population: usual } };
  };
}

/**
 * Instance-specific GFCI: `iges`, and then tests in the record's own context, which allow for hidden causes.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { igfci, readTable, summarize } from 'bnstream/causal';
 *
 * const records = Array.from({ length: 200 }, (_, row) => (row % 2 ? { os: 'ios', store: 'apple' } : { os: 'android', store: 'play' }));
 * const { graph } = igfci(summarize(readTable(records)), { record: 0 });
 * assert.deepEqual(graph.edges(), [{ from: 'os', to: 'store', type: 'o-o', lag: 0 }]);
 * ```
 */
export function igfci(summary: Summary, options: RecordOptions = {}): RecordDiscovery {
  const quarter = withShare(options, 0.25);
  const { population, record } = single(summary, quarter);
  return hiddenExplainer(population, quarter)(record);
}
