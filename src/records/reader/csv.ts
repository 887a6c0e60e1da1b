import type { Batcher, Cells } from './cells.ts';
import type { Notes } from './notes.ts';
import { parseNumber, saysMissing } from './numbers.ts';
import { parseTime } from './times.ts';

/** How a file of separated values is laid out. */
export interface Dialect {
  separator: string;
  /** The lines before the first record: a title, empty rows, the header. */
  skippedLines: number;
  names: string[];
  header?: string[];
  /** The line under the header that gives units, if there is one. */
  unitsLine?: number;
}

/** A quote that is still open after this many lines is taken for a stray one. */
const MAX_QUOTED_LINES = 100;

const TOTALS = /^ *((grand )?totals?|summe?|gesamt) *:? *$/i;

/** The cells of a row, or nothing when a quote is still open at its end. */
function splitRow(text: string, separator: string): string[] | undefined {
  if (separator === ' ') return text.trim().split(/ +/);
  if (!text.includes('"')) return text.split(separator);
  const cells: string[] = [];
  for (let start = 0; start <= text.length; ) {
    let open = start;
    while (text[open] === ' ') open++;
    let close = start;
    if (text[open] === '"') {
      close = text.indexOf('"', open + 1);
      while (close >= 0 && text[close + 1] === '"') close = text.indexOf('"', close + 2);
      if (close < 0) return undefined;
    }
    const next = text.indexOf(separator, close);
    const end = next < 0 ? text.length : next;
    const isQuoted = close > open && text.slice(close + 1, end).trim() === '';
    cells.push(isQuoted ? text.slice(open + 1, close).replaceAll('""', '"') : text.slice(start, end));
    start = end + 1;
  }
  return cells;
}

/** Joins lines into rows where a quoted cell spans them. */
class Rows {
  #open: string[] = [];
  #lineCount = 0;
  readonly #separator: string;
  readonly #onRow: (cells: string[], lastLine: number) => void;

  constructor(separator: string, onRow: (cells: string[], lastLine: number) => void) {
    this.#separator = separator;
    this.#onRow = onRow;
  }

  add(line: string): void {
    const open = this.#open;
    open.push(line);
    const cells = open.length === 1 || line.includes('"') ? splitRow(open.join('\n'), this.#separator) : undefined;
    // A stray quote pairs with one in a later row, which leaves a cell that spans lines and is not properly quoted.
    const isStray = open.length > 1 && cells?.some((cell) => cell.trimStart()[0] === '"' && cell.includes('\n'));
    if (isStray || open.length > MAX_QUOTED_LINES) this.#giveUp();
    else if (cells) {
      this.#lineCount += open.length;
      open.length = 0;
      this.#onRow(cells, this.#lineCount);
    }
  }

  end(): void {
    while (this.#open.length > 0) this.#giveUp();
  }

  #giveUp(): void {
    const [first, ...rest] = this.#open;
    this.#open = [];
    this.#onRow(first.split(this.#separator), ++this.#lineCount);
    for (const line of rest) this.add(line);
  }
}

interface Row {
  cells: string[];
  lastLine: number;
}

const filled = (cells: readonly string[]): number => cells.filter((cell) => cell !== '').length;
const isValue = (cell: string): boolean =>
  Number.isFinite(parseNumber(cell)) || Number.isFinite(parseTime(cell, 'dmy') || parseTime(cell, 'mdy'));
const isWord = (cell: string): boolean => !saysMissing(cell) && !isValue(cell);

function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((first, second) => second[1] - first[1] || second[0] - first[0])[0]?.[0] ?? 0;
}

