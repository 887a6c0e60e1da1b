import t from 'tap';
import { bscTest, logProbability, recordTest } from '../src/discovery/bsc.ts';
import { fci } from '../src/discovery/fci.ts';
import { fciBsc } from '../src/discovery/fci-bsc.ts';
import { toCodedRows } from '../src/discovery/g-squared.ts';
import { gfci } from '../src/discovery/gfci.ts';
import { iges, igfci, recordExplainer } from '../src/discovery/iges.ts';
import { familyOf, recordScore } from '../src/discovery/record-score.ts';
import { scoreOf } from '../src/discovery/score.ts';
import { windows } from '../src/input.ts';
import { readTable } from '../src/records/read.ts';
import { Moments } from '../src/stats/moments.ts';
import { Random } from '../src/stats/random.ts';
import { Summary, summarize } from '../src/stats/summary.ts';
import { runCli } from './support/cli.js';
import { adjacencies, oracleOf, parseGraph, spell, tally } from './support/graphs.ts';
import { near } from './support/near.js';
import {
  hide,
  linearModel,
  randomDag,
  randomDiscreteNetwork,
  range,
  sampleDiscrete,
  sampleLinear,
  toCsv,
  toRecords,
} from './support/simulate.ts';

const U = [10, 10, 10, 10];
const V = [18, 2, 2, 18];
const [X, Y, Z] = range(3);

/** One two-by-two table of X and Y for each level of Z. */
function stratified(...strata) {
  const weights = Float64Array.from(strata.flat());
  const column = (name, levelOf) => ({
    name,
    type: 'category',
    levels: ['a', 'b'],
    values: weights.map((_, cell) => levelOf(cell)),
  });
  const columns = [
    column('X', (cell) => (cell >> 1) & 1),
    column('Y', (cell) => cell & 1),
    column('Z', (cell) => cell >> 2),
  ];
  return { columns, rows: weights.length, weights };
}

const chance = (test, ...question) => Math.exp(logProbability(test.logOdds(...question)));

t.test('BSC has its exact values', async (t) => {
  const of = (given, ...strata) => chance(bscTest(summarize(stratified(...strata))), X, Y, given);
  near(t, [of([], U), of([Z], U, U), of([Z], [0, 0, 0, 0])], [0.916514, 0.96095, 0.5], 1e-6);
  near(t, [of([], V), of([Z], U, V)], [2.68825e-6, 8.99018e-6], 1e-11);
  const uneven = bscTest(summarize(stratified([7, 1, 3, 9], [2, 5, 4, 4])));
  near(t, uneven.logOdds(X, Y, [Z]), uneven.logOdds(Y, X, [Z]), 1e-9, 'whichever comes first');
  const weak = Moments.fromCovariance(
    ['a', 'b'],
    [
      [1, 0.2],
      [0.2, 1],
    ],
    100,
  );
  near(t, chance(bscTest(Summary.fromMoments(weak)), 0, 1, []), 0.565, 1e-4);
});

t.test('a record with a gap is left out of the tests that need the value, and of no others', async (t) => {
  const table = stratified(U, V);
  table.columns[Z].values.fill(Number.NaN, 4);
  const [gapped, first, both] = [table, stratified(U), stratified(U, V)].map((each) => bscTest(summarize(each)));
  near(t, gapped.logOdds(X, Y, [Z]), first.logOdds(X, Y, [Z]), 1e-9);
  near(t, gapped.logOdds(X, Y, []), both.logOdds(X, Y, []), 1e-9);
});

t.test('mixed BSC takes a category as a block of indicators', async (t) => {
  // The groups' means are -1, 0 and 1, and each value lies 1 from its mean: the variance falls from 5/3 to 1.
  const records = range(60).map((row) => ({ group: 'abc'[row % 3], value: (row % 3) - 1 + (row % 2 ? 1 : -1) }));
  const test = bscTest(summarize(readTable(records)));
  near(t, [test.logOdds(0, 1, []), test.logOdds(1, 0, [])], range(2).fill(30 * Math.log(0.6) + Math.log(60)), 1e-9);
});

