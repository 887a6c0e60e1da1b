// The learners that go by time: continuous-time networks, and graphs along the axes of arrays.
import t from 'tap';
import { sum } from '../src/arrays.ts';
import { ctbn, discover, mdag, Random, readTable, summarize, windows } from '../src/causal.ts';
import { nodeScore } from '../src/discovery/bayesian-regression.ts';
import { statesOf } from '../src/discovery/ctbn/ctbn.ts';
import { Sojourns } from '../src/discovery/ctbn/paths.ts';
import { rateTable, redrawNode } from '../src/discovery/ctbn/polled.ts';
import { fitRates } from '../src/discovery/ctbn/rates.ts';
import { Budget } from '../src/discovery/learner.ts';
import { Arrays } from '../src/discovery/mdag/arrays.ts';
import { Axis, isChordal, precisionOf } from '../src/discovery/mdag/axis.ts';
import { drawPoisson } from '../src/models/penalised/equations.ts';
import { logGamma } from '../src/stats/distributions.ts';
import { dot, logDeterminant } from '../src/stats/linear.ts';
import { runCli } from './support/cli.js';
import { spell } from './support/graphs.ts';
import { near } from './support/near.js';
import { range, toRecords } from './support/simulate.ts';
import { axisModel, chainDag, chainHistory, drawArrays, historySample, poll, simulateJumps } from './support/sparse.ts';

const unbounded = () => new Budget({ budget: Infinity });
const CHAIN = ['X1 --> X2', 'X2 --> X3', 'X3 --> X4'];
const chain = (duration) => chainHistory(new Random(1), 4, duration);
const learnStates = (history, options) => ctbn(summarize(historySample(history)), options);
const stamp = (seconds) => new Date(1.7e12 + Math.round(seconds * 1000)).toISOString();
const ndjson = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const first = async (options, records) => (await discover(options)(records).next()).value;

function sojournsOf(summary) {
  const { sizes, paths } = statesOf(summary, false, []);
  return paths.reduce((all, path) => all.add(path), new Sojourns(sizes));
}

t.test('without a penalty, the rates are the jumps over the time', async (t) => {
  const sojourns = new Sojourns([2, 2]);
  for (const [cause, jumps, time] of [
    [0, 10, 10],
    [1, 45, 5],
  ]) {
    const end = time / jumps;
    sojourns.add({ start: 0, end, initial: [cause, 0], jumps: [{ time: end, node: 1, level: 1 }] }, jumps);
  }
  const design = { allows: (from, to) => from !== to, requires: () => false, hasInteractions: false };
  const [{ intercept, terms }] = fitRates(sojourns, design, (regression) => regression.solve(0), unbounded());
  near(t, intercept, 0, 1e-6);
  near(t, terms[0].coefficient, Math.log(9), 1e-6);
});

t.test('the dwell times sum to the duration, and those of a sliding window are those of a batch', async (t) => {
  const history = chain(10);
  const { states, jumpCount } = sojournsOf(summarize(historySample(history)));
  near(t, sum([...states.values()].map(({ time }) => time)), 10, 1e-9);
  t.equal(jumpCount, history.length - 2);

  const records = toRecords(historySample(history)).map((record, row) => ({
    ...record,
    ts: stamp(60 * history[row].time),
  }));
  const read = async (source, options) => {
    let last;
    for await (const window of windows({ lags: 0, time: 'ts', ...options })(source)) last = window;
    return sojournsOf(last.summary).states;
  };
  t.same(await read(records.slice(0, 120), { window: 80, hop: 20 }), await read(records.slice(40, 120)));
});

t.test('jumps at one time are all credited to the state before them', async (t) => {
  const jumps = [0, 1].map((node) => ({ time: 1, node, level: 1 }));
  const [before, after] = new Sojourns([2, 2]).add({ start: 0, end: 3, initial: [0, 0], jumps }).states.values();
  t.same([before.time, [...before.jumps], after.time, after.levels], [1, [0, 1, 0, 1], 2, [1, 1]]);
});

