import { orderByName } from '../../graph/graph.ts';
import { inverse, type Matrix, residualVariance, submatrix } from '../../stats/linear.ts';
import type { Summary } from '../../stats/summary.ts';
import { factorCost } from '../correlations.ts';
import type { Budget, Discovery } from '../learner.ts';
import { beginSearch, requireNumbers } from '../search.ts';
import { whereFree } from '../variables.ts';
import { type DescentOptions, learnByDescent } from './learn.ts';
import type { NodeLoss, Proposal } from './path.ts';

/** The least share of a node's variance that counts as unexplained, which keeps a duplicate's likelihood finite. */
const LEAST_VARIANCE = 1e-9;

/**
 * The b that minimises ½ ln((b − ξ)² + c − ξ²) + t|b| (Fu 2012, Proposition 2.1), and how far below its value at 0.
 * The function can have two minima, so soft thresholding would be wrong.
 */
export function bestCoefficient(xi: number, c: number, t: number): { value: number; gain: number } | undefined {
  const rest = Math.max(c - xi * xi, LEAST_VARIANCE);
  const discriminant = 1 - 4 * rest * t * t;
  if (!(discriminant >= 0)) return undefined;
  const shrinkage = (2 * rest * t) / (1 + Math.sqrt(discriminant));
  const size = Math.abs(xi) - shrinkage;
  if (size <= 0) return undefined;
  const gain = Math.log((xi * xi + rest) / (shrinkage * shrinkage + rest)) / 2 - t * size;
  return gain > 0 ? { value: Math.sign(xi) * size, gain } : undefined;
}

/** (m/2) ln RSS of one standardised node, from the correlations over the m records in which it was not set. */
export class GaussianLoss implements NodeLoss {
  readonly #correlation: Matrix;
  readonly #count: number;
  readonly #node: number;
  readonly #budget: Budget;
  readonly #beta: Float64Array;
  /** Each variable's covariance with the residual. With `#variance`, it makes a proposal O(1). */
  readonly #pull: Float64Array;
  #variance = 1;

  constructor(correlation: Matrix, count: number, node: number, budget: Budget) {
    this.#correlation = correlation;
    this.#count = count;
    this.#node = node;
    this.#budget = budget;
    this.#beta = new Float64Array(correlation.length);
    this.#pull = Float64Array.from(correlation[node]);
  }

  slope(parent: number): number {
    const [xi, c] = [Math.abs(this.#pull[parent]), Math.max(this.#variance, LEAST_VARIANCE)];
    // Past a correlation of 0.707 the far minimum wins before the slope at zero does. This bounds where.
    const t = 2 * xi * xi > c ? 0.5 / Math.sqrt(Math.max(c - xi * xi, 0.001 * c)) : xi / c;
    return this.#count * t;
  }

  propose(parent: number, penalty: number): Proposal | undefined {
    const now = this.#beta[parent];
    const pull = this.#pull[parent];
    const best = bestCoefficient(pull + now, this.#variance + now * (2 * pull + now), penalty / this.#count);
    return best && { gain: this.#count * best.gain, apply: () => this.#set(parent, best.value) };
  }

  remove(parent: number): void {
    this.#set(parent, 0);
  }

  size(parent: number): number {
    return Math.abs(this.#beta[parent]);
  }

  value(): number {
    return (this.#count / 2) * Math.log(Math.max(this.#variance, LEAST_VARIANCE));
  }

  refit(parents: readonly number[]) {
    this.#budget.spend(factorCost(parents.length + 1));
    const variance = Math.max(residualVariance(this.#correlation, this.#node, parents), LEAST_VARIANCE);
    return { logLikelihood: (-this.#count / 2) * Math.log(variance), parameters: parents.length };
  }

  #set(parent: number, value: number): number {
    const step = value - this.#beta[parent];
    const row = this.#correlation[parent];
    this.#beta[parent] = value;
    this.#variance += step * (step - 2 * this.#pull[parent]);
    for (let other = 0; other < row.length; other++) this.#pull[other] -= step * row[other];
    this.#budget.spend(row.length / 50);
    return (this.#count * step * step) / Math.max(this.#variance, LEAST_VARIANCE);
  }
}

/**
 * A linear Gaussian network from records in some of which fields were set from outside, by an adaptive lasso on the
 * likelihood (gCD, Fu 2012, ch. 2). `details.arrows` has the fitted DAG; the graph directs only what the data support.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { gcd, readTable, summarize } from 'bnstream/causal';
 *
 * // Latency follows load, except where a test set it.
 * const intervened = Array.from({ length: 300 }, (_, i) => (i % 2 ? ['latency'] : []));
 * const lines = intervened.map((set, i) => `${Math.sin(i)},${(set.length ? 0 : 2 * Math.sin(i)) + Math.sin(i * i)}`);
 * const { graph } = gcd(summarize({ ...readTable(`load,latency\n${lines.join('\n')}`), intervened }));
 * assert.deepEqual(graph.edges(), [{ from: 'load', to: 'latency', type: '-->', lag: 0 }]);
 * ```
 */
export function gcd(summary: Summary, options: DescentOptions = {}): Discovery {
  requireNumbers(summary, 'method gcd', 'the method dcd, or lasso for a mix');
  const search = beginSearch(summary, options);
  const { variables } = summary;
  const { budget, notes } = search;
  const free = whereFree(summary, notes);
  const distinct = new Set(free.filter((own) => own !== undefined));
  const order = orderByName(variables);
  const place = variables.map((_, node) => order.indexOf(node));

  const losses = () => free.map((own, node) => own && new GaussianLoss(own.correlation, own.count, node, budget));
  const sizes = () => {
    const { length } = variables;
    const cost = distinct.size * factorCost(length) * 3;
    if (cost > budget.remaining / 2) {
      notes.push('Adaptive weights would take too much of the budget, so all arrows are penalised alike');
      return () => 1;
    }
    budget.spend(cost);
    // One inverse holds the regression of every variable on all the others.
    const precisions = new Map(
      [...distinct].map((own) => {
        const ridge = own.count > length + 1 ? 1e-6 : 0.1;
        return [own, inverse(submatrix(own.correlation, order).map((row, a) => row.with(a, 1 + ridge)))];
      }),
    );
    const rows = free.map((own, node) => own && precisions.get(own)?.[place[node]]);
    return (from: number, to: number) => {
      const row = rows[to];
      return row ? Math.abs(row[place[from]] / row[place[to]]) : 0;
    };
  };
  const { count } = summary.moments;
  return learnByDescent(summary, search, { losses, sizes, count, defaultPower: 0.15, depth: 0.001 }, options);
}