t.test('IS-BSC and the IS-Score have their exact values', async (t) => {
  const table = stratified(U, V);
  const rows = toCodedRows(table);
  const [inU, inV] = range(2).map((level) => [0, 0, level]);
  near(t, chance(recordTest(rows, inU), X, Y, [Z]), 7.8215e-5, 1e-9);
  near(t, chance(recordTest(rows, inU, true), X, Y, [Z]), 0.953685, 1e-6);

  const families = [[], [Z, X], []].map((parents, node) => familyOf(rows, node, parents));
  const score = (record, parents, kappa = 1) => recordScore(rows, families, record, kappa).local(Y, parents);
  near(t, [score(inU, [Z, X]), score(inU, [Z]), score(inV, [Z])], [-51.1611, -48.1362, -63.6419], 1e-4);
  near(t, score(inV, [Z, X]), scoreOf(summarize(table), { score: 'bdeu' }).local(Y, [Z, X]), 1e-9, 'BDeu');
  t.same(
    [inU, inV].map((record) => score(record, [Z], 0.1) > score(record, [Z, X], 0.1)),
    [true, false],
  );
});

t.test("the IS-Score's pseudo-counts sum to one, where the record's parents are among the population's", async (t) => {
  // Two records of one cell with pseudo-count a, among two levels, have probability (a + 1) / (2(2a + 1)).
  const priorOf = (cell, parents) => {
    const rows = toCodedRows({ ...stratified(U, U), weights: new Float64Array(8).with(cell, 2) });
    const families = [[], [Z, X], []].map((own, node) => familyOf(rows, node, own));
    const probability = Math.exp(recordScore(rows, families, [0, 0, 0], 1).local(Y, parents));
    return (1 - 2 * probability) / (4 * probability - 1);
  };
  // With Z alone as its parent, the record's pool has cells 0 to 3, and the other rows keep their two groups.
  near(t, 2 * (priorOf(0, [Z]) + priorOf(4, [Z]) + priorOf(6, [Z])), 1, 1e-9);
  near(t, 2 * priorOf(0, []), 1, 1e-9);
});

const CONFOUNDED = linearModel({ A: {}, B: { A: 1, H: 1 }, C: { D: 1, H: 1 }, D: {}, H: {} });
const PAG = ['A o-> B', 'B <-> C', 'D o-> C'];
const confounded = hide(sampleLinear(new Random(1), CONFOUNDED, 1000), [4]);

t.test('a hidden cause is found by an oracle, by GFCI and by FCI-BSC under each ranking', async (t) => {
  const { summary: seen, test } = oracleOf(parseGraph('A --> B, H --> B, H --> C, D --> C'), [4]);
  t.same(spell(fci(seen, { test }).graph), PAG);
  const summary = summarize(confounded);
  t.same(spell(gfci(summary).graph), PAG);
  for (const ranking of ['independent', 'local', 'joint']) {
    t.same(spell(fciBsc(summary, { ranking }).graph), PAG, ranking);
  }
});

t.test('FCI-BSC draws an edge as often as it is probable, and repeats under a seed', async (t) => {
  const weak = Summary.fromMoments(
    Moments.fromCovariance(
      ['a', 'b'],
      [
        [1, 0.2],
        [0.2, 1],
      ],
      100,
    ),
  );
  const { graph, details } = fciBsc(weak, { rounds: 2000 });
  near(t, details.edges[0].probability, 0.435, 0.035);
  near(t, details.probability, 0.565, 1e-3);
  t.same(spell(graph), []);
  t.same(fciBsc(weak, { seed: 7 }).details, fciBsc(weak, { seed: 7 }).details);
});

/** The disk decides the speed, but only when the cache misses. */
function requests(count, random = new Random(1)) {
  return range(count).map(() => {
    const [cache, disk] = [random.integer(2) ? 'hit' : 'miss', random.integer(2) ? 'idle' : 'busy'];
    const slow = cache === 'hit' ? 0.02 : disk === 'busy' ? 0.9 : 0.3;
    return { cache, disk, speed: random.uniform() < slow ? 'slow' : 'fast' };
  });
}
const served = readTable(requests(4000));
const HIT = { cache: 'hit', disk: 'busy', speed: 'slow' };

t.test("a record's graph has only the causes that act in its context", async (t) => {
  const summary = summarize(served);
  for (const learn of [iges, igfci]) {
    const [hit, miss] = [HIT, { ...HIT, cache: 'miss' }].map((record) => learn(summary, { record }));
    t.same(adjacencies(hit.graph), ['cache --- speed'], learn.name);
    t.same(adjacencies(miss.graph), ['cache --- speed', 'disk --- speed']);
    t.same(adjacencies(hit.details.population), adjacencies(miss.graph));
    t.same(recordExplainer(summary, { method: learn.name })(HIT).details, hit.details);
    t.same(
      miss.findings.filter((finding) => finding.includes('speed is')),
      [],
    );
  }
});

