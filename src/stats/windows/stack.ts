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
import { matchesName } from '../../records/names.ts';
import type { Column, Table } from '../../records/table.ts';
import { quote } from '../../text.ts';
import { ENTITY, HIDDEN, INTERVENED, POSITION, TIME } from '../sample.ts';
import { rolesOf, type Settings } from './options.ts';

/** How many earlier records of its entity a row has, up to the depth of the stack. */
export const PAST = `${HIDDEN}past`;

/** The most entities that are remembered. Past it, those that have been quiet longest are forgotten. */
export const MAX_ENTITIES = 100_000;

/** The name of the column of a stacked table that holds a field at a lag. No two fields can share it. */
export const stackedName = (field: string, lag: number): string => `${lag}${HIDDEN}${field}`;

export const fieldOf = (stacked: string): string => stacked.slice(stacked.indexOf(HIDDEN) + 1);

/** A record's values, by the number that each field was given when it was first seen. */
type Remembered = (number | string | undefined)[];

/** Where each row's past lies, among the remembered records followed by the table's own rows. */
interface Links {
  remembered: Remembered[];
  /** For each lag from 1 and each row. -1 is none. Absent when a lag is simply the same values shifted. */
  sources?: Int32Array[];
}

function gather(values: Float64Array, sources: Int32Array): Float64Array {
  const gathered = new Float64Array(sources.length);
  for (let row = 0; row < sources.length; row++) gathered[row] = sources[row] < 0 ? Number.NaN : values[sources[row]];
  return gathered;
}

/** Each row's entity. Records that name none form one entity together. */
export function entitiesOf(table: Table, by?: string): string[] {
  const column = by === undefined ? undefined : columnNamed(table, by);
  const entities = new Array<string>(table.rows).fill('');
  for (let row = 0; column && row < table.rows; row++) entities[row] = String(valueAt(column, row) ?? '');
  return entities;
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

  /** The fields so far that are to be analysed. */
  get chosen(): string[] {
    return [...this.#slots.keys()];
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
    const past = new Float64Array(table.rows).fill(this.#depth);
    for (const sources of links.sources ?? [])
      for (let row = 0; row < past.length; row++) if (sources[row] < 0) past[row]--;
    const columns = fields.flatMap((column) => this.#lagged(column, links));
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
    if (this.#depth === 0) return { remembered: [] };
    const known = this.#settings.by === undefined ? this.#history.get('') : undefined;
    if (known?.length === this.#depth && entities.length >= this.#depth)
      return this.#linkInOrder(fields, known, entities.length);
    const latest = new Map<string, number>();
    const remembered: Remembered[] = [];
    const previous: number[] = [];
    for (const entity of new Set(entities)) {
      let before = -1;
      for (const record of this.#history.get(entity) ?? []) {
        remembered.push(record);
        before = previous.push(before) - 1;
      }
      latest.set(entity, before);
    }
    for (const entity of entities) latest.set(entity, previous.push(latest.get(entity) as number) - 1);
    const sources = [Int32Array.from(previous.slice(remembered.length))];
    while (sources.length < this.#depth)
      sources.push(sources[sources.length - 1].map((source) => (source < 0 ? -1 : previous[source])));
    for (const [entity, last] of latest) {
      const records: Remembered[] = [];
      for (let source = last; source >= 0 && records.length < this.#depth; source = previous[source]) {
        records.unshift(remembered[source] ?? this.#recordAt(fields, source - remembered.length));
      }
      this.#remember(entity, records);
    }
    return { remembered, sources };
  }

  /** The usual case, which needs no work for each row: one entity with a full past. */
  #linkInOrder(fields: readonly Column[], remembered: Remembered[], rows: number): Links {
    this.#remember(
      '',
      remembered.map((_, index) => this.#recordAt(fields, rows - this.#depth + index)),
    );
    return { remembered };
  }

  #recordAt(fields: readonly Column[], row: number): Remembered {
    const record: Remembered = [];
    for (const column of fields) record[this.#slots.get(column.name) as number] = valueAt(column, row);
    return record;
  }

  #remember(entity: string, records: Remembered[]): void {
    this.#history.delete(entity);
    this.#history.set(entity, records);
    if (this.#history.size <= MAX_ENTITIES) return;
    for (const quiet of [...this.#history.keys()].slice(0, MAX_ENTITIES / 10)) this.#history.delete(quiet);
  }

  #lagged(column: Column, { remembered, sources }: Links): Column[] {
    const slot = this.#slots.get(column.name) as number;
    const earlier = remembered.map((record) => record[slot]);
    const isEmpty = earlier.every((value) => value === undefined) && !hasValues(column);
    if (this.#depth === 0 || column.type === 'text' || isEmpty)
      return [{ ...column, name: stackedName(column.name, 0) }];
    const texts = [...new Set(earlier)].filter((value) => typeof value === 'string');
    const own = isNumeric(column) ? column : withLevels(column, uniteLevels(column.type, [column.levels, texts]));
    const indices = new Map<unknown, number>(own.levels.map((level, index) => [level, index]));
    const all = new Float64Array(earlier.length + own.values.length);
    all.set(earlier.map((value) => (isNumeric(own) ? Number(value) : (indices.get(value) ?? Number.NaN))));
    all.set(own.values, earlier.length);
    const deepest = column.type === 'number' ? this.#depth : this.#settings.lags;
    const shifted = (lag: number): Float64Array => all.subarray(earlier.length - lag, all.length - lag);
    return Array.from({ length: deepest + 1 }, (_, lag) => ({
      name: stackedName(column.name, lag),
      type: own.type,
      values: sources && lag > 0 ? gather(all, sources[lag - 1]) : shifted(lag),
      levels: own.levels,
    }));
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
