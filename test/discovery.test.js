import t from 'tap';
import { independenceTest } from '../src/discovery/choose-test.ts';
import { pearsonSource } from '../src/discovery/correlations.ts';
import { centred, distances, kernelWeights, locallyCentred, statistic } from '../src/discovery/distance-covariance.ts';
import { METHODS } from '../src/discovery/methods.ts';
import { thresholdTest } from '../src/discovery/rpc.ts';
import { drawingOf, toDot } from '../src/graph/drawing.ts';
import { ARROW, Graph, TAIL } from '../src/graph/graph.ts';
import { components, extendToDag, toCpdag } from '../src/graph/orientation.ts';
import { isSeparated } from '../src/graph/separation.ts';
import { toSvg } from '../src/graph/svg.ts';
import { Moments } from '../src/stats/moments.ts';
import { Random } from '../src/stats/random.ts';
import { qn, qnCorrelation } from '../src/stats/robust.ts';
import { Summary, summarize } from '../src/stats/summary.ts';
import { adjacencies, graphOf, oracleOf, parseGraph, populationOf, spell } from './support/graphs.ts';
import {
  linearModel,
  randomDag,
  randomDiscreteNetwork,
  randomLinearModel,
  range,
  sampleDiscrete,
  sampleLinear,
} from './support/simulate.ts';

const { pc, fci, ges, hc, podag, rpc, lfci, dna, eqvar } = METHODS;
const LEARNERS = {
  pc,
  fci,
  ges,
  hc,
  podag,
  rpc,
  lfci,
  dna,
  eqvar,
  'lfci from the moral graph': (summary, options) => lfci(summary, { ...options, moral: true }),
  'dna over orders': (summary, options) => dna(summary, { ...options, search: 'orders', level: 1 }),
  'eqvar bottom-up': (summary, options) => eqvar(summary, { ...options, direction: 'bottom-up' }),
};

const near = (t, ours, theirs, tolerance = 1e-7) => t.ok(Math.abs(ours - theirs) < tolerance, `${ours} is ${theirs}`);
const draws = (count, draw) => Float64Array.from({ length: count }, (_, row) => draw(row));

/** A table from arrays of numbers, or of strings for categories. */
function tableOf(fields) {
  const columns = Object.entries(fields).map(([name, cells]) => {
    if (typeof cells[0] === 'number') return { name, type: 'number', values: Float64Array.from(cells), levels: [] };
    const levels = [...new Set(cells)].sort();
    return { name, type: 'category', values: Float64Array.from(cells, (cell) => levels.indexOf(cell)), levels };
  });
  return { columns, rows: columns[0].values.length };
}
const summaryOf = (fields) => summarize(tableOf(fields));

function randomTable(random, nodes, degree, rows) {
  const dag = randomDag(random, nodes, { degree, shuffled: true });
  return sampleLinear(random, randomLinearModel(random, dag, { signed: true }), rows);
}

/** What a learner finds with the exact test of a graph, in which L is hidden and records are selected by S. */
function withOracle(learn, text, options) {
  const truth = parseGraph(text);
  const named = (letter) => range(truth.size).filter((node) => truth.nodes[node].name.startsWith(letter));
  const { summary, test } = oracleOf(truth, named('L'), named('S'));
  return learn(summary, { test, ...options });
}

/** Every DAG on the given number of nodes. */
function allDags(size) {
  const pairs = range(size).flatMap((a) => range(a).map((b) => [a, b]));
  return range(3 ** pairs.length)
    .map((code) => {
      const dag = graphOf(range(size).map(() => []));
      for (const [place, pair] of pairs.entries()) {
        const digit = Math.floor(code / 3 ** place) % 3;
        if (digit > 0) dag.direct(pair[digit - 1], pair[2 - digit]);
      }
      return dag;
    })
    .filter((dag) => dag.topologicalOrder());
}

