import { spawn } from 'node:child_process';
import { once } from 'node:events';
import t from 'tap';
import { discover, Graph, Random } from '../src/causal.ts';
import { encode, learn } from '../src/index.ts';
import { CLI, runCli } from './support/cli.js';
import { collect } from './support/faces.js';
import { near } from './support/near.js';
import { range } from './support/simulate.ts';
import { edgeF1, INDEPENDENT, independentSeries, laggedSystem, linkedShare } from './support/streams.ts';

const graphOf = async (records, options) => (await collect(discover(options)(records)))[0];
const spell = ({ edges }) =>
  edges
    .map(({ from, to, type, lag }) => {
      const [first, second] = ['---', '<->', 'o-o'].includes(type) ? [from, to].sort() : [from, to];
      return `${first}${lag > 0 ? `[-${lag}]` : ''} ${type} ${second}`;
    })
    .sort();
const toCsv = (records) => [Object.keys(records[0]), ...records.map(Object.values)].map((row) => `${row}\n`).join('');

/** Load and the cache drive latency, which drives the next record's errors. */
function service(count, more = () => ({})) {
  const random = new Random(2);
  let latency = 0;
  return range(count).map((index) => {
    const [load, cache, errors] = [random.normal(), random.uniform() < 0.5 ? 'hit' : 'miss', latency + random.normal()];
    latency = load + (cache === 'miss' ? 2 : 0) + random.normal();
    const record = { load, cache, latency, errors };
    return { ...record, ...more(record, index) };
  });
}
const TRUTH = ['cache --> latency', 'latency[-1] --> errors', 'load --> latency'];
const METHODS = ['pc', 'fci', 'ges', 'hc'];

t.test('pitfall 20: a constant, a sum and a value in two units neither throw nor give NaN', async (t) => {
  const records = service(1000, ({ load, latency }) => ({
    version: 3,
    total: load + latency,
    latency_us: Math.round(1000 * latency),
  }));
  for (const method of METHODS) {
    const graph = await graphOf(records, { method, strength: true });
    t.strictSame(graph.setAside, [
      { field: 'version', reason: 'is constant' },
      { field: 'total', reason: 'is a linear combination of "latency" and "load"' },
      { field: 'latency_us', reason: 'repeats "latency"' },
    ]);
    t.strictSame(spell(graph), spell(await graphOf(service(1000), { method })), method);
    t.notMatch(JSON.stringify(graph), 'null');
  }
});

t.test('pitfall 21: the order of the columns changes no arrow', async (t) => {
  const random = new Random(3);
  const system = laggedSystem(random, { fields: 7, steps: 300, lags: 1, memory: [0.2, 0.9], weights: [0.1, 0.5] });
  const records = system.records.map((record) => ({ ...record, Y1: record.X1, sign: record.X2 > record.X3 }));
  for (const method of METHODS) {
    const names = random.shuffle(Object.keys(records[0]));
    const shuffled = records.map((record) => Object.fromEntries(names.map((name) => [name, record[name]])));
    t.strictSame(spell(await graphOf(shuffled, { method })), spell(await graphOf(records, { method })), method);
  }
});

t.test('pitfall 22: required and forbidden edges hold in every window, and none has a cycle', async (t) => {
  const knowledge = {
    required: [{ from: 'errors', to: 'load' }],
    forbidden: [{ from: 'latency', to: 'errors' }],
    tiers: [['latency'], ['cache']],
  };
  for (const method of METHODS) {
    for (const graph of await collect(discover({ method, window: 300, hop: 150, ...knowledge })(service(600)))) {
      const edges = spell(graph);
      t.ok(edges.includes('errors --> load'), method);
      t.notOk(edges.some((edge) => /^latency\S* [-o]-> errors|^cache [-o]-> latency/.test(edge)));
      const within = graph.edges.filter(({ lag, type }) => lag === 0 && type === '-->');
      t.ok(Graph.fromEdges(['load', 'cache', 'latency', 'errors'], within).topologicalOrder());
    }
  }
});

t.test('pitfall 23: counters, trends and cycles link at most 5% of independent pairs', async (t) => {
  for (const [name, series] of Object.entries(INDEPENDENT)) {
    const share = linkedShare((await graphOf(independentSeries(new Random(101), series))).edges, 10);
    t.ok(share <= 0.05, `${name}: ${share}`);
  }
  const trending = independentSeries(new Random(1), INDEPENDENT['a shared line with noise']);
  t.ok(linkedShare((await graphOf(trending, { adjust: false })).edges, 10) > 0.5, 'which takes the adjustment');
});

t.test('pitfall 23: a true edge is still found under a counter and a daily cycle', async (t) => {
  const random = new Random(4);
  let requests = 0;
  const records = range(2000).map((step) => {
    const day = Math.sin((2 * Math.PI * step) / 288);
    const extra = random.normal(0, 5);
    requests += 100 + 50 * day + extra;
    return {
      ts: 1.7e9 + 300 * step,
      requests,
      cpu: 20 * day + extra + random.normal(0, 5),
      heat: 9 * day + random.normal(),
    };
  });
  t.strictSame(spell(await graphOf(records)), ['cpu --- requests']);
});