t.test('paths drawn between two snapshots have tanh 1 or coth 1 jumps', async (t) => {
  const random = new Random(1);
  const shape = new Sojourns([2]);
  const rates = [0, 1].map((from) => ({ node: 0, from, to: 1 - from, intercept: 0, terms: [] }));
  const table = rateTable(shape, rates, 10);
  for (const [level, mean] of [
    [0, Math.tanh(1)],
    [1, 1 / Math.tanh(1)],
  ]) {
    const path = { start: 0, end: 1, initial: [0], jumps: level ? [{ time: 0.5, node: 0, level }] : [] };
    const counts = range(12_000).map(() => {
      redrawNode(path, 0, [{ time: 1, node: 0, level }], shape, table, random);
      return path.jumps.length;
    });
    near(t, sum(counts) / counts.length, mean, 0.04);
  }
});

t.test("a hidden node's drawn path takes account of its child's jumps", async (t) => {
  // The child jumps at rate 1, or 9 while its parent is up. The parent flips at rate 1. Here the child stays put.
  const random = new Random(2);
  const shape = new Sojourns([2, 2]);
  const terms = [{ condition: [[0, 1]], coefficient: Math.log(9) }];
  const rates = [0, 1].flatMap((node) =>
    [0, 1].map((from) => ({ node, from, to: 1 - from, intercept: 0, terms: node ? terms : [] })),
  );
  const table = rateTable(shape, rates, 100);
  const path = { start: 0, end: 3, initial: [0, 0], jumps: [] };
  const ends = range(6000).map(() => {
    redrawNode(path, 0, [], shape, table, random);
    return path.jumps.length % 2;
  });
  // The leading eigenvector of [[-2, 1], [1, -10]] is (1, √17 − 4).
  near(t, sum(ends) / ends.length, 1 - 1 / (Math.sqrt(17) - 3), 0.02);
});

t.test('ctbn finds a chain, its rates, feedback and interactions', async (t) => {
  t.same(spell(learnStates(chain(50)).graph), CHAIN);
  const feedback = simulateJumps(new Random(1), 2, 400, (node, levels) => (levels[1 - node] ? 6 : 2));
  const { graph, kind, details } = learnStates(feedback);
  t.same([kind, spell(graph)], ['cyclic', ['X1 <-> X2']]);
  for (const { factors } of details.rates) near(t, Math.abs(Math.log(factors[0].factor)), Math.log(3), 0.25);

  const parity = simulateJumps(new Random(1), 3, 100, (node, [a, b]) => (node < 2 ? 3 : a === b ? 1 : 9));
  t.ok(learnStates(parity).graph.edges().length < 2, 'single fields cannot show a parity');
  t.same(spell(learnStates(parity, { interactions: true }).graph), ['X1 --> X3', 'X2 --> X3']);
});

t.test('pitfall 25: ctbn finds the chain in snapshots, the same each time, and suggests that option', async (t) => {
  const snapshots = poll(chain(25), 500);
  const [once, twice] = range(2).map(() => learnStates(snapshots, { polled: true, rounds: 8 }));
  t.same(spell(once.graph), CHAIN);
  t.same(once.details, twice.details);
  t.match(learnStates(snapshots).notes, [/--polled/]);
});

t.test('ctbn says when a state that is logged late costs it much of the time', async (t) => {
  const sample = historySample(chain(10));
  sample.columns[0].values.fill(
    Number.NaN,
    0,
    sample.times.findIndex((time) => time > 5),
  );
  t.match(ctbn(summarize(sample)).notes, [/known for only 4\d% of the time/]);
});

t.test('pitfall 22: ctbn obeys known edges, and its budget', async (t) => {
  const known = { required: [{ from: 'X1', to: 'X4' }], forbidden: [{ from: 'X2', to: 'X3' }] };
  const edges = spell(learnStates(chain(50), known).graph);
  t.ok(edges.includes('X1 --> X4') && !edges.includes('X2 --> X3') && !edges.includes('X2 <-> X3'));
  for (const polled of [false, true]) t.ok(learnStates(chain(10), { budget: 100, polled }).isCut);
});

