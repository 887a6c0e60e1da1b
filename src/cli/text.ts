const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Spells out control and direction characters, so that users' text cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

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
