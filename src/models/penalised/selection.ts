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

/** The estimate of least deviance plus price along the path, refitted, and rid of the coefficients that do not pay. */
export function selectEstimate(regression: LassoRegression, { price, shouldStop }: Selection): Estimate {
  const criterion = ({ deviance, coefficients }: Estimate) => deviance + price * countNonZero(coefficients);
  const top = regression.top();
  let best = regression.solve(top, ROUGH);
  let misses = 0;
  for (const lambda of top > 0 ? penaltyPath(top, PENALTIES, DEPTH).slice(1) : []) {
    if (misses === PATIENCE || shouldStop()) break;
    const estimate = regression.solve(lambda, ROUGH);
    const excess = criterion(estimate) - criterion(best);
    if (excess < 0) best = estimate;
    misses = excess > PATIENCE * price ? misses + 1 : 0;
  }

  // On the path, a false predictor can pay its way by letting the true ones shrink less. After a refit it cannot.
  const smallestFirst = best.coefficients
    .flatMap((row, equation) =>
      [...row].map((value, i) => ({ equation, i, size: Math.abs(value) * regression.penalties[i] })),
    )
    .filter(({ size }) => size > 0)
    .sort((a, b) => a.size - b.size);
  best = regression.refit(best.coefficients, DEPTH * top);
  misses = 0;
  for (const { equation, i } of smallestFirst) {
    if (misses === PATIENCE || shouldStop()) break;
    const fewer = best.coefficients.with(equation, best.coefficients[equation].with(i, 0));
    const estimate = regression.refit(fewer, DEPTH * top);
    if (criterion(estimate) <= criterion(best)) [best, misses] = [estimate, 0];
    else misses++;
  }
  return best;
}

/** The coefficients that the lasso keeps at one penalty, and that a refit then leaves larger than it. */
export function thresholdedAt(regression: LassoRegression, lambda: number): Float64Array[] {
  const { coefficients } = regression.refit(regression.solve(lambda).coefficients, DEPTH * lambda);
  return coefficients.map((row) =>
    row.map((value, i) => (Math.abs(value) * (regression.penalties[i] || Infinity) > lambda ? value : 0)),
  );
}