t.test('graphs go to edges and back', async (t) => {
  const nodes = ['b', '__proto__', { name: 'b[-1]', field: 'b', lag: 1 }];
  const edges = [
    { from: '__proto__', to: 'b', type: 'o->', lag: 0 },
    { from: 'b', to: 'b', type: '-->', lag: 1 },
  ];
  t.same(Graph.fromEdges(nodes, edges).edges(), edges);
  t.throws(() => Graph.fromEdges(nodes, [{ from: 'b', to: 'c' }]), /"c", which is not among/);
  t.throws(() => Graph.fromEdges(nodes, [{ from: 'b', to: '__proto__', type: '=>' }]), /Unknown edge type "=>"/);
  const successors = [[1], [2], [0, 3], [4], [3], [0]];
  t.same(
    components(range(6), (node) => successors[node]).map((component) => component.sort()),
    [[5], [0, 1, 2], [3, 4]],
  );
  t.equal(extendToDag(parseGraph('a --- b, b --- c, c --- d, d --- a')), undefined);
  t.ok(extendToDag(parseGraph('a --> b, b --> c, c --> a, c <-> d'), { force: true }).topologicalOrder());
});

t.test('with an exact test, PC finds the class of each of the 543 DAGs on 4 nodes', async (t) => {
  const dags = allDags(4);
  t.equal(dags.length, 543);
  // The classes come from their definition: DAGs with the same separations.
  const classes = new Map();
  for (const dag of dags) {
    const separations = range(256).map((code) => {
      const [x, y, given] = [code & 3, (code >> 2) & 3, range(4).filter((node) => (code >> (4 + node)) & 1)];
      return x > y && !given.includes(x) && !given.includes(y) && isSeparated(dag, x, y, given);
    });
    classes.set(String(separations), [...(classes.get(String(separations)) ?? []), dag]);
  }
  t.equal(classes.size, 185);
  const [found, expected] = [[], []];
  for (const members of classes.values()) {
    const pattern = members[0].clone();
    for (const [a, b] of pattern.pairs()) {
      if (members.some((dag) => dag.mark(a, b) !== pattern.mark(a, b))) pattern.connect(a, b);
    }
    for (const dag of members) {
      const { summary, test } = oracleOf(dag);
      found.push([pc(summary, { test }).graph, toCpdag(dag), toCpdag(extendToDag(pattern))].map(spell).join());
      expected.push([pattern, pattern, pattern].map(spell).join());
    }
  }
  t.same(found, expected);
});

t.test('with an exact test, PC, PODAG and DNA find the class that the tiers leave', async (t) => {
  const random = new Random(1);
  const wrong = [];
  for (const trial of range(120)) {
    const dag = graphOf(randomDag(random, 8, { degree: 1 + (trial % 4) }));
    const names = dag.nodes.map(({ name }) => name);
    const tiers = trial % 3 === 0 ? [] : [names.slice(0, 2), names.slice(trial % 3 === 1 ? 2 : 4, 6), names.slice(6)];
    const tierOf = (node) => tiers.findIndex((tier) => tier.includes(names[node]));
    const expected = spell(toCpdag(dag, (from, to) => tierOf(from) >= 0 && tierOf(from) < tierOf(to)));
    const { summary, test } = oracleOf(dag);
    for (const [name, learn] of Object.entries({ pc, podag, dna })) {
      const { graph, details } = learn(summary, { test, tiers, level: trial % 2 });
      if (String(spell(graph)) !== String(expected)) wrong.push(`${name} ${trial}`);
      for (const { field, causes } of details?.ruledOut ?? []) {
        const ancestors = dag.ancestors(dag.indexOf(field));
        if (causes.some((cause) => ancestors.has(dag.indexOf(cause)))) wrong.push(`a false fact in ${trial}`);
      }
    }
  }
  t.same(wrong, []);
});

