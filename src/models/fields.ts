// How a model sees its fields, and the way between users' values and the numbers that a model works on.
import { valueAt } from '../records/columns.ts';
import type { Table } from '../records/table.ts';
import { binOf } from './contexts.ts';

/** A record, by field name. The value of `load` one record ago goes under `load[-1]`. */
export type Values = Readonly<Record<string, unknown>>;

/** One number a field: its value, or the index of its level. NaN is unknown; an index past the levels is a new value. */
export type Row = Float64Array;

/** A field of a model. One with a lag is only conditioned on. */
export interface ModelField {
  readonly name: string;
  /** The name without the lag. */
  readonly field: string;
  readonly lag: number;
  readonly type: 'category' | 'ordered' | 'number';
  /** Empty for a number. */
  readonly levels: readonly string[];
  /** The median or the commonest level. It stands in when the field is unknown and another depends on it. */
  readonly typical: number;
  /** For a number in bins: where each bin but the first begins, and each bin's median. */
  readonly bins?: { readonly cuts: readonly number[]; readonly medians: readonly number[] };
  /** The level that stands for a missing value, when some were missing. */
  readonly missing?: number;
  /** The level that stands for all rare values, when there were too many. */
  readonly other?: number;
}

/** Words for the numbers from `low` up to `high`, either of which may be infinite. */
export function formatRange(low: number, high: number): string {
  const [from, to] = [low, high].map((bound) => String(Number(bound.toPrecision(Math.abs(bound) < 1e6 ? 6 : 15))));
  if (low === -Infinity) return high === Infinity ? 'any number' : `under ${to}`;
  return high === Infinity ? `${from} or more` : `${from} to under ${to}`;
}

function toNumber(value: unknown): number {
  const number = Number(value);
  const parsed = Number.isNaN(number) && typeof value === 'string' ? Date.parse(value) : number;
  return Number.isFinite(parsed) ? parsed : Number.NaN;
}

/** Makes the function that turns a value of the field into its number in a row. */
export function valueEncoder({
  type,
  levels,
  bins,
  missing = Number.NaN,
  other,
}: ModelField): (value: unknown) => number {
  const indices = new Map(levels.map((level, index) => [level, index]));
  return (value) => {
    if (value === undefined || value === null || value === '' || Number.isNaN(value)) return missing;
    if (type !== 'number' && bins === undefined) {
      return indices.get(String(value)) ?? indices.get(String(Number(value))) ?? other ?? levels.length;
    }
    const number = toNumber(value);
    if (Number.isNaN(number)) return missing;
    return bins ? binOf(bins.cuts, number) : number;
  };
}

/** The value that a number in a row stands for. A bin gives its median. */
export function decodeValue({ type, levels, bins, missing }: ModelField, code: number): string | number | null {
  if (code === missing) return null;
  if (type === 'number') return code;
  return bins ? bins.medians[code] : levels[code];
}

/** One row of a table as a record. */
export function recordAt({ columns }: Table, row: number): Values {
  return Object.fromEntries(columns.map((column) => [column.name, valueAt(column, row) ?? null]));
}
