import t from 'tap';
import { allRows, gappyRows, recordOf, tableOf } from '../bench/papers/_models.ts';
import { range, sum } from '../src/arrays.ts';
import { countContexts } from '../src/models/contexts.ts';
import { prepare } from '../src/models/dataset.ts';
import { fitModel } from '../src/models/index.ts';
import { searchNetwork } from '../src/models/network-search.ts';
import { sampleOrders, scoreOfOrder } from '../src/models/orders.ts';
import { partitions } from '../src/models/staged/searches.ts';
import { cstreeScores } from '../src/models/trees/cstree.ts';
import { listStagings, logStagingCount, StagingScores } from '../src/models/trees/cstree-scores.ts';
import { labelEdge } from '../src/models/trees/edge-labels.ts';
import { EVIDENCE, predictive } from '../src/models/trees/leaves.ts';
import { leafFactor, logNormaliser, PcartSearch } from '../src/models/trees/pcart-search.ts';
import { PctSearch, solutionTree } from '../src/models/trees/pct-search.ts';
import { stagingTree } from '../src/models/trees/staging-tree.ts';
import { countLeaves, route, testedFields } from '../src/models/trees/tree.ts';
import { log, logGamma } from '../src/network/staging/portable-math.ts';
import { logEvidence, maxLogLikelihood } from '../src/network/staging/scores.ts';
import { Work } from '../src/network/staging/work.ts';
import * as distributions from '../src/stats/distributions.ts';
import { logSumExp, softMax } from '../src/stats/log-space.ts';
import { Random } from '../src/stats/random.ts';
import { summarize } from '../src/stats/summary.ts';
import { near } from './support/near.js';

const unlimited = () => new Work(Infinity);
const largest = (values) => values.reduce((a, b) => Math.max(a, b));
const randomRows = (count, levels, random) => range(count).map(() => levels.map((size) => random.integer(size)));
const product = (lists) =>
  lists.reduce((heads, list) => heads.flatMap((head) => list.map((item) => [...head, item])), [[]]);

/** The counts of the last column under the others, or under those named. */
function contextsOf(rows, levels, parents = range(levels.length - 1)) {
  const column = (field) => ({ values: rows.map((row) => row[field]), levels: levels[field] });
  return countContexts(column(levels.length - 1), parents.map(column));
}

const countsOf = (rows, levels) => range(levels).map((level) => rows.filter((row) => row.at(-1) === level).length);

/** The partitions of some values into blocks. */
const blocksOf = (values) =>
  Array.from(partitions(values.length), (blockOf) =>
    range(largest(blockOf) + 1).map((block) => values.filter((_, index) => blockOf[index] === block)),
  );

t.test('the portable logarithms agree with the library ones', async (t) => {
  const points = [5e-324, 1e-300, 1e-9, 0.5, 0.999999, 1, 1.41, 1.42, 2, 11.5, 12, 12345.678, 1e15];
  for (const x of points) {
    near(t, log(x), Math.log(x), 1e-15 * Math.abs(Math.log(x)));
    if (x > 1e-300) near(t, logGamma(x), distributions.logGamma(x), 1e-13 * (1 + Math.abs(logGamma(x))));
  }
});

t.test('leaves give the known scores, and their predictives add up to them', async (t) => {
  const gaussian = (counts) => predictive({ kind: 'gaussian', counts, center: 0, scale: 1 });
  near(t, EVIDENCE.gaussian([3, 6, 14]), -6.566126, 1e-6);
  near(t, gaussian([3, 6, 14]).logProbability(2), -1.377108, 1e-6);
  near(t, EVIDENCE.ordinal([3, 1, 0]), -4.190459, 1e-6);
  const ordinal = predictive({ kind: 'ordinal', counts: [3, 1, 0] });
  for (const [level, share] of [0.429411, 0.337908, 0.232681].entries())
    near(t, Math.exp(ordinal.logProbability(level)), share, 1e-6);
  for (const kind of ['categorical', 'ordinal', 'gaussian']) {
    let counts = [0, 0, 0];
    let total = 0;
    for (const value of [2, 0, 0, 1, 0, 2, 0]) {
      total += predictive({ kind, counts, prior: 0.5, center: 0, scale: 1 }).logProbability(value);
      counts = counts.map((count, index) => count + (kind === 'gaussian' ? value ** index : Number(index === value)));
    }
    near(t, total, EVIDENCE[kind](counts), 1e-9, kind);
  }
});

