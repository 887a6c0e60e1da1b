import { once } from 'node:events';
import { fstatSync, readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { Model } from '../codec/model.ts';
import { BnstreamError } from '../errors.ts';
import { type StreamOptions, tables } from '../input.ts';
import { valueAt } from '../records/columns.ts';
import { listOf, quote, shortened } from '../records/names.ts';
import { FORMATS } from '../records/reader/options.ts';
import type { FieldType, Table } from '../records/table.ts';
import { formatTime } from '../stats/windows/resample.ts';
import { type FieldNote, type SummaryWindow, Windower, type WindowOptions } from '../stats/windows/windower.ts';
import { formatTable, printable } from './text.ts';

/** What `addAnalysisOptions` parses. A command may add `keep` and `codes` before it passes them on. */
export interface AnalysisOptions extends StreamOptions, WindowOptions {
  json?: boolean;
  showTypes?: boolean;
}

const TYPES: readonly string[] = ['number', 'time', 'category', 'ordered', 'text'] satisfies FieldType[];
const MAX_LISTED = 12;
const LIST_WIDTH = 100;

/** Parses `a,b`. An option that is given twice adds to its list. */
export function parseList(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',').flatMap((name) => name.trim() || [])];
}

/** A parser for a number that must pass a check. `expected` ends the sentence "It must be …". */
export function numberParser(expected: string, isValid: (value: number) => boolean): (text: string) => number {
  return (text) => {
    if (text.trim() !== '' && isValid(Number(text))) return Number(text);
    throw new InvalidArgumentError(`It must be ${expected}`);
  };
}

export const parseWhole = numberParser('a whole number', (value) => Number.isSafeInteger(value) && value >= 0);
export const parseShare = numberParser('a number between 0 and 1', (value) => value > 0 && value < 1);

function parseTypes(text: string, earlier: StreamOptions['types']): StreamOptions['types'] {
  const entries = parseList(text).map((entry) => {
    const [, name, type] = /^(.+)[=:]([^=:]+)$/.exec(entry) ?? [];
    if (TYPES.includes(type)) return [name, type];
    if (type?.includes('<')) return [name, type.split('<').map((level) => level.trim())];
    throw new InvalidArgumentError(`Write FIELD=TYPE with ${listOf(TYPES, 'or')}, or FIELD=low<mid<high`);
  });
  return { ...earlier, ...Object.fromEntries(entries) };
}

function readModel(file: string): Model {
  try {
    return new Model(readFileSync(file));
  } catch (cause) {
    throw cannotRead(file, cause as Error);
  }
}

export function cannotRead(file: string, cause: NodeJS.ErrnoException): BnstreamError {
  const reason = cause.code === 'ENOENT' ? 'there is no such file' : cause.message;
  return new BnstreamError('BAD_DATA', `Cannot read "${file}": ${reason}`, { cause });
}

/** Adds the options that say how to read records. */
export function addReadingOptions(command: Command): Command {
  const shortName = command.options.some(({ long }) => long === '--model') ? '' : '--model, ';
  return command
    .optionsGroup('Reading:')
    .option('--show-types', 'print the fields and their inferred types, and stop')
    .option('--types <field=type,...>', 'number, time, category, ordered, text, or levels as "low<high"', parseTypes)
    .addOption(new Option('--format <format>', 'the format, if it is not told rightly').choices(FORMATS))
    .option('--path <path>', 'where the records lie in a JSON document, as in data.items')
    .option(`${shortName}--archive-model <file>`, 'the saved model that the archive was made with', readModel)
    .option('--header', 'the first row of the CSV names its fields')
    .option('--no-header', 'the first row of the CSV is a record')
    .option('--missing <value,...>', 'further spellings of a missing value', parseList)
    .addOption(new Option('--decimal <mark>', 'how to read 1,234 and 1.234').choices(['point', 'comma']))
    .addOption(new Option('--dates <order>', 'how to read 01/02/2024').choices(['dmy', 'mdy']))
    .optionsGroup('Options:');
}

/** Adds the options that all analysis commands share, `--json` among them. The command adds its own `[file]`. */
export function addAnalysisOptions(command: Command): Command {
  command
    .option('--json', 'print one JSON object a line')
    .option('--seed <n>', 'seeds whatever is drawn at random (default: 1)', parseWhole)
    .optionsGroup('Fields and windows:')
    .option('--fields <a,b>', 'the fields to analyse; * stands for any text (default: all)', parseList)
    .option('--ignore <a,b>', 'fields to leave out', parseList)
    .option('--lags <n>', 'how many records back a cause may lie; 0 for independent records (default: 1)', parseWhole)
    .option('--window <size>', 'records, or a duration such as 5m with --time (default: the whole input)')
    .option('--hop <size>', 'how far each window starts after the one before (default: its length)')
    .option('--time <field>', 'the field that holds the event time')
    .option('--lateness <duration>', 'how long a window waits for records that are out of order (default: 0)')
    .option('--resample <duration>', 'turn irregular events into one record for each step')
    .option('--by <field>', 'the field that tells entities apart; each has its own past')
    .option('--weight <field>', 'the field that says how many records each one stands for')
    .option('--intervened <field>', 'the field that names what was set from outside in each record')
    .option('--no-adjust', 'do not difference counters, or take out trends, cycles and the levels of entities')
    .option(
      '--sample <n>',
      'the most rows that a window keeps for methods that need rows (default: 20000)',
      parseWhole,
    );
  return addReadingOptions(command);
}