t.test("FCI applies Zhang's rules", async (t) => {
  const cases = {
    'a hidden cause': ['a --> b, L --> b, L --> c, d --> c', 'a o-> b, b <-> c, d o-> c'],
    R1: ['a --> c, b --> c, c --> d', 'a o-> c, b o-> c, c --> d'],
    R3: ['d --> a, d --> c, a --> b, c --> b, d --> b', 'a o-> b, a o-o d, c o-> b, c o-o d, d o-> b'],
    'R4, no collider': ['d --> a, b --> a, a --> c, b --> c', 'a --> c, b --> c, b o-> a, d o-> a'],
    'R4, a collider': [
      'd --> a, L1 --> a, L1 --> b, a --> c, L2 --> b, L2 --> c',
      'a --> c, a <-> b, b <-> c, d o-> a',
    ],
    'R5 to R7': [
      'a --> S1, b --> S1, b --> S2, c --> S2, c --> S3, d --> S3, d --> S4, a --> S4, d --> e, e --> f',
      'a --- b, a --- d, b --- c, c --- d, d --o e, e --o f',
    ],
    R9: ['a --> b, a --> c, b --> d, c --> d', 'a o-o b, a o-o c, b --> d, c --> d'],
    R10: [
      'a --> b, a --> c, a --> d, b --> d, c --> d, e --> b, e --> c, e --> a',
      'a --> d, a o-o b, a o-o c, a o-o e, b --> d, b o-o e, c --> d, c o-o e',
    ],
  };
  for (const [name, [truth, expected]] of Object.entries(cases)) {
    t.same(spell(withOracle(fci, truth).graph), spell(parseGraph(expected)), name);
  }
});

t.test('with an exact test, every mark of FCI is true, and unlimited lFCI agrees', async (t) => {
  const random = new Random(2);
  const wrong = [];
  for (const trial of range(150)) {
    const dag = graphOf(randomDag(random, 10, { degree: 2 + (trial % 3) / 2 }));
    const { summary, test, seen } = oracleOf(dag, [trial % 2, 2, 3 + (trial % 4)]);
    const { graph } = fci(summary, { test, colliders: 'first' });
    for (const [a, b] of graph.pairs().flatMap((pair) => [pair, pair.toReversed()])) {
      const isAncestor = dag.ancestors(seen[a]).has(seen[b]);
      if (graph.mark(a, b) === (isAncestor ? ARROW : TAIL)) wrong.push(`a mark in ${trial}`);
    }
    for (const moral of [false, true]) {
      const local = lfci(summary, { test, maxGiven: 10, pathLength: 10, moral }).graph;
      if (String(spell(local)) !== String(spell(graph))) wrong.push(`lfci ${moral} ${trial}`);
    }
  }
  t.same(wrong, []);
});

t.test('the examples of the papers', async (t) => {
  t.same(spell(withOracle(lfci, 'a --> c, b --> c', { moral: true }).graph), ['a o-> c', 'b o-> c']);

  const { details } = withOracle(dna, '1 --> 3, 2 --> 3, 3 --> 4');
  t.same(
    details.ruledOut.map(({ field, causes }) => `${field}: ${causes}`),
    ['1: 2,3,4', '2: 1,3,4', '3: ', '4: '],
  );
  t.same(details.layers.at(-1), ['3', '4']);
  const diamond = 'a --> b, a --> c, b --> d, c --> d, d --> e';
  t.same(spell(withOracle(dna, diamond, { search: 'orders' }).graph), spell(toCpdag(parseGraph(diamond))));

  const layered = 'X --> Y1, Y1 --> Y2, Y2 --> Y3, X --> Y3';
  const tiers = [['X'], ['Y1', 'Y2', 'Y3']];
  t.ok(adjacencies(withOracle(podag, layered, { tiers, maxGiven: 0 }).graph).includes('X --- Y2'));
  t.same(spell(withOracle(podag, layered, { tiers }).graph), spell(parseGraph(layered)));

  const half = { i: 0.5 };
  const paths = populationOf(linearModel({ i: {}, m1: half, m2: half, m3: half, j: { m1: 0.5, m2: 0.5, m3: 0.5 } }));
  const separates = (threshold) => thresholdTest(pearsonSource(paths), threshold).isIndependent(0, 4, [1, 2]);
  t.same([0.179604, 0.179606].map(separates), [false, true]);
  const keeps = (maxGiven) => rpc(paths, { threshold: 0.1, full: true, maxGiven }).graph.isAdjacent(0, 4);
  t.same([2, 3].map(keeps), [true, false]);
});

