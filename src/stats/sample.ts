import {
  categoryColumn,
  columnNamed,
  concatTables,
  isCategorical,
  numberColumn,
  takeRows,
  valueAt,
} from '../records/columns.ts';
import type { Column, Table } from '../records/table.ts';
import { Counts } from './counts.ts';

/** Rows of a summary in the order of the stream, with one column for each variable in the order of `variables`. */
export interface Sample extends Table {
  /** For each row, the fields that were set from outside. Absent when the stream does not say. */
  readonly intervened?: readonly (readonly string[])[];
  /** For each row, the entity (`--by`) that it belongs to. */
  readonly entities?: readonly string[];
  /** For each row, its event time (`--time`). */
  readonly times?: Float64Array;
}

/** What is known about a row besides its variables travels in columns whose names begin with this. */
export const HIDDEN = '\0';
export const POSITION = `${HIDDEN}position`;
export const TIME = `${HIDDEN}time`;
export const ENTITY = `${HIDDEN}entity`;
/** Its levels are lists of fields, one a line. */
export const INTERVENED = `${HIDDEN}intervened`;
/** A row is in the sample when its key is among the lowest. */
const KEY = `${HIDDEN}key`;
const ABOUT_ROWS = [TIME, ENTITY, INTERVENED, KEY];

/** Past this many combinations of categories, the sample stands in for the exact counts. */
const MAX_COMBINATIONS = 20_000;

const KEYS = 2 ** 32;
/** Rows are thinned early to this many times the limit, so that chance does not leave the sample short. */
const SPARE = 1.1;
/** A part takes about as much memory as this many rows, even when it is empty. */
const PART_ROWS = 32;

/** How many rows a sample keeps by default: 20,000, or fewer when they are wide. */
export const defaultSampleSize = (variables: number): number =>
  Math.max(2000, Math.min(20_000, Math.floor(4e6 / variables)));

/** A sample's columns, with the rest of what it knows as hidden columns. */
export function packSample({ columns, rows, weights, intervened, entities, times }: Sample): Table {
  const hidden = [
    intervened &&
      categoryColumn(
        INTERVENED,
        intervened.map((fields) => fields.join('\n')),
      ),
    entities && categoryColumn(ENTITY, entities),
    times && numberColumn(TIME, times),
  ];
  return { columns: [...columns, ...hidden.filter((column) => column !== undefined)], rows, weights };
}

export function unpackSample(table: Table): Sample {
  const texts = (name: string): string[] | undefined => {
    const column = columnNamed(table, name);
    return column && Array.from(column.values, (_, row) => String(valueAt(column, row) ?? ''));
  };
  return {
    ...table,
    columns: table.columns.filter(({ name }) => !ABOUT_ROWS.includes(name)),
    intervened: texts(INTERVENED)?.map((fields) => (fields === '' ? [] : fields.split('\n'))),
    entities: texts(ENTITY),
    times: columnNamed(table, TIME)?.values,
  };
}

/** The named columns in that order, and the hidden ones that describe the rows. */
export function selectColumns(table: Table, names: readonly string[]): Table {
  const byName = new Map(table.columns.map((column) => [column.name, column]));
  return { ...table, columns: [...names, ...ABOUT_ROWS].flatMap((name) => byName.get(name) ?? []) };
}

