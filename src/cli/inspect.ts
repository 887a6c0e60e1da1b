import { type Command, Option } from 'commander';
import { type Inspection, Inspector } from '../codec/inspect.ts';
import type { Model } from '../codec/model.ts';
import type { EncodeOptions } from '../codec/options.ts';
import { type Drawing, toDot } from '../graph/drawing.ts';
import type { FieldReport } from '../network/inspection.ts';
import { addLevelOptions, addModelsOption, plainChunks } from './coding.ts';
import { openRecords } from './input.ts';
import { formatBytes, print, printJson } from './messages.ts';
import { parseWhole } from './parsers.ts';
import { formatTable } from './table.ts';

interface Options extends Omit<EncodeOptions, 'model'> {
  model?: Model[];
  top: number;
  json?: boolean;
  dot?: boolean;
  svg?: boolean;
}

const CAPTION = 'A parent predicts a field. It need not cause it: for that, see "bnstream discover".';

const shareOf = (bytes: number, { archiveBytes }: Inspection): string =>
  `${((100 * bytes) / archiveBytes).toFixed(1)}%`;

function explain({ contexts, reference, source, stages, mapMethod }: FieldReport): string {
  const [first, ...others] = contexts;
  const parts = [
    source && `${source.isContained ? 'contains' : 'often equals'} ${source.field}`,
    reference && `counted from ${reference}`,
    stages ? `${first} in ${stages} stages (${mapMethod})` : first,
    ...others,
  ];
  return parts.filter(Boolean).join('; ') || '-';
}

function formatInspection(inspection: Inspection, top: number): string {
  const { format, bytes, lines, archiveBytes, fields } = inspection;
  const heading = `${lines} lines of ${format}: ${formatBytes(bytes)} compress to ${formatBytes(archiveBytes)}\n`;
  if (fields.length === 0) return heading;
  const rows = fields
    .slice(0, top)
    .map((field) => [field.name, String(field.bytes), shareOf(field.bytes, inspection), explain(field)]);
  const rest = fields.slice(top).reduce((sum, field) => sum + field.bytes, 0);
  if (rest > 0) rows.push([`(${fields.length - top} more)`, String(rest), shareOf(rest, inspection), '']);
  return `${heading}\n${formatTable([['field', 'bytes', 'share', 'predicted from'], ...rows])}\n${CAPTION}\n`;
}

function drawingOf(inspection: Inspection, top: number): Drawing {
  const fields = inspection.fields.slice(0, top);
  return {
    title: 'Coding network: arrows predict, and need not be causes',
    nodes: fields.map(({ name, bytes }) => ({
      id: name,
      label: `${name.replaceAll('\n', ' ')}\n${shareOf(bytes, inspection)}`,
    })),
    edges: fields.flatMap(({ name, parents }) => parents.map((from) => ({ from, to: name }))),
  };
}

async function run(file: string | undefined, { model, top, ...options }: Options): Promise<void> {
  const inspector = new Inspector(options);
  for await (const chunk of plainChunks(openRecords(file), model)) inspector.write(chunk);
  const inspection = inspector.end();
  if (options.json) return printJson(inspection);
  if (options.svg) return print((await import('../graph/svg.ts')).toSvg(drawingOf(inspection, top)));
  return print(options.dot ? toDot(drawingOf(inspection, top)) : formatInspection(inspection, top));
}

export function define(command: Command): void {
  addModelsOption(
    addLevelOptions(command.argument('[file]', 'records, or an archive of them (default: standard input)')),
  )
    .option('--top <n>', 'show so many of the costliest fields', parseWhole, 60)
    .addOption(new Option('--json', 'print every field, as one JSON object').conflicts(['dot', 'svg']))
    .addOption(new Option('--dot', 'print the network for Graphviz').conflicts('svg'))
    .option('--svg', 'print the network as an SVG image')
    .action(run);
}
