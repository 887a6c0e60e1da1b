import { BnstreamError } from '../../errors.ts';
import {
  categoryColumn,
  columnNamed,
  hasValues,
  isNumeric,
  numberColumn,
  uniteLevels,
  valueAt,
  withLevels,
} from '../../records/columns.ts';
import { matchesName, quote } from '../../records/names.ts';
import type { Column, Table } from '../../records/table.ts';
import { ENTITY, HIDDEN, INTERVENED, POSITION, TIME } from '../sample.ts';
import { rolesOf, type Settings } from './options.ts';

/** How many earlier records of its entity a row has, up to the depth of the stack. */
export const PAST = `${HIDDEN}past`;

/** The most entities that are remembered. Past it, the one that has been quiet longest is forgotten. */
export const MAX_ENTITIES = 100_000;

/** The name of the column of a stacked table that holds a field at a lag. No two fields can share it. */
export const stackedName = (field: string, lag: number): string => `${lag}${HIDDEN}${field}`;

/** A record's values, by the number that each field was given when it was first seen. */
type Remembered = (number | string | undefined)[];

/** For each row, the row before it in its entity. Remembered records follow the table's own rows; -1 is none. */
interface Links {
  previous: number[];
  remembered: Remembered[];
}

/** Each row's entity. Records that name none form one entity together. */
export function entitiesOf(table: Table, by?: string): string[] {
  const column = by === undefined ? undefined : columnNamed(table, by);
  return Array.from({ length: table.rows }, (_, row) => String((column && valueAt(column, row)) ?? ''));
}

