import { type Command, Option } from 'commander';
import { discoverWindow, inputOptionsFor, type MethodOptions, type WindowGraph } from '../discovery/discover.ts';
import type { GraphKind } from '../discovery/learner.ts';
import { METHODS } from '../discovery/methods.ts';
import { BnstreamError } from '../errors.ts';
import { type Drawing, drawingOf, toDot } from '../graph/drawing.ts';
import type { Edge } from '../graph/graph.ts';
import { printable } from '../text.ts';
import { type AnalysisOptions, addAnalysisOptions } from './analysis.ts';
import { readWindows } from './analysis-input.ts';
import { formatFields, formatRange, formatRemarks, shortList } from './analysis-text.ts';
import { addLearningOptions, learnOptionsOf } from './learning.ts';
import { print, printJson, warn } from './messages.ts';
import { parseWhole } from './parsers.ts';
import { withProgress } from './progress.ts';
import { addRecordOptions } from './record-options.ts';
import { addSparseLearnerOptions } from './sparse-options.ts';
import { formatTable } from './table.ts';
import { addVariantOptions } from './variant-options.ts';

interface DiscoverOptions extends AnalysisOptions, MethodOptions {
  dot?: boolean;
  svg?: boolean;
  top?: number;
}

const TOP_EDGES = 25;

const EXAMPLES = `
Examples:
  bnstream discover metrics.csv
  bnstream discover survey.csv --lags 0 --tiers "age,region;plan;churn" --svg > graph.svg
  tail -f app.ndjson | bnstream discover --time ts --by host --resample 1s --window 10m --hop 1m --json`;

/** What an edge says, in plain words. */
function meaningOf({ from, to, type, lag }: Edge, kind?: GraphKind): string {
  const later = lag === 0 ? '' : `, ${lag} ${lag === 1 ? 'record' : 'records'} later`;
  switch (type) {
    case '-->':
      return `${from} drives ${to}${later}`;
    case 'o->':
      return `${from} drives ${to}${later}, or something hidden drives both`;
    case '<->':
      if (kind === 'cyclic') return 'each drives the other';
      return kind === 'pag' ? 'something hidden drives both' : 'linked, but the tests disagree on the direction';
    case 'o-o':
      return 'one drives the other, or something hidden drives both';
    case '--o':
      return `${from} drives ${to}, or decides which records are seen`;
    case '---':
      return kind === 'cpdag' ? 'one drives the other; the data do not say which' : 'linked';
  }
}

function formatEdges({ edges, kind, reason }: WindowGraph, top: number): string {
  if (reason) return `No graph. ${printable(reason)}\n`;
  const between = edges
    .filter(({ from, to }) => from !== to)
    .sort((first, second) => Math.abs(second.strength ?? 0) - Math.abs(first.strength ?? 0));
  const lasting = [...new Set(edges.filter(({ from, to }) => from === to).map(({ to }) => to))];
  const rows = between
    .slice(0, top)
    .map((edge) => [edge.from, edge.type, edge.to, edge.strength?.toFixed(2) ?? '-', meaningOf(edge, kind)]);
  const table = formatTable([['from', 'edge', 'to', 'strength', 'meaning'], ...rows]);
  return [
    between.length > 0 ? table : 'No field was found to drive another\n',
    between.length > top ? `These are the strongest of ${between.length} edges: --top shows more\n` : '',
    lasting.length > 0 ? `\nDriven by its own past: ${printable(shortList(lasting))}\n` : '',
  ].join('');
}

function formatResult(result: WindowGraph, top = TOP_EDGES): string {
  const parts = [
    `${formatRange(result.window)}\n${formatFields(result.fields)}`,
    formatEdges(result, top),
    (result.findings ?? []).map((finding) => `${printable(finding)}\n`).join(''),
    formatRemarks(result),
  ];
  return parts.filter((part) => part !== '').join('\n');
}

function draw({ window, edges, fields }: WindowGraph): Drawing {
  return {
    ...drawingOf(
      edges,
      fields.map(({ field }) => field),
    ),
    title: formatRange(window),
  };
}

async function run(file: string | undefined, parsed: DiscoverOptions): Promise<void> {
  const options = { strength: !(parsed.json || parsed.dot || parsed.svg), ...learnOptionsOf(parsed) };
  let latest: WindowGraph | undefined;
  let lastGraph: WindowGraph | undefined;
  for await (const window of readWindows(file, { ...options, ...inputOptionsFor(options) })) {
    const result = withProgress((onProgress) => discoverWindow(window, { ...options, onProgress }));
    if (options.json) await printJson(result);
    else if (!options.dot && !options.svg) await print(`${latest ? '\n' : ''}${formatResult(result, options.top)}`);
    else if (result.reason) warn(`${formatRange(result.window)}: ${result.reason}`);
    else if (options.dot) await print(toDot(draw(result)));
    if (options.dot && !result.reason) process.stderr.write(formatRemarks(result));
    latest = result;
    if (!result.reason) lastGraph = result;
  }
  if (latest && !lastGraph) throw new BnstreamError('BAD_DATA', latest.reason as string);
  if (options.svg && lastGraph) {
    const { toSvg } = await import('../graph/svg.ts');
    process.stderr.write(formatRemarks(lastGraph));
    await print(toSvg(draw(lastGraph)));
  }
}

export function define(command: Command): void {
  command
    .argument('[file]', 'CSV, JSON, MessagePack, a text log or a .bns archive (default: standard input)')
    .addOption(new Option('--method <name>', 'how to learn the graph (default: pc)').choices(Object.keys(METHODS)))
    .option('--top <n>', `how many edges the table shows, strongest first (default: ${TOP_EDGES})`, parseWhole)
    .option('--strength', "add each edge's strength to the JSON")
    .addOption(new Option('--dot', "print each window's graph for Graphviz").conflicts(['json', 'svg']))
    .addOption(new Option('--svg', "print a drawing of the last window's graph").conflicts('json'));
  addLearningOptions(addAnalysisOptions(command)).addHelpText('after', EXAMPLES).action(run);
  addSparseLearnerOptions(addRecordOptions(addVariantOptions(command)));
}
