import t from 'tap';
import { Knowledge } from '../src/discovery/learner.ts';
import { pc } from '../src/discovery/pc.ts';
import { effect } from '../src/effects/effect.ts';
import { adjustedEffect, adjustedError, deltaErrors, interveneAll, mcd, rrc } from '../src/effects/estimators.ts';
import { bivariateNormalCdf, levelProbabilities, polychoric } from '../src/effects/latent.ts';
import { changeMechanism } from '../src/effects/mechanism.ts';
import { jointChoices, localChoices, MAX_CHOICES } from '../src/effects/parents.ts';
import { ResampledPc, resamplingThreshold } from '../src/effects/resampled-pc.ts';
import { Graph } from '../src/graph/graph.ts';
import { toCpdag } from '../src/graph/orientation.ts';
import { normalCdf, normalQuantile } from '../src/stats/distributions.ts';
import { dot, regress } from '../src/stats/linear.ts';
import { Random } from '../src/stats/random.ts';
import { summarize } from '../src/stats/summary.ts';
import { graphOf, parseGraph, populationOf, spell } from './support/graphs.ts';
import { near } from './support/near.js';
import {
  covarianceOf,
  linearModel,
  NANDY_EXAMPLE,
  randomDag,
  randomLinearModel,
  range,
  sampleLinear,
  totalEffects,
} from './support/simulate.ts';

const ascending = (a, b) => a - b;
/** One value for each DAG. */
const multiset = ({ possible }, cause = 0) =>
  possible.flatMap(({ effect, count }) => new Array(count).fill(effect[cause])).sort(ascending);
const spellChoices = (graph, { choices }) =>
  choices.map(({ parents }) => parents.map((set) => set.map((at) => graph.nodes[at].name).join('')).join('|')).sort();
const causesOf = (model, nodes) => nodes.map((variable) => ({ variable, parents: model.parents[variable] }));

t.test('IDA gives the values of Examples 2.1 and 2.2', async (t) => {
  const examples = [
    [{ X1: -1, X2: 2, X3: -1 }, [-1, 0.4, -1], [-1, -1, -0.04], [0.4, 1.2, 1.2]],
    [{ X1: 1, X3: 1 }, [1, 1.6, 1], [1, 1, 1.64], [0.8, 0.8, 1.6]],
  ];
  for (const [Y, truths, ends, middle] of examples) {
    const model = linearModel({ X1: { X2: 0.8 }, X2: {}, X3: { X2: 0.8 }, Y }, { X1: 0.36, X3: 0.36 });
    const [summary, dag] = [populationOf(model), graphOf(model.parents, model.names)];
    const causes = ['X1', 'X2', 'X3'];
    const ask = (options) => causes.map((cause) => multiset(effect(summary, { cause, outcome: 'Y', ...options })));
    const direct = causes.map((cause) => Y[cause] ?? 0);
    near(t, regress(covarianceOf(model), 3, [0, 1, 2]).coefficients, direct, 1e-9, 'regression on all');
    near(t, ask({ graph: dag }), truths, 1e-9, 'the true DAG');
    near(t, ask({ graph: toCpdag(dag), global: true }), [ends, middle, ends], 1e-9, 'its class');
  }
});

t.test('the summaries of a set of effects', async (t) => {
  const model = linearModel({ X1: { X2: 0.8 }, X2: {}, X3: { X2: 0.8 }, Y: { X1: 1, X3: 1 } }, { X1: 0.36, X3: 0.36 });
  const ask = (global) => effect(populationOf(model), { cause: 'X1', outcome: 'Y', global }).byCause[0];
  const { range, least, mean, ambiguity, standardized } = ask(true);
  near(t, [range, least, mean, ambiguity, standardized], [1, 1.64, 1, 3.64 / 3, 2, 1, 1.64], 1e-9);
  t.notOk('mean' in ask(false), 'local IDA counts no DAGs, so it has no mean');
});

t.test('parent sets are those of Figure 2, and of Example 3 of joint IDA', async (t) => {
  const chain = parseGraph('4 --- 1, 1 --- 2, 2 --- 3');
  const counted = jointChoices(chain, [0]).choices.map(({ parents, count }) => `${parents}:${count}`);
  t.same(counted.sort(), ['1:2', '3:1', ':1']);
  t.same(spellChoices(chain, localChoices(chain, [0])), ['', '2', '4']);
  const fork = parseGraph('1 --- 3, 3 --- 2');
  t.same(spellChoices(fork, jointChoices(fork, [0, 1])), ['3|', '3|3', '|3']);
});

