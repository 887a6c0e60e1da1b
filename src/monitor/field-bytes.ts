import { inspect } from '../codec/inspect.ts';
import { concatTables, sliceRows, valueAt } from '../records/columns.ts';
import type { Table } from '../records/table.ts';
import type { FieldBytes } from './dashboard.ts';

/** About how many values are compressed for one answer. */
const VALUES = 50_000;

/** Compresses the latest records as NDJSON, so that the fields have the names that the rest of the page uses. */
export function bytesByField(recent: readonly Table[]): FieldBytes[] {
  if (recent.length === 0) return [];
  const wanted = Math.ceil(VALUES / Math.max(recent[recent.length - 1].columns.length, 1));
  let [first, held] = [recent.length, 0];
  while (first > 0 && held < wanted) held += recent[--first].rows;
  const { columns, rows } = sliceRows(concatTables(recent.slice(first)), Math.max(held - wanted, 0), held);
  const lines = Array.from({ length: rows }, (_, row) =>
    JSON.stringify(Object.fromEntries(columns.map((column) => [column.name, valueAt(column, row)]))),
  );
  const { fields } = inspect(`${lines.join('\n')}\n`);
  return fields.map(({ name, bytes, parents }) => ({ field: name, bytesPerRecord: bytes / rows, parents }));
}
