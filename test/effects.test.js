import { writeFileSync } from 'node:fs';
import t from 'tap';
import { formatEffect } from '../src/cli/effect-text.ts';
import { METHODS } from '../src/discovery/methods.ts';
import { effect } from '../src/effects/effect.ts';
import { rankCauses } from '../src/effects/ranking.ts';
import { effects, rankings } from '../src/effects/stream.ts';
import { readTable } from '../src/records/read.ts';
import { Random } from '../src/stats/random.ts';
import { summarize } from '../src/stats/summary.ts';
import { runCli } from './support/cli.js';
import { graphOf, parseGraph, populationOf } from './support/graphs.ts';
import { near } from './support/near.js';
import {
  cutIntoLevels,
  hide,
  linearModel,
  range,
  sampleLinear,
  standardize,
  toCsv,
  toRecords,
} from './support/simulate.ts';

/** The class of this DAG has no other member. A unit of `queue` moves `latency` by 0.7, and one of `load` by 1.06. */
const SERVICE = linearModel({
  load: {},
  size: {},
  queue: { load: 0.8, size: 0.6 },
  disk: {},
  latency: { queue: 0.7, load: 0.5, disk: -0.4 },
  alerts: { latency: 0.6 },
});
const table = sampleLinear(new Random(1), SERVICE, 2000);
const summary = summarize(table);
const QUESTION = { cause: 'queue', outcome: 'latency' };
const TIERS = [['load', 'size', 'disk'], ['queue'], ['latency', 'alerts']];

async function collect(results) {
  const all = [];
  for await (const result of results) all.push(result);
  return all;
}
const answer = async (options, records) => (await collect(effects(options)(records)))[0];
const covers = ({ interval }, truth) => interval[0] < truth && truth < interval[1];

t.test('a learned graph gives the effect, and no interval unless one is asked for', async (t) => {
  const found = effect(summary, QUESTION);
  t.match(found, { possible: [{ parents: [['load', 'size']], count: 1 }], interval: undefined, isCut: false });
  near(t, found.possible[0].effect, 0.7, 0.06);
  t.match(effect(summary, { ...QUESTION, tune: true }), { possible: found.possible, notes: [/BIC chose alpha/] });
});

t.test('prune gives exactly 0 where no path leads', async (t) => {
  const question = { cause: 'size', outcome: 'disk' };
  t.match(effect(summary, question).notes, [/no path from "size" to "disk", so that estimate may be noise/]);
  t.same(effect(summary, { ...question, prune: true }).byCause[0].range, [0, 0]);
});

t.test('the variants of the appendix drop needless parents, and use the fitted covariance', async (t) => {
  const graph = parseGraph('a --> x, b --> x, b --> y, x --> y, z --> y');
  const model = linearModel({ a: {}, b: {}, x: { a: 1, b: 1 }, y: { b: 1, x: 0.5 }, z: {} });
  const few = summarize(sampleLinear(new Random(1), model, 200));
  const ask = (options) => effect(few, { cause: 'x', outcome: 'y', graph, ...options }).possible[0];
  t.same([ask().parents, ask({ prune: true }).parents], [[['a', 'b']], [['b']]]);
  // Under the fitted covariance the effect is the weight that the regression of y on its parents gives x.
  const direct = effect(few, { cause: 'x', outcome: 'y', graph: parseGraph('b --> x, z --> x, x --> y') });
  near(t, ask({ fitted: true }).effect, direct.possible[0].effect, 1e-9);
  t.ok(Math.abs(ask().effect[0] - direct.possible[0].effect[0]) > 1e-3);
});

t.test('each kind of interval covers the effect, and is wider when the graph is in doubt', async (t) => {
  const given = effect(summary, { ...QUESTION, graph: graphOf(SERVICE.parents, SERVICE.names) });
  const selected = effect(summary, { ...QUESTION, tiers: TIERS, interval: true });
  const tuned = effect(summary, { ...QUESTION, tiers: TIERS, interval: true, tune: true, resamples: 30 });
  const resampled = effect(summary, { ...QUESTION, interval: true, resamples: 40 });
  const all = [given, selected, tuned, resampled];
  t.same(
    all.map((each) => each.intervalMethod),
    ['regression', 'post-selection', 'post-selection', 'bootstrap'],
  );
  t.ok(all.every((each) => covers(each, 0.7)));
  t.ok(given.interval.every((end) => covers(selected, end)));
  t.same(effect(summary, { ...QUESTION, tiers: TIERS, interval: true }), selected, 'pitfall 25: twice the same');
});

