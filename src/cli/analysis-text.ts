import { valueAt } from '../records/columns.ts';
import type { FieldType, Table } from '../records/table.ts';
import { formatTime } from '../stats/windows/resample.ts';
import type { FieldNote, SummaryWindow } from '../stats/windows/windower.ts';
import { listOf, printable, quote, shortened } from '../text.ts';
import { formatTable } from './table.ts';

const MAX_LISTED = 12;
const LIST_WIDTH = 100;

export function formatTypes({ columns, rows }: Table): string {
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