t.test('EqVar orders by conditional variances', async (t) => {
  const chain = populationOf(linearModel({ x1: {}, x2: { x1: 1 }, x3: { x2: 0.5 } }));
  t.same(chain.moments.covariance()[2], [0.5, 1, 1.5]);
  const forms = [{}, { direction: 'bottom-up' }, { wide: true, maxGiven: 7 }, { wide: true, direction: 'bottom-up' }];
  const random = new Random(3);
  for (const form of forms) {
    t.same(eqvar(chain, form).details.order, ['x1', 'x2', 'x3']);
    const models = range(10).map(() =>
      randomLinearModel(random, randomDag(random, 8, { degree: 3, shuffled: true }), { signed: true }),
    );
    t.same(
      models.map((model) => spell(eqvar(populationOf(model, 1e9), form).graph)),
      models.map((model) => spell(graphOf(model.parents))),
    );
  }
  const unequal = populationOf(linearModel({ a: {}, b: { a: 0.3 } }, { a: 9 }));
  t.same(spell(eqvar(unequal, { noise: { a: 9 } }).graph), ['a --> b']);
});

t.test('Qn and its correlation', async (t) => {
  const [x, y] = [Float64Array.of(1, 2, 4, 7, 11, 16, 22), Float64Array.of(2, 1, 5, 6, 13, 15, -100)];
  near(t, qn(x), 11.1095);
  near(t, qn(x.with(6, 1e9)), 11.1095);
  near(t, qn(y), 8.8876);
  near(t, qnCorrelation(x, y), 0.9506297);
  near(t, summaryOf({ x, y }).moments.correlation()[0][1], -0.6448346);
  const scaled = (factor) => x.map((value) => factor * value + 5);
  near(t, qnCorrelation(scaled(3), y), 0.9506297);
  near(t, qnCorrelation(x, x), 1);
  near(t, qnCorrelation(x, scaled(-1)), -1);

  const random = new Random(4);
  const samples = range(199).map((at) =>
    draws(at + 2, () => (at % 2 ? random.normal() : random.integer(2 + (at % 9)))),
  );
  const byDefinition = (values) => {
    const half = Math.floor(values.length / 2) + 1;
    const gaps = [...values].flatMap((a, index) => [...values.subarray(0, index)].map((b) => Math.abs(a - b)));
    return 2.2219 * Float64Array.from(gaps).sort()[(half * (half - 1)) / 2 - 1];
  };
  t.same(samples.map(qn), samples.map(byDefinition));

  const load = draws(300, () => random.normal());
  const errors = load.map((value) => Number(value + random.normal(0, 0.3) > 0.5));
  const { graph, notes } = pc(summaryOf({ load, errors, flat: load.map(() => 1) }), { test: 'qn' });
  t.same(spell(graph), ['errors --- load']);
  t.match(notes.join(), /ranks are used: "errors", "flat"/);
  const [plain, calibrated] = [false, true].map((calibrated) =>
    independenceTest(summaryOf({ a: load, b: load.toReversed() }), { test: 'qn', calibrated }).pValue(0, 1, []),
  );
  t.ok(calibrated > plain);
});

