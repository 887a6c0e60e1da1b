import { takeRows } from '../records/columns.ts';
import type { Table } from '../records/table.ts';
import { Moments } from './moments.ts';

/** Picking from a group's moments and merging them takes about as long as reading this many rows. */
const ROWS_PER_MERGE = 40;

/**
 * The moments of any choice of a table's numbers, over the rows that have them. Rows that lack the same values are
 * summarised together, once, so that a choice costs a few merges instead of a pass over the rows.
 */
export class GappedMoments {
  /** What one choice costs, in rows read. */
  readonly cost: number;
  readonly #groups: { has: ReadonlySet<string>; moments: Moments }[] = [];
  /** The rows whose gaps are too rare for a group. */
  readonly #rest: Table;

  constructor(table: Table) {
    const gaps: string[] = new Array(table.rows).fill('');
    for (const [index, { values }] of table.columns.entries()) {
      for (let row = 0; row < table.rows; row++) if (Number.isNaN(values[row])) gaps[row] += `${index} `;
    }
    const alike = new Map<string, number[]>(gaps.map((key) => [key, []]));
    for (const [row, key] of gaps.entries()) alike.get(key)?.push(row);
    const rest: number[][] = [];
    for (const rows of alike.values()) {
      // A group's moments must not take more room than its rows.
      if (rows.length < Math.max(ROWS_PER_MERGE, table.columns.length / 2)) {
        rest.push(rows);
        continue;
      }
      const columns = table.columns.filter(({ values }) => !Number.isNaN(values[rows[0]]));
      const moments = Moments.fromTable(takeRows({ ...table, columns }, rows));
      this.#groups.push({ has: new Set(moments.names), moments });
    }
    this.#rest = takeRows(table, rest.flat());
    this.cost = this.#rest.rows + ROWS_PER_MERGE * this.#groups.length;
  }

  /** For the columns at these places, in this order. */
  of(places: readonly number[]): Moments {
    const rest = Moments.fromTable({ ...this.#rest, columns: places.map((place) => this.#rest.columns[place]) });
    return this.#groups
      .filter(({ has }) => rest.names.every((name) => has.has(name)))
      .reduce((merged, { moments }) => merged.merge(moments.select(rest.names)), rest);
  }
}
