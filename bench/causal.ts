// Accuracy and speed of the analysis on streams: every part, or those named. Times are processor time.
import {
  discover,
  type Edge,
  effect,
  pc,
  Random,
  readTable,
  type SummaryWindow,
  summarize,
  windows,
} from '../src/causal.ts';
import { discoverWindow } from '../src/discovery/discover.ts';
import { sliceRows } from '../src/records/columns.ts';
import { Windower } from '../src/stats/windows/windower.ts';
import { randomDag, randomLinearModel, range, sampleLinear, toRecords } from '../test/support/simulate.ts';
import {
  edgeF1,
  INDEPENDENT,
  independentSeries,
  laggedSystem,
  linkedShare,
  type SystemOptions,
} from '../test/support/streams.ts';
import { runPeer } from './causal/peers.ts';
import { markdownTable, timed } from './measure.ts';

/** A measure, our figure, the peer's, the bound, and whether it holds. */
type Row = [measure: string, ours: string, peer: string, bound: string, holds?: boolean];

const SYSTEMS: Record<string, SystemOptions> = {
  '10 fields, 2,000 records, 1 lag': { fields: 10, steps: 2000, lags: 1, memory: [0.2, 0.8], weights: [0.2, 0.5] },
  'the same with memory up to 0.95': { fields: 10, steps: 2000, lags: 1, memory: [0.65, 0.95], weights: [0.1, 0.5] },
  '8 fields, 500 records, 2 lags': { fields: 8, steps: 500, lags: 2, memory: [0.3, 0.9], weights: [0.1, 0.5] },
};
const RUNS = 8;

const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value) / values.length;
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

/** The median milliseconds of some runs, after one to warm up. */
async function time(runs: number, work: () => unknown): Promise<number> {
  const times: number[] = [];
  for (let run = 0; run <= runs; run++) {
    const start = process.cpuUsage();
    await work();
    const { user, system } = process.cpuUsage(start);
    if (run > 0) times.push((user + system) / 1000);
  }
  return times.sort((a, b) => a - b)[runs >> 1];
}

async function edgesOf(records: readonly object[], lags?: number): Promise<Edge[]> {
  const edges: Edge[] = [];
  for await (const graph of discover({ lags })(records)) edges.push(...graph.edges);
  return edges;
}

function linearTable(fields: number, rows: number) {
  const random = new Random(1);
  const model = randomLinearModel(random, randomDag(random, fields, { degree: 3, shuffled: true }), { signed: true });
  return sampleLinear(random, model, rows);
}

async function independent(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [name, series] of Object.entries(INDEPENDENT)) {
    const shares: number[] = [];
    for (const seed of range(20))
      shares.push(linkedShare(await edgesOf(independentSeries(new Random(seed), series)), 10));
    const ours = `${percent(mean(shares))} (worst of 20: ${percent(Math.max(...shares))})`;
    rows.push([`pairs falsely linked: ${name}`, ours, '', 'at most 5%', mean(shares) <= 0.05]);
  }
  return rows;
}

async function lagged(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [name, options] of Object.entries(SYSTEMS)) {
    const systems = range(RUNS).map((seed) => ({ ...laggedSystem(new Random(seed), options), lags: options.lags }));
    const ours: Edge[][] = [];
    for (const { records, lags } of systems) ours.push(await edgesOf(records, lags));
    const theirs = runPeer('pcmci', systems).map(({ edges }) => edges);
    for (const isDirected of [false, true]) {
      const [our, their] = [ours, theirs].map((found) =>
        mean(systems.map(({ edges }, run) => edgeF1(found[run], edges, isDirected))),
      );
      rows.push([
        `F1 for ${isDirected ? 'arrows' : 'edges'}: ${name}`,
        our.toFixed(3),
        their.toFixed(3),
        'at least PCMCI+',
        our >= their,
      ]);
    }
  }
  return rows;
}

async function refit(): Promise<Row[]> {
  const table = linearTable(50, 2000);
  const rows: Row[] = [];
  for (const lags of [0, 1]) {
    const windower = new Windower({ lags });
    const [{ summary }] = [...windower.push(table), ...windower.end()];
    const [cause, outcome] = table.columns.map(({ name }) => name);
    const taken = await time(21, () => effect(summary, { cause, outcome }));
    rows.push([`PC and local IDA, 50 fields, --lags ${lags}`, `${taken.toFixed(1)} ms`, '', 'under 50 ms', taken < 50]);
  }
  const ours = await time(21, () => pc(summarize(table)));
  const [{ seconds, edges }] = runPeer('pc', [{ records: toRecords(table), lags: 0 }]);
  const ratio = (1000 * seconds) / ours;
  return [
    ...rows,
    [
      'PC from rows, beside causal-learn',
      `${ours.toFixed(1)} ms, ${ratio.toFixed(0)} times as fast`,
      `${(1000 * seconds).toFixed(0)} ms`,
      '20 times',
      ratio >= 20,
    ],
    [
      'F1 of its skeleton against that of causal-learn',
      edgeF1(pc(summarize(table)).graph.edges(), edges).toFixed(3),
      '',
      '',
    ],
  ];
}

