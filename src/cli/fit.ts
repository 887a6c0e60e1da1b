import { readFileSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { BnstreamError } from '../errors.ts';
import { type Drawing, drawingOf, toDot } from '../graph/drawing.ts';
import { fitWindow, inputOptionsFor, type StreamFitOptions, type WindowModel } from '../models/fit-windows.ts';
import type { FittedModel } from '../models/fitted-model.ts';
import { METHOD_NAMES } from '../models/methods.ts';
import type { Position } from '../models/staged/chain-event-graph.ts';
import { formatNumber, percent, printable } from '../text.ts';
import { type AnalysisOptions, addAnalysisOptions } from './analysis.ts';
import { readWindows } from './analysis-input.ts';
import { formatRange, formatRemarks } from './analysis-text.ts';
import { learnOptionsOf } from './learning.ts';
import { print, printJson, warn } from './messages.ts';
import { parseNumber, parseWhole } from './parsers.ts';
import { withProgress } from './progress.ts';
import { addRegressionOptions } from './sparse-options.ts';

interface CommandOptions extends AnalysisOptions, StreamFitOptions {
  predict?: string;
  graph?: StreamFitOptions['edges'];
  rules?: number;
  dot?: boolean;
  svg?: boolean;
  events?: boolean;
}

type Fitted = WindowModel & { model: FittedModel };

const DEFAULT_RULES = 8;

const EXAMPLES = `
Examples:
  bnstream fit requests.ndjson --method pcart --lags 0 --predict status
  bnstream fit titanic.csv --method staged --weight count --search hc --svg > tree.svg
  tail -f app.log | bnstream fit --method cstree --window 5000 --json`;

function formatScores({ model, heldOut }: Fitted, target?: string): string[] {
  const { logLikelihood, parameters, bic, score, exact } = model;
  const { accuracy, error } = heldOut ?? {};
  const lines = [
    `Log-likelihood ${logLikelihood.toFixed(2)}, ${parameters} parameters, BIC ${bic.toFixed(2)} (lower is better)`,
    score !== undefined && `Bayesian score ${score.toFixed(2)} (higher is better)`,
    heldOut && `Held out: ${heldOut.bits.toFixed(3)} bits a record, on ${formatNumber(heldOut.records)} records`,
    accuracy &&
      `Predicting ${target}: accuracy ${percent(accuracy.model)}, against ${percent(accuracy.baseline)} for its commonest value`,
    error &&
      `Predicting ${target}: root mean square error ${formatNumber(error.model)}, against ${formatNumber(error.baseline)} for its mean`,
    !exact && 'The result is not exact: the search left out a part of its job to stay within its budget',
  ];
  return lines.filter((line) => typeof line === 'string');
}

function formatResult(result: WindowModel, { method, target, rules: limit = DEFAULT_RULES }: CommandOptions): string {
  const { window, model, reason } = result;
  const body = model
    ? [
        `Method ${method}, fitted to ${formatNumber(model.records)} records`,
        '',
        ...model.describe({ limit }),
        '',
        ...formatScores({ ...result, model }, target),
      ]
    : [`No model. ${reason}`];
  return `${[formatRange(window), ...body].map(printable).join('\n')}\n${formatRemarks(result)}`;
}

function toJson(
  { window, model, ...rest }: WindowModel,
  { method, rules: limit = DEFAULT_RULES }: CommandOptions,
): object {
  if (!model) return { window, method, ...rest };
  const { records, logLikelihood, bic, parameters, score, exact } = model;
  const scores = { records, logLikelihood, bic, parameters, score, exact };
  return {
    window,
    method,
    ...scores,
    ...rest,
    rules: model.describe({ limit }),
    edges: model.edges(),
    details: model.details(),
    model,
  };
}

function drawEvents(model: FittedModel): Drawing {
  const positions = model.details().chainEventGraph as Position[] | undefined;
  if (!positions)
    throw new BnstreamError('BAD_OPTION', 'A chain event graph needs --method staged, --lags 0 and a few small fields');
  const edges = positions.flatMap(({ field, next }, from) =>
    [...new Set(next)].map((to) => {
      const levels = model.fields.find(({ name }) => name === field)?.levels.filter((_, level) => next[level] === to);
      return { from: String(from), to: String(to ?? 'end'), label: levels?.join(', ') };
    }),
  );
  return {
    nodes: positions.map(({ field, stage }, index) => ({ id: String(index), label: `${field}\nstage ${stage + 1}` })),
    edges,
  };
}

function draw({ window, model }: Fitted, { events }: CommandOptions): Drawing {
  const title = `${formatRange(window)}: ${model.method}. The arrows are not causal`;
  if (events) return { ...drawEvents(model), title };
  const arrows = model.edges();
  const { nodes, edges } = drawingOf(
    arrows,
    model.fields.map(({ field }) => field),
  );
  return {
    title,
    nodes,
    edges: edges.map((edge, index) => ({
      ...edge,
      label: [edge.label, arrows[index].label].filter(Boolean).join(', '),
    })),
  };
}

async function run(file: string | undefined, parsed: CommandOptions): Promise<void> {
  const isDrawing = parsed.dot || parsed.svg;
  if (parsed.events && !isDrawing) throw new BnstreamError('BAD_OPTION', '--events needs --dot or --svg');
  const options = {
    ...learnOptionsOf(parsed),
    target: parsed.predict,
    edges: parsed.graph,
    holdOut: parsed.holdOut && !isDrawing,
  };
  let latest: WindowModel | undefined;
  let lastFitted: Fitted | undefined;
  for await (const window of readWindows(file, inputOptionsFor(options))) {
    const result = withProgress((onProgress) => fitWindow(window, { ...options, onProgress }));
    const { model } = result;
    if (model) lastFitted = { ...result, model };
    if (options.json) await printJson(toJson(result, options));
    else if (!isDrawing) await print(`${latest ? '\n' : ''}${formatResult(result, options)}`);
    else if (!model) warn(`${formatRange(result.window)}: ${result.reason}`);
    else if (options.dot) await print(toDot(draw({ ...result, model }, options)));
    latest = result;
  }
  if (latest && !lastFitted) throw new BnstreamError('BAD_DATA', latest.reason as string);
  if (!isDrawing || !lastFitted) return;
  process.stderr.write(formatRemarks(lastFitted));
  if (!lastFitted.model.exact) warn('The result is not exact');
  if (options.svg) await print((await import('../graph/svg.ts')).toSvg(draw(lastFitted, options)));
}

function parseGraphFile(path: string): StreamFitOptions['edges'] {
  try {
    const { edges } = JSON.parse(readFileSync(path, 'utf8'));
    if (edges.every((edge: { from: unknown }) => typeof edge.from === 'string')) return edges;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code) throw new InvalidArgumentError('The file cannot be read');
  }
  throw new InvalidArgumentError('It must hold one object with "edges", as discover --json prints it');
}

