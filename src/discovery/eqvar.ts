// Causal order from equal noise variances (Chen 2022, chapter 2).

import { wholeLimit } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import { Graph } from '../graph/graph.ts';
import { lasso, residualVariance as lassoResidual } from '../models/penalised/lasso.ts';
import { inverse, type Matrix, residualVariance, toCorrelation } from '../stats/linear.ts';
import type { Summary } from '../stats/summary.ts';
import { factorCost } from './correlations.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { rounded } from './score.ts';
import { beginScreenedSearch } from './screening.ts';
import { conclude, levelOf, requireNumbers, requireRecords, type Search } from './search.ts';

/** The options of {@link eqvar}. `alpha` is the chance of any false edge at all, and is 0.05 by default. */
export interface EqvarOptions extends LearnOptions {
  /** Whether to find the causes first, or the effects. Default `top-down`, which is the more accurate. */
  direction?: 'top-down' | 'bottom-up';
  /**
   * Uses the forms for more variables than records: regressions on `maxGiven` (3) variables top-down, and the lasso
   * bottom-up. By default, when there are.
   */
  wide?: boolean;
  /** The fields' noise variances up to a common factor, where they are known to differ. Default 1 each. */
  noise?: Readonly<Record<string, number>>;
}

/** Rates the nodes that are left, the least to be taken next, and hears which one was taken. */
interface Ranking {
  rate(node: number): number;
  take(node: number): void;
}

/**
 * A full DAG, for linear relations whose noise has the same variance in every field. The fields must share one unit:
 * rescaling one changes the answer. `details.order` lists them, causes first.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { eqvar, Moments, Summary } from 'bnstream/causal';
 *
 * const covariance = [[1, 1, 0.5], [1, 2, 1], [0.5, 1, 1.5]];
 * const { details } = eqvar(Summary.fromMoments(Moments.fromCovariance(['a', 'b', 'c'], covariance, 500)));
 * assert.deepEqual(details.order, ['a', 'b', 'c']);
 * ```
 */
export function eqvar(summary: Summary, options: EqvarOptions = {}): Discovery {
  requireNumbers(summary, 'method eqvar', 'pc');
  const size = summary.variables.length;
  // Šidák's correction, over all pairs.
  const alpha = 1 - (1 - levelOf({ alpha: options.alpha ?? 0.05 })) ** (1 / Math.max(1, (size * (size - 1)) / 2));
  const search = beginScreenedSearch(summary, { ...options, alpha });
  requireRecords(summary.moments.count, 'complete records');
  const { knowledge } = search;
  const graph = new Graph(summary.variables);
  const past = graph.byName.filter((node) => graph.nodes[node].lag > 0);
  const present = graph.byName.filter((node) => graph.nodes[node].lag === 0);
  const order = findOrder({ ...search, budget: search.budget.part(0.5) }, summary, options, past, present);
  for (const [place, node] of order.entries()) {
    const { kept } = search.screen(node, [...past, ...order.slice(0, place)]);
    for (const parent of kept) if (knowledge.allows(parent, node)) graph.direct(parent, node);
  }
  for (const [from, to] of knowledge.required) graph.direct(from, to);
  search.notes.push('The directions hold only if the noise of every field has the same variance');
  return { ...conclude(search, graph, 'dag'), details: { order: order.map((node) => graph.nodes[node].field) } };
}

function findOrder(
  search: Search,
  summary: Summary,
  options: EqvarOptions,
  past: number[],
  present: number[],
): number[] {
  const { count } = summary.moments;
  const { direction = 'top-down', wide = count <= summary.variables.length + 1, noise = {} } = options;
  if (direction !== 'top-down' && direction !== 'bottom-up') {
    throw new BnstreamError('BAD_OPTION', `Unknown direction "${direction}": use top-down or bottom-up`);
  }
  const scales = summary.variables.map(({ field }) => Math.sqrt(Object.hasOwn(noise, field) ? noise[field] : 1));
  if (!scales.every((scale) => scale > 0)) throw new BnstreamError('BAD_OPTION', 'A noise variance must be above 0');
  const covariance = summary.moments.covariance().map((row, a) => row.map((value, b) => value / scales[a] / scales[b]));

  const isTopDown = direction === 'top-down';
  const ranking = !wide
    ? bySweeping(search, isTopDown ? covariance : precisionOf(covariance))
    : isTopDown
      ? byBestSubset(search, covariance, wholeLimit('option maxGiven', options.maxGiven ?? 3, 1))
      : byLasso(search, covariance, count);
  if (isTopDown) for (const node of past) ranking.take(node);
  const order: number[] = [];
  for (let left = present; left.length > 0; ) {
    const ready = isTopDown ? search.knowledge.earliest(left) : search.knowledge.latest(left);
    const rates = ready.map((node) => rounded(ranking.rate(node)));
    const next = ready[rates.indexOf(Math.min(...rates))];
    ranking.take(next);
    order.push(next);
    left = left.filter((node) => node !== next);
  }
  return isTopDown ? order : order.reverse();
}

