// A Gaussian node given its parents under the conjugate prior (Ni, Stingo and Baladandayuthapani 2017, eq. 6).
// Equivalent DAGs get the same score: it is the BGe score, with the prior mean at the data's.
import { logGamma } from '../stats/distributions.ts';
import { cholesky } from '../stats/linear.ts';
import type { Random } from '../stats/random.ts';

/** The hyperparameters δ and τ of §6. */
const DELTA = 3;
const TAU = 5;

/** Sums of products of centred variables, and how many records they sum over. */
export interface Scatter {
  readonly matrix: readonly ArrayLike<number>[];
  readonly count: number;
}

/** One node given its parents. */
export interface NodeRegression {
  readonly parents: readonly number[];
  readonly coefficients: readonly number[];
  readonly variance: number;
}

/** The Cholesky factor of M = S_PP + I/τ bordered by the node, and the posterior shape and rate of its variance. */
function posterior({ matrix, count }: Scatter, node: number, parents: readonly number[]) {
  const members = [...parents, node];
  const lower = cholesky(members.map((a) => members.map((b) => matrix[a][b] + (a === b ? 1 / TAU : 0))));
  const k = parents.length;
  // The 1/τ on the node's own diagonal is the prior's rate, twice over.
  return { lower, shape: (DELTA + k + count) / 2, rate: Math.max(lower[k][k] ** 2, 1 / TAU) / 2 };
}

/** The log marginal likelihood of a node given its parents (eq. 6). */
export function nodeScore(scatter: Scatter, node: number, parents: readonly number[]): number {
  const { lower, shape, rate } = posterior(scatter, node, parents);
  const priorShape = (DELTA + parents.length) / 2;
  let score = (-scatter.count / 2) * Math.log(2 * Math.PI) - priorShape * Math.log(2 * TAU) - shape * Math.log(rate);
  for (const place of parents.keys()) score -= Math.log(lower[place][place] * Math.sqrt(TAU));
  return score + logGamma(shape) - logGamma(priorShape);
}

/** Draws a node's variance with its coefficients integrated out, and then those. */
export function drawRegression(
  scatter: Scatter,
  node: number,
  parents: readonly number[],
  random: Random,
): NodeRegression {
  const { lower, shape, rate } = posterior(scatter, node, parents);
  const variance = rate / random.gamma(shape);
  const coefficients = parents.map((_, place) => lower[parents.length][place] + Math.sqrt(variance) * random.normal());
  for (let row = parents.length - 1; row >= 0; row--) {
    for (let later = row + 1; later < parents.length; later++)
      coefficients[row] -= lower[later][row] * coefficients[later];
    coefficients[row] = lower[row][row] > 0 ? coefficients[row] / lower[row][row] : 0;
  }
  return { parents, coefficients, variance };
}
