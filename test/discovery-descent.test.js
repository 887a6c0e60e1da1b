// The learners of DAGs by penalised regressions: gCD, dCD and the layered lasso.
import fc from 'fast-check';
import t from 'tap';
import { sum } from '../src/arrays.ts';
import { dcd, discover, Graph, gcd, layeredLasso, Random, summarize, windows } from '../src/causal.ts';
import { logitLosses } from '../src/discovery/descent/dcd.ts';
import { bestCoefficient, GaussianLoss } from '../src/discovery/descent/gcd.ts';
import { byDifferenceRatio } from '../src/discovery/descent/learn.ts';
import { DagDescent } from '../src/discovery/descent/path.ts';
import { layersOf, listFamilies, partitionScore, walkPartitions } from '../src/discovery/layers/partitions.ts';
import { Budget } from '../src/discovery/learner.ts';
import { beginSearch } from '../src/discovery/search.ts';
import { whereFree } from '../src/discovery/variables.ts';
import { runCli } from './support/cli.js';
import { adjacencies, graphOf, parseGraph, readCase, spell, tally } from './support/graphs.ts';
import { near } from './support/near.js';
import { needsShared, readShared } from './support/needs.js';
import { randomDiscreteNetwork, range, sampleDiscrete, toCsv, toRecords } from './support/simulate.ts';
import { binaryExperiment, boundedDag, chainDag, gaussianExperiment } from './support/sparse.ts';

const unbounded = () => new Budget({ budget: Infinity });
const reversed = (sample) => ({ ...sample, columns: sample.columns.toReversed() });
const numbers = (dag, rows = 600, seed = 1) => gaussianExperiment(new Random(seed), dag, 0.7, rows);
const categories = (dag, rows = 600, seed = 1) => binaryExperiment(new Random(seed), dag, rows);
const withTargets = (sample) => toRecords(sample).map((record, row) => ({ ...record, set: sample.intervened[row][0] }));
const DIAMOND = [[], [0], [0], [1, 2], [3]];
const LEARNERS = [
  ['gcd', gcd, numbers],
  ['dcd', dcd, categories],
  ['lasso on numbers', layeredLasso, numbers],
  ['lasso on categories', layeredLasso, categories],
];

t.test("gCD's step has the exact values, in the case of two minima too", async (t) => {
  near(t, bestCoefficient(0.6, 1, 0.5).value, 0.2, 1e-12);
  near(t, bestCoefficient(0.95, 1, 1.2).value, 0.80921576, 1e-8);
  t.equal(bestCoefficient(0.6, 1, 0.7), undefined);
  t.equal(bestCoefficient(0.95, 1, 1.5), undefined);
});

t.test("no point of a grid beats gCD's step", async (t) => {
  const between = (min, max) => fc.integer({ min, max }).map((value) => value / 1000);
  const property = fc.property(between(-1500, 1500), between(1, 1000), between(0, 3000), (xi, rest, penalty) => {
    const g = (b) => Math.log((b - xi) ** 2 + rest) / 2 + penalty * Math.abs(b);
    const { value = 0, gain = 0 } = bestCoefficient(xi, rest + xi * xi, penalty) ?? {};
    const least = Math.min(...range(601).map((step) => g(step / 200 - 1.5)));
    return g(value) <= least + 1e-12 && Math.abs(g(0) - g(value) - gain) < 1e-9;
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }));
});

const LOSSES = {
  gCD: (dag) => {
    const summary = summarize(numbers(dag, 80));
    const lossOf = ({ correlation, count }, node) => new GaussianLoss(correlation, count, node, unbounded());
    return { summary, losses: () => whereFree(summary, []).map(lossOf) };
  },
  dCD: (dag) => {
    const summary = summarize(categories(dag, 120));
    return { summary, losses: logitLosses(summary, unbounded(), []) };
  },
};

