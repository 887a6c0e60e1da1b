import { readFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { METHODS } from '../discovery/methods.ts';
import { effect } from '../effects/effect.ts';
import { EFFECT_METHODS, type EffectOptions, type GraphJson } from '../effects/query.ts';
import { rankCauses } from '../effects/ranking.ts';
import { answerWindow, readingFor, type WindowResult } from '../effects/stream.ts';
import { BnstreamError } from '../errors.ts';
import type { SummaryWindow } from '../stats/windows/windower.ts';
import { printable } from '../text.ts';
import { type AnalysisOptions, addAnalysisOptions } from './analysis.ts';
import { readWindows } from './analysis-input.ts';
import { formatRange, formatRemarks } from './analysis-text.ts';
import { formatAssumptions, formatEffect, formatRanking } from './effect-text.ts';
import { addLearningOptions, learnOptionsOf } from './learning.ts';
import { failure, print, printJson } from './messages.ts';
import { parseList, parseWhole } from './parsers.ts';
import { withProgress } from './progress.ts';

type Options = AnalysisOptions & Omit<EffectOptions, 'cause' | 'graph'> & { cause?: string[]; graph?: string };

const EXAMPLES = `
Examples:
  bnstream effect metrics.csv --outcome latency
  bnstream effect metrics.csv --cause load --outcome latency --interval
  bnstream effect app.ndjson --cause "cache=on,queue[-2]" --outcome status=500 --window 5000 --json
  bnstream effect survey.csv --lags 0 --types "wait=short<fair<long" --method ordinal --cause wait --outcome stars`;

/** Reads one JSON object, or the last of those that `discover --json` prints for several windows. */
async function readGraphFile(file: string): Promise<GraphJson> {
  const bytes = await readFile(file).catch((cause: NodeJS.ErrnoException) => {
    throw failure(`Cannot read "${file}"`, cause);
  });
  // PowerShell saves redirected output as UTF-16.
  const text = new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(bytes).trim();
  const lines = text.split('\n');
  const isStream = lines.every((line) => line.startsWith('{"window":'));
  const refuse = (reason: string): never => {
    throw new BnstreamError('BAD_DATA', `The file "${file}" holds no graph. ${reason}`);
  };
  let graph: GraphJson & { reason?: string };
  try {
    graph = JSON.parse(isStream ? lines[lines.length - 1] : text);
  } catch (error) {
    return refuse(text === '' ? 'It is empty' : `It is not JSON: ${(error as Error).message}`);
  }
  return graph?.reason === undefined ? graph : refuse(graph.reason);
}

async function run(file: string | undefined, parsed: Options, command: Command): Promise<void> {
  const { cause, outcome, method, interval, bootstrap, global, fitted } = parsed;
  if (cause === undefined && (interval || bootstrap || global || fitted || (method ?? 'ida') !== 'ida')) {
    command.error('error: --method, --global, --fitted, --interval and --bootstrap need --cause');
  }
  const graph = parsed.graph === undefined ? undefined : await readGraphFile(parsed.graph);
  const options = readingFor(learnOptionsOf({ ...parsed, graph }));
  const asked = cause ? { cause, outcome, possible: [] } : { outcome, ranking: [] };
  let [windows, answers, reason] = [0, 0, ''];
  const report = async <Result extends { assumptions: string[] }>(
    result: WindowResult<Result>,
    format: (result: Result) => string,
  ): Promise<void> => {
    let text: string;
    if (result.reason === undefined) {
      // The assumptions are the same in every window.
      text = `${format(result)}\n${answers++ === 0 ? formatAssumptions(result.assumptions) : ''}`;
    } else {
      reason = result.reason;
      text = `No answer. ${printable(reason)}\n`;
    }
    if (options.json) return printJson({ window: result.window, ...asked, ...(result as object) });
    const remarks = formatRemarks(result as Omit<SummaryWindow, 'summary'>);
    await print(`${windows++ > 0 ? '\n' : ''}${formatRange(result.window)}\n${`${text}${remarks}`.trimEnd()}\n`);
  };
  for await (const window of readWindows(file, options)) {
    if (cause) {
      await report(
        withProgress((onProgress) => answerWindow(window, { ...options, cause, onProgress }, effect)),
        formatEffect,
      );
    } else {
      await report(
        withProgress((onProgress) => answerWindow(window, { ...options, onProgress }, rankCauses)),
        formatRanking,
      );
    }
  }
  if (answers === 0 && reason !== '') throw new BnstreamError('BAD_DATA', reason);
}

export function define(command: Command): void {
  command
    .argument('[file]', 'CSV, JSON, MessagePack, a text log or a .bns archive (default: standard input)')
    .requiredOption('--outcome <field>', 'the field that is affected; field=value for the chance of one value')
    .option('--cause <a,b>', 'the fields to change; a[-1] for a record earlier (default: rank all fields)', parseList)
    .addOption(new Option('--method <name>', 'default: ida for one cause, rrc for several').choices(EFFECT_METHODS))
    .option('--graph <file>', 'go by the "edges" of this JSON file instead of learning a graph')
    .addOption(
      new Option('--learner <name>', 'how to learn the graph (default: pc)')
        .choices(Object.keys(METHODS))
        .conflicts('graph'),
    )
    .option('--interval', 'add a 95% interval that allows for the graph having been learned')
    .option('--bootstrap', 'take the interval from a block bootstrap')
    .option('--resamples <n>', 'resamples behind an interval or a ranking (default: 100, 200 or 10)', parseWhole)
    .option('--global', 'count the DAGs behind each possible effect')
    .option('--prune', 'give exactly 0 where no path leads to the outcome, and adjust only for parents that matter')
    .option('--fitted', 'go by the covariance that is fitted under the graph')
    .option('--tune', "choose --alpha by BIC, and the interval's threshold by the graphs that it keeps");
  addLearningOptions(addAnalysisOptions(command)).addHelpText('after', EXAMPLES).action(run);
}
