import { takeValues } from '../arrays.ts';
import type { Column, FieldType, Table } from './table.ts';

/** Whether a field's values are numbers rather than indices into its levels. */
export const isNumeric = ({ type }: { type: FieldType }): boolean => type === 'number' || type === 'time';

/** Whether a field takes one of a few values, with or without an order. */
export const isCategorical = ({ type }: { type: FieldType }): boolean => type === 'category' || type === 'ordered';

/** Puts numbers first, by size, and then text by code unit. It is the same in every locale. */
export function compareLevels(first: string, second: string): number {
  const [firstNumber, secondNumber] = [Number(first), Number(second)];
  if (Number.isNaN(firstNumber) !== Number.isNaN(secondNumber)) return Number.isNaN(firstNumber) ? 1 : -1;
  return firstNumber - secondNumber || (first < second ? -1 : Number(first > second));
}

/** The same column with its values pointing into other levels. */
export function withLevels(column: Column, levels: readonly string[]): Column {
  const indices = new Map(levels.map((level, index) => [level, index]));
  const moved = column.levels.map((level) => indices.get(level) ?? Number.NaN);
  if (moved.every((place, index) => place === index)) return { ...column, levels };
  const values = column.values.slice();
  for (let row = 0; row < values.length; row++) if (values[row] >= 0) values[row] = moved[values[row]];
  return { ...column, levels, values };
}

/** The levels of some columns of one field that at least one row has. */
export function usedLevels(columns: readonly Column[]): string[] {
  const used = new Set<string>();
  for (const { values, levels } of columns) {
    const isUsed = new Uint8Array(levels.length);
    for (let row = 0; row < values.length && levels.length > 0; row++) if (values[row] >= 0) isUsed[values[row]] = 1;
    for (const [index, level] of levels.entries()) if (isUsed[index]) used.add(level);
  }
  return columns[0].levels.filter((level) => used.has(level));
}

export const dropUnusedLevels = (column: Column): Column =>
  isNumeric(column) ? column : withLevels(column, usedLevels([column]));

/** The value in a row: a number, a level, or nothing when it is missing. */
export function valueAt(column: Column, row: number): number | string | undefined {
  const value = column.values[row];
  if (Number.isNaN(value)) return undefined;
  return isNumeric(column) ? value : column.levels[value];
}

export const hasValues = ({ values }: Column): boolean => values.some((value) => !Number.isNaN(value));

/** A copy without the missing values. */
export function presentValues(values: Float64Array): Float64Array {
  const present = new Float64Array(values.length);
  let count = 0;
  for (let row = 0; row < values.length; row++) if (!Number.isNaN(values[row])) present[count++] = values[row];
  return present.subarray(0, count);
}

export function countPresent(values: Float64Array): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) if (!Number.isNaN(values[row])) count++;
  return count;
}

export const columnNamed = (table: Table, name: string): Column | undefined =>
  table.columns.find((column) => column.name === name);

export const numberColumn = (name: string, values: Float64Array): Column => ({
  name,
  type: 'number',
  values,
  levels: [],
});

/** A column from one level a row, or none for a missing value. */
export function categoryColumn(name: string, cells: readonly (string | undefined)[]): Column {
  const levels = [...new Set(cells)].filter((cell) => cell !== undefined).sort(compareLevels);
  const indices = new Map<string | undefined, number>(levels.map((level, index) => [level, index]));
  return {
    name,
    type: 'category',
    levels,
    values: Float64Array.from(cells, (cell) => indices.get(cell) ?? Number.NaN),
  };
}

/** Every level of the lists. Ordered words keep the order that the lists give them, and the rest are sorted. */
export function uniteLevels(type: FieldType, lists: readonly (readonly string[])[]): string[] {
  const all = [...new Set(lists.flat())];
  if (type !== 'ordered' || all.every((level) => Number.isFinite(Number(level)))) return all.sort(compareLevels);
  const united: string[] = [];
  for (const list of lists.toSorted((first, second) => second.length - first.length)) {
    if (united.length === all.length) break;
    list.forEach((level, index) => {
      if (!united.includes(level)) united.splice(united.indexOf(list[index - 1]) + 1, 0, level);
    });
  }
  return united;
}

/** The given rows of a table, in the given order. */
export function takeRows(table: Table, rows: ArrayLike<number>): Table {
  return {
    columns: table.columns.map((column) => ({ ...column, values: takeValues(column.values, rows) })),
    rows: rows.length,
    weights: table.weights && takeValues(table.weights, rows),
  };
}

/** The rows from `start` up to `end`. They share the table's memory. */
export function sliceRows({ columns, weights }: Table, start: number, end: number): Table {
  return {
    columns: columns.map((column) => ({ ...column, values: column.values.subarray(start, end) })),
    rows: end - start,
    weights: weights?.subarray(start, end),
  };
}

/** A column, and the row at which it starts in a longer one. */
interface Piece {
  column: Column;
  offset: number;
}

function joinPieces(pieces: readonly Piece[], rows: number): Column {
  // A field has no true type until it has a value.
  const { name, type } = (pieces.find(({ column }) => hasValues(column)) ?? pieces[0]).column;
  const alike = pieces.filter(({ column }) => isNumeric(column) === isNumeric({ type }));
  const levels = uniteLevels(
    type,
    alike.map(({ column }) => column.levels),
  );
  const values = new Float64Array(rows).fill(Number.NaN);
  for (const { column, offset } of alike) {
    values.set((isNumeric(column) ? column : withLevels(column, levels)).values, offset);
  }
  return { name, type, levels, values };
}

/** Joins tables end to end. Columns are matched by name; one that a table lacks is missing in its rows. */
export function concatTables(tables: readonly Table[]): Table {
  if (tables.length === 1) return tables[0];
  const rows = tables.reduce((sum, table) => sum + table.rows, 0);
  const parts = new Map<string, Piece[]>();
  const weights = tables.some((table) => table.weights) ? new Float64Array(rows).fill(1) : undefined;
  let offset = 0;
  for (const table of tables) {
    for (const column of table.columns) {
      if (!parts.has(column.name)) parts.set(column.name, []);
      parts.get(column.name)?.push({ column, offset });
    }
    if (table.weights) weights?.set(table.weights, offset);
    offset += table.rows;
  }
  return { columns: [...parts.values()].map((pieces) => joinPieces(pieces, rows)), rows, weights };
}

/** Adds a table to a list. Small ones are joined, since a table of one record takes a hundred times its room. */
export function appendTable(tables: Table[], table: Table): void {
  const last = tables.at(-1);
  if (last && last.rows + table.rows <= 256) tables[tables.length - 1] = concatTables([last, table]);
  else tables.push(table);
}

/** The saved form of a table. A missing value is null. */
export interface TableJson {
  rows: number;
  columns: { name: string; type: FieldType; levels: string[]; values: (number | null)[] }[];
  weights?: number[];
}

export function tableToJson({ rows, columns, weights }: Table): TableJson {
  return {
    rows,
    columns: columns.map(({ name, type, levels, values }) => ({
      name,
      type,
      levels: [...levels],
      values: Array.from(values, (value) => (Number.isNaN(value) ? null : value)),
    })),
    ...(weights && { weights: [...weights] }),
  };
}

export function tableFromJson({ rows, columns, weights }: TableJson): Table {
  return {
    rows,
    columns: columns.map((column) => ({
      ...column,
      values: Float64Array.from(column.values, (value) => value ?? Number.NaN),
    })),
    weights: weights && Float64Array.from(weights),
  };
}
