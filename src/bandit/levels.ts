// Any field as a few levels, for methods that count.
import { sampleOf } from '../arrays.ts';
import { type Coded, combine } from '../models/contexts.ts';
import { isNumeric, presentValues } from '../records/columns.ts';
import type { Column } from '../records/table.ts';

/** A field with no more values than this is taken as it is. */
export const FEW_VALUES = 12;
/** So many values place the edges of a few bins well enough. */
const MOST_SORTED = 2048;

/** The different values of a column, rising, or the first `limit + 1` of them. */
export function distinctValues({ values }: Column, limit: number): number[] {
  const seen = new Set<number>();
  for (let row = 0; row < values.length && seen.size <= limit; row++) {
    if (!Number.isNaN(values[row])) seen.add(values[row]);
  }
  return [...seen].sort((a, b) => a - b);
}

export const isContinuous = (column: Column): boolean =>
  isNumeric(column) && distinctValues(column, FEW_VALUES).length > FEW_VALUES;

/** The different values at the given shares of a column's sorted values. */
export function quantilesOf({ values }: Pick<Column, 'values'>, shares: readonly number[]): number[] {
  const sorted = presentValues(values).sort();
  return sorted.length === 0 ? [] : [...new Set(shares.map((share) => sorted[Math.floor(share * sorted.length)]))];
}

function toBins(column: Column, bins: number): Coded {
  const shares = Array.from({ length: bins - 1 }, (_, index) => (index + 1) / bins);
  const cuts = quantilesOf({ values: sampleOf(column.values, MOST_SORTED) }, shares);
  const values = new Int32Array(column.values.length);
  for (let row = 0; row < values.length; row++) {
    const value = column.values[row];
    let level = Number(!Number.isNaN(value));
    for (const cut of cuts) level += Number(value > cut);
    values[row] = level;
  }
  return combine([{ values, levels: cuts.length + 2 }], values.length);
}

/**
 * Cuts a continuous field into `bins` equal shares, and keeps the `limit` commonest values of any other. The levels
 * of numbers rise with them, and a missing value has a level of its own.
 */
export function toLevels(column: Column, bins: number, limit = FEW_VALUES): Coded {
  if (isContinuous(column)) return toBins(column, bins);
  let keys = column.values;
  if (column.levels.length > limit) {
    const counts = column.levels.map(() => 0);
    for (const value of keys) if (value >= 0) counts[value]++;
    const common = new Set([...counts.keys()].sort((a, b) => counts[b] - counts[a]).slice(0, limit));
    keys = keys.map((value) => (common.has(value) ? value : Number.NaN));
  }
  const ranks = new Map(Array.from(Float64Array.from(new Set(keys)).sort(), (key, rank) => [key, rank]));
  const values = new Int32Array(keys.length).map((_, row) => ranks.get(keys[row]) as number);
  return { values, levels: Math.max(ranks.size, 1) };
}