t.test('local and global IDA agree, and hold the true effect (Theorem 3.2)', async (t) => {
  const random = new Random(1);
  let [disagreements, misses, open] = [0, 0, 0];
  for (let round = 0; round < 1000; round++) {
    const size = 3 + random.integer(6);
    const model = randomLinearModel(random, randomDag(random, size, { degree: 2.5, shuffled: true }));
    const [cause, outcome] = random.shuffle(range(size));
    const dag = graphOf(model.parents);
    // Every other graph has some of its arrows known, as tiers and required edges make them.
    const graph = toCpdag(dag, () => round % 2 === 1 && random.uniform() < 0.2);
    const [local, global] = [localChoices, jointChoices].map((list) => list(graph, [cause]));
    disagreements += `${spellChoices(graph, local)}` !== `${spellChoices(graph, global)}`;
    open += local.choices.length > 1;
    const [covariance, truth] = [covarianceOf(model), totalEffects(model, cause)[outcome]];
    const values = local.choices.map(({ parents: [parents] }) =>
      adjustedEffect(covariance, { variable: cause, parents }, outcome),
    );
    misses += !values.some((value) => Math.abs(value - truth) < 1e-9);
  }
  t.same({ disagreements, misses }, { disagreements: 0, misses: 0 });
  t.ok(open > 300, `${open} graphs leave a choice`);
});

t.test('a component that is not chordal, or too large, gives its local sets and says so', async (t) => {
  const square = parseGraph('a --- b, b --- c, c --- d, d --- a');
  t.match(jointChoices(square, [0, 2]), { countsDags: false, choices: { length: 9 } });
  const clique = new Graph(range(20).map(String));
  for (const a of range(20)) for (const b of range(a)) clique.connect(a, b);
  t.match(jointChoices(clique, [0]), { countsDags: false, isCut: true, choices: { length: MAX_CHOICES } });
});

t.test('RRC and MCD give the values of Examples 1, 2, 5 and 7', async (t) => {
  const model = NANDY_EXAMPLE;
  const [summary, dag, covariance] = [populationOf(model), graphOf(model.parents), covarianceOf(model)];
  const truths = { X1: [1.49], X2: [0.4], 'X1,X2': [0.99, 0.4], 'X1,X2,X3': [0, 0.4, 0.9], 'X1,X3,X4': [0, 1.14, 0.2] };
  for (const method of ['rrc', 'mcd']) {
    const ask = (causes, graph) => effect(summary, { cause: causes.split(','), outcome: 'X6', method, graph });
    for (const [causes, truth] of Object.entries(truths)) {
      near(t, ask(causes, dag).possible[0].effect, truth, 1e-9, `${method} of ${causes}`);
    }
    const open = ask('X1,X2', toCpdag(dag));
    t.same(open.possible.map(({ parents }) => parents.join('|')).sort(), ['X3|X3,X4', 'X5|X3,X4', '|X3,X4']);
    near(t, [multiset(open, 0), multiset(open, 1)], [0, 0.99, 0.99, 0.4, 0.4, 0.4], 1e-9);
  }
  const variances = [[], [0], [0, 1]].map((nodes) => interveneAll(covariance, causesOf(model, nodes))[5][5]);
  near(t, variances, [5.301944, 5.1297, 2.9501], 1e-9);
  // With X1 and X2 fixed, only the noises of X3 and X6 reach X6.
  const { variance } = effect(summary, { cause: ['X1', 'X2'], outcome: 'X6', method: 'mcd', graph: dag }).possible[0];
  near(t, variance, 1.81, 1e-9);
  const subsets = range(16).map((bits) => [1, 2, 3, 4].filter((_, bit) => (bits >> bit) & 1));
  t.notOk(subsets.some((parents) => Math.abs(adjustedEffect(covariance, { variable: 0, parents }, 5) - 0.99) < 1e-3));
});

t.test('RRC and MCD sum the paths that avoid the other causes', async (t) => {
  const random = new Random(2);
  const [found, wanted] = [[], []];
  for (let round = 0; round < 200; round++) {
    const model = randomLinearModel(random, randomDag(random, 8, { degree: 3, shuffled: true }), { signed: true });
    const [outcome, ...nodes] = random.shuffle(range(8)).slice(0, 2 + (round % 4));
    for (const estimator of [rrc, mcd]) {
      found.push(estimator(covarianceOf(model), causesOf(model, nodes), outcome));
      wanted.push(nodes.map((cause) => totalEffects(model, cause, nodes)[outcome]));
    }
  }
  near(t, found, wanted, 1e-9);
});

