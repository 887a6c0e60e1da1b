import { once } from 'node:events';
import { fstatSync, readFileSync, statSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { METHODS } from '../discovery/methods.ts';
import { BnstreamError } from '../errors.ts';
import { FittedModel } from '../models/fitted-model.ts';
import { METHOD_NAMES, type MethodName } from '../models/methods.ts';
import type { AnomalyDetector } from '../monitor/anomalies/detector.ts';
import { Dashboard } from '../monitor/dashboard.ts';
import type { EffectQuestion } from '../monitor/effect-shifts.ts';
import type { WatchEvent } from '../monitor/events.ts';
import { Member } from '../monitor/group/member.ts';
import { DEFAULT_WINDOW, Monitor } from '../monitor/monitor.ts';
import { drive, type WatchOptions, withCodes } from '../monitor/watch.ts';
import type { Table } from '../records/table.ts';
import { listOf } from '../text.ts';
import { type AnalysisOptions, addAnalysisOptions, restateDefaults } from './analysis.ts';
import { readTables } from './analysis-input.ts';
import { addConnectionOptions } from './kafka-connection.ts';
import { addTopicOptions } from './kafka-topic.ts';
import { addLearningOptions, learnOptionsOf } from './learning.ts';
import { failure, print, printJson, warn } from './messages.ts';
import { numberParser, parseList, parsePositive, parseShare } from './parsers.ts';
import { stopSignal } from './stop.ts';
import type { GroupOptions } from './watch-kafka.ts';
import type { ServeOptions } from './watch-server.ts';
import { formatEvent } from './watch-text.ts';

interface CommandOptions extends AnalysisOptions, WatchOptions, Partial<ServeOptions>, Partial<GroupOptions> {
  effect?: EffectQuestion[];
  follow?: boolean;
}

/** The watch over one source. */
interface Job {
  detector: AnomalyDetector;
  run(report: (event: WatchEvent) => Promise<void>): Promise<{ wasStopped: boolean }>;
}

const EXAMPLES = `
Examples:
  bnstream watch app.ndjson --follow --serve 8080
  bnstream watch requests.csv --window 2000 --effect load:latency --json
  bnstream watch app.ndjson.bns --arms cache,pool --reward ms --minimize --intervened trial
  bnstream watch --brokers kafka:9092 --topic logs --group watchers --serve 8080`;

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
    if (method) return method;
    // `fit --json` prints a line for each window, with the model inside.
    const saved = JSON.parse(
      readFileSync(text, 'utf8')
        .trim()
        .split(/\n(?=\{)/)
        .pop() as string,
    );
    return FittedModel.fromJSON(saved?.model ?? saved);
  } catch (error) {
    throw new InvalidArgumentError(
      `It must be ${listOf([...METHOD_NAMES, 'a saved model'], 'or')}. ${(error as Error).message}`,
    );
  }
}

const parseRate = (text: string): number =>
  parseShare(text.endsWith('%') ? `${Number(text.slice(0, -1)) / 100}` : text);

/** A file's data as it grows. A stop ends it as the end of a file would. */
async function* followed(file: string, { archiveModel: model }: CommandOptions, signal: AbortSignal) {
  const { follow } = await import('../../adapters/file/reader.ts');
  const onUnfinished = (): void => warn(`"${file}" was replaced before its archive was finished`);
  try {
    yield* follow(file, { model, signal, onUnfinished });
  } catch (cause) {
    if (!signal.aborted) throw failure(`Cannot follow "${file}"`, cause);
  }
}

function watchFile(file: string | undefined, options: CommandOptions, dashboard: Dashboard): Job {
  const monitor = new Monitor(options);
  const isNamed = file !== undefined && file !== '-';
  async function* counted(stop?: AbortSignal): AsyncGenerator<Table> {
    for await (const table of readTables(isNamed && stop ? followed(file, options, stop) : file, options)) {
      dashboard.records += table.rows;
      yield table;
    }
  }
  const run: Job['run'] = async (report) => {
    const stop = isNamed && options.follow ? stopSignal() : undefined;
    // A file never keeps records waiting, so its answer cannot depend on the speed of the disk.
    const status = isNamed ? statSync(file, { throwIfNoEntry: false }) : fstatSync(0);
    for await (const event of drive(monitor, counted(stop), stop !== undefined || !status?.isFile()))
      await report(event);
    return { wasStopped: stop !== undefined };
  };
  return { detector: monitor.detector, run };
}