t.test('the prior on PCARTs has the known constants', async (t) => {
  const subset = (levels) => ({ kind: 'subset', levels });
  t.equal(leafFactor([subset(4), { kind: 'halves', levels: 32 }]), 1 / 32, 'so four more leaves cost 20 bits');
  near(t, logNormaliser([subset(2)]), -1.163151, 1e-6);
  near(t, logNormaliser([subset(3)]), -2.245234, 1e-6);
  near(t, logNormaliser([3, 3, 3, 3].map(subset)), -3.528981, 1e-6);
});

t.test('the optimal PCART and its normaliser equal those from listing every tree', async (t) => {
  const cutsOf = (kind, values) => {
    if (kind === 'subset') return blocksOf(values).filter((blocks) => blocks.length === 2);
    const places = range(values.length).filter((at) => at > 0 && (kind === 'threshold' || 2 * at === values.length));
    return places.map((at) => [values.slice(0, at), values.slice(at)]);
  };
  const random = new Random(1);
  const sizes = { subset: 3, threshold: 3, halves: 4 };
  for (const kinds of product([Object.keys(sizes), Object.keys(sizes)])) {
    const predictors = kinds.map((kind) => ({ kind, levels: sizes[kind] }));
    const levels = predictors.map((predictor) => predictor.levels);
    const logGammaFactor = Math.log(leafFactor(predictors));
    const everyTree = (cell, leaf) => [
      logGammaFactor + leaf(cell),
      ...kinds.flatMap((kind, field) =>
        cutsOf(kind, cell[field]).flatMap((sides) => {
          const [lower, upper] = sides.map((side) => everyTree(cell.with(field, side), leaf));
          return lower.flatMap((a) => upper.map((b) => a + b));
        }),
      ),
    ];
    near(t, logNormaliser(predictors), logSumExp(everyTree(levels.map(range), () => 0)), 1e-9);
    // Some cells stay empty, so that levels get dropped.
    const cells = allRows(levels).flatMap((cell) => (random.uniform() < 0.3 ? [] : [[cell, random.uniform()]]));
    const rows = cells.flatMap(([cell, chance]) => range(30).map(() => [...cell, Number(random.uniform() < chance)]));
    const leaf = (cell) =>
      logEvidence(
        countsOf(
          rows.filter((row) => cell.every((values, field) => values.includes(row[field]))),
          2,
        ),
      );
    const search = () => new PcartSearch(contextsOf(rows, [...levels, 2]), kinds, { evidence: logEvidence, cost: 1 });
    const optimum = largest(everyTree(levels.map(range), leaf));
    for (const limit of [Infinity, 0]) {
      const work = unlimited();
      const found = search().run(work, limit);
      const tree = found.tree();
      const leaves = range(countLeaves(tree)).map((index) =>
        countsOf(
          rows.filter((row) => route(tree, row) === index),
          2,
        ),
      );
      near(
        t,
        sum(leaves.map((counts) => logGammaFactor + logEvidence(counts))),
        found.score,
        1e-9,
        'the tree has its score',
      );
      t.equal(work.wasCut, limit === 0);
      if (limit > 0) near(t, found.score, optimum, 1e-9, kinds.join());
    }
  }
});

t.test('the network search finds the best of all 543 DAGs on four nodes', async (t) => {
  const parentsIn = (mask) => range(4).filter((node) => (mask >> node) & 1);
  const isAcyclic = (masks) =>
    range(4).reduce((done) => sum(masks.map((mask, node) => (mask & ~done ? 0 : 1 << node))), 0) === 15;
  const dags = product(range(4).map((node) => range(16).filter((mask) => !((mask >> node) & 1)))).filter(isAcyclic);
  t.equal(dags.length, 543);
  const random = new Random(2);
  for (const _ of range(10)) {
    const scores = range(4).map(() => new Map(range(16).map((mask) => [parentsIn(mask).join(), random.normal()])));
    const score = (child, parents) => scores[child].get(parents.join());
    const data = { fields: range(4).map(() => ({ lag: 0 })), children: range(4) };
    const found = searchNetwork(data, 3, score, unlimited(), random);
    const best = largest(dags.map((masks) => sum(masks.map((mask, node) => score(node, parentsIn(mask))))));
    near(t, sum(found.map((family) => family.score)), best, 1e-9);
  }
});

t.test('the optimal context tree is the best of all, whose numbers are the published ones', async (t) => {
  const random = new Random(3);
  for (const [size, depth, count] of [
    [3, 1, 5],
    [3, 2, 205],
    [4, 1, 15],
    [4, 2, 72465],
  ]) {
    const levels = range(depth + 1).fill(size);
    const rows = randomRows(60, levels, random);
    const everyTree = (own, field) =>
      field === depth
        ? [maxLogLikelihood(countsOf(own, size)) - 1]
        : blocksOf(range(size)).flatMap((blocks) =>
            product(
              blocks.map((block) =>
                everyTree(
                  own.filter((row) => block.includes(row[field])),
                  field + 1,
                ),
              ),
            ).map(sum),
          );
    const scores = everyTree(rows, 0);
    t.equal(scores.length, count);
    near(t, new PctSearch(contextsOf(rows, levels), 1, unlimited()).solve().score, largest(scores), 1e-9);
  }
});