t.test('conditional distance covariance', async (t) => {
  const [x, y, z] = [
    [0, 1, 3, 6, 10],
    [1, 0, 4, 9, 7],
    [0, 0.5, 1, 1.5, 2],
  ].map((values) => ({ values: Float64Array.from(values) }));
  const kernel = kernelWeights([z], [1]);
  near(t, statistic(x, locallyCentred(distances(y), kernel)), 4.968285086267, 1e-11);
  near(t, statistic(x, locallyCentred(distances(y), kernelWeights([z], [Infinity]))), 6.976);
  near(t, statistic(x, centred(distances(y))), 8);
  // The four-fold sum of eq. 6.
  const [a, b] = [distances(x), distances(y)];
  let literal = 0;
  for (const code of range(5 ** 5)) {
    const [u, i, j, k, l] = range(5).map((place) => Math.floor(code / 5 ** place) % 5);
    const [weights, contrast] = [kernel[u], (d) => d[i][j] + d[k][l] - d[i][k] - d[j][l]];
    literal += (weights[i] * weights[j] * weights[k] * weights[l] * contrast(a) * contrast(b)) / (4 * 5);
  }
  near(t, literal, 4.968285086267, 1e-11);

  const random = new Random(5);
  const load = draws(150, () => random.normal());
  const fields = { load, latency: load.map((value) => value ** 2 + random.normal(0, 0.5)) };
  const table = tableOf({ ...fields, mode: [...load].map((value) => (value > 0 ? 'up' : 'down')) });
  const [forwards, backwards] = [table.columns, table.columns.toReversed()].map((columns) =>
    independenceTest(summarize({ ...table, columns }), { test: 'cdcov' }),
  );
  t.equal(forwards.pValue(0, 1, []), 0.005);
  t.ok(forwards.isIndependent(1, 2, [0]));
  t.equal(forwards.pValue(1, 2, [0]), backwards.pValue(0, 1, [2]));
  t.throws(() => pc(summarize(table), { test: 'cdcov', alpha: 0.001 }), /no p-value of cdcov is below 0.005/);
});

t.test('pitfall 24: numbers and categories mix with no declarations', async (t) => {
  const random = new Random(6);
  const region = range(1500).map(() => random.integer(4));
  const size = draws(1500, () => random.normal());
  const latency = size.map((value, row) => value + [0, 2, -1, 1][region[row]] + random.normal());
  const status = [...latency].map((value) => (value + random.normal(0, 2) > 1 ? 'slow' : 'ok'));
  const summary = summaryOf({ region: region.map((level) => `r${level}`), size, latency, status });
  for (const learn of [pc, ges, hc, podag, dna]) {
    t.same(spell(learn(summary).graph), ['latency --> status', 'region --> latency', 'size --> latency']);
  }
  t.throws(() => rpc(summary), /rpc needs numbers, and "region" is not one: leave it out, or use pc/);
  t.throws(() => pc(summary, { test: 'g2' }), /g2 needs categories, and "size"/);
  t.throws(() => pc(summary, { test: 'constructor' }), /Unknown test "constructor"/);

  const rejected = range(400).filter(() => {
    const category = () => range(150).map(() => `v${random.integer(4)}`);
    const fields = { a: category(), b: category(), c: draws(150, () => random.normal()) };
    return !independenceTest(summaryOf(fields), { alpha: 0.05 }).isIndependent(0, 1, [2]);
  });
  t.ok(rejected.length > 8 && rejected.length < 32, `${rejected.length} of 400 at the level 0.05`);

  // G² alone would call a table of 30 by 30 cells too thin, and the pair independent.
  const host = range(600).map(() => random.integer(30));
  const wide = summaryOf({ host: host.map(String), rack: host.map((at) => `${random.integer(5) ? at : 0}`) });
  t.same(spell(pc(wide).graph), ['host --- rack']);
  t.match(pc(wide, { test: 'g2' }).notes.join(), /too few records for their table/);
});

t.test('a missing value costs only the tests that need it', async (t) => {
  const random = new Random(7);
  const dag = [[], [0], [1]];
  const tables = {
    'fisher-z': sampleLinear(random, randomLinearModel(random, dag, { weights: [0.4, 0.5] }), 600),
    g2: sampleDiscrete(random, randomDiscreteNetwork(random, dag), 600),
  };
  for (const test of ['fisher-z', 'g2', 'qn', 'cdcov']) {
    const table = tables[test] ?? tables['fisher-z'];
    const [first, second, third] = table.columns;
    const sparse = { ...third, values: third.values.map((value, row) => (row % 3 === 0 ? value : Number.NaN)) };
    const pValue = (columns, given) => independenceTest(summarize({ ...table, columns }), { test }).pValue(0, 1, given);
    near(t, pValue([first, second, sparse], []) / pValue(table.columns, []), 1);
    t.ok(pValue([first, second, sparse], [2]) >= pValue(table.columns, [2]));
  }
});