for (const [name, prepare] of Object.entries(LOSSES)) {
  t.test(`in ${name} the objective never rises, and every graph of the path is acyclic`, async (t) => {
    const { summary, losses } = prepare(boundedDag(new Random(2), 8));
    const fresh = () => new DagDescent(beginSearch(summary, {}), losses(), () => 1);
    const steps = fresh().path(15, 0.02, ({ edges }) => edges);
    t.equal(steps[0].edges, 0);
    t.ok(steps.at(-1).edges > 16);
    t.ok(steps.every(({ parents }) => graphOf(parents.map((own) => [...own.keys()])).topologicalOrder()));
    const descent = fresh();
    const rises = steps.flatMap(({ lambda }) =>
      range(3).map(() => {
        const before = descent.objective(lambda);
        descent.sweep(lambda);
        return descent.objective(lambda) - before;
      }),
    );
    t.ok(Math.max(...rises) < 1e-9 && Math.min(...rises) < -1);
  });
}

t.test("dCD's groups are zero at the top penalty, and each sums to zero over the child's levels", async (t) => {
  const random = new Random(3);
  const network = randomDiscreteNetwork(random, DIAMOND, { levels: [3, 3] });
  const summary = summarize(sampleDiscrete(random, network, 400));
  const losses = logitLosses(summary, unbounded(), [])();
  const steps = new DagDescent(beginSearch(summary, {}), losses, () => 1).path(8, 0.1, ({ edges }) => edges);
  t.same(
    steps.slice(0, 3).map(({ edges }) => edges > 0),
    [false, false, true],
  );
  const groups = steps.at(-1).parents.flatMap((own, child) => [...own.keys()].map((from) => losses[child].group(from)));
  t.ok(groups.length >= 5);
  t.ok(groups.every((group) => [0, 3, 6].every((start) => Math.abs(sum(group.subarray(start, start + 3))) < 1e-9)));
});

t.test('the difference ratio takes the last step that gains enough, and skips those that add no edge', async (t) => {
  const steps = [0, 100, 100, 105, 135, 137].map((logLikelihood, at) => ({
    logLikelihood,
    edges: [0, 1, 1, 2, 4, 5][at],
  }));
  t.same(
    [0.01, 0.1, 0.5].map((share) => byDifferenceRatio(steps, share)),
    [5, 4, 1],
  );
});

t.test("what a field was set to does not change the field's own term", async (t) => {
  const sample = numbers(DIAMOND);
  const values = sample.columns[3].values.map((value, row) => (sample.intervened[row][0] === 'X4' ? 50 : value));
  const changed = { ...sample, columns: sample.columns.with(3, { ...sample.columns[3], values }) };
  const [before, after] = [sample, changed].map((each) => whereFree(summarize(each), []));
  t.same(after[3], before[3]);
  t.notSame(after[4], before[4]);
});

t.test('the statistics of a sliding window are those of a batch pass', async (t) => {
  const sample = numbers(DIAMOND, 500);
  const records = withTargets(sample);
  const options = { lags: 0, intervened: 'set' };
  const read = async (source, more) => {
    const found = [];
    for await (const { summary } of windows({ ...options, ...more })(source)) found.push(whereFree(summary, []));
    return found.at(-1).flatMap(({ correlation, count }) => [count, ...correlation.flat()]);
  };
  const [slid, batch] = [await read(records, { window: 200, hop: 50 }), await read(records.slice(300))];
  t.equal(batch[0], 160);
  t.ok(slid.every((value, cell) => Math.abs(value - batch[cell]) < 1e-9));
});