t.test('the command takes a log of changes, by field or by entity', async (t) => {
  const history = chain(50);
  const changes = history.flatMap(({ time, levels }, at) =>
    range(4)
      .filter((node) => levels[node] !== history[at - 1]?.levels[node])
      .map((node) => ({ ts: stamp(60 * time), service: `X${node + 1}`, state: levels[node] ? 'up' : 'down' })),
  );
  const sparse = changes.map(({ ts, service, state }) => ({ ts, [service]: state }));
  t.same(spell((await first({ method: 'ctbn', time: 'ts' }, sparse)).edges), CHAIN);
  const { stdout } = runCli('discover --method ctbn --time ts --by service'.split(' '), { input: ndjson(changes) });
  t.match(
    stdout,
    /X1 +--> +X2.*X2 +--> +X3.*X3 +--> +X4.*While X1 is \w+, X2 goes from \w+ to \w+ [\d.]+ times as often/s,
  );
  t.match((await first({ method: 'ctbn' }, changes)).reason, /--time.*dcd or pc/);
  const gauges = changes.map((change, at) => ({ ...change, load: Math.sin(at) }));
  t.match((await first({ method: 'ctbn', time: 'ts' }, gauges)).reason, /"load".*pc or lasso/);
});

t.test('the factorised density of a matrix is that of the Kronecker product', async (t) => {
  const node = (parents, coefficients, variance) => ({ parents, coefficients, variance });
  const rows = [node([], [], 1), node([0], [0.7], 0.5)];
  const columns = [node([], [], 2), node([0], [-0.4], 0.3), node([0, 1], [0.2, 1.1], 1.5)];
  const z = [0.3, -1.2, 0.8, 2, 0.1, -0.6];
  const filter = ({ parents, coefficients }, own, value) => value(own) - dot(coefficients, parents.map(value));
  const factorised = rows.flatMap((row, i) =>
    columns.map((column, j) => {
      const error = filter(row, i, (a) => filter(column, j, (b) => z[3 * a + b]));
      const variance = row.variance * column.variance;
      return -(Math.log(variance) + error ** 2 / variance) / 2;
    }),
  );
  const [omega, lambda] = [rows, columns].map(precisionOf);
  const dense = range(6).map((a) =>
    range(6).map((b) => omega[Math.floor(a / 3)][Math.floor(b / 3)] * lambda[a % 3][b % 3]),
  );
  const squares = dot(
    z,
    dense.map((row) => dot(row, z)),
  );
  near(t, sum(factorised), (logDeterminant(dense) - squares) / 2, 1e-10);
  const { matrix } = new Arrays([2, 3], Float64Array.from(z), unbounded()).scatter(1, [omega]);
  near(t, sum(matrix.map((row, a) => dot(row, lambda[a]))), squares, 1e-10);
});

t.test("mDAG's node score has the exact values, and equivalent graphs tie", async (t) => {
  const scatter = new Arrays([2], Float64Array.of(1, 2, 2, 3, -1, -1, 0, 1), unbounded()).scatter(0, []);
  near(t, nodeScore(scatter, 0, [1]), -5.329731, 1e-6);
  near(t, nodeScore(scatter, 0, []), -9.767783, 1e-6);
  for (const node of [0, 1])
    near(t, nodeScore(scatter, node, [1 - node]) + nodeScore(scatter, 1 - node, []), -18.236126, 1e-6);
});

for (const isDirected of [true, false]) {
  t.test(`edge frequencies match enumeration on ${isDirected ? 'a directed' : 'an undirected'} axis`, async (t) => {
    const random = new Random(1);
    const scatter = new Arrays([4], drawArrays(random, [axisModel(chainDag(4), () => 0.5)], 20), unbounded()).scatter(
      0,
      [],
    );
    const pairs = range(4).flatMap((b) => range(b).map((a) => [a, b]));
    const weights = range(64).map((mask) => {
      const required = pairs.filter((_, bit) => (mask >> bit) & 1);
      const graph = new Axis({ size: 4, isDirected, required }, false);
      if (!isDirected && !isChordal(graph.around)) return 0;
      const logPrior = logGamma(0.5 + required.length) + logGamma(6.5 - required.length);
      return Math.exp(logPrior + sum(graph.parents().map((parents, node) => nodeScore(scatter, node, parents))));
    });
    const axis = new Axis({ size: 4, isDirected }, false);
    const states = range(30_000).map(() => {
      axis.drawDensity(random);
      axis.moveGraph(scatter, random);
      return pairs.map(([a, b]) => Number(axis.around[a].has(b)));
    });
    for (const bit of range(6)) {
      const exact = sum(weights.filter((_, mask) => (mask >> bit) & 1)) / sum(weights);
      near(t, sum(states.map((state) => state[bit])) / states.length, exact, 0.02);
    }
  });
}

