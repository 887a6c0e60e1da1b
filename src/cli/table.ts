import { printable } from '../text.ts';

/** Lays out rows in columns under the first row. Columns of numbers are set flush right. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(printable));
  const columns = cells[0].map((_, column) => ({
    width: cells.reduce((widest, row) => Math.max(widest, (row[column] ?? '').length), 0),
    isNumeric: cells.length > 1 && cells.slice(1).every((row) => /^([-+]?\d[\d,.e+-]*%?|-|)$/.test(row[column] ?? '')),
  }));
  const lines = cells.map((row) =>
    columns
      .map(({ width, isNumeric }, column) => (row[column] ?? '')[isNumeric ? 'padStart' : 'padEnd'](width))
      .join('  ')
      .trimEnd(),
  );
  return `${lines.join('\n')}\n`;
}