for (const [name, learn, draw] of LEARNERS) {
  t.test(`${name}: interventions direct a lone edge, under either naming and column order`, async (t) => {
    for (const dag of [chainDag(2), [[1], []]]) {
      for (const sample of [draw(dag), reversed(draw(dag))]) {
        t.same(spell(learn(summarize(sample)).graph), spell(graphOf(dag)));
      }
    }
    const observed = draw(chainDag(2));
    t.same(spell(learn(summarize({ ...observed, intervened: undefined })).graph), ['X1 --- X2']);
  });

  t.test(`pitfall 21: ${name} finds a diamond, in any column order`, async (t) => {
    const sample = draw(DIAMOND, 2000);
    for (const each of [sample, reversed(sample)]) t.same(spell(learn(summarize(each)).graph), spell(graphOf(DIAMOND)));
  });

  t.test(`pitfall 22: ${name} obeys tiers and known edges`, async (t) => {
    const { graph } = learn(summarize(draw(DIAMOND)), {
      tiers: [['X2'], ['X1']],
      required: [{ from: 'X5', to: 'X3' }],
      forbidden: [{ from: 'X2', to: 'X4' }],
    });
    const edges = spell(graph);
    t.ok(edges.includes('X5 --> X3'));
    t.notOk(edges.some((edge) => ['X1 --> X2', 'X1 --- X2', 'X2 --> X4', 'X2 --- X4'].includes(edge)));
    t.ok(
      Graph.fromEdges(
        graph.nodes,
        graph.edges().filter(({ type }) => type === '-->'),
      ).topologicalOrder(),
    );
  });

  t.test(`${name} links no independent fields, and stops at its budget`, async (t) => {
    t.same(spell(learn(summarize(draw(range(6).map(() => [])))).graph), []);
    t.match(learn(summarize(draw(DIAMOND)), { budget: 100 }), { isCut: true, notes: [/budget/] });
  });

  t.test(`${name} says so when a field was always set`, async (t) => {
    const sample = draw(chainDag(3));
    const { graph, notes } = learn(summarize({ ...sample, intervened: sample.intervened.map(() => ['X2']) }));
    t.match(notes.join(), /"X2" was nearly always set/);
    t.same(graph.parents(1), []);
  });
}

t.test('pitfall 20: a copy and a sum give gCD and the lasso no NaN', async (t) => {
  const sample = numbers(DIAMOND);
  const [a, b] = sample.columns;
  const total = { ...a, name: 'total', values: a.values.map((value, row) => value + b.values[row]) };
  const constant = { ...a, name: 'constant', values: a.values.map(() => 3) };
  const summary = summarize({ ...sample, columns: [...sample.columns, { ...a, name: 'copy' }, total, constant] });
  for (const learn of [gcd, layeredLasso]) {
    const { graph, score, details } = learn(summary);
    t.notMatch(JSON.stringify({ score, details }), /null/);
    t.ok(adjacencies(graph).includes('X1 --- copy'));
  }
});

t.test('lagged fields are causes only', async (t) => {
  const random = new Random(4);
  const records = [{ load: 0, latency: 0, disk: 0 }];
  while (records.length < 800) {
    const { load } = records.at(-1);
    records.push({ load: 0.8 * load + random.normal(), latency: 0.5 * load + random.normal(), disk: random.normal() });
  }
  for (const method of ['gcd', 'lasso']) {
    const { value } = await discover({ method, lags: 2 })(records).next();
    t.same(spell(value.edges), ['load[-1] --> latency', 'load[-1] --> load'], method);
  }
});

/** All the ways to sort some nodes into layers. */
function layeringsOf(nodes) {
  if (nodes.length === 0) return [[]];
  return range(2 ** nodes.length - 1).flatMap((mask) => {
    const first = nodes.filter((_, bit) => ((mask + 1) >> bit) & 1);
    return layeringsOf(nodes.filter((node) => !first.includes(node))).map((rest) => [first, ...rest]);
  });
}

function scoreOfLayers(size, local) {
  const familiesOf = (node) => listFamilies([], range(size).toSpliced(node, 1), 3, (parents) => local(node, parents));
  return partitionScore(new Map(range(size).map((node) => [node, familiesOf(node)])), unbounded());
}

t.test('with all local scores 1, the partitions count the DAGs', async (t) => {
  for (const [size, partitions, dags] of [
    [3, 13, 25],
    [4, 75, 543],
  ]) {
    const scores = layeringsOf(range(size)).map(scoreOfLayers(size, () => 0));
    t.equal(scores.length, partitions);
    near(t, sum(scores.map(Math.exp)), dags, 1e-9);
  }
});

