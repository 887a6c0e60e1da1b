import t from 'tap';
import { ASIA, allRows, drawRows, recordOf, squiggles, tableOf } from '../bench/papers/_models.ts';
import { range, sum } from '../src/arrays.ts';
import { improve, lastColumn, singleGaussian, weightedDensity } from '../src/models/densities/mixture.ts';
import { cornerDensity, exponentialRate, fitCorners, SHAPE_KINDS } from '../src/models/densities/shapes.ts';
import { constructNetwork } from '../src/models/densities/structure.ts';
import { nodeMass } from '../src/models/densities/tree.ts';
import { Forest } from '../src/models/forests/forest.ts';
import { ForestSum } from '../src/models/forests/matrix-tree.ts';
import { allCompletions, SAMPLERS } from '../src/models/forests/samplers.ts';
import { fitModel } from '../src/models/index.ts';
import { regress } from '../src/stats/linear.ts';
import { softMax } from '../src/stats/log-space.ts';
import { Moments } from '../src/stats/moments.ts';
import { Random } from '../src/stats/random.ts';
import { near } from './support/near.js';

const neverFalls = (values) =>
  values.every((value, index) => index === 0 || value >= values[index - 1] - 1e-9) && values.at(-1) > values[0];
const binaryFields = (count) =>
  range(count).map((index) => ({ name: `x${index}`, field: `x${index}`, lag: 0, levels: ['0', '1'], typical: 0 }));

/** Row 0 of the weights is the root's. */
function forestSum([fromRoot, ...edges]) {
  const forests = new ForestSum(fromRoot.length);
  forests.fromRoot.set(fromRoot);
  forests.edges.set(edges.flat());
  return forests;
}

t.test('the determinant sums over all forests', async (t) => {
  const random = new Random(1);
  for (const size of [1, 2, 3, 4, 5]) {
    const weights = range(size + 1).map((from) => range(size).map((to) => (from === to + 1 ? 0 : random.uniform())));
    const reachesRoot = (parents, node) => range(size).reduce((at) => (at === 0 ? 0 : parents[at - 1]), node + 1) === 0;
    const trees = allRows(range(size).fill(size + 1)).filter((parents) =>
      parents.every((_, node) => reachesRoot(parents, node)),
    );
    const weightOf = (own) =>
      sum(own.map((parents) => parents.reduce((product, parent, node) => product * weights[parent][node], 1)));
    const forests = forestSum(weights);
    t.equal(trees.length, (size + 1) ** (size - 1));
    near(t, forests.logTotal(), Math.log(weightOf(trees)), 1e-10);
    near(t, forests.solve(), Math.log(weightOf(trees)), 1e-10);
    const errors = allRows([size + 1, size]).map(([from, to]) => {
      const found = from === 0 ? weights[0][to] * forests.rootPosterior(to) : forests.posterior(from - 1, to);
      return Math.abs(found - weightOf(trees.filter((parents) => parents[to] === from)) / weightOf(trees));
    });
    near(t, sum(errors), 0, 1e-10);
    near(
      t,
      Math.exp(forestSum(weights.map((row) => row.map((weight) => weight && 0.3))).logTotal()),
      trees.length * 0.3 ** size,
      1e-10,
    );
  }
  const known = forestSum([
    [0.2, 0.3, 0.1],
    [0, 0.4, 0.1],
    [0.3, 0, 0.2],
    [0.1, 0.5, 0],
  ]);
  near(t, Math.exp(known.solve()), 0.145, 1e-12);
  near(t, 0.2 * known.rootPosterior(0), 0.524138, 1e-6);
  near(t, known.posterior(0, 1), 0.248276, 1e-6);
});

