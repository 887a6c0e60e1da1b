import { sum } from '../arrays.ts';
import { concatTables, isCategorical, takeRows } from '../records/columns.ts';
import type { Table } from '../records/table.ts';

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
    // Each column splits the groups of equal rows further, so that a key never outgrows a number.
    const groups = new Int32Array(table.rows);
    for (const { values, levels } of columns) {
      const split = new Map<number, number>();
      for (let row = 0; row < table.rows; row++) {
        const key = groups[row] * (levels.length + 1) + (values[row] + 1 || 0);
        if (!split.has(key)) split.set(key, split.size);
        groups[row] = split.get(key) as number;
      }
    }
    const firstRows: number[] = [];
    const weights: number[] = [];
    groups.forEach((group, row) => {
      firstRows[group] ??= row;
      weights[group] = (weights[group] ?? 0) + (table.weights?.[row] ?? 1);
    });
    return new Counts({ ...takeRows({ columns, rows: table.rows }, firstRows), weights: Float64Array.from(weights) });
  }

  /** The counts of both sets of records. Neither is changed. */
  merge(other: Counts): Counts {
    return Counts.fromTable(concatTables([this.table, other.table]));
  }
}