t.test('the basic programme visits the published numbers of nodes', async (t) => {
  const published = { 3: [8, 57, 400, 2801, 19608], 4: [16, 241, 3616, 54241] };
  for (const [size, counts] of Object.entries(published)) {
    const visited = counts.map((_, index) => {
      const levels = range(index + 2).fill(Number(size));
      const contexts = contextsOf(randomRows(20, levels, new Random(4)), levels);
      const search = new PctSearch(contexts, 1, unlimited(), { bound: 'none', memoDepth: 0 });
      search.solve();
      return search.visited;
    });
    t.same(visited, counts);
  }
});

t.test('no pruning of context trees changes the optimum, and the bounds are ordered', async (t) => {
  const levels = [3, 3, 3, 3];
  const rows = randomRows(80, levels, new Random(5));
  const sets = [
    rows,
    rows.map((row) => row.with(3, 1)),
    rows.map((row) => row.with(3, (row[0] + row[2]) % 3)),
    rows.slice(0, 5),
  ];
  for (const own of sets) {
    const visitedWithMemo = [Math.log(own.length), 2].map((penalty) => {
      const open = (bound, lookahead, memoDepth) =>
        new PctSearch(contextsOf(own, levels), penalty, unlimited(), { bound, lookahead, memoDepth });
      const basic = open('none', 0, 0);
      const optimum = basic.solve().score;
      const pruned = product([['none', 'coarse', 'fine'], range(3), range(3)]).map(
        (pruning) => open(...pruning).solve().score,
      );
      near(t, largest(pruned.map((score) => Math.abs(score - optimum))), 0, 1e-9);

      const [fine, coarse] = [open('fine', 0, 0), open('coarse', 0, 0)];
      fine.upperBound(fine.root, 2);
      const below = (node) => [node, ...(node.children ?? []).slice(1).flatMap(below)];
      const isOrdered = ({ depth, table }) => {
        const node = () => ({ depth, table, bounds: [] });
        const chain = [
          basic.solve(node()).score,
          ...[2, 1, 0].map((q) => fine.upperBound(node(), q)),
          coarse.upperBound(node(), 0),
        ];
        return chain.every((value, index) => index === 0 || value >= chain[index - 1] - 1e-9);
      };
      t.ok(below(fine.root).every(isOrdered));
      const remembering = open('none', 0, 2);
      remembering.solve();
      return remembering.visited;
    });
    t.equal(visitedWithMemo[0], visitedWithMemo[1], 'memoisation does not depend on the score');
    if (own.length < 10) t.ok(visitedWithMemo[0] < 200, 'and on sparse data it saves over half of the 400 nodes');
  }
});

t.test('a context tree skips a predictor that does not matter', async (t) => {
  const rows = allRows([4, 3, 3]).map(([, first, second]) => [first, second, Number(second === 2)]);
  const solution = new PctSearch(contextsOf(rows, [3, 3, 3]), Math.log(36), unlimited()).solve();
  near(t, solution.score, -7.167038, 1e-6);
  t.same(solutionTree(solution), { field: 1, groups: [[0, 1], [2]], branches: [0, 1] });
  const gappy = gappyRows(1000, new Random(6)).map((row) => [...row.slice(0, 5).reverse(), row[5]]);
  const rules = fitModel('pct', tableOf(gappy, range(6).fill(4))).describe();
  t.equal(rules.at(-4), 'x5, given x4 and x2');
  t.match(rules.at(-3), /^ {2}when x4 is 0 or 1, x2 does not matter: 0 \d\d%/);
});

t.test('CStree stagings are counted and listed without repeats', async (t) => {
  const cases = [
    [[2], 2],
    [[2, 2], 8],
    [[2, 2, 2], 25],
    [[2, 2, 2, 2], 59],
    [[2, 2, 2, 2, 2], 116],
    [[2, 3, 4], 115],
    [[3, 3, 3], 79],
  ];
  const listed = (levels) =>
    Array.from(listStagings(range(levels.length), levels), ({ pivot, splits }) => {
      const keys = allRows(levels).map((row) =>
        pivot === undefined ? '' : `${row[pivot]},${row[splits[row[pivot]]]}`,
      );
      return keys.map((key) => [...new Set(keys)].indexOf(key)).join();
    });
  for (const [levels, count] of cases) {
    near(t, Math.exp(logStagingCount(levels)), count, 1e-9);
    t.same([listed(levels).length, new Set(listed(levels)).size], [count, count]);
  }
  const outcomes = allRows([2, 2, 2]);
  const isContext = (block) => {
    const fixed = range(3).filter((field) => block.every((row) => row[field] === block[0][field])).length;
    return fixed <= 2 && block.length === 2 ** (3 - fixed);
  };
  const byForce = blocksOf(outcomes)
    .filter((blocks) => blocks.every(isContext))
    .map((blocks) => outcomes.map((row) => blocks.findIndex((block) => block.includes(row))).join());
  t.same(listed([2, 2, 2]).sort(), byForce.sort());
});