t.test('a small budget makes the resamples fewer, and says so', async (t) => {
  const { resamples, notes } = effect(summary, { ...QUESTION, bootstrap: true, budget: 40_000 });
  t.ok(resamples.drawn >= 15 && resamples.drawn < 50);
  t.same(notes, [`The budget allowed only ${resamples.drawn} of 200 resamples: use fewer fields or raise it`]);
  t.match(rankCauses(summary, { outcome: 'latency', budget: 50 }), { isCut: true, notes: { length: 2 } });
});

t.test('the ranking puts causes by their standardised effects, and what follows the outcome last', async (t) => {
  const { ranking } = rankCauses(summary, { outcome: 'latency' });
  t.same(
    [ranking[0].cause, ranking[1].cause, ranking[4]],
    ['load', 'queue', { cause: 'alerts', score: 0, range: [0, 0], support: 0 }],
  );
  near(
    t,
    ranking.slice(0, 2).map(({ score }) => score),
    [1.06, 0.7 * Math.SQRT2],
    0.08,
  );
});

t.test('every learner feeds effect, or is refused with the reason', async (t) => {
  const reasons = {
    iges: /describes one record/,
    igfci: /describes one record/,
    ctbn: /allows feedback/,
    mdag: /is undirected/,
    dcd: /categor/,
  };
  const model = linearModel({ a: {}, b: {}, queue: { a: 0.8, b: 0.6 }, latency: { queue: 0.7 } });
  const small = summarize(sampleLinear(new Random(1), model, 1000));
  for (const learner of Object.keys(METHODS)) {
    const ask = () => effect(small, { ...QUESTION, learner });
    if (learner in reasons) t.throws(ask, reasons[learner], learner);
    else
      t.ok(
        ask().possible.some(({ effect: [value] }) => Math.abs(value - 0.7) < 0.06),
        learner,
      );
  }
  t.throws(() => effect(summary, { ...QUESTION, graph: METHODS.iges(summary) }), reasons.iges);
});

t.test('with hidden causes, an effect is given only where the graph settles it', async (t) => {
  const model = linearModel({ a: {}, b: { a: 1, h: 1 }, c: { d: 1, h: 1 }, d: {}, h: {}, y: { b: 0.5, c: 2 } });
  const seen = summarize(hide(sampleLinear(new Random(1), model, 4000), [4]));
  const ask = (cause, outcome) => effect(seen, { cause, outcome, learner: 'fci' });
  near(t, ask('b', 'y').byCause[0].range, [0.5, 0.5], 0.04);
  t.same(ask('b', 'c').byCause[0].range, [0, 0]);
  t.throws(() => ask('a', 'y'), { code: 'BAD_DATA', message: /a hidden cause may join "a" and "b"/ });
  t.throws(() => ask(['b', 'c'], 'y'), { code: 'BAD_OPTION', message: /use pc or ges/ });
});

/** Load persists, fills the queue a record later, and the queue slows the same record by `slope` of the step. */
function stream(steps, slope = () => 2) {
  const random = new Random(1);
  let load = 0;
  return range(steps).map((step) => {
    const queue = 0.8 * load + random.normal();
    load = 0.5 * load + random.normal();
    return { load, queue, latency: slope(step) * queue + random.normal() };
  });
}

t.test('effects travel through later records, beyond the lags of the summary', async (t) => {
  const records = stream(5000);
  const ask = async (cause) => (await answer({ cause, outcome: 'latency' }, records)).byCause;
  const [now] = await ask('load');
  near(t, [now.range, now.later], [0, 0, 1.6, 1.6], 0.1);
  near(t, (await ask('load[-3]'))[0].range, [0.4, 0.4], 0.06);
  const random = new Random(2);
  const apart = range(500)
    .map(() => random.normal())
    .map((load) => ({ load, latency: load + random.normal() }));
  const [unlagged] = (await answer({ cause: 'load', outcome: 'latency' }, apart)).byCause;
  t.strictSame(unlagged.later, [[0, 0]], 'with no path, a later effect is not estimated');
  // While the later load is held, the earlier one has no way through.
  near(
    t,
    (await ask(['load[-1]', 'load[-2]'])).map(({ range }) => range[0]),
    [1.6, 0],
    0.1,
  );
  const [{ ranking }] = await collect(rankings({ outcome: 'latency', resamples: 3 })(records));
  t.same(
    ranking.slice(0, 2).map(({ cause }) => cause),
    ['queue', 'load[-1]'],
  );
});

t.test("a slow outcome's own past is held, which keeps its wandering out of the estimate", async (t) => {
  const random = new Random(1);
  let backlog = 0;
  const records = range(2000).map(() => {
    const load = random.normal();
    backlog = 0.95 * backlog + 0.5 * load + random.normal();
    return { load, backlog };
  });
  const graph = {
    edges: [
      { from: 'load', to: 'backlog' },
      { from: 'backlog', to: 'backlog', lag: 1 },
    ],
  };
  for (const [cause, truth, error] of [
    ['load', 0.5, 1],
    ['load[-1]', 0.475, Math.hypot(0.95, 0.5, 1)],
  ]) {
    const found = await answer({ cause, outcome: 'backlog', graph }, records);
    t.ok(covers(found, truth));
    near(t, found.interval[1] - found.interval[0], (3.92 * error) / Math.sqrt(2000), 0.01);
    t.same(found.possible[0].parents, [[]]);
  }
});