function addMethodOptions(command: Command): Command {
  return command
    .optionsGroup('The search:')
    .option('--budget <steps>', 'the most work that it may do (default: 5e8, some seconds)', parseWhole)
    .option('--max-parents <n>', 'the most parents of a field (default: by the method)', parseWhole)
    .option('--bins <n>', 'into how many bins a method for categories cuts a number (default: 4)', parseWhole)
    .option('--criterion <name>', 'pct, staged: bic or aic (default: bic)')
    .option('--graph <file>', 'cstree, staged, density-tree, mixnet: a known graph to keep to', parseGraphFile)
    .option('--penalize-parents', 'table, pcart: charge for the size of each parent set')
    .option('--nearest', 'pct: use the nearest earlier fields, not the most informative')
    .option('--context-size <n>', 'cstree: the fields that a context may fix, 1 or 2 (default: 2)', parseWhole)
    .option('--prior <name>', 'cstree: bdeu or kt (default: bdeu)')
    .optionsGroup('Staged trees:')
    .option(
      '--search <a,b>',
      'bhc (default), fbhc, bhcr, hc, ahc, bj, hclust, kmeans, exhaustive, mdl, naive, full, indep',
    )
    .option('--order <name>', 'the order of the fields: given (default), entropy, cmi, mi or best')
    .option('--distance <name>', 'for bj and hclust: kl, total-variation, hellinger, euclidean and four more')
    .option('--threshold <x>', 'bj joins stages nearer than this (default: 0.1)', parseNumber)
    .option('--stages <n>', 'how many stages hclust and kmeans make (default: 2)', parseWhole)
    .option('--no-join-unobserved', 'let the search place the contexts without records')
    .option('--interval <name>', 'on the probabilities in --json: wilson (default), wald, waldcc or goodman')
    .option('--events', 'draw the chain event graph, not the labelled network')
    .optionsGroup('Forests and density trees:')
    .option('--forests <name>', 'ldfm: all, stops or ordered (default: all where that can be normalised)')
    .option('--sampler <name>', 'ldfm: exact (default), gibbs or tree')
    .option('--smoothing <x>', 'ldfm: added to each count; below 0 for sparse weights (default: 0.1)', parseNumber)
    .option('--form <name>', 'density-tree: joint (default), conditionalised, approximate, stratified or cart')
    .option(
      '--leaves <name>',
      'density-tree: multilinear (default), linear, exponential, gaussian, regression, constant',
    );
}

export function define(command: Command): void {
  command
    .argument('[file]', 'CSV, JSON, MessagePack, a text log or a .bns archive (default: standard input)')
    .addOption(new Option('--method <name>', 'the kind of model').choices(METHOD_NAMES).default('pcart'))
    .option('--predict <field>', 'say how well the model predicts this field on held-out records')
    .addOption(
      new Option('--no-hold-out', 'skip the test on held-out records, which halves the time').conflicts('predict'),
    )
    .option('--rules <n>', `the most rules to print for a field (default: ${DEFAULT_RULES})`, parseWhole)
    .addOption(new Option('--dot', "print each window's model for Graphviz").conflicts(['json', 'svg']))
    .addOption(new Option('--svg', "print a drawing of the last window's model").conflicts('json'));
  addRegressionOptions(addMethodOptions(addAnalysisOptions(command)))
    .addHelpText('after', EXAMPLES)
    .action(run);
}