t.test('the product of two paths is not chordal, though each is', async (t) => {
  const around = (size, isNear) => range(size).map((a) => new Set(range(size).filter((b) => a !== b && isNear(a, b))));
  const isNext = (a, b) => Math.abs(a - b) <= 1;
  t.ok(isChordal(around(3, isNext)));
  t.notOk(isChordal(around(9, (a, b) => isNext(a % 3, b % 3) && isNext(Math.floor(a / 3), Math.floor(b / 3)))));
});

/** Records of three metrics in a chain and one apart, with a memory of one step, on hosts of which two are linked. */
function hostRecords(steps, hosts, toValue = (value) => value) {
  const axes = [chainDag(steps), [[], [0], []].slice(0, hosts), [...chainDag(3), []]].map((dag) =>
    axisModel(dag, () => 0.6),
  );
  const values = drawArrays(new Random(1), axes, 1).map(toValue);
  return range(steps * hosts).map((row) => {
    const [load, queue, wait, disk] = values.subarray(4 * row);
    return { host: `h${row % hosts}`, load, queue, wait, disk };
  });
}

const LINKS = ['load --- queue', 'queue --- wait'];
const withinRecord = (edges) => spell(edges.filter(({ lag }) => lag === 0));

t.test('the command finds the graphs of hosts, metrics and steps', async (t) => {
  const input = ndjson(hostRecords(300, 3));
  const { edges, kind, findings, details } = JSON.parse(
    runCli('discover --method mdag --by host --json'.split(' '), { input }).stdout,
  );
  t.same([kind, withinRecord(edges)], ['undirected', LINKS]);
  t.match(findings, [/h0 and h1/]);
  t.equal(findings.length, 1);
  t.same(spell(details.axes[0].edges), ['-1 --> 0', '-2 --> -1', '-3 --> -2', '-4 --> -3']);
});

t.test('pitfall 21: mdag is directed by tiers, by either sampler and in any column order', async (t) => {
  const table = readTable(hostRecords(400, 1).map(({ host, ...metrics }) => metrics));
  const options = { tile: 4, rounds: 300, tiers: [['disk'], ['load'], ['queue'], ['wait']] };
  for (const sampler of ['mpcgs', 'mgs']) {
    const [one, other] = [table.columns, table.columns.toReversed()].map((columns) =>
      mdag(summarize({ ...table, columns }), { ...options, sampler }),
    );
    t.same([one.kind, spell(one.graph)], ['dag', ['load --> queue', 'queue --> wait']]);
    t.same(one.details, other.details);
  }
  t.ok(mdag(summarize(table), { budget: 1000 }).isCut);
});

t.test('mdag finds the graph behind counts, and an exposure explains what it scales', async (t) => {
  const random = new Random(2);
  const records = hostRecords(150, 3).map(({ host, ...logRates }) => {
    const users = Math.round(30 * Math.exp(random.normal()));
    const counts = Object.entries(logRates).map(([name, value]) => [
      name,
      drawPoisson(random, users * Math.exp(value / 2)),
    ]);
    return { host, users, ...Object.fromEntries(counts) };
  });
  const options = { method: 'mdag', by: 'host', counts: true, rounds: 300 };
  const found = await first({ ...options, exposure: 'users', neighbours: [['h0', 'h1']] }, records);
  t.same(withinRecord(found.edges), LINKS);
  t.match(found.findings, [/h0 and h1/]);
  t.ok(withinRecord((await first({ ...options, ignore: ['users'] }, records)).edges).length > 2);
});

t.test('mdag refuses what it cannot take, and says what to do', async (t) => {
  const records = hostRecords(50, 3);
  const reasonOf = async (options) => (await first({ method: 'mdag', ...options }, records)).reason;
  t.match(await reasonOf({}), /"host".*lasso or pc/);
  t.match(await reasonOf({ by: 'host', counts: true }), /not a count/);
  t.match(await reasonOf({ by: 'host', tile: 80 }), /shorter --tile/);
  t.match(await reasonOf({ by: 'host', tile: 1000 }), /limit of 2500/);
  t.match(await reasonOf({ by: 'host', sample: 20 }), /--sample/);
});