t.test('each window has its own effect, and one with no answer gives the reason', async (t) => {
  const records = stream(3000, (step) => (step < 1000 ? 2 : -1)).map((record, step) =>
    step < 1999 ? record : { ...record, queue: 0 },
  );
  const found = await collect(effects({ ...QUESTION, window: 1000 })(records));
  near(
    t,
    found.slice(0, 2).map(({ byCause }) => byCause[0].range[0]),
    [2, -1],
    0.1,
  );
  t.match(found[2], { window: { start: 2000, end: 3000 }, reason: 'The field "queue" is constant' });
});

t.test('pitfalls 20 and 21: constants, sums, repeats and column order change no effect', async (t) => {
  const records = toRecords(table);
  const cluttered = records.map((record) => ({
    version: 3,
    total: record.load + record.size,
    seconds: record.latency / 1000,
    ...Object.fromEntries(Object.entries(record).reverse()),
  }));
  const [plain, other] = await Promise.all([records, cluttered].map((each) => answer({ ...QUESTION, lags: 0 }, each)));
  t.same(other.possible[0].parents, plain.possible[0].parents);
  near(t, other.byCause[0].range, plain.byCause[0].range, 1e-9);
  const graph = parseGraph('load --> total, size --> total, total --> latency');
  t.throws(
    () => effect(summarize(readTable(cluttered)), { cause: 'total', outcome: 'latency', graph }),
    /follows exactly/,
  );
});

t.test('pitfall 22: tiers and required edges direct the open edges of a given graph', async (t) => {
  const pair = populationOf(linearModel({ a: {}, b: { a: 2 } }));
  const ask = (options) => effect(pair, { cause: 'a', outcome: 'b', graph: parseGraph('a --- b'), ...options });
  const known = [{}, { tiers: [['a'], ['b']] }, { required: [{ from: 'b', to: 'a' }] }];
  near(
    t,
    known.map((options) => ask(options).byCause[0].range),
    [0, 2, 2, 2, 0, 0],
    1e-9,
  );
  t.throws(() => ask({ graph: parseGraph('b --> a'), tiers: [['a'], ['b']] }), /disagree about "a" and "b"/);
});

t.test('pitfall 24: categories are causes, outcomes and confounders, with gaps or without', async (t) => {
  const random = new Random(1);
  const records = range(4000).map((row) => {
    const region = random.integer(3);
    const isOn = random.uniform() < [0.2, 0.8, 0.5][region];
    const latency = [0, 6, -3][region] - 2 * isOn + random.normal();
    const status = random.uniform() < (isOn ? 0.1 : 0.4) ? 'failed' : 'ok';
    return {
      region: ['eu', 'us', 'asia'][region],
      cache: isOn ? 'on' : 'off',
      latency: row % 9 ? latency : null,
      status,
    };
  });
  const ask = (cause, outcome) =>
    answer({ cause, outcome, lags: 0, tiers: [['region'], ['cache'], ['latency', 'status']] }, records);
  const found = await ask('cache', 'latency');
  t.match(found, { possible: [{ parents: [['region']] }], byCause: [{ cause: 'cache=on' }], records: 3555 });
  near(t, [found.byCause[0].range, (await ask('cache=off', 'latency')).byCause[0].range], [-2, -2, 2, 2], 0.1);
  near(t, (await ask('cache', 'status=failed')).byCause[0].range, [-0.3, -0.3], 0.04);
  t.match(
    formatEffect(await ask('cache', 'status')),
    /^Switching to cache=on changes the chance of status=ok by \+0\.\d+\n/,
  );
  await t.rejects(ask('region', 'latency'), /have no order: name one, as in "region=asia"/);
});

t.test('records in which the way to the outcome was set from outside are left out', async (t) => {
  const intervene = (row, node) => (node === 2 && row % 2 ? 0 : undefined);
  const records = toRecords(sampleLinear(new Random(2), SERVICE, 4000, { intervene }));
  const marked = records.map((record, row) => ({ ...record, set: row % 2 ? 'queue' : '' }));
  const graph = graphOf(SERVICE.parents, SERVICE.names);
  const found = await answer({ cause: 'size', outcome: 'latency', graph, intervened: 'set' }, marked);
  t.equal(found.records, 2000);
  t.ok(covers(found, 0.42));
});