t.test('pitfall 24: numbers and categories work together with nothing declared', async (t) => {
  t.strictSame(spell(await graphOf([toCsv(service(1000))])), TRUTH);
});

t.test('a lagged system is recovered', async (t) => {
  const options = { fields: 10, steps: 2000, lags: 2, memory: [0.2, 0.8], weights: [0.2, 0.5] };
  const { records, edges } = laggedSystem(new Random(5), options);
  t.ok(edgeF1((await graphOf(records, { lags: 2 })).edges, edges, true) >= 0.9);
});

t.test("an edge's strength is its partial correlation", async (t) => {
  const { edges } = await graphOf(service(4000), { strength: true });
  const strengthFrom = (field) => edges.find(({ from }) => from === field).strength;
  near(t, strengthFrom('load'), Math.SQRT1_2, 0.03);
  near(t, strengthFrom('cache'), Math.SQRT1_2, 0.03);
  near(t, strengthFrom('latency'), Math.sqrt(3 / 4), 0.03);
});

t.test('1,000 fields and a dense graph stop at the budget, and say so', async (t) => {
  const random = new Random(6);
  for (const [fields, rows] of [
    [1000, 100],
    [40, 2000],
  ]) {
    const records = range(rows).map(() => {
      const common = random.normal();
      return Object.fromEntries(range(fields).map((field) => [`f${field}`, common + random.normal()]));
    });
    t.match(await graphOf(records, { lags: 0, budget: 1e5 }), { isCut: true, notes: [/budget cut the search/] });
  }
});

t.test('too few records or fields give a reason, and a stream goes on', async (t) => {
  const graphs = await collect(discover({ window: 200 })(service(205)));
  t.match(graphs, [{ reason: undefined }, { edges: { length: 0 }, reason: /^Too few records for a graph: 5/ }]);
  t.match((await graphOf(service(100), { fields: ['load'], lags: 0 })).reason, /^Too few usable fields/);
  t.match(runCli(['discover'], { input: toCsv(service(5)) }), { status: 1, stderr: /Too few records/ });
});

t.test('pitfall 25: the command prints the same JSON twice, and for an archive', async (t) => {
  const csv = toCsv(service(1800, (_, index) => ({ id: `r${index}` })));
  const model = learn(csv.slice(0, 2000));
  const folder = t.testdir({
    'a.csv': csv,
    'a.bns': Buffer.from(encode(csv, { model })),
    model: Buffer.from(model.bytes),
  });
  const run = (...args) => runCli(['discover', '--json', '--window', '900', ...args], { cwd: folder, input: csv });
  const { stdout, stderr, status } = run('a.csv');
  t.strictSame([status, stderr], [0, '']);
  const graphs = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  t.strictSame(
    graphs.map(({ window }) => window),
    [
      { start: 0, end: 900 },
      { start: 900, end: 1800 },
    ],
  );
  t.strictSame(graphs[0].edges[0], { from: 'cache', to: 'latency', type: '-->', lag: 0 });
  t.strictSame(graphs.map(spell), [TRUTH, TRUTH]);
  t.match(graphs[0].setAside, [{ field: 'id', reason: /looks like an id/ }]);
  t.equal(run('-').stdout, stdout);
  t.equal(run('a.bns', '--model', 'model').stdout, stdout);
  t.match(run('a.bns'), { status: 1, stderr: model.id });
});

t.test("the table puts the strongest edge first, and users' text stays text", async (t) => {
  const input = toCsv(service(500)).replace('errors', '<b>\x1b[2J');
  const { stdout } = runCli(['discover', '--top', '1'], { input });
  t.match(stdout, /meaning\nlatency +--> +<b>\\u001b\[2J +0\.8\d +latency drives .*, 1 record later\n.* of 3 edges/);
  const svg = runCli(['discover', '--svg'], { input }).stdout;
  t.ok(svg.includes('</svg>') && !svg.includes('<b>') && !svg.includes('\x1b'));
  t.match(runCli(['discover', '--show-types'], { input }).stdout, /\ncache +category +0% +"/);
});

t.test('bad usage exits 2 and bad input 1, each with the cause', async (t) => {
  const input = toCsv(service(50));
  t.match(runCli(['discover', '--fields', 'latncy'], { input }), { status: 2, stderr: 'did you mean "latency"?' });
  t.match(runCli(['discover', 'absent.csv']), { status: 1, stderr: '"absent.csv": there is no such file' });
});

t.test('a live stream gives each window as it closes', async (t) => {
  const child = spawn(process.execPath, [CLI, 'discover', '--json', '--window', '300']);
  child.stdin.write(toCsv(service(300)));
  const [line] = await once(child.stdout, 'data');
  t.strictSame(JSON.parse(line).window, { start: 0, end: 300 });
  child.stdin.end();
  t.strictSame(await once(child, 'exit'), [0, null]);
});
