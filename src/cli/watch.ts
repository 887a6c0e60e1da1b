import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { inputOptionsFor } from '../discovery/discover.ts';
import { METHODS } from '../discovery/methods.ts';
import { FittedModel } from '../models/fitted-model.ts';
import { METHOD_NAMES, type MethodName } from '../models/methods.ts';
import { Dashboard } from '../monitor/dashboard.ts';
import type { EffectQuestion } from '../monitor/effect-shifts.ts';
import type { WatchEvent } from '../monitor/events.ts';
import { DEFAULT_WINDOW, Monitor } from '../monitor/monitor.ts';
import { drive, type WatchOptions } from '../monitor/watch.ts';
import { listOf } from '../records/names.ts';
import type { Table } from '../records/table.ts';
import {
  type AnalysisOptions,
  addAnalysisOptions,
  numberParser,
  parseList,
  parseShare,
  print,
  printJson,
  readTables,
  restateDefaults,
  warn,
} from './analysis.ts';
import { addLearningOptions, learnOptionsOf } from './learning.ts';
import type { ServeOptions } from './watch-server.ts';
import { formatEvent } from './watch-text.ts';

interface CommandOptions extends AnalysisOptions, WatchOptions, Partial<ServeOptions> {
  effect?: EffectQuestion[];
  follow?: boolean;
}

const EXAMPLES = `
Examples:
  bnstream watch app.ndjson --follow --serve 8080
  bnstream watch requests.csv --window 2000 --effect load:latency --json
  bnstream watch app.ndjson.bns --arms cache,pool --reward ms --minimize --intervened trial`;

function parseEffects(text: string, earlier: readonly EffectQuestion[] = []): EffectQuestion[] {
  const questions = parseList(text).map((entry) => {
    const [cause, outcome, ...rest] = entry.split(entry.includes('->') ? /--?>/ : ':').map((end) => end.trim());
    if (!cause || !outcome || rest.length > 0) throw new InvalidArgumentError('Write CAUSE:OUTCOME, or CAUSE->OUTCOME');
    return { cause, outcome };
  });
  return [...earlier, ...questions];
}

function parseModel(text: string): FittedModel | MethodName {
  const method = METHOD_NAMES.find((name) => name === text);
  try {
    return method ?? FittedModel.fromJSON(JSON.parse(readFileSync(text, 'utf8')));
  } catch (error) {
    throw new InvalidArgumentError(
      `It must be ${listOf([...METHOD_NAMES, 'a saved model'], 'or')}. ${(error as Error).message}`,
    );
  }
}

const parseRate = (text: string): number =>
  parseShare(text.endsWith('%') ? `${Number(text.slice(0, -1)) / 100}` : text);

async function run(file: string | undefined, parsed: CommandOptions): Promise<void> {
  const options = { onNote: warn, ...learnOptionsOf(parsed), effects: parsed.effect };
  if (options.showTypes) return void (await readTables(file, options).next());
  const dashboard = new Dashboard();
  const monitor = new Monitor(options);
  const report = async (event: WatchEvent): Promise<void> => {
    dashboard.take(event);
    if (event.type !== 'window' || options.allWindows)
      await (options.json ? printJson(event) : print(formatEvent(event)));
  };
  async function* counted(tables: AsyncIterable<Table>): AsyncGenerator<Table> {
    for await (const table of tables) {
      dashboard.records += table.rows;
      yield table;
    }
  }

  const page =
    options.serve === undefined
      ? undefined
      : await (await import('./watch-server.ts')).serve(
          dashboard,
          () => monitor.detector.recent,
          options as ServeOptions,
        );
  if (page) warn(`The page is at ${page.url}`);
  try {
    const isLive = file === undefined || file === '-';
    const codes = inputOptionsFor(options).codes === 'always' ? 'always' : 'never';
    for await (const event of drive(monitor, counted(readTables(file, { codes, ...options })), isLive))
      await report(event);
    dashboard.hasEnded = true;
    if (page) {
      warn('The input has ended. The page stays up until Ctrl-C');
      await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
    }
  } finally {
    page?.server.close();
    page?.server.closeAllConnections();
  }
}

export function define(command: Command): void {
  const isPort = (value: number): boolean => Number.isInteger(value) && value >= 0 && value < 65_536;
  command
    .argument('[file]', 'CSV, JSON, MessagePack, a text log or a .bns archive (default: standard input)')
    .option('--follow', 'keep reading as the file grows, through rotation')
    .option('--effect <cause:outcome,...>', 'effects to follow, and to report when they shift', parseEffects)
    .option('--all-windows', 'also print the graph and the effects when nothing has changed')
    .addOption(new Option('--method <name>', 'how to learn the graph (default: pc)').choices(Object.keys(METHODS)))
    .optionsGroup('Anomalies:')
    .option('--alert-rate <share>', 'about the largest share of the records to flag (default: 0.8%)', parseRate)
    .option('--model <method|file>', 'score with a method of fit, or with a model that it saved', parseModel)
    .option('--explain', "add the fields that an anomaly's field is linked to in such records, by iges (slow)")
    .optionsGroup('The bandit:')
    .option('--arms <a,b>', 'the settings to advise on; --intervened marks their trials', parseList)
    .option('--reward <field>', 'the field to raise: a number, or true or false')
    .option('--minimize', 'a lower reward is better, as for latency')
    .option(
      '--max-prior-strength <trials>',
      'the most trials that observed records are worth (default: 1000)',
      numberParser('a number above 0', (value) => value > 0),
    )
    .optionsGroup('The page:')
    .option('--serve <port>', 'serve the page and /metrics; 0 takes any free port', numberParser('a port', isPort))
    .option('--host <address>', 'where to listen (default: 127.0.0.1)')
    .option('--allow-host <name,...>', 'host names under which the page may be asked for', parseList)
    .optionsGroup('Options:');
  addLearningOptions(addAnalysisOptions(command)).addHelpText('after', EXAMPLES).action(run);
  restateDefaults(command, {
    '--window': `${DEFAULT_WINDOW} records`,
    '--alpha': '0.001',
    '--max-given': '3',
    '--budget': '2e6',
  });
}
