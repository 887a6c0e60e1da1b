// The one penalised-regression solver. Least squares is solved here directly, and every other loss as a series of
// these problems (see glm.ts).
import { takeValues } from '../../arrays.ts';
import { dot } from '../../stats/linear.ts';

/** The loss ½βᵀGβ − cᵀβ. For least squares, G is the predictors' covariance and c their covariance with the outcome. */
export interface Quadratic {
  readonly gram: readonly ArrayLike<number>[];
  readonly target: ArrayLike<number>;
}

export interface LassoOptions {
  /** Each coefficient's share of the penalty; 0 leaves it free, and Infinity keeps it at zero. Default: all 1. */
  weights?: ArrayLike<number>;
  /** Where to start, such as the solution for a nearby penalty. Default: all 0. */
  start?: ArrayLike<number>;
  /** The most passes over the coefficients. */
  sweeps?: number;
  /** Told of the arithmetic done, in steps of a hundred operations. */
  spend?: (steps: number) => unknown;
}

const TOLERANCE = 1e-9;
const MAX_SWEEPS = 2000;
const SWEEPS_BETWEEN_LEAPS = 8;

function softThreshold(value: number, threshold: number): number {
  return value > threshold ? value - threshold : value < -threshold ? value + threshold : 0;
}

export function submatrixOf(
  matrix: readonly ArrayLike<number>[],
  rows: readonly number[],
  columns = rows,
): Float64Array[] {
  return rows.map((row) => {
    const [from, to] = [matrix[row], new Float64Array(columns.length)];
    for (let k = 0; k < to.length; k++) to[k] = from[columns[k]];
    return to;
  });
}

/** The least-squares problem of one variable on some others, all given as indices into a covariance matrix. */
export function regressionProblem(
  covariance: readonly ArrayLike<number>[],
  outcome: number,
  predictors: readonly number[],
): Quadratic {
  return { gram: submatrixOf(covariance, predictors), target: submatrixOf(covariance, [outcome], predictors)[0] };
}

/** Minimises ½βᵀGβ − cᵀβ + λ Σ wᵢ|βᵢ| by coordinate descent (Friedman, Hastie and Tibshirani 2010). */
export function lasso({ gram, target }: Quadratic, lambda: number, options: LassoOptions = {}): Float64Array {
  const size = target.length;
  const beta = options.start ? Float64Array.from(options.start) : new Float64Array(size);
  const penalty = new Float64Array(size).map((_, i) => {
    const weight = options.weights?.[i] ?? 1;
    return weight === Infinity ? weight : lambda * weight;
  });
  // c − Gβ, kept current so that a coefficient that stays put costs O(1).
  const pull = Float64Array.from(target);
  let operations = 0;
  const shiftPull = (i: number, step: number) => {
    operations += size;
    const row = gram[i];
    for (let k = 0; k < size; k++) pull[k] -= step * row[k];
  };
  let scale = 0;
  for (let i = 0; i < size; i++) {
    if (beta[i] !== 0) shiftPull(i, beta[i]);
    if (gram[i][i] > 0) scale = Math.max(scale, Math.abs(target[i]) / Math.sqrt(gram[i][i]));
  }

  for (let sweep = 1; sweep <= (options.sweeps ?? MAX_SWEEPS); sweep++) {
    let largestMove = 0;
    for (let i = 0; i < size; i++) {
      const curvature = gram[i][i];
      const next = curvature > 0 ? softThreshold(pull[i] + curvature * beta[i], penalty[i]) / curvature : 0;
      const step = next - beta[i];
      if (step === 0) continue;
      beta[i] = next;
      shiftPull(i, step);
      largestMove = Math.max(largestMove, step * step * curvature);
    }
    if (Math.sqrt(largestMove) <= TOLERANCE * scale) break;
    if (sweep % SWEEPS_BETWEEN_LEAPS !== 0) continue;
    for (const [i, next] of leap(gram, beta, pull, penalty)) {
      shiftPull(i, next - beta[i]);
      beta[i] = next;
    }
  }
  // The leaps take about twice as long as the sweeps.
  options.spend?.((3 * operations) / 100);
  return beta;
}

/**
 * Coordinate descent crawls between correlated predictors. While no sign changes the objective is a plain quadratic,
 * so conjugate gradients move all the non-zero coefficients at once, as far as the first that reaches zero.
 */
function leap(gram: Quadratic['gram'], beta: Float64Array, pull: Float64Array, penalty: Float64Array) {
  const support = [...beta.keys()].filter((i) => beta[i] !== 0);
  const size = support.length;
  const point = takeValues(beta, support);
  const residual = Float64Array.from(support, (i) => pull[i] - Math.sign(beta[i]) * penalty[i]);
  const direction = residual.slice();
  const image = new Float64Array(size);
  let norm = dot(residual, residual);
  const enough = norm * 1e-20;
  for (let round = 0, stop = -1; round < 2 * size && norm > enough && stop < 0; round++) {
    for (let a = 0; a < size; a++) {
      const row = gram[support[a]];
      let sum = 0;
      for (let b = 0; b < size; b++) sum += row[support[b]] * direction[b];
      image[a] = sum;
    }
    const curvature = dot(direction, image);
    if (!(curvature > 0)) break;
    let length = norm / curvature;
    for (let a = 0; a < size; a++) {
      if (penalty[support[a]] === 0 || point[a] * (point[a] + length * direction[a]) > 0) continue;
      length = -point[a] / direction[a];
      stop = a;
    }
    for (let a = 0; a < size; a++) {
      point[a] = a === stop ? 0 : point[a] + length * direction[a];
      residual[a] -= length * image[a];
    }
    const previous = norm;
    norm = dot(residual, residual);
    for (let a = 0; a < size; a++) direction[a] = residual[a] + (norm / previous) * direction[a];
  }
  return support.map((i, a) => [i, point[a]]);
}

/** `count` penalties from `top` down to `top * depth`, evenly spaced in the logarithm. */
export function penaltyPath(top: number, count = 100, depth = 0.001): number[] {
  return Array.from({ length: count }, (_, step) => top * depth ** (step / Math.max(1, count - 1)));
}

/** The residual variance of a regression with these coefficients, where the outcome has the given variance. */
export function residualVariance({ gram, target }: Quadratic, beta: Float64Array, variance: number): number {
  let residual = variance;
  for (let i = 0; i < beta.length; i++) if (beta[i] !== 0) residual += beta[i] * (dot(gram[i], beta) - 2 * target[i]);
  // An outcome that is an exact sum of its predictors must still have a finite log-likelihood.
  return Math.max(residual, variance * 1e-12);
}
