// Choosing a sparse regression: a penalty by BIC, and then a threshold (Shpak 2022, §4.5.1).
import { penaltyPath } from './lasso.ts';
import { countNonZero, type Estimate, type LassoRegression, ROUGH } from './regression.ts';

export interface Selection {
  /** What a coefficient costs, in deviance: ln n for BIC. */
  price: number;
  /** Asked before each fit. True ends the search with the best so far. */
  shouldStop: () => boolean;
}

const PENALTIES = 30;
/** The last penalty as a share of the first. It also keeps a refit finite when the predictors separate the outcomes. */
const DEPTH = 0.001;
/** A search ends after this many misses in a row. */
const PATIENCE = 3;

const criterion = ({ deviance, coefficients }: Estimate, price: number): number =>
  deviance + price * countNonZero(coefficients);

/** Drops the coefficients that do not pay their price at a given penalty, the smallest first. */
function prune(
  regression: LassoRegression,
  start: Estimate,
  lambda: number,
  { price, shouldStop }: Selection,
): Estimate {
  const smallestFirst = start.coefficients
    .flatMap((row, equation) =>
      [...row].map((value, i) => ({ equation, i, size: Math.abs(value) * regression.penalties[i] })),
    )
    .filter(({ size }) => size > 0)
    .sort((a, b) => a.size - b.size);
  let [best, misses] = [start, 0];
  for (const { equation, i } of smallestFirst) {
    if (misses === PATIENCE || shouldStop()) break;
    const estimate = regression.refit(best.coefficients.with(equation, best.coefficients[equation].with(i, 0)), lambda);
    if (criterion(estimate, price) <= criterion(best, price)) [best, misses] = [estimate, 0];
    else misses++;
  }
  return best;
}

/** The estimate of least deviance plus price along the path, thresholded, and then refitted. */
export function selectEstimate(regression: LassoRegression, selection: Selection): Estimate {
  const { price, shouldStop } = selection;
  const top = regression.top();
  let [best, chosen, misses] = [regression.solve(top, ROUGH), top, 0];
  for (const lambda of top > 0 ? penaltyPath(top, PENALTIES, DEPTH).slice(1) : []) {
    if (misses === PATIENCE || shouldStop()) break;
    const estimate = regression.solve(lambda, ROUGH);
    const excess = criterion(estimate, price) - criterion(best, price);
    if (excess < 0) [best, chosen] = [estimate, lambda];
    misses = excess > PATIENCE * price ? misses + 1 : 0;
  }
  const { coefficients } = prune(regression, best, chosen, selection);
  // While the true predictors are shrunk, a false one can pay its way by making up for that. After a refit it cannot.
  return prune(regression, regression.refit(coefficients, DEPTH * top), DEPTH * top, selection);
}

/** The coefficients that the lasso keeps at one penalty, and that a refit then leaves larger than it. */
export function thresholdedAt(regression: LassoRegression, lambda: number): Float64Array[] {
  const { coefficients } = regression.refit(regression.solve(lambda).coefficients, DEPTH * lambda);
  return coefficients.map((row) =>
    row.map((value, i) => (Math.abs(value) * (regression.penalties[i] || Infinity) > lambda ? value : 0)),
  );
}