t.test('pitfall 21: swapping columns changes no arrow, and a second run none either', async (t) => {
  const random = new Random(8);
  const tables = range(4).map(() => randomTable(random, 12, 3, 150));
  for (const [name, learn] of Object.entries(LEARNERS)) {
    const answers = (arrange, options) =>
      tables.map((table) => spell(learn(summarize({ ...table, columns: arrange(table.columns) }), options).graph));
    for (const options of [{}, { budget: 400 }]) {
      t.same(
        answers((columns) => random.shuffle([...columns]), options),
        answers((columns) => columns, options),
        name,
      );
    }
  }
});

t.test('pitfall 22: tiers, required and forbidden edges hold in every output, and none has a cycle', async (t) => {
  const random = new Random(9);
  const faults = [];
  for (const trial of range(25)) {
    const table = randomTable(random, 9, 4, 120);
    const summary = summarize(table);
    const names = random.shuffle(table.columns.map(({ name }) => name));
    const arrow = ([from, to]) => ({ from: names[from], to: names[to] });
    const tiers = trial % 2 ? [names.slice(0, 3), names.slice(5)] : [];
    const required = [0, 3, 6].map((from) => arrow([from, from + 1 + random.integer(2)]));
    const forbidden = range(14)
      .map(() => arrow(random.shuffle(range(9))))
      .filter(({ from, to }) => !required.some((edge) => edge.from === from && edge.to === to));
    const against = (tiers[1] ?? []).flatMap((from) => tiers[0].map((to) => ({ from, to })));
    for (const [name, learn] of Object.entries(LEARNERS)) {
      const { graph } = learn(summary, { tiers, required, forbidden, budget: trial % 5 === 0 ? 100 : undefined });
      const ends = ({ from, to }) => [graph.indexOf(from), graph.indexOf(to)];
      // An edge against the knowledge must rule that direction out, not merely leave it open.
      const mayPoint = ([from, to]) => graph.isAdjacent(from, to) && graph.mark(to, from) !== ARROW;
      if (!required.every((edge) => graph.isDirected(...ends(edge)))) faults.push(`${name} ${trial}: required`);
      if ([...forbidden, ...against].map(ends).some(mayPoint)) faults.push(`${name} ${trial}: forbidden`);
      if (!graph.topologicalOrder()) faults.push(`${name} ${trial}: cycle`);
    }
  }
  t.same(faults, []);

  const summary = summarize(randomTable(random, 3, 1, 50));
  const arrows = (...pairs) => pairs.map(([from, to]) => ({ from: `X${from}`, to: `X${to}` }));
  t.throws(() => pc(summary, { required: arrows('12', '23', '31') }), /form a cycle/);
  t.throws(() => pc(summary, { required: arrows('12'), tiers: [['X2'], ['X1']] }), /goes against the tiers/);
  t.throws(() => pc(summary, { tiers: [['X1'], ['X9']] }), /"X9", which is not among/);
  t.throws(() => pc(summary, { alpha: 2 }), /between 0 and 1/);
});

t.test('the past drives the present, and slow series that are unrelated stay apart', async (t) => {
  const random = new Random(10);
  const [a, b, c, d] = range(4).map(() => [0]);
  for (const now of range(2001).slice(1)) {
    a.push(0.9 * a[now - 1] + random.normal());
    b.push(0.9 * b[now - 1] + 0.4 * a[now - 1] + random.normal());
    c.push(0.9 * c[now - 1] + 0.5 * b[now] + random.normal());
    d.push(0.95 * d[now - 1] + random.normal());
  }
  const lagged = Object.entries({ a, b, c, d }).flatMap(([name, series]) => [
    [name, series.slice(1)],
    [`${name}[-1]`, series.slice(0, -1)],
  ]);
  const summary = summaryOf(Object.fromEntries(lagged));
  const truth = ['a[-1] --> a', 'a[-1] --> b', 'b --> c', 'b[-1] --> b', 'c[-1] --> c', 'd[-1] --> d'];
  for (const [name, learn] of Object.entries(LEARNERS)) {
    t.same(
      spell(learn(summary).graph)
        .map((edge) => edge.replace('o->', '-->'))
        .sort(),
      truth,
      name,
    );
  }
  t.notOk(spell(pc(summary, { forbidden: [{ from: 'a', to: 'b' }] }).graph).includes('a[-1] --> b'));
});

