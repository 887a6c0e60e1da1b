import { sum } from '../arrays.ts';
import { concatTables, isCategorical, takeRows } from '../records/columns.ts';
import type { Column, Table } from '../records/table.ts';

/** Splits groups of equal rows by one more column, and returns their number. They count in the order of their first rows. */
function splitGroups(groups: Int32Array, size: number, { values, levels }: Column): number {
  const width = levels.length + 1;
  // An array is far faster than an object, but it needs room for every key.
  const split: Record<number, number> = size * width <= 16 * groups.length ? new Int32Array(size * width) : {};
  let count = 0;
  for (let row = 0; row < groups.length; row++) {
    const key = groups[row] * width + (values[row] + 1 || 0);
    split[key] ||= ++count;
    groups[row] = split[key] - 1;
  }
  return count;
}

/** How often each combination of categories occurred. Only those that did occur take room. */
export class Counts {
  /** One row for each combination, with its count as its weight. */
  readonly table: Table & { readonly weights: Float64Array };
  readonly names: readonly string[];
  /** How many records were counted. */
  readonly count: number;

  private constructor(table: Table & { weights: Float64Array }) {
    this.table = table;
    this.names = table.columns.map(({ name }) => name);
    this.count = sum(table.weights);
  }

  /** Counts a table's categories and ordered categories. */
  static fromTable(table: Table): Counts {
    const columns = table.columns.filter(isCategorical);
    const groups = new Int32Array(table.rows);
    let size = 1;
    for (const column of columns) size = splitGroups(groups, size, column);
    const firstRows: number[] = [];
    const weights = new Float64Array(Math.min(size, table.rows));
    for (let row = 0; row < table.rows; row++) {
      firstRows[groups[row]] ??= row;
      weights[groups[row]] += table.weights?.[row] ?? 1;
    }
    return new Counts({ ...takeRows({ columns, rows: table.rows }, firstRows), weights });
  }

  /** The counts of both sets of records. Neither is changed. */
  merge(other: Counts): Counts {
    return Counts.fromTable(concatTables([this.table, other.table]));
  }
}