/** Sets each record beside the ones before it in its entity, across tables. */
export class Stacker {
  /** Every field so far, chosen or not. */
  readonly names = new Set<string>();
  readonly #settings: Settings;
  /** One more than the lags, so that the oldest lag can be differenced. */
  readonly #depth: number;
  readonly #slots = new Map<string, number>();
  readonly #history = new Map<string, Remembered[]>();
  #position = 0;
  #lastTime = Number.NaN;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#depth = settings.lags === 0 ? 0 : settings.lags + 1;
  }

  /** A table with a column for each chosen field at each lag, and hidden columns for the rest. */
  stack(table: Table): Table {
    for (const { name } of table.columns) {
      if (!this.names.has(name) && this.#isChosen(name)) this.#slots.set(name, this.#slots.size);
      this.names.add(name);
    }
    const fields = table.columns.filter(({ name }) => this.#slots.has(name));
    const entities = entitiesOf(table, this.#settings.by);
    const links = this.#link(fields, entities);
    const sources = [Int32Array.from(entities.keys())];
    const past = new Float64Array(table.rows);
    for (let lag = 1; lag <= this.#depth; lag++) {
      sources.push(sources[lag - 1].map((source) => (source < 0 ? -1 : links.previous[source])));
      for (let row = 0; row < table.rows; row++) if (sources[lag][row] >= 0) past[row] = lag;
    }
    const columns = fields.flatMap((column) => this.#lagged(column, sources, links.remembered));
    columns.push(numberColumn(PAST, past), ...this.#describe(table, entities));
    const weights = this.#weights(table);
    this.#position += table.rows;
    return { columns, rows: table.rows, weights };
  }

  #isChosen(name: string): boolean {
    const { fields = ['*'], ignore = [], keep = [] } = this.#settings;
    const matches = (pattern: string): boolean => matchesName(pattern, name);
    if (rolesOf(this.#settings).includes(name)) return false;
    return keep.includes(name) || (fields.some(matches) && !ignore.some(matches));
  }

  #link(fields: readonly Column[], entities: readonly string[]): Links {
    const previous = entities.map(() => -1);
    const remembered: Remembered[] = [];
    const latest = new Map<string, number>();
    for (let row = 0; row < entities.length && this.#depth > 0; row++) {
      let before = latest.get(entities[row]);
      if (before === undefined) {
        before = -1;
        for (const record of this.#history.get(entities[row]) ?? []) {
          remembered.push(record);
          before = previous.push(before) - 1;
        }
      }
      previous[row] = before;
      latest.set(entities[row], row);
    }
    const slots = fields.map(({ name }) => this.#slots.get(name) as number);
    for (const [entity, last] of latest) {
      const records: Remembered[] = [];
      for (let row = last; row >= 0 && records.length < this.#depth; row = previous[row]) {
        const record = row < entities.length ? [] : remembered[row - entities.length];
        if (row < entities.length)
          for (const [at, column] of fields.entries()) record[slots[at]] = valueAt(column, row);
        records.unshift(record);
      }
      this.#history.delete(entity);
      this.#history.set(entity, records);
    }
    for (const entity of this.#history.keys()) {
      if (this.#history.size <= MAX_ENTITIES) break;
      this.#history.delete(entity);
    }
    return { previous, remembered };
  }

  #lagged(column: Column, sources: readonly Int32Array[], remembered: readonly Remembered[]): Column[] {
    const slot = this.#slots.get(column.name) as number;
    const earlier = remembered.map((record) => record[slot]);
    const isEmpty = earlier.every((value) => value === undefined) && !hasValues(column);
    if (column.type === 'text' || isEmpty) return [{ ...column, name: stackedName(column.name, 0) }];
    const texts = earlier.filter((value) => typeof value === 'string');
    const own = isNumeric(column)
      ? column
      : withLevels(column, uniteLevels(column.type, [column.levels, [...new Set(texts)]]));
    const indices = new Map<unknown, number>(own.levels.map((level, index) => [level, index]));
    const all = new Float64Array(own.values.length + earlier.length);
    all.set(own.values);
    all.set(
      earlier.map((value) => (isNumeric(own) ? Number(value) : (indices.get(value) ?? Number.NaN))),
      own.values.length,
    );
    return sources.slice(0, column.type === 'number' ? undefined : this.#settings.lags + 1).map((rows, lag) => {
      const values = lag === 0 ? own.values : new Float64Array(rows.length);
      for (let row = 0; lag > 0 && row < rows.length; row++) values[row] = rows[row] < 0 ? Number.NaN : all[rows[row]];
      return { ...own, name: stackedName(column.name, lag), values };
    });
  }

  #describe(table: Table, entities: readonly string[]): Column[] {
    const { time, by, intervened } = this.#settings;
    const empty = new Float64Array(table.rows).fill(Number.NaN);
    const columns = [
      numberColumn(
        POSITION,
        empty.map((_, row) => this.#position + row),
      ),
    ];
    if (by !== undefined) columns.push(categoryColumn(ENTITY, entities));
    if (time !== undefined) {
      // A record without a time, such as a line of a stack trace, belongs with the one before.
      const times = (columnNamed(table, time)?.values ?? empty).map((value) => {
        if (!Number.isNaN(value)) this.#lastTime = value;
        return this.#lastTime;
      });
      columns.push(numberColumn(TIME, times));
    }
    if (intervened !== undefined) {
      const lists = entitiesOf(table, intervened).map((text) =>
        (this.names.has(text) ? [text] : text.split(/[,;|+\s]/))
          .map((name) => (this.names.has(name) ? name : name.split('=')[0]))
          .filter((name) => this.names.has(name))
          .join('\n'),
      );
      columns.push(categoryColumn(INTERVENED, lists));
    }
    return columns;
  }

  #weights(table: Table): Float64Array | undefined {
    const { weight } = this.#settings;
    if (weight === undefined) return table.weights;
    const column = columnNamed(table, weight);
    return Float64Array.from({ length: table.rows }, (_, row) => {
      const value = (column && valueAt(column, row)) ?? 0;
      if (Number(value) >= 0) return Number(value);
      throw new BnstreamError(
        'BAD_DATA',
        `Record ${this.#position + row} has the weight ${quote(String(value))}: a weight is a number of 0 or more`,
      );
    });
  }
}