t.test('EM on forests never lowers the weight, and the samplers agree with enumeration', async (t) => {
  const random = new Random(2);
  const rows = drawRows(ASIA, 200, random).map((row) => ({ row: Float64Array.of(row[1], row[4], row[7]), weight: 1 }));
  for (const hasStops of [false, true]) {
    let forest = Forest.uniform(binaryFields(3), hasStops);
    const totals = range(12).map(() => {
      forest = forest.step(rows, 0);
      return sum(rows.map(({ row }) => forest.logWeight(row)));
    });
    t.ok(neverFalls(totals));
    for (const known of [Number.NaN, 1]) {
      const start = Float64Array.of(Number.NaN, known, Number.NaN);
      const states = allCompletions(forest, start);
      const exact = softMax(states.map((row) => forest.logWeight(row)));
      for (const [name, sampler] of Object.entries(SAMPLERS)) {
        const draws = sampler(forest, start, 20_000, random).map(String);
        const shares = states.map(String).map((state) => draws.filter((draw) => draw === state).length / draws.length);
        near(t, sum(shares.map((share, state) => Math.abs(share - exact[state]))) / 2, 0, 0.02, name);
      }
    }
  }
  const plain = Forest.uniform(binaryFields(3), false).step(rows, 0.1).step(rows, 0.1);
  const stopping = new Forest(
    plain.fields,
    plain.weights.map((row) => row.map((weight) => 0.7 * weight).with(-1, 0.3)),
  );
  near(
    t,
    stopping.logConditional(rows[0].row, 1),
    plain.logConditional(rows[0].row, 1),
    1e-12,
    'equal stop weights change nothing',
  );
  const tiny = (smoothing) =>
    plain
      .step(rows, smoothing)
      .weights.flat()
      .filter((weight) => weight > 0 && weight < 1e-8).length;
  t.ok(tiny(-5) > 0 && tiny(0.1) === 0, 'a negative prior makes weights vanish');
});

t.test('a forest that cannot be normalised says so', async (t) => {
  const table = tableOf(drawRows([...ASIA, ...ASIA], 100, new Random(3)), range(16).fill(2));
  t.match(fitModel('ldfm', table).notes, [/follows only those before it/]);
  t.match(fitModel('ldfm', table, { forests: 'all', iterations: 3 }).notes, [/pseudo-likelihoods/]);
});

t.test('the leaves of density trees give the known values', async (t) => {
  near(t, cornerDensity(0b10, [0.4, 0.7]), 1.68, 1e-12);
  for (const [mean, rate] of [
    [0.45, -0.60363],
    [0.2, -4.80101],
    [0.01, -100],
    [0.8, 4.80101],
    [0.5, 0],
  ])
    near(t, exponentialRate(mean), rate, 1e-5);
  const leaf = { numbers: [], modelled: 0, shape: { kind: 'constant' }, categories: [] };
  const column = { axis: 0, shares: [0.05, 0.05, 0.25, 0.15], branches: range(4).map(() => leaf) };
  const massOf = (from, to) => nodeMass(column, { isNumber: false }, {}, from, to, 0, 4);
  near(t, massOf(2, 3) / massOf(0, 4), 0.5, 1e-12);
});

t.test('EM without smoothing never lowers the likelihood of corners or of Gaussians', async (t) => {
  const points = squiggles(300, new Random(4)).map(([u, x]) => ({ at: [u * u, x], weight: 1 }));
  const logLikelihood = (corners) =>
    sum(points.map(({ at }) => Math.log(sum(corners.map((weight, corner) => weight * cornerDensity(corner, at))))));
  t.ok(neverFalls(range(11).map((steps) => logLikelihood(fitCorners(points, 2, steps, 0)))));
  const smoothing = { ridge: [0, 0], phantom: 0 };
  let mixture = {
    uniform: 0,
    gaussians: [0, 100, 200].map((start) => ({
      ...singleGaussian(points.slice(start, start + 20), smoothing).gaussians[0],
      weight: 1 / 3,
    })),
  };
  const totals = range(20).map(() => {
    const { next, logLikelihood } = improve(mixture, points, smoothing);
    mixture = next;
    return logLikelihood;
  });
  t.ok(neverFalls(totals));
});

t.test('one Gaussian is the least-squares regression', async (t) => {
  const random = new Random(5);
  const rows = range(50)
    .map(() => [random.normal(), random.normal()])
    .map(([a, b]) => [a, a + b, 2 * a - b + random.normal()]);
  const [gaussian] = singleGaussian(
    rows.map((at) => ({ at, weight: 1 })),
    { ridge: [0, 0, 0], phantom: 0 },
  ).gaussians;
  const moments = Moments.fromTable(tableOf(rows, [0, 0, 0]));
  const { coefficients, residualVariance } = regress(moments.covariance(), 2, [0, 1]);
  const scores = [];
  weightedDensity(gaussian, [1, -2], 2, scores);
  const { mean, deviation } = lastColumn(gaussian, scores);
  near(
    t,
    mean,
    moments.means[2] + coefficients[0] * (1 - moments.means[0]) + coefficients[1] * (-2 - moments.means[1]),
    1e-10,
  );
  near(t, deviation ** 2, (residualVariance * 49) / 50, 1e-10);
});