/** Corrects the help of shared options, for a command that has other defaults. */
export function restateDefaults(command: Command, defaults: Readonly<Record<string, string>>): void {
  for (const option of command.options) {
    const stated = defaults[option.long ?? ''];
    if (stated) option.description = option.description.replace(/\(default: .*\)$/, `(default: ${stated})`);
  }
}

/** Writes a message to standard error. */
export function warn(message: string): void {
  process.stderr.write(`bnstream: ${printable(message)}\n`);
}

/** Writes to standard output, and waits while its reader is behind. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export const printJson = (value: unknown): Promise<void> => print(`${JSON.stringify(value)}\n`);

async function openInput(file?: string) {
  if (file === undefined || file === '-') {
    if (process.stdin.isTTY) throw new BnstreamError('BAD_OPTION', 'Name a file, or pipe records to standard input');
    return { stream: process.stdin, isFile: fstatSync(0).isFile() };
  }
  const handle = await open(file).catch((cause: NodeJS.ErrnoException) => {
    throw cannotRead(file, cause);
  });
  const status = await handle.stat();
  if (status.isDirectory()) {
    await handle.close();
    throw new BnstreamError('BAD_DATA', `Cannot read "${file}": it is a folder`);
  }
  return { stream: handle.createReadStream(), isFile: status.isFile() };
}

function formatTypes({ columns, rows }: Table): string {
  const lines = columns.map((column) => {
    const values = Array.from({ length: rows }, (_, row) => valueAt(column, row)).filter(
      (value) => value !== undefined,
    );
    const examples = [...new Set(values)].slice(0, 3).map((value) => {
      if (column.type === 'time') return formatTime(Number(value));
      return typeof value === 'string' ? quote(value) : String(value);
    });
    const missing = `${Math.ceil(100 * (1 - values.length / rows))}%`;
    return [column.name, values.length > 0 ? column.type : 'unknown', missing, examples.join(', ')];
  });
  return formatTable([['field', 'type', 'missing', 'examples'], ...lines]);
}

/**
 * The typed records of a file, of standard input, or of bytes that the command opened itself, in tables of up to 1,024.
 * With `--show-types` it prints the types and yields nothing.
 */
export async function* readTables(
  input: string | undefined | AsyncIterable<Uint8Array>,
  options: AnalysisOptions,
): AsyncGenerator<Table> {
  const { stream, isFile } = typeof input === 'object' ? { stream: undefined, isFile: false } : await openInput(input);
  // A file never keeps records waiting, so its answer cannot depend on the speed of the disk.
  const read = tables({ onNote: warn, ...(isFile && { flushInterval: Number.POSITIVE_INFINITY }), ...options });
  try {
    for await (const table of read(stream ?? (input as AsyncIterable<Uint8Array>))) {
      if (options.showTypes) return await print(formatTypes(table));
      yield table;
    }
  } finally {
    stream?.destroy();
  }
}

/** The windows of the input, each with its summary. To see the records too, push `readTables` into a `Windower`. */
export async function* readWindows(
  input: string | undefined | AsyncIterable<Uint8Array>,
  options: AnalysisOptions,
): AsyncGenerator<SummaryWindow> {
  const windower = new Windower({ onNote: warn, ...options });
  for await (const table of readTables(input, options)) yield* windower.push(table);
  if (!options.showTypes) yield* windower.end();
}

/** A window's heading, such as "Records 0 to 899". */
export function formatRange({ start, end, from, to }: SummaryWindow['window']): string {
  return `Records ${start} to ${end - 1}${from === undefined ? '' : `, from ${from} until ${to}`}`;
}

/** As many names as fit on about a line. */
export function shortList(names: readonly string[]): string {
  let width = 0;
  const fitting = names.filter((name) => {
    width += name.length + 2;
    return width <= LIST_WIDTH;
  });
  return listOf(shortened(names, Math.max(1, fitting.length)));
}

/** Lines that name the fields that were set aside or adjusted, one for each reason, and then the notes. */
export function formatRemarks({
  setAside,
  adjusted,
  notes,
}: Pick<SummaryWindow, 'setAside' | 'adjusted' | 'notes'>): string {
  const group = (label: string, remarks: readonly FieldNote[]): string[] => {
    const fields = new Map<string, string[]>();
    for (const { field, reason } of remarks) fields.set(reason, [...(fields.get(reason) ?? []), field]);
    const lines = [...fields].map(
      ([reason, names]) => `${label}: ${shortList(names)}${names.length > 1 ? ': each' : ''} ${reason}`,
    );
    return lines.length > MAX_LISTED + 1
      ? [...lines.slice(0, MAX_LISTED), `${label}: more, which --json lists`]
      : lines;
  };
  return [...group('Set aside', setAside), ...group('Adjusted', adjusted), ...notes.map((note) => `Note: ${note}`)]
    .map((line) => `${printable(line)}\n`)
    .join('');
}

/** A line for each type, with the fields that were analysed as that type. */
export function formatFields(fields: readonly { field: string; type: FieldType }[]): string {
  const labels = {
    number: 'Numbers',
    time: 'Times',
    category: 'Categories',
    ordered: 'Ordered categories',
    text: 'Text',
  };
  return Object.entries(labels)
    .map(([type, label]) => [label, shortList(fields.flatMap((each) => (each.type === type ? each.field : [])))])
    .map(([label, names]) => (names === '' ? '' : `${label}: ${printable(names)}\n`))
    .join('');
}