t.test("where no cause depends on the context, records keep the population's edges", async (t) => {
  const random = new Random(1);
  const network = randomDiscreteNetwork(random, randomDag(random, 8, { edges: 12 }), { levels: [2, 3] });
  const explain = recordExplainer(summarize(sampleDiscrete(random, network, 3000)));
  const found = toRecords(sampleDiscrete(random, network, 10)).map(explain);
  const tallies = found.map(({ graph, details }) => tally(adjacencies(graph), adjacencies(details.population)));
  const [right, wrong, missed] = ['right', 'wrong', 'missed'].map((key) =>
    tallies.reduce((sum, each) => sum + each[key], 0),
  );
  // The thesis has a precision of 0.90 and a recall of 0.83.
  t.ok(wrong < right / 9 && missed < right / 5, `${right} kept, ${wrong} added, ${missed} dropped`);
});

t.test('a record does not vouch for itself, and a new value is the greatest surprise', async (t) => {
  const records = [...requests(500), { ...HIT, speed: 'stalled' }];
  const summary = summarize(readTable(records));
  const [own] = iges(summary).details.surprises;
  const [foreign] = iges(summarize(readTable(records.slice(0, -1))), { record: records.at(-1) }).details.surprises;
  t.match(own, { field: 'speed', value: 'stalled', expected: 'fast' });
  near(t, own.bits, foreign.bits, 1e-9);
  t.ok(own.bits > 9 && own.bits < 20);
});

t.test("a counter's own value is not held against its changes", async (t) => {
  let total = 0;
  const random = new Random(2);
  const records = requests(1000).map((record) => {
    total += 1 + random.integer(100);
    return { ...record, total };
  });
  for await (const window of windows()(records)) {
    const { details, notes } = recordExplainer(window)({ ...HIT, total, id: 'unused' });
    t.same(details.record, HIT);
    t.match(notes[0], /adjusted fields count as unknown: "total"/);
  }
});

t.test('pitfalls 21 and 22: column order changes nothing, and known edges hold', async (t) => {
  const known = { required: [{ from: 'disk', to: 'cache' }], forbidden: [{ from: 'cache', to: 'speed' }] };
  for (const learn of [gfci, fciBsc, iges, igfci]) {
    const found = (columns, options) => spell(learn(summarize({ ...served, columns }), options).graph);
    t.same(found(served.columns.toReversed()), found(served.columns), learn.name);
    const edges = found(served.columns, known);
    t.ok(edges.includes('disk --> cache') && !edges.some((edge) => /^cache [-o]-[>o-] speed/.test(edge)), `${edges}`);
  }
});

t.test('bad options and too few records are refused with the cause', async (t) => {
  const summary = summarize(served);
  t.throws(() => iges(summary, { record: 4000 }), /no record 4000/);
  t.throws(() => iges(summary, { record: { cashe: 'hit' } }), /cache/);
  t.throws(() => iges(summary, { kappa: 0 }), /Kappa/);
  t.throws(() => recordExplainer(summary, { method: 'pc' }), /use iges or igfci/);
  t.throws(() => fciBsc(summary, { ranking: 'best' }), /Unknown ranking "best"/);
  t.throws(() => iges(summarize(confounded), { record: { A: 'high' } }), /"A" must be a number/);
  for (const learn of [gfci, fciBsc, iges, igfci]) {
    t.throws(() => learn(summarize(readTable(requests(5)))), { code: 'BAD_DATA', message: /Too few/ });
  }
});

t.test('the command explains a record by its number or its values', async (t) => {
  const input = toCsv(readTable([...requests(1500), HIT, ...requests(500, new Random(2))]));
  const run = (...args) => runCli(['discover', '--method', 'iges', ...args], { input });
  t.same(JSON.parse(run('--record', '1500', '--json').stdout).details.record, {
    ...HIT,
    ...lagged(requests(1500).at(-1)),
  });
  t.match(
    run('--lags', '0', '--record', 'cache=hit,speed=slow').stdout,
    /In this record .*"(slow|hit)" and not the usual/,
  );
  t.match(run('--record', 'cache=hit,sped=slow'), { status: 2, stderr: /"sped".*"speed"/ });
});

function lagged(record) {
  return Object.fromEntries(Object.entries(record).map(([field, value]) => [`${field}[-1]`, value]));
}