t.test('with one parent and symmetric ties, construction gives the maximum spanning forest', async (t) => {
  const random = new Random(6);
  for (const _ of range(10)) {
    const ties = range(7).map(() => range(7).map(() => random.normal(-0.5)));
    const quick = (child, [parent]) =>
      parent === undefined ? 0 : ties[Math.min(child, parent)][Math.max(child, parent)];
    const graph = constructNetwork({ fields: binaryFields(7), children: range(7) }, quick, () => true, {
      maxParents: 1,
    });
    let parts = range(7);
    const kruskal = allRows([7, 7])
      .filter(([a, b]) => a < b && ties[a][b] >= 0)
      .sort(([a, b], [c, d]) => ties[c][d] - ties[a][b])
      .filter(([a, b]) => {
        const [kept, joined] = [parts[a], parts[b]];
        parts = parts.map((part) => (part === joined ? kept : part));
        return kept !== joined;
      });
    t.same(graph.pairs().sort(), kruskal.sort());
  }
});

t.test('densities on a grid', async (t) => {
  const random = new Random(7);
  const rows = squiggles(1200, random).map(([u, x]) => [
    Math.round(100 * u),
    Math.round(40 * x) / 2,
    Number(x > u),
    random.uniform() < 0.5 ? 0 : random.integer(20) ** 2,
  ]);
  const table = tableOf(rows, [0, 0, 2, 0]);
  const edges = ['x0 x1', 'x3 x1', 'x0 x2', 'x1 x2'].map((pair) => ({
    from: pair.split(' ')[0],
    to: pair.split(' ')[1],
  }));
  const scoreOf = (model, row, field) =>
    model.fieldScores(recordOf(row)).find((score) => score.field === `x${field}`).logProbability;
  const [low, high] = [Math.min, Math.max].map((end) => end(...rows.map((row) => row[1])));

  t.test('every conditional sums to one, but for the share that lies beyond the data', async (t) => {
    const cases = [
      ...SHAPE_KINDS.map((leaves) => ({ leaves, flatten: leaves.length % 2 === 0 })),
      ...['cart', 'stratified', 'approximate'].map((form) => ({ form })),
      { inTurn: true },
      { stopEarly: true },
      { fitThresholds: true },
    ];
    for (const model of [
      ...cases.map((options) => fitModel('density-tree', table, { edges, ...options })),
      fitModel('mixnet', table, { edges }),
    ]) {
      const totals = [rows[0], rows[1], [-50, 3, 1, 1e6]].flatMap((row) => [
        sum(range(2 * (high - low) + 1).map((cell) => Math.exp(scoreOf(model, row.with(1, low + cell / 2), 1)) / 2)) +
          1 / 1202,
        sum([0, 1].map((level) => Math.exp(scoreOf(model, row.with(2, level), 2)))),
      ]);
      near(t, Math.max(...totals.map((total) => Math.abs(total - 1))), 0, 1e-9);
    }
  });

  t.test('conditionalising changes nothing, nor does approximating constant leaves', async (t) => {
    const scores = (options) => {
      const model = fitModel('density-tree', table, { edges, ...options });
      return rows.slice(0, 200).map((row) => scoreOf(model, row, 1));
    };
    const gap = (a, b) => Math.max(...a.map((value, index) => Math.abs(value - b[index])));
    near(t, gap(scores({}), scores({ form: 'conditionalised' })), 0, 1e-12);
    near(t, gap(scores({ leaves: 'constant' }), scores({ leaves: 'constant', form: 'approximate' })), 0, 1e-12);
    t.ok(gap(scores({}), scores({ form: 'approximate' })) > 1e-3);
  });

  t.test('the search finds a tie that has no correlation, and no other', async (t) => {
    const own = squiggles(2000, random).map((row) => [...row, random.normal()]);
    for (const method of ['density-tree', 'mixnet']) {
      t.same(
        fitModel(method, tableOf(own, [0, 0, 0]))
          .edges()
          .map(({ from, to }) => [from, to].sort()),
        [['x0', 'x1']],
        method,
      );
    }
  });
});
