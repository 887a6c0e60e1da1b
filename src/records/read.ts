import { compareLevels } from './columns.ts';
import type { Column, Table } from './table.ts';

function typedColumn(name: string, cells: string[]): Column {
  const levels = [...new Set(cells)].filter((cell) => cell !== '' && cell !== 'NA');
  if (levels.every((level) => Number.isFinite(Number(level)))) {
    return { name, type: 'number', levels: [], values: Float64Array.from(cells, (cell) => Number(cell || 'NA')) };
  }
  const indices = new Map(levels.sort(compareLevels).map((level, index) => [level, index]));
  return {
    name,
    type: 'category',
    levels,
    values: Float64Array.from(cells, (cell) => indices.get(cell) ?? Number.NaN),
  };
}

/** Reads plain CSV or NDJSON into a table of numbers and categories. */
export function readTable(bytes: Uint8Array | string): Table {
  const text = typeof bytes === 'string' ? bytes : new TextDecoder().decode(bytes);
  const lines = text.split(/\r?\n/).filter((line) => line !== '');
  if (text.startsWith('{')) {
    const records = lines.map((line) => JSON.parse(line));
    const names = [...new Set(records.flatMap(Object.keys))];
    const cells = (name: string): string[] => records.map((record) => String(record[name] ?? ''));
    return { rows: records.length, columns: names.map((name) => typedColumn(name, cells(name))) };
  }
  const [names, ...rows] = lines.map((line) => line.split(',').map((cell) => cell.replace(/^"(.*)"$/, '$1')));
  const cells = (index: number): string[] => rows.map((row) => row[index] ?? '');
  return { rows: rows.length, columns: names.map((name, index) => typedColumn(name, cells(index))) };
}