t.test('on a sample, MCD of one cause is the adjusted regression (Theorem 3.5), with its error', async (t) => {
  const covariance = summarize(sampleLinear(new Random(1), NANDY_EXAMPLE, 1000)).moments.covariance();
  const causes = causesOf(NANDY_EXAMPLE, [3]);
  near(t, mcd(covariance, causes, 5), adjustedEffect(covariance, causes[0], 5), 1e-12);
  const [delta] = deltaErrors(covariance, 1000, (moved) => mcd(moved, causes, 5));
  near(t, delta / adjustedError(covariance, 1000, causes[0], 5), 1, 0.005);
});

t.test('a changed mechanism gives the covariance of the changed model', async (t) => {
  const changed = { ...NANDY_EXAMPLE, weights: NANDY_EXAMPLE.weights.with(1, [0.3, -1]) };
  const { moments } = populationOf(NANDY_EXAMPLE);
  near(t, changeMechanism(moments, 'X2', { X3: 0.3, X4: -1 }).covariance(), covarianceOf(changed), 1e-9);
  t.throws(() => changeMechanism(moments, 'X2', { X7: 1 }), /X7/);
});

t.test('resampled PC has the threshold and statistic of the paper', async (t) => {
  const thresholds = [50, 100].map((runs) => resamplingThreshold(10, 500, { runs }));
  near(t, thresholds, [0.0395521, 0.039476], 1e-7);
  const covariance = range(3).map((a) => range(3).map((b) => (a === b ? 1 : 0.1 * (a + b === 1))));
  const resampler = new ResampledPc(covariance, 500, new Knowledge(new Graph(['a', 'b', 'c']).nodes));
  near(t, resampler.statistic(0, 1, [2]), 2.234574, 1e-6);
});

t.test('resampled PC is tiered PC when nothing is added, and keeps no edge into an earlier tier', async (t) => {
  const random = new Random(3);
  const tiers = [
    [1, 2],
    [3, 4, 5],
    [6, 7],
  ].map((tier) => tier.map((number) => `X${number}`));
  let kept = 0;
  for (let round = 0; round < 5; round++) {
    const model = randomLinearModel(random, randomDag(random, 7, { degree: 3 }), { signed: true });
    const summary = summarize(sampleLinear(random, model, 500));
    const knowledge = new Knowledge(summary.variables, { tiers });
    const resampler = new ResampledPc(summary.moments.covariance(), 500, knowledge);
    t.same(spell(resampler.run(normalQuantile(0.995), () => 0)), spell(pc(summary, { tiers }).graph));
    const graphs = resampler.keptGraphs(random, { runs: 30, drawsAgain: round % 2 === 1 });
    const isForward = (graph, [a, b]) => !knowledge.precedes(a, b) || graph.isDirected(a, b);
    t.ok(graphs.every((graph) => graph.topologicalOrder() && graph.pairs().every((pair) => isForward(graph, pair))));
    kept += graphs.length;
  }
  t.ok(kept > 10 && kept < 150, `${kept} of 150 graphs are kept`);
});

const bounded = (...cuts) => [-Infinity, ...cuts, Infinity];
const TRIANGLE = linearModel({ X1: {}, X2: { X1: 0.5 }, X3: { X1: 0.8, X2: 0.9 } });
const tableOf = (model, cause, outcome, [causeCuts, outcomeCuts]) =>
  levelProbabilities(covarianceOf(model), causesOf(model, [cause])[0], outcome, {
    cause: bounded(...causeCuts),
    outcome: bounded(...outcomeCuts),
  });

t.test('ordinal effects have the values of Appendix B', async (t) => {
  const [low, high] = tableOf(TRIANGLE, 1, 2, [[2.4], [3.3]]).map((row) => row[1]);
  near(t, [low, high, high - low], [0.017249, 0.276312, 0.2590634], 1e-6);

  const pair = tableOf(linearModel({ X1: {}, X2: { X1: 0.5 } }), 0, 1, [[0.2], [0.4]]).map((row) => row[1]);
  near(t, [...pair, pair[1] - pair[0]], [0.241759, 0.523401, 0.281642], 1e-6);
  const bothHigh = bivariateNormalCdf(-0.2, -0.4 / Math.sqrt(1.25), 0.5 / Math.sqrt(1.25));
  const risks = [(normalCdf(-0.4 / Math.sqrt(1.25)) - bothHigh) / normalCdf(0.2), bothHigh / normalCdf(-0.2)];
  near(t, pair, risks, 1e-12, 'with no confounding they are the risks of the observed table');

  const [lowest, , highest] = tableOf(TRIANGLE, 1, 2, [
    [-0.5, 0.5],
    [-1, 1],
  ]);
  near(t, lowest, [0.527392, 0.41055, 0.062057], 1e-6);
  near(
    t,
    highest.map((share, level) => share - lowest[level]),
    [-0.465335, 0, 0.465335],
    1e-6,
  );
});