/** The rows of the first lines that hold anything, with their usual width and the share of rows that have it. */
function trySeparator(lines: readonly string[], separator: string) {
  const rows: Row[] = [];
  const splitter = new Rows(separator, (cells, lastLine) => {
    const trimmed = cells.map((cell) => cell.trim());
    if (filled(trimmed) > 0) rows.push({ cells: trimmed, lastLine });
  });
  for (const line of lines) splitter.add(line);
  splitter.end();
  const body = rows.filter(({ cells }) => !cells[0].startsWith('#'));
  const width = commonest(body.map(({ cells }) => cells.length));
  const start = body.findIndex(({ cells }) => cells.length === width);
  const matching = body.filter(({ cells }) => cells.length === width).length;
  // A few lines of title do not count against a separator.
  return { separator, rows, width, share: matching / (body.length - (start <= 5 && matching > 1 ? start : 0)) };
}

/** Whether the first row names the columns of the others. */
function isHeader(first: readonly string[], body: readonly Row[]): boolean {
  const below = (column: number): string[] => body.map(({ cells }) => cells[column] ?? '');
  const holdsValues = first.map(
    (_, column) => below(column).filter(isValue).length > below(column).filter(isWord).length,
  );
  if (first.some((cell, column) => holdsValues[column] && isWord(cell))) return true;
  if (first.length > 2 && first.every((cell, column) => cell === String(column))) return body[0]?.cells[1] !== '1';
  return !first.some(isValue) && first.filter((cell, column) => below(column).includes(cell)).length < first.length / 2;
}

/** Whether a row has words where those below it have numbers or times, and no number or time of its own. */
function isUnits({ cells }: Row, body: readonly Row[]): boolean {
  const isAboveValues = (cell: string, column: number): boolean =>
    isWord(cell) &&
    body.some((row) => isValue(row.cells[column] ?? '')) &&
    !body.some((row) => isWord(row.cells[column] ?? ''));
  return !cells.some(isValue) && cells.some(isAboveValues);
}

function uniqueNames(header: readonly string[], width: number): string[] {
  const names = new Set<string>();
  const copies = new Map<string, number>();
  for (let column = 0; column < width; column++) {
    const base = header[column]?.replace(/\s+/g, ' ') || `column${column + 1}`;
    let name = base;
    while (names.has(name)) {
      copies.set(base, (copies.get(base) ?? 1) + 1);
      name = `${base}_${copies.get(base)}`;
    }
    names.add(name);
  }
  return [...names];
}

/** The position of the first row that is neither a title nor a comment. */
function findTop(rows: readonly Row[]): number {
  const usual = commonest(rows.map(({ cells }) => filled(cells)));
  const top = rows.findIndex(({ cells }, index) => {
    const next = rows[index + 1]?.cells ?? [];
    const isAboveHeader = next.every((cell) => !isValue(cell)) && filled(next) > filled(cells) && filled(next) >= usual;
    const isComment = cells[0].startsWith('#') && (next[0]?.startsWith('#') || cells.length !== next.length);
    return filled(cells) > usual / 2 && !isAboveHeader && !isComment;
  });
  return Math.max(top, 0);
}

