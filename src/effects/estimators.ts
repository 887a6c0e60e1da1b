// Total effects in a linear model, from its covariance matrix and the parents of the causes. Variables are rows of
// that matrix. An effect is NaN when the cause's parents determine it; callers report that as a reason.
import { cholesky, dot, type Matrix, regress, residualVariance } from '../stats/linear.ts';

/** A cause and the variables that drive it directly. */
export interface Cause {
  variable: number;
  parents: readonly number[];
}

/** The change in the outcome for a unit of each cause, while the other causes are held fixed. */
export type Estimator = (covariance: Matrix, causes: readonly Cause[], outcome: number) => number[];

/** The effect of one cause, by regression on it and its parents (Maathuis, Kalisch and Bühlmann 2009, eq. 4). */
export function adjustedEffect(covariance: Matrix, { variable, parents }: Cause, outcome: number): number {
  if (parents.includes(outcome)) return 0;
  const { coefficients, redundant } = regress(covariance, outcome, [...parents, variable]);
  return redundant.includes(variable) ? Number.NaN : coefficients[parents.length];
}

/** The standard error of `adjustedEffect` on `count` independent records. */
export function adjustedError(
  covariance: Matrix,
  count: number,
  { variable, parents }: Cause,
  outcome: number,
): number {
  if (parents.includes(outcome)) return 0;
  const fit = regress(covariance, outcome, [...parents, variable]);
  const degrees = count - (parents.length - fit.redundant.length) - 2;
  return Math.sqrt(fit.residualVariance / (degrees * residualVariance(covariance, variable, parents)));
}

/**
 * Recursive regressions for causal effects (Nandy, Maathuis and Richardson 2017, Definition 3.1). The paper sets the
 * effect on a parent to 0 at every level of the recursion. Doing so only at its top and bottom has the same limit, and
 * gives pcalg's answers for three causes.
 */
export const rrc: Estimator = (covariance, causes, outcome) => {
  const known = new Map<string, number>();
  /** The effect of cause `index` on `target`, with the causes in the bit set `held` fixed. */
  const effect = (index: number, target: number, held: number): number => {
    const key = `${index} ${target} ${held}`;
    let value = known.get(key);
    if (value !== undefined) return value;
    if (held === 0) {
      value = adjustedEffect(covariance, causes[index], target);
    } else {
      const last = 31 - Math.clz32(held);
      const rest = held ^ (1 << last);
      value = effect(index, target, rest) - effect(index, causes[last].variable, rest) * effect(last, target, rest);
    }
    known.set(key, value);
    return value;
  };
  const all = 2 ** causes.length - 1;
  return causes.map(({ parents }, index) =>
    parents.includes(outcome) ? 0 : effect(index, outcome, all ^ (1 << index)),
  );
};

/**
 * The covariance after the cause takes new `weights` on its parents, none by default, and keeps its own noise.
 * This is the paper's edit of a Cholesky factor (Algorithm 3.1) as an update of rank two, which needs no reordering.
 */
export function intervene(
  covariance: Matrix,
  { variable, parents }: Cause,
  weights: readonly number[] = [],
): number[][] {
  const { coefficients, residualVariance: noise } = regress(covariance, variable, parents);
  const removed = coefficients.map((coefficient, index) => coefficient - (weights[index] ?? 0));
  const withParents = covariance.map((row) => parents.map((parent) => row[parent]));
  // How each variable answers the cause's own noise, and how it varies with the part of the cause that is removed.
  const responses = covariance.map((row, a) => (row[variable] - dot(withParents[a], coefficients)) / noise);
  const shared = withParents.map((row) => dot(row, removed));
  const removedVariance = parents.reduce((sum, parent, index) => sum + removed[index] * shared[parent], 0);
  return covariance.map((row, a) =>
    row.map(
      (value, b) =>
        value - responses[a] * shared[b] - shared[a] * responses[b] + responses[a] * responses[b] * removedVariance,
    ),
  );
}

/** The covariance after each cause in turn is cut off from its parents (Algorithm 3.2). */
export function interveneAll(covariance: Matrix, causes: readonly Cause[]): Matrix {
  return causes.reduce((before: Matrix, cause) => intervene(before, cause), covariance);
}

/** Modified Cholesky decompositions (Nandy, Maathuis and Richardson 2017, Definition 3.2). */
export const mcd: Estimator = (covariance, causes, outcome) => {
  const after = interveneAll(covariance, causes);
  return causes.map(({ variable, parents }) =>
    parents.includes(outcome) ? 0 : after[variable][outcome] / after[variable][variable],
  );
};

/**
 * Standard errors by the delta method (§4), for Gaussian records and known parents. The covariance is moved along
 * products of its Cholesky columns: sampling errors along those are uncorrelated and free of the fields' units.
 */
export function deltaErrors(covariance: Matrix, count: number, estimate: (covariance: Matrix) => number[]): number[] {
  const STEP = 1e-5;
  const factor = cholesky(covariance);
  const variances = estimate(covariance).map(() => 0);
  for (let a = 0; a < factor.length; a++) {
    for (let b = 0; b <= a; b++) {
      const [above, below] = [STEP, -STEP].map((step) =>
        estimate(
          covariance.map((row, i) =>
            row.map((value, j) => value + step * (factor[i][a] * factor[j][b] + factor[i][b] * factor[j][a])),
          ),
        ),
      );
      for (const [index, value] of above.entries()) {
        // On the diagonal the step counted twice, and a variance varies twice as much as a covariance.
        variances[index] += ((value - below[index]) / (2 * STEP)) ** 2 / (a === b ? 2 : 1);
      }
    }
  }
  return variances.map((variance) => Math.sqrt(variance / count));
}