t.test('with confounding, the back-door difference of the observed levels is another number', async (t) => {
  // Given X1 = x, X2 has mean 0.5x and variance 1, and X3 has mean 1.25x and variance 1.81.
  const cells = range(2).map(() => range(2).map(() => ({ all: 0, high: 0 })));
  for (let x = -7.995; x < 8; x += 0.01) {
    const [h, g, mass] = [
      0.5 * x - 2.4,
      (1.25 * x - 3.3) / Math.sqrt(1.81),
      normalCdf(x + 0.005) - normalCdf(x - 0.005),
    ];
    const both = bivariateNormalCdf(h, g, 0.9 / Math.sqrt(1.81));
    const [low, high] = cells[Number(x > 1.2)];
    low.all += mass * normalCdf(-h);
    low.high += mass * (normalCdf(g) - both);
    high.all += mass * normalCdf(h);
    high.high += mass * both;
  }
  const differences = cells.map(([low, high]) => high.high / high.all - low.high / low.all);
  near(t, dot(differences, [normalCdf(1.2), normalCdf(-1.2)]), 0.3617, 1e-3);
});

t.test('the closed form equals the quantile form of the paths (Propositions 3 to 5)', async (t) => {
  const random = new Random(4);
  const [found, wanted, sums, unmoved] = [[], [], [], []];
  for (let round = 0; round < 20; round++) {
    const model = randomLinearModel(random, randomDag(random, 5, { degree: 3 }), { signed: true });
    const [cause, outcome] = random.shuffle(range(5));
    const cuts = range(2).map(() =>
      range(2)
        .map(() => random.normal())
        .sort(ascending),
    );
    const table = tableOf(model, cause, outcome, cuts);
    const slope = totalEffects(model, cause)[outcome];
    const noises = range(5).map((node) => (node === cause ? 0 : totalEffects(model, node, [cause])[outcome]));
    const [spread, deviation] = [Math.hypot(...noises), Math.sqrt(covarianceOf(model)[cause][cause])];
    const [shares, bounds] = [bounded(...cuts[0]).map((cut) => normalCdf(cut / deviation)), bounded(...cuts[1])];
    const chance = (level, k) => {
      const at = (u) => slope * deviation * normalQuantile(shares[level] + u * (shares[level + 1] - shares[level]));
      const means = range(1000).map((step) => at((step + 0.5) / 1000));
      const inside = (mean) => normalCdf((bounds[k + 1] - mean) / spread) - normalCdf((bounds[k] - mean) / spread);
      return means.reduce((sum, mean) => sum + inside(mean), 0) / 1000;
    };
    found.push(table);
    wanted.push(range(3).map((level) => range(3).map((k) => chance(level, k))));
    sums.push(table.map((row) => dot(row, [1, 1, 1]) - 1));
    if (slope === 0) unmoved.push(table[2].map((share, k) => share - table[0][k]));
  }
  near(t, found, wanted, 1e-4);
  near(t, sums, sums.flat().fill(0), 1e-9, 'rows sum to 1');
  near(t, [unmoved, unmoved.length > 3 ? 0 : 1], [unmoved.flat().fill(0), 0], 1e-9, 'only descendants move');
});

t.test('rare levels and empty cells give numbers', async (t) => {
  const rare = tableOf(TRIANGLE, 1, 2, [[-6.5, 6.5], [0]]);
  near(t, [rare[0][0], rare[2][1]], [1, 1], 1e-3);
  near(t, bivariateNormalCdf(0, 0, -0.9999), Math.acos(0.9999) / (2 * Math.PI), 1e-12);
  // At the medians, the share of agreeing pairs is 1/2 + asin(r)/π.
  const squares = [
    [400, 200],
    [50, 0],
    [0, 50],
  ].map(([same, other]) => [
    [same, other],
    [other, same],
  ]);
  near(t, squares.map(polychoric), [0.5, 0.999, -0.999], 1e-6);
});
