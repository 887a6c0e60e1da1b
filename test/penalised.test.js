import fc from 'fast-check';
import t from 'tap';
import { emptyPenalty, lasso, regressionProblem } from '../src/models/penalised/lasso.ts';
import { dot } from '../src/stats/linear.ts';

/** How far coefficients are from the lasso's optimality conditions, given the loss's downhill slope in each. */
function violation(beta, slope, lambda) {
  const gaps = [...beta].map((b, i) =>
    b === 0 ? Math.abs(slope(i)) - lambda : Math.abs(slope(i) - Math.sign(b) * lambda),
  );
  return Math.max(0, ...gaps);
}

t.test('the lasso on an orthonormal design is soft thresholding', async (t) => {
  const gram = [0, 1, 2].map((i) => [0, 1, 2].map((j) => Number(i === j)));
  t.same([...lasso({ gram, target: [1, -0.75, 0.125] }, 0.25)], [0.75, -0.5, 0]);
  t.same([...lasso({ gram, target: [1, -0.75, 0.125] }, 0.25, { weights: [2, 1, 0] })], [0.5, -0.5, 0.125]);
});

t.test('the lasso without a penalty is least squares, even between near copies', async (t) => {
  const r = 0.99999;
  const covariance = [
    [1, r, 2 - r],
    [r, 1, 2 * r - 1],
    [2 - r, 2 * r - 1, 9],
  ];
  const [first, second] = lasso(regressionProblem(covariance, 2, [0, 1]), 0);
  t.ok(Math.abs(first - 2) < 1e-6 && Math.abs(second + 1) < 1e-6);
});

t.test('every lasso solution is optimal, and empty at the top penalty', async (t) => {
  const column = fc.array(fc.integer({ min: -3, max: 3 }), { minLength: 6, maxLength: 6 });
  const columns = fc.array(column, { minLength: 1, maxLength: 12 });
  const property = fc.property(columns, column, fc.constantFrom(0.5, 0.05, 0.001), (x, y, share) => {
    const problem = { gram: x.map((a) => x.map((b) => dot(a, b))), target: x.map((a) => dot(a, y)) };
    const top = emptyPenalty(problem.target);
    const beta = lasso(problem, share * top);
    const slope = (i) => problem.target[i] - dot(problem.gram[i], beta);
    return violation(beta, slope, share * top) < 1e-6 && lasso(problem, top).every((b) => b === 0);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});
