import fc from 'fast-check';
import t from 'tap';
import { categoryColumn, valueAt } from '../src/records/columns.ts';
import { Counts } from '../src/stats/counts.ts';
import * as distributions from '../src/stats/distributions.ts';
import { GappedMoments } from '../src/stats/gaps.ts';
import {
  cholesky,
  dot,
  inverse,
  logDeterminant,
  partialCorrelation,
  regress,
  residualVariance,
  solve,
} from '../src/stats/linear.ts';
import { Moments } from '../src/stats/moments.ts';
import { Random } from '../src/stats/random.ts';
import { near } from './support/near.js';
import { covarianceOf, linearModel, range, sampleLinear } from './support/simulate.ts';

t.test('distributions give the tabulated values, far into the tails', async (t) => {
  const { betaCdf, chiSquareCdf, chiSquareQuantile, chiSquareTail } = distributions;
  const { logGamma, normalCdf, normalQuantile, tCdf } = distributions;
  near(t, logGamma(5), Math.log(24), 1e-12);
  near(t, normalQuantile(0.975), 1.959963985, 1e-9);
  near(t, normalCdf(-10) / 7.619853024e-24, 1, 1e-9);
  near(t, chiSquareQuantile(0.95, 3), 7.814727903, 1e-8);
  near(t, chiSquareCdf(3, 2), 1 - Math.exp(-1.5), 1e-12);
  near(t, chiSquareTail(400, 2) / Math.exp(-200), 1, 1e-9);
  near(t, [tCdf(1, 1), tCdf(-1, 1)], [0.75, 0.25], 1e-12);
  near(t, betaCdf(0.5, 3, 1), 0.125, 1e-12);
});

t.test('draws repeat under a seed and follow their distributions', async (t) => {
  t.equal(new Random(7).uniform(), new Random(7).uniform());
  t.not(new Random(7).uniform(), new Random(8).uniform());
  const random = new Random(1);
  const cases = {
    uniform: [() => random.uniform(), (x) => x],
    normal: [() => random.normal(), distributions.normalCdf],
    gamma: [() => random.gamma(2.5, 2), (x) => distributions.chiSquareCdf(x, 5)],
    beta: [() => random.beta(0.3, 2), (x) => distributions.betaCdf(x, 0.3, 2)],
    dirichlet: [() => random.dirichlet([1, 2, 3])[1], (x) => distributions.betaCdf(x, 2, 4)],
  };
  for (const [name, [draw, cdf]] of Object.entries(cases)) {
    const ranks = Float64Array.from(range(5000), () => cdf(draw())).sort();
    const distance = Math.max(...ranks.map((rank, index) => Math.abs(rank - index / 5000)));
    t.ok(distance < 1.95 / Math.sqrt(5000), `${name} passes Kolmogorov's test at 0.1%`);
  }
  const counts = [0, 0, 0];
  for (let draw = 0; draw < 8000; draw++) counts[random.categorical([1, 0, 3])]++;
  near(t, counts, [2000, 0, 6000], 150);
  t.equal(new Set(range(200).map(() => random.shuffle([1, 2, 3]).join())).size, 6);
  near(t, dot(random.dirichlet([1e-5, 1e-5]), [1, 1]), 1, 1e-12, 'tiny concentrations do not underflow');
});

t.test('regression recovers a linear model from its covariance', async (t) => {
  const model = linearModel({ a: {}, b: { a: 2 }, c: { a: -1, b: 0.5 }, d: { c: 3 } }, { c: 4 });
  const covariance = covarianceOf(model);
  near(t, regress(covariance, 2, [0, 1]).coefficients, [-1, 0.5], 1e-12);
  near(t, residualVariance(covariance, 2, [0, 1]), 4, 1e-12);
  near(t, partialCorrelation(covariance, 1, 3, [2]), 0, 1e-12);
  near(t, partialCorrelation(covariance, 0, 1, []), 2 / Math.sqrt(5), 1e-12);
  near(t, logDeterminant(covariance), Math.log(4), 1e-12);
  near(t, solve(covariance, [1, 0, 0, 0]), inverse(covariance)[0], 1e-12);
  near(t, solve(covariance, covariance[1]), [0, 1, 0, 0], 1e-12);
  const factor = cholesky(covariance);
  near(t, dot(factor[3], factor[2]), covariance[3][2], 1e-12);
  const { columns } = sampleLinear(new Random(1), model, 20000);
  near(t, dot(columns[1].values, columns[3].values) / 20000, covariance[1][3], 0.3);
});

t.test('constant and determined variables give numbers, never NaN', async (t) => {
  const equations = { a: {}, b: {}, total: { a: 1, b: 1 }, constant: {}, y: { a: 1, b: 2 } };
  const covariance = covarianceOf(linearModel(equations, { total: 0, constant: 0 }));
  t.same(regress(covariance, 4, [0, 1, 2, 3]), { coefficients: [1, 2, 0, 0], residualVariance: 1, redundant: [2, 3] });
  t.same([partialCorrelation(covariance, 2, 4, [0, 1]), partialCorrelation(covariance, 4, 2, [0, 1])], [0, 0]);
  t.equal(partialCorrelation(covariance, 0, 2, [1]), 1);
  t.equal(logDeterminant(covariance), -Infinity);
  t.throws(() => inverse(covariance), { code: 'BAD_DATA' });
});

t.test('moments by gaps equal those of the rows that have the chosen values', async (t) => {
  const random = new Random(1);
  const whole = sampleLinear(random, linearModel({ a: {}, b: { a: 2 }, c: { b: -1 }, d: { a: 1 } }), 1000);
  const columns = whole.columns.map((column, at) => ({
    ...column,
    values: column.values.map((value) => (random.uniform() < 0.1 * at ? Number.NaN : value)),
  }));
  const table = { rows: 1000, columns, weights: Float64Array.from(range(1000), () => random.integer(3)) };
  const gapped = new GappedMoments(table);
  t.ok(gapped.cost < table.rows / 2);
  for (const places of [[0], [2, 1], [0, 3], [3, 0, 1, 2]]) {
    const [ours, direct] = [
      gapped.of(places),
      Moments.fromTable({ ...table, columns: places.map((at) => columns[at]) }),
    ];
    near(t, [ours.count, ours.covariance()], [direct.count, direct.covariance()], 1e-9);
  }
});

t.test('counts are those of a plain tally, with few levels or many', async (t) => {
  const cell = (levels) => fc.option(fc.nat(levels).map(String), { nil: undefined });
  const rows = fc
    .constantFrom(2, 1000)
    .chain((levels) => fc.array(fc.tuple(cell(levels), cell(levels), cell(3)), { maxLength: 200, size: 'max' }));
  const property = fc.property(rows, (rows) => {
    const tally = new Map();
    for (const key of rows.map(String)) tally.set(key, (tally.get(key) ?? 0) + 1);
    const columns = [0, 1, 2].map((index) =>
      categoryColumn(
        `c${index}`,
        rows.map((row) => row[index]),
      ),
    );
    const { table } = Counts.fromTable({ columns, rows: rows.length });
    const found = Array.from(table.weights, (count, row) => [
      String(table.columns.map((column) => valueAt(column, row))),
      count,
    ]);
    return JSON.stringify(found) === JSON.stringify([...tally]);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 200 }));
});