/** A key that looks random but depends only on the position and the seed (the finaliser of MurmurHash3). */
function keyOf(position: number, seed: number): number {
  let hash = position + Math.imul(seed + Math.floor(position / 2 ** 32), 0x9e3779b9);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

export interface Sampling {
  limit: number;
  seed?: number;
  among?: number;
}

/** The rows that were kept. */
export interface Drawn {
  table: Table;
  /** Whether no row was left out. */
  isWhole: boolean;
  /** When rows were left out: the combinations of categories in all rows, unless they are too many. */
  counts?: Table;
  /** When rows were left out: the key up to which all were kept. */
  highest?: number;
}

function withKeys(table: Table, seed: number): Drawn {
  const positions = columnNamed(table, POSITION)?.values;
  const keys = new Float64Array(table.rows);
  for (let row = 0; row < keys.length; row++) keys[row] = keyOf(positions ? positions[row] : row, seed);
  const columns = [...table.columns.filter(({ name }) => name !== POSITION), numberColumn(KEY, keys)];
  return { table: { ...table, columns }, isWhole: true };
}

const keysOf = (table: Table): Float64Array => (columnNamed(table, KEY) as Column).values;

/** The combinations of categories in all the rows of some parts, if each part knows its own and they are not too many. */
function countAll(parts: readonly Drawn[]): Table | undefined {
  const isCounted = (column: Column): boolean => isCategorical(column) && !ABOUT_ROWS.includes(column.name);
  const tables = parts.map(({ table, isWhole, counts }) =>
    isWhole ? { ...table, columns: table.columns.filter(isCounted) } : counts,
  );
  if (!tables.every((table) => table !== undefined) || tables[0].columns.length === 0) return undefined;
  const { table } = Counts.fromTable(concatTables(tables));
  return table.rows <= MAX_COMBINATIONS ? table : undefined;
}

/** Keeps the first `limit` rows whose keys are at most `highest`. */
function thin(parts: readonly Drawn[], highest: number, limit: number): Drawn {
  let room = limit;
  const tables = parts.map(({ table }) => {
    const keys = keysOf(table);
    const kept: number[] = [];
    for (let row = 0; row < keys.length && kept.length < room; row++) if (keys[row] <= highest) kept.push(row);
    room -= kept.length;
    return takeRows(table, kept);
  });
  return { table: concatTables(tables), isWhole: false, counts: countAll(parts), highest };
}

function draw(parts: readonly Drawn[], limit: number): Drawn {
  const tables = parts.map(({ table }) => table);
  const rows = tables.reduce((sum, table) => sum + table.rows, 0);
  if (rows <= limit && parts.every(({ isWhole }) => isWhole)) return { table: concatTables(tables), isWhole: true };
  const keys = keysOf(concatTables(tables.map((table) => selectColumns(table, [])))).toSorted();
  const highest = parts.reduce((least, part) => Math.min(least, part.highest ?? KEYS), keys[limit - 1] ?? KEYS);
  return thin(parts, highest, limit);
}

/**
 * An even sample of at most `limit` rows that merges: the rows with the lowest keys (Cohen and Kaplan 2007).
 * Merging only notes the two parts, so that a window whose method needs no rows never pays for them.
 */
export class Reservoir {
  readonly limit: number;
  /** No fewer than the rows that it holds on to. */
  #size: number;
  #state: Drawn | readonly [Reservoir, Reservoir] | (() => Drawn);

  constructor(state: Drawn | readonly [Reservoir, Reservoir] | (() => Drawn), size: number, limit: number) {
    this.#state = state;
    this.#size = size;
    this.limit = limit;
  }

  /** `among` is how many rows the sample will be drawn from. Those that have no chance among so many go at once. */
  static of(table: Table, { limit, seed = 1, among = 0 }: Sampling): Reservoir {
    if (among <= SPARE * limit) return new Reservoir(() => draw([withKeys(table, seed)], limit), table.rows, limit);
    const thinned = thin([withKeys(table, seed)], Math.floor((KEYS * SPARE * limit) / among), table.rows);
    const size = thinned.table.rows + (thinned.counts?.rows ?? 0) + PART_ROWS;
    return new Reservoir(thinned.table.rows > limit ? draw([thinned], limit) : thinned, size, limit);
  }

  get drawn(): Drawn {
    if (typeof this.#state === 'function') this.#state = this.#state();
    else if (!('table' in this.#state)) this.#state = draw(this.#leaves(), this.limit);
    this.#size = this.#state.table.rows;
    return this.#state;
  }

  merge(other: Reservoir): Reservoir {
    // Drawing a part once it is twice too large bounds the memory, at a constant cost for each row.
    const [ours, theirs] = [this, other].map((part) =>
      part.#size > 2 * part.limit ? part.drawn.table.rows : part.#size,
    );
    return new Reservoir([this, other], ours + theirs, Math.min(this.limit, other.limit));
  }

  /** The same rows with other columns. `change` is also given the counts, which have only the categories. */
  map(change: (table: Table) => Table): Reservoir {
    const changed = (): Drawn => {
      const { table, counts } = this.drawn;
      return { ...this.drawn, table: change(table), counts: counts && change(counts) };
    };
    return new Reservoir(changed, this.#size, this.limit);
  }

  /** A loop, because the parts of a long window nest deeper than the stack allows. */
  #leaves(): Drawn[] {
    const leaves: Drawn[] = [];
    const waiting: Reservoir[] = [this];
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      if (Array.isArray(next.#state)) waiting.push(next.#state[1], next.#state[0]);
      else leaves.push(next.drawn);
    }
    return leaves;
  }
}