/** Finds the layout from the first lines. It finds none in lines that read as a log, unless `isCertain`. */
export function detectDialect(lines: readonly string[], hasHeader?: boolean, isCertain = false): Dialect | undefined {
  const stated = /^"?sep=(.)"?$/.exec(lines[0] ?? '')?.[1];
  const tried = (stated ? [stated] : ['\t', ';', '|', ',']).map((separator) =>
    trySeparator(stated ? ['', ...lines.slice(1)] : lines, separator),
  );
  const spaced = trySeparator(lines, ' ');
  const isSpacedTable =
    spaced.share > 0.9 && spaced.rows.slice(1).every(({ cells }) => cells.filter(isValue).length > cells.length / 2);
  // With decimal commas, a comma splits every record evenly too, but not the header.
  const fit = ({ rows, width, share }: typeof spaced): number =>
    share + Number(rows.some(({ cells }, index) => index < 6 && cells.length === width && !cells.some(isValue))) / 4;
  const best =
    tried.filter(({ width, share }) => width > 1 && share >= 0.6).sort((a, b) => fit(b) - fit(a))[0] ??
    (isSpacedTable ? spaced : tried[tried.length - 1]);
  const rows = best.rows.slice(findTop(best.rows));
  if (rows.length === 0) return undefined;
  const first = rows[0].cells.map((cell, column) => (column === 0 ? cell.replace(/^#\s*(?=\S)/, '') : cell));
  const words = rows.flatMap(({ cells }) => cells.flatMap((cell) => cell.split(/ +/))).length / rows.length;
  const header = (hasHeader ?? isHeader(first, rows.slice(1))) ? first : undefined;
  const isNamed = header?.every((name) => name.split(' ').length <= 6 && !/\d:\d/.test(name)) && best.width > 1;
  // Some logs put bars between a time, a few labels and the message.
  const messages = rows.filter(({ cells }) => /\S \S/.test(cells[cells.length - 1])).length;
  const isWordy = words > 2.5 * best.width || (best.separator === '|' && messages > rows.length / 2);
  if (!isCertain && hasHeader === undefined && !isNamed && isWordy) return undefined;
  const width = Math.max(
    ...rows.map(({ cells }) => cells.slice(0, best.width).findLastIndex((cell) => cell !== '') + 1),
  );
  // R writes row names in a first column that has no heading.
  const hasRowNames = header?.length === width - 1 && rows.slice(1).every(({ cells }) => filled(cells.slice(-1)) > 0);
  const top = best.rows.length - rows.length;
  return {
    separator: best.separator,
    skippedLines: header ? rows[0].lastLine : (best.rows[top - 1]?.lastLine ?? Number(stated !== undefined)),
    names: uniqueNames(hasRowNames ? ['row', ...first] : (header ?? []), Math.max(width, filled(header ?? []))),
    header,
    unitsLine: header && rows[1] && isUnits(rows[1], rows.slice(2, 22)) ? rows[1].lastLine : undefined,
  };
}

/** Reads the lines of a CSV file, from its first. */
export function csvLines(dialect: Dialect, batcher: Batcher, notes: Notes): { add(line: string): void; end(): void } {
  const { separator, skippedLines, names, header, unitsLine } = dialect;
  const fields: (Cells | undefined)[] = names.map((name) => batcher.field(name));
  const isBlank = (cell: string): boolean => cell.trim() === '';
  const addRecord = (cells: readonly string[]): void => {
    for (let column = 0; column < cells.length; column++) fields[column]?.setText(batcher.row, cells[column]);
    batcher.endRecord();
  };
  // A spreadsheet's sum would outweigh all the records. The first row that looks like one waits to see if it is last.
  let totals: Row | undefined;
  let hasSeenTotals = false;
  const rows = new Rows(separator, (cells, lastLine) => {
    if (lastLine <= skippedLines || cells.every(isBlank)) return;
    if (lastLine === unitsLine) return notes.tell(`Line ${lastLine} seems to give units: it is skipped`);
    // Files that were joined end to end repeat their header.
    if (header?.every((name, column) => name === cells[column]?.trim())) return;
    const isLong = cells.length > names.length && !cells.slice(names.length).every(isBlank);
    const isRemark = names.length > 1 && (cells.length === 1 || (cells.length < names.length && cells[0][0] === '#'));
    if (isLong || isRemark) {
      const count = cells.length === 1 ? 'one cell' : `${cells.length} cells`;
      notes.count('lines were skipped', () => `Line ${lastLine} has ${count}, not ${names.length}: it is skipped`);
      return;
    }
    if (totals) addRecord(totals.cells);
    totals = !hasSeenTotals && TOTALS.test(cells[0] || cells[1]) ? { cells, lastLine } : undefined;
    if (totals) hasSeenTotals = true;
    else addRecord(cells);
  });
  return {
    add: (line) => rows.add(line),
    end() {
      rows.end();
      if (totals) notes.tell(`Line ${totals.lastLine} seems to give totals: it is skipped`);
    },
  };
}