t.test('the factorised CStree scores equal enumeration, and are score equivalent', async (t) => {
  const scoresOf = (rows, levels) =>
    new StagingScores({
      levels,
      contextSize: 2,
      count: (fields) => contextsOf(rows, levels, fields),
      prior: (contexts) => 1 / contexts / levels.at(-1),
    });
  const random = new Random(7);
  const levels = [2, 3, 4, 2];
  const rows = randomRows(200, levels, random).map((row) =>
    random.uniform() < 0.6 ? row.with(3, row[row[0] + 1] % 2) : row,
  );
  const scores = scoresOf(rows, levels);
  for (const fields of [[], [1], [0, 2], [2, 0, 1]]) {
    const all = Array.from(listStagings(fields, levels), (staging) => scores.of(staging));
    near(t, scores.logMean(fields), logSumExp(all) - Math.log(all.length), 1e-9);
    near(t, scores.of(scores.best(fields)), largest(all), 1e-9);
  }
  for (const [fixed, score] of [-3.242592, -3.619887, -4.113763].entries())
    near(t, logEvidence([3, 1], 1 / 2 ** (fixed + 1)), score, 1e-6);
  const [forward, backward] = [
    [1, 2],
    [2, 1],
  ].map(([a, b]) => {
    const root = scoresOf(
      rows.map((row) => [row[a]]),
      [levels[a]],
    ).of({ splits: [] });
    return (
      root +
      scoresOf(
        rows.map((row) => [row[a], row[b]]),
        [levels[a], levels[b]],
      ).of({ pivot: 0, splits: range(levels[a]).fill(-1) })
    );
  });
  near(t, forward, backward, 1e-9);
});

t.test('sampled orders approach the exact posterior', async (t) => {
  const random = new Random(8);
  const rows = randomRows(50, [2, 2, 2, 2], random).map((row) =>
    random.uniform() < 0.9 ? row.with(3, row[0] & row[1]) : row,
  );
  const { variables, sample } = summarize(tableOf(rows, [2, 2, 2, 2]));
  const { score } = cstreeScores(prepare(variables, sample, { numbers: 'binned' }, 4), {}, unlimited());
  const orders = allRows([4, 4, 4, 4]).filter((order) => new Set(order).size === 4);
  const exact = softMax(orders.map((order) => scoreOfOrder(order, score)));
  const visits = new Map(orders.map((order) => [order.join(), 0]));
  const chain = sampleOrders(range(4), score, random);
  for (const _ of range(100_000)) {
    const key = chain.next().value.order.join();
    visits.set(key, visits.get(key) + 1e-5);
  }
  t.ok(sum(exact.map((share) => Math.abs(share - 1 / 24))) / 2 > 0.1, 'the posterior is far from uniform');
  near(t, sum([...visits.values()].map((share, index) => Math.abs(share - exact[index]))) / 2, 0, 0.03);
});

t.test('a staging converts to the labelled DAG of Example A.2', async (t) => {
  const outcomes = allRows([2, 2, 2]);
  const parents = range(3).map((field) => ({ values: outcomes.map((row) => row[field]), levels: 2 }));
  const tree = stagingTree(
    parents,
    outcomes.map(([x1, x2, x3]) => (x1 + x3 === 0 ? x2 : 1 + 2 * x1 + x3)),
    5,
  );
  t.same(testedFields(tree).sort(), [0, 1, 2]);
  t.same(labelEdge(tree, 1, [2, 2, 2]).idleContexts, [
    [0, 1],
    [1, 0],
    [1, 1],
  ]);
});

t.test('a CStree shows where an arrow vanishes', async (t) => {
  const rows = allRows([50, 2, 2, 2]).map(([, type, a, b]) => [type, a, b, type ? a : b]);
  const model = fitModel('cstree', tableOf(rows, [2, 2, 2, 2]));
  t.equal(model.edges().find(({ from, to }) => from === 'x1' && to === 'x3').label, 'not when x0 = 0');
  t.equal(model.predict(recordOf([1, 1, 0]), 'x3').value, '1');
});