async function summarise(): Promise<Row[]> {
  const { records } = laggedSystem(new Random(1), { ...Object.values(SYSTEMS)[0], fields: 20, steps: 25_000 });
  const round = (_: string, value: unknown): unknown =>
    typeof value === 'number' ? Number(value.toPrecision(6)) : value;
  const lines = records.map((record) => JSON.stringify(record, round));
  // The repeats begin after the rows in which cycles are sought.
  const repeats = 20;
  const bytes = new TextEncoder().encode(`${lines.join('\n')}\n`.repeat(repeats));
  const chunks = range(Math.ceil(bytes.length / 2 ** 16)).map((chunk) =>
    bytes.subarray(chunk * 2 ** 16, (chunk + 1) * 2 ** 16),
  );
  const parsing = await time(5, () => lines.map((line) => JSON.parse(line)));
  const rows: Row[] = [];
  for (const lags of [0, 1]) {
    const taken = await time(3, async () => {
      const all: SummaryWindow[] = [];
      for await (const window of windows({ lags })(chunks)) all.push(window);
    });
    const rate = (1000 * repeats * lines.length) / taken;
    const peer = `${((1000 * lines.length) / parsing).toFixed(0)} for JSON.parse alone`;
    rows.push([
      `NDJSON records summarised a second, 20 fields, --lags ${lags}`,
      rate.toFixed(0),
      peer,
      '200,000',
      rate >= 200_000,
    ]);
  }
  return rows;
}

async function hop(): Promise<Row[]> {
  const [step, count] = [500, 100];
  const { records } = laggedSystem(new Random(1), { ...Object.values(SYSTEMS)[0], fields: 20, steps: count * step });
  const table = readTable(records);
  const blocks = range(count).map((block) => sliceRows(table, block * step, (block + 1) * step));
  const slides = [5000, 50_000].map((window) => {
    const windower = new Windower({ window, hop: step });
    return () => {
      for (const block of blocks) for (const closed of windower.push(block)) discoverWindow(closed);
    };
  });
  // The first turn of each fills its window. They take turns, so that a busy machine slows both alike.
  const times = range(5).map(() => slides.map((slide) => timed(slide).milliseconds / count));
  const [short, long] = [0, 1].map((which) => Math.min(...times.slice(1).map((turn) => turn[which])));
  const ours = `${long.toFixed(2)} ms, against ${short.toFixed(2)} ms`;
  return [
    ['a hop and its graph, window of 50,000 against 5,000', ours, '', 'no more, within 10%', long <= 1.1 * short],
  ];
}

async function limits(): Promise<Row[]> {
  const random = new Random(1);
  const tied = range(20_000).map(() => {
    const hidden = random.normal();
    return Object.fromEntries(range(60).map((field) => [`X${field + 1}`, hidden + random.normal()]));
  });
  const cases = {
    '1,000 fields, 2,000 records': linearTable(1000, 2000),
    '60 fields that one hidden cause ties together, 20,000 records': readTable(tied),
  };
  return Object.entries(cases).map(([name, table]): Row => {
    const windower = new Windower();
    const { value, milliseconds } = timed(() => discoverWindow([...windower.push(table), ...windower.end()][0]));
    const [{ edges, isCut }, seconds] = [value, milliseconds / 1000];
    const ours = `${seconds.toFixed(1)} s, ${edges.length} edges, ${isCut ? 'cut by the budget' : 'not cut'}`;
    return [name, ours, '', 'under a minute', seconds < 60];
  });
}

const PARTS: Record<string, () => Promise<Row[]>> = { independent, lagged, refit, summarise, hop, limits };
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) {
  if (!Object.hasOwn(PARTS, name)) throw new Error(`There is no part "${name}": use ${Object.keys(PARTS).join(', ')}`);
  const rows = (await PARTS[name]()).map(([measure, ours, peer, bound, holds]) => [
    measure,
    ours,
    peer,
    bound && `${bound}: ${holds ? 'holds' : 'MISSED'}`,
  ]);
  console.log(markdownTable([[name, 'ours', 'peer', 'gate'], ...rows]));
}
