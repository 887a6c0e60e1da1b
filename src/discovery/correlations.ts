// What the linear tests and scores read: a correlation matrix in which a category is a block of indicators.

import { range } from '../arrays.ts';
import { isNumeric } from '../records/columns.ts';
import type { Column, Table } from '../records/table.ts';
import { GappedMoments } from '../stats/gaps.ts';
import type { Matrix } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import type { Summary } from '../stats/summary.ts';

/** A category keeps this many of its levels, the most frequent. The others count as one. */
const MOST_LEVELS = 16;
const RAREST_LEVEL = 5;
/** Incomplete records are simply left out while they are at most this share of all. */
const NEGLIGIBLE_SHARE = 0.05;

/** The correlations of some variables, and the number of records behind them. */
export interface Correlations {
  readonly matrix: Matrix;
  readonly count: number;
  /** For each variable, its rows in the matrix. */
  readonly blocks: readonly (readonly number[])[];
}

/** Gives each test the correlations of its variables. */
export interface CorrelationSource {
  over(x: number, y: number, given: readonly number[]): Correlations;
  /** The answer of `over`, where it is always the same and each variable is one row. */
  readonly fixed?: Correlations;
  /** The steps of a budget that `over` takes for this many variables. */
  cost(variables: number): number;
  /** How many columns a variable has on average. */
  readonly width: number;
  readonly notes: readonly string[];
}

/** The steps of a budget that one factoring of a matrix of this size takes. */
export const factorCost = (size: number): number => 1 + size * size * (1 / 16 + size / 600);

/** How many records have each level of a column. */
export function levelCounts({ values, levels }: Column, weights?: Float64Array): Float64Array {
  const counts = new Float64Array(levels.length);
  for (let row = 0; row < values.length; row++) if (values[row] >= 0) counts[values[row]] += weights?.[row] ?? 1;
  return counts;
}

/** The levels that get an indicator: the frequent ones, but not all. */
export function indicatorLevels(column: Column, weights?: Float64Array): string[] {
  const { levels } = column;
  const counts = levelCounts(column, weights);
  const seen = [...levels.keys()].filter((level) => counts[level] > 0);
  seen.sort((a, b) => counts[b] - counts[a] || (levels[a] < levels[b] ? -1 : 1));
  const frequent = seen.filter((level) => counts[level] >= RAREST_LEVEL);
  return frequent.slice(0, Math.min(MOST_LEVELS, seen.length - 1)).map((level) => levels[level]);
}

/** 1 where a category has the level, and 0 where it has another. */
export function indicatorOf({ name, values, levels }: Column, level: string): Column {
  const wanted = levels.indexOf(level);
  const indicator = values.slice();
  for (let row = 0; row < values.length; row++) if (values[row] >= 0) indicator[row] = Number(values[row] === wanted);
  return { name: `${name}=${level}`, type: 'number', values: indicator, levels: [] };
}

/** Each variable as numeric columns: a number as it is, and a category as an indicator for each level but one. */
export function embed({ columns, weights }: Table): Column[][] {
  return columns.map((column) =>
    isNumeric(column) ? [column] : indicatorLevels(column, weights).map((level) => indicatorOf(column, level)),
  );
}

/** For each variable, where its columns lie among those of all. */
export function blocksOf(embedded: readonly (readonly Column[])[]): number[][] {
  let next = 0;
  return embedded.map((columns) => columns.map(() => next++));
}

/** A source that gives every test the same matrix. */
function fixedSource(matrix: Matrix, count: number, notes: readonly string[] = []): CorrelationSource {
  const correlations = { matrix, count, blocks: matrix.map((_, variable) => [variable]) };
  return { over: () => correlations, fixed: correlations, cost: () => 0, width: 1, notes };
}

/** Pearson's correlations. Where many records are incomplete, a test uses all that have its own variables. */
export function pearsonSource(summary: Summary): CorrelationSource {
  const isPlain = summary.variables.every(isNumeric);
  // Numbers alone need no rows, and a window only gathers its sample when asked for it.
  if (isPlain && summary.moments.count >= (1 - NEGLIGIBLE_SHARE) * summary.count) {
    const { moments, count } = summary;
    return fixedSource(moments.correlation(), moments.count, noteOnGaps(moments.count, count));
  }

  const { sample } = summary;
  const embedded = embed(sample);
  const width = Math.max(1, embedded.flat().length / embedded.length);
  const notes = noteOnSample(summary);
  const [table, blocks] = [{ ...sample, columns: embedded.flat() }, blocksOf(embedded)];
  const all = Moments.fromTable(table);
  const complete = { matrix: all.correlation(), count: all.count, blocks };
  if (complete.count >= (1 - NEGLIGIBLE_SHARE) * recordsIn(sample)) {
    notes.push(...noteOnGaps(complete.count, recordsIn(sample)));
    return { over: () => complete, cost: () => 0, width, notes };
  }

  const gapped = new GappedMoments(table);
  const isWhole = embedded.map((columns) => !columns[0]?.values.some(Number.isNaN));
  const correlationsOf = (isChosen: (variable: number) => boolean): Correlations => {
    const moments = gapped.of(blocks.filter((_, variable) => isChosen(variable)).flat());
    const chosen = embedded.map((columns, variable) => (isChosen(variable) ? columns : []));
    return { matrix: moments.correlation(), count: moments.count, blocks: blocksOf(chosen) };
  };
  const whole = correlationsOf((variable) => isWhole[variable]);
  return {
    over(x, y, given) {
      const needed = [x, y, ...given];
      if (needed.every((variable) => isWhole[variable])) return whole;
      return correlationsOf((variable) => needed.includes(variable));
    },
    cost: (size) => (gapped.cost * (size * width + 2) ** 2) / 200 + embedded.length / 2,
    width,
    notes: [...notes, 'Values are missing, so each test uses the records that have its fields'],
  };
}

/** Says so when only the complete records count. */
export function noteOnGaps(complete: number, all: number): string[] {
  return all - complete < 0.5 ? [] : [`Records that lack a value are left out: ${Math.round(all - complete)} of them`];
}

/** Says so when the rows are not all the records. */
export function noteOnSample({ sample, count }: Summary): string[] {
  const sampled = Math.round(recordsIn(sample));
  return sampled < Math.round(count) ? [`Part of the work uses an even sample of ${sampled} records`] : [];
}

/** How many records the rows of a table are. */
export function recordsIn({ rows, weights }: Table): number {
  return weights?.reduce((sum, weight) => sum + weight, 0) ?? rows;
}

/** At most `limit` of the given rows, evenly spaced. A row of weight w counts as w rows. */
export function evenRows(table: Table, limit: number, rows: readonly number[] = range(table.rows)): number[] {
  const total = rows.reduce((sum, row) => sum + (table.weights?.[row] ?? 1), 0);
  const step = Math.max(1, total / limit);
  const chosen: number[] = [];
  let passed = 0;
  for (const row of rows) {
    passed += table.weights?.[row] ?? 1;
    while ((chosen.length + 0.5) * step < passed) chosen.push(row);
  }
  return chosen;
}