t.test('partition MCMC visits the layerings as often as enumeration says', async (t) => {
  const scoreOf = scoreOfLayers(3, (node, parents) => Math.sin(node + 3 * sum(parents) + parents.length));
  const keyOf = (layers) => layers.map((layer) => layer.toSorted()).join('|');
  const walk = walkPartitions([[0, 1, 2]], scoreOf, new Random(1));
  const visits = range(40_000).map(() => keyOf(walk.next().value.layers));
  const weights = layeringsOf(range(3)).map((layers) => [keyOf(layers), Math.exp(scoreOf(layers))]);
  const total = sum(weights.map(([, weight]) => weight));
  for (const [key, weight] of weights)
    near(t, visits.filter((visit) => visit === key).length / 40_000, weight / total, 0.01, key);
});

t.test("a node lies one layer past its latest parent, as in Shpak's Figure 4.1", async (t) => {
  const dag = parseGraph('1 --> 4, 3 --> 4, 4 --> 2, 5 --> 2');
  const named = layersOf(dag).map((layer) => layer.map((node) => dag.nodes[node].name));
  t.same(named, [['1', '3', '5'], ['4'], ['2']]);
});

t.test('given layers make a DAG, by BIC or at a level, and must name every field', async (t) => {
  const summary = summarize(numbers(DIAMOND, 2000));
  const layers = [['X1'], ['X2', 'X3'], ['X4'], ['X5']];
  for (const alpha of [undefined, 0.01]) {
    const { graph, kind } = layeredLasso(summary, { layers, alpha });
    t.same([kind, spell(graph)], ['dag', spell(graphOf(DIAMOND))]);
  }
  t.throws(() => layeredLasso(summary, { layers: layers.slice(1) }), { code: 'BAD_OPTION', message: /"X1"/ });
});

t.test(
  'pitfall 24: the lasso takes numbers and categories together, and the others name a method that fits',
  async (t) => {
    const sample = numbers(chainDag(3));
    const values = sample.columns[2].values.map((value) => Number(value > -0.5) + Number(value > 0.5));
    const mixed = {
      ...sample,
      columns: sample.columns.with(2, { name: 'X3', type: 'category', levels: ['a', 'b', 'c'], values }),
    };
    t.same(spell(layeredLasso(summarize(mixed)).graph), ['X1 --> X2', 'X2 --> X3']);
    t.throws(() => gcd(summarize(mixed)), { code: 'BAD_DATA', message: /"X3".*dcd.*lasso/ });
    t.throws(() => dcd(summarize(mixed)), { code: 'BAD_DATA', message: /"X1".*gcd or lasso/ });
  },
);

t.test('the lasso does better on ASIA than the 6 true and 2 false arcs of the thesis', needsShared(), async (t) => {
  const { table, answers } = readCase('asia');
  const { right, wrong } = tally(adjacencies(layeredLasso(summarize(table)).graph), adjacencies(answers.truth.edges));
  t.ok(right >= 7 && wrong <= 1, `${right} true, ${wrong} false`);
});

t.test('the command runs gcd over windows', async (t) => {
  const sample = numbers(chainDag(3), 1200);
  const input = toCsv(sample).replace(
    /\n/g,
    (
      (row) => () =>
        `,${sample.intervened[row++]?.[0] ?? 'set'}\n`
    )(-1),
  );
  const options = '--method gcd --intervened set --lags 0 --window 600 --select bic --json';
  const lines = runCli(['discover', ...options.split(' ')], { input })
    .stdout.trim()
    .split('\n');
  t.same(
    lines.map((line) => spell(JSON.parse(line).edges)),
    range(2).map(() => ['X1 --> X2', 'X2 --> X3']),
  );
});

t.test("the command reads the targets of Sachs's experiments", needsShared(), async (t) => {
  const options = '--method dcd --intervened target --lags 0 --fields Raf,Mek,Erk,PKC --json';
  const { stdout } = runCli(['discover', ...options.split(' ')], {
    input: readShared('reference/sachs-discrete/data.csv'),
  });
  const edges = spell(JSON.parse(stdout).edges);
  t.ok(edges.includes('Raf --> Mek') && edges.includes('Mek --> Erk'), edges.join());
});
