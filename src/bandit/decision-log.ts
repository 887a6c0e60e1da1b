import { range } from '../arrays.ts';
import { appendTable, columnNamed, concatTables, dropUnusedLevels, takeRows } from '../records/columns.ts';
import type { Column, Table } from '../records/table.ts';
import { HIDDEN, INTERVENED, POSITION, unpackSample } from '../stats/sample.ts';
import { type Summary, summarize, variableName } from '../stats/summary.ts';
import { settle, type WindowOptions } from '../stats/windows/options.ts';
import { Stacker, stackedName } from '../stats/windows/stack.ts';
import type { WindowRange } from '../stats/windows/windower.ts';

const MAX_VALUES = 2e6;

const positionsOf = (table: Table): Float64Array => (columnNamed(table, POSITION) as Column).values;

/**
 * The latest observed records of a stream, and as many trials, as they were logged. A window's summary will not do for
 * decisions: it takes trends out of the reward, sets aside a field that repeats another, and may thin out rare trials.
 */
export class DecisionLog {
  readonly #stacker: Stacker;
  readonly #lags: number;
  readonly #limit: number;
  readonly #observed: Table[] = [];
  readonly #trials: Table[] = [];
  /** How many records have been pushed. */
  count = 0;

  constructor(options: WindowOptions, limit: number) {
    const settings = settle(options);
    this.#stacker = new Stacker(settings);
    this.#lags = settings.lags;
    this.#limit = options.sample ?? limit;
  }

  push(table: Table): void {
    this.count += table.rows;
    const stacked = this.#stacker.stack(table);
    const named = new Map(stacked.columns.map((column) => [column.name, column]));
    const fields = range(this.#lags + 1).flatMap((lag) =>
      table.columns.flatMap(({ name }) => {
        const column = named.get(stackedName(name, lag));
        return column ? { ...column, name: variableName(name, lag) } : [];
      }),
    );
    const hidden = [POSITION, INTERVENED].flatMap((name) => named.get(name) ?? []);
    const rows = { ...stacked, columns: [...fields, ...hidden] };
    const set = named.get(INTERVENED);
    const isTrial = (row: number): boolean => Boolean(set?.levels[set.values[row]]);
    const trials = range(table.rows).filter(isTrial);
    this.#keep(
      this.#observed,
      trials.length === 0
        ? rows
        : takeRows(
            rows,
            range(table.rows).filter((row) => !isTrial(row)),
          ),
    );
    this.#keep(this.#trials, takeRows(rows, trials));
  }

  /** The records that it still has from `start` to `end`, with the range that they span. */
  summarize({ start, end }: WindowRange): { summary: Summary; start: number } {
    const parts = [...this.#observed, ...this.#trials].filter((table) => {
      const positions = positionsOf(table);
      return positions[0] < end && positions[table.rows - 1] >= start;
    });
    const all = concatTables(parts);
    const positions = parts.length > 0 ? positionsOf(all) : new Float64Array();
    const rows = range(all.rows).filter((row) => positions[row] >= start && positions[row] < end);
    const sample = unpackSample(takeRows(all, rows));
    const columns = sample.columns.filter(({ name }) => !name.startsWith(HIDDEN)).map(dropUnusedLevels);
    return {
      summary: summarize({ ...sample, columns }),
      start: rows.reduce((first, row) => Math.min(first, positions[row]), end),
    };
  }

  #keep(tables: Table[], table: Table): void {
    if (table.rows === 0) return;
    appendTable(tables, table);
    const limit = Math.min(this.#limit, MAX_VALUES / table.columns.length);
    // The newest table may reach past the window that is about to be asked for, so it does not count.
    let rows = tables.slice(0, -1).reduce((sum, { rows }) => sum + rows, 0);
    while (rows - tables[0].rows >= limit) rows -= (tables.shift() as Table).rows;
  }
}