t.test('ordinal effects are fitted from levels, and allow for a confounder', async (t) => {
  const model = linearModel({ X1: {}, X2: { X1: 0.5 }, X3: { X1: 0.8, X2: 0.9 } });
  const bounds = [0.7, 0.5, 1].map((cut) => [-Infinity, -cut, cut, Infinity]);
  const levels = summarize(cutIntoLevels(sampleLinear(new Random(1), model, 20_000), bounds));
  const question = { cause: 'X2', outcome: 'X3', method: 'ordinal', tiers: [['X1'], ['X2'], ['X3']] };
  const found = effect(levels, question);
  t.same(found.levels, { cause: ['v0', 'v1', 'v2'], outcome: ['v0', 'v1', 'v2'] });
  near(
    t,
    [found.possible[0].effect, found.possible[0].probabilities[0]],
    [0.465335, 0.527392, 0.41055, 0.062057],
    0.02,
  );
  const numbers = summarize(sampleLinear(new Random(1), standardize(model), 500));
  t.match(effect(numbers, { ...question, interval: true, resamples: 10 }), {
    intervalMethod: 'bootstrap',
    levels: { cause: { length: 5 } },
  });
  const nominal = summarize(readTable(range(90).map((row) => ({ X1: row, X2: 'xyz'[row % 3], X3: row % 7 }))));
  t.throws(() => effect(nominal, question), /no order/);
});

t.test('a question that cannot be asked is refused with the cause', async (t) => {
  const refusals = [
    [{ cause: 'queu' }, /"queu".*"queue"/],
    [{ cause: 'latency' }, /named twice/],
    [{ cause: [] }, /Name 1 to 10 causes/],
    [{ cause: 'queue[-1]' }, /needs lags/],
    [{ cause: 'queue=1' }, /is a number/],
    [{ outcome: 'latency[-1]' }, /lies in the past/],
    [{ method: 'ipw' }, /Unknown method "ipw"/],
    [{ method: 'ordinal', cause: ['load', 'size'] }, /takes one cause/],
    [{ learner: 'magic' }, /Unknown learner "magic"/],
    [{ graph: null }, /A graph must look like/],
    [{ graph: { edges: [{ source: 'queue' }] } }, /Edge 1 of the graph must look like/],
    [{ graph: { edges: [{ from: 'queue', to: 'latency', lag: null }] } }, /a whole number as its lag/],
    [{ graph: parseGraph('load --> queue, queue --> latency, latency --> load') }, /form a cycle/],
    [{ graph: parseGraph('cpu --> queue, queue --> latency') }, /must allow for "cpu"/],
    [{ interval: true, resamples: 0 }, /resamples must be a whole number/],
  ];
  for (const [options, message] of refusals) t.throws(() => effect(summary, { ...QUESTION, ...options }), message);
});

t.test('the command prints JSON and words, and goes by the graph that discover saved', async (t) => {
  const input = toCsv(table);
  const file = `${t.testdir()}/graph.json`;
  const run = (...args) => runCli(['effect', '--outcome', 'latency', ...args], { input });
  writeFileSync(
    file,
    runCli(['discover', '--lags', '0', '--window', '1800', '--hop', '200', '--json'], { input }).stdout,
  );
  const lines = run('--cause', 'queue', '--graph', file, '--window', '1000', '--json').stdout.trim().split('\n');
  const [first, second] = lines.map((line) => JSON.parse(line));
  t.match(second, {
    window: { start: 1000, end: 2000 },
    cause: ['queue'],
    outcome: 'latency',
    possible: [{ parents: [['load', 'size']], effect: [Number], count: 1 }],
  });
  t.ok(covers(first, 0.7) && covers(second, 0.7));
  t.match(
    run('--cause', 'queue', '--graph', file).stdout,
    /Raising queue by 1 changes latency by \+0\.\d+ \(95% interval/,
  );
  t.match(run('--lags', '0').stdout, /What moves latency\n.*\nload /);
  writeFileSync(file, '{"edges":[],}');
  t.match(run('--cause', 'queue', '--graph', file), { status: 1, stderr: /holds no graph\. It is not JSON/ });
  t.match(run('--cause', 'queu'), { status: 2, stderr: /"queue"/ });
});

t.test("users' text stays text in the command's tables", async (t) => {
  const name = 'que\u001b[31mue';
  const input = toRecords(table)
    .map(({ queue, ...rest }) => `${JSON.stringify({ [name]: queue, ...rest })}\n`)
    .join('');
  const { stdout } = runCli(['effect', '--cause', `${name},disk`, '--outcome', 'latency', '--lags', '0'], { input });
  t.match(stdout, /Raising que.*31mue by 1, with the other cause held fixed/);
  t.notOk(stdout.includes('\u001b'));
});