/** The inverse, with a trace of noise added so that a constant or a sum of other fields has one too. */
function precisionOf(covariance: Matrix): number[][] {
  return inverse(covariance.map((row, a) => row.map((value, b) => (a === b ? value * (1 + 1e-9) || 1 : value))));
}

/** The diagonal of the matrix, given the nodes that were taken (eq. 2.4 and 2.6). It changes the matrix. */
function bySweeping({ budget }: Search, matrix: number[][]): Ranking {
  const left = new Set(matrix.keys());
  const floors = matrix.map((row, node) => 1e-11 * row[node]);
  return {
    rate: (node) => Math.max(matrix[node][node], floors[node]),
    take(node) {
      const pivot = matrix[node];
      left.delete(node);
      if (pivot[node] <= floors[node] || !budget.spend((left.size * pivot.length) / 100)) return;
      for (const other of left) {
        const [row, factor] = [matrix[other], pivot[other] / pivot[node]];
        for (let column = 0; column < row.length; column++) row[column] -= factor * pivot[column];
      }
    },
  };
}

/** The least residual variance on `size` of the nodes that were taken (eq. 2.5). */
function byBestSubset({ budget }: Search, covariance: Matrix, size: number): Ranking {
  const least = covariance.map((row, node) => row[node]);
  const left = new Set(covariance.keys());
  const taken: number[] = [];
  // Only the subsets that hold the newest node have not been tried.
  const tryFrom = (subset: number[], start: number): void => {
    if (subset.length < Math.min(size, taken.length + 1)) {
      for (let at = start; at < taken.length && !budget.isSpent; at++) tryFrom([...subset, taken[at]], at + 1);
    } else if (budget.spend(left.size * factorCost(size + 1))) {
      for (const node of left) least[node] = Math.min(least[node], residualVariance(covariance, node, subset));
    }
  };
  return {
    rate: (node) => least[node],
    take(node) {
      left.delete(node);
      tryFrom([node], 0);
      taken.push(node);
    },
  };
}

/** Minus the organic lasso's variance of a node given the others that are left (eq. 2.7 and 2.8). */
function byLasso({ budget }: Search, covariance: Matrix, count: number): Ranking {
  const gram = toCorrelation(covariance);
  const lambda = Math.sqrt((2.02 * Math.log(gram.length)) / count);
  const isLeft = new Float64Array(gram.length).fill(1);
  const fits = new Map<number, { beta: Float64Array; share: number }>();
  const fit = (node: number) => {
    const problem = { gram, target: gram[node] };
    const weights = isLeft.map((flag, other) => (flag && other !== node ? 1 : Infinity));
    let beta: Float64Array = new Float64Array(gram.length);
    let norm = 0;
    // The squared norm acts as the plain lasso at the penalty 2λ‖β‖₁, which bisection finds.
    for (let [low, high] = [0, 1]; high - low > 1e-4 && budget.spend(gram.length); ) {
      const penalty = (low + high) / 2;
      beta = lasso(problem, penalty, { weights, start: beta });
      norm = beta.reduce((sum, value) => sum + Math.abs(value), 0);
      if (2 * lambda * norm > penalty) low = penalty;
      else high = penalty;
    }
    return { beta, share: lassoResidual(problem, beta, 1) + 2 * lambda * norm ** 2 };
  };
  return {
    rate(node) {
      const known = fits.get(node) ?? fit(node);
      fits.set(node, known);
      return -known.share * covariance[node][node];
    },
    take(node) {
      isLeft[node] = 0;
      for (const [other, { beta }] of fits) if (beta[node] !== 0) fits.delete(other);
    },
  };
}