t.test('pitfall 20: a constant, a sum and one value in two units neither throw nor give NaN', async (t) => {
  const random = new Random(11);
  const [a, b] = range(2).map(() => draws(400, () => random.normal()));
  const summary = summaryOf({
    a,
    b,
    flat: a.map(() => 3),
    total: a.map((value, row) => value + b[row]),
    millis: a.map((value) => 1000 * value),
    effect: a.map((value) => value + random.normal()),
  });
  for (const [name, learn] of Object.entries(LEARNERS)) {
    const { graph, score = 0 } = learn(summary);
    t.ok(Number.isFinite(score), name);
    t.same(graph.neighbours(graph.indexOf('flat')), [], name);
    t.not(graph.neighbours(graph.indexOf('effect')).length, 0, `${name} does not cut the effect off from its cause`);
  }
});

t.test('a budget ends a dense search and says so, and too few records give a reason', async (t) => {
  const names = range(40).map((node) => `x${node}`);
  const covariance = names.map((a) => names.map((b) => (a === b ? 2 : 1)));
  const dense = Summary.fromMoments(Moments.fromCovariance(names, covariance, 1e7));
  const few = summarize(randomTable(new Random(12), 4, 2, 5));
  for (const [name, learn] of Object.entries(LEARNERS)) {
    const { isCut, notes } = learn(dense, { budget: 50_000 });
    t.ok(isCut && /budget cut the search/.test(notes.join()), name);
    t.throws(() => learn(few), { code: 'BAD_DATA', message: /Too few records for a graph: 5/ }, name);
  }
  const shares = [];
  pc(dense, { budget: 50_000, onProgress: (share) => shares.push(share) });
  t.ok(shares.length > 50 && shares.every((share, index) => share <= 1 && share > (shares[index - 1] ?? 0)));
  t.equal(pc(summarize(randomTable(new Random(13), 10, 2, 200))).isCut, false);
});

t.test("a drawing shows every mark, and users' text stays text", async (t) => {
  const hostile = '</text><script>"\\N&amp;\u001b\n';
  const drawing = drawingOf(
    [
      { from: hostile, to: '__proto__', type: 'o->', lag: 0 },
      { from: '__proto__', to: '__proto__', type: '-->', lag: 2 },
      { from: 'a', to: '__proto__', type: '<->', lag: 0 },
    ],
    ['alone'],
  );
  const svg = toSvg({ ...drawing, title: hostile });
  t.notMatch(svg, /<script|NaN|undefined/);
  t.notOk(svg.includes('\u001b'));
  t.match(svg, '&lt;/text&gt;&lt;script&gt;&quot;\\N&amp;amp;\\u001b\\u000a');
  t.same(
    [/<rect x/g, /<circle/g, /M0,0L/g, /dasharray/g].map((part) => svg.match(part).length),
    [4, 1, 4, 1],
  );
  const dot = toDot(drawing);
  t.match(dot, '"</text><script>\\"\\\\N&amp;amp;\\\\u001b\\\\u000a" -> "__proto__" [dir=both, arrowtail=odot');
  t.match(dot, '"__proto__" -> "__proto__" [label="lag 2", style=dashed]');
  const crowd = range(2000).map((edge) => ({ from: `n${edge % 70}`, to: `n${edge % 71}` }));
  t.notMatch(toSvg({ nodes: [], edges: crowd }), /NaN/);
  t.match(toSvg({ nodes: [], edges: [] }), /^<svg .*<\/svg>\n$/s);
});