function watchGroup(options: CommandOptions & GroupOptions, dashboard: Dashboard): Job {
  const member = new Member(options);
  const run: Job['run'] = async (report) => {
    const { watchTopic } = await import('./watch-kafka.ts');
    const count = (records: number): void => {
      dashboard.records += records;
    };
    await watchTopic(member, options, { report, count, signal: stopSignal() });
    return { wasStopped: true };
  };
  return { detector: member.detector, run };
}

function checkSource(file: string | undefined, options: CommandOptions): void {
  const { topic, group, brokers, merge, summaryTopic, follow, showTypes, format } = options;
  const faults: [unknown, string][] = [
    [topic === undefined && (group ?? brokers), 'Name the topic to watch with --topic'],
    [topic !== undefined && (file ?? follow ?? showTypes), '--topic takes no file, --follow or --show-types'],
    [topic !== undefined && format === 'msgpack', 'The messages of a topic must be text'],
    [group === undefined && (!merge || summaryTopic), '--no-merge and --summary-topic need --group'],
  ];
  const fault = faults.find(([isFault]) => isFault);
  if (fault) throw new BnstreamError('BAD_OPTION', fault[1]);
}

async function run(file: string | undefined, parsed: CommandOptions): Promise<void> {
  const options = withCodes({ onNote: warn, ...learnOptionsOf(parsed), effects: parsed.effect });
  checkSource(file, options);
  if (options.showTypes) return void (await readTables(file, options).next());
  const dashboard = new Dashboard();
  const { topic } = options;
  const job = topic === undefined ? watchFile(file, options, dashboard) : watchGroup({ ...options, topic }, dashboard);
  const server = options.serve === undefined ? undefined : await import('./watch-server.ts');
  const page = await server?.serve(dashboard, () => job.detector.recent, options as ServeOptions);
  if (page) warn(`The page is at ${page.url}`);
  try {
    const { wasStopped } = await job.run(async (event) => {
      dashboard.take(event);
      if (event.type === 'window' && !options.allWindows) return;
      await (options.json ? printJson(event) : print(formatEvent(event)));
    });
    dashboard.hasEnded = true;
    if (!page || wasStopped) return;
    const stop = stopSignal();
    warn('The input has ended. The page stays up until Ctrl-C');
    await once(stop, 'abort');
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
    .option(
      '--model <method|file>',
      'score with a method of fit, or with the model in the output of fit --json',
      parseModel,
    )
    .option('--explain', 'add the edges that hold in records like each anomaly, by iges (slow)')
    .optionsGroup('The bandit:')
    .option('--arms <a,b>', 'the settings to advise on; --intervened marks their trials', parseList)
    .option('--reward <field>', 'the field to raise: a number, or true or false')
    .option('--minimize', 'a lower reward is better, as for latency')
    .option(
      '--max-prior-strength <trials>',
      'the most trials that observed records are worth (default: 1000)',
      parsePositive,
    )
    .optionsGroup('The page:')
    .option('--serve <port>', 'serve the page and /metrics; 0 takes any free port', numberParser('a port', isPort))
    .option('--host <address>', 'where to listen (default: 127.0.0.1)')
    .option('--allow-host <name,...>', 'host names under which the page may be asked for', parseList)
    .optionsGroup('A Kafka topic:')
    .option('--topic <name>', 'watch this topic, one record a message')
    .option('--no-merge', 'only publish summaries, and leave the graph and the advice to another member')
    .option('--summary-topic <name>', 'where to publish them (default: TOPIC.bnstream-summaries.GROUP)');
  addConnectionOptions(addTopicOptions(command));
  addLearningOptions(addAnalysisOptions(command)).addHelpText('after', EXAMPLES).action(run);
  restateDefaults(command, {
    '--window': `${DEFAULT_WINDOW} records`,
    '--alpha': '0.001',
    '--max-given': '3',
    '--budget': '2e6',
  });
}
