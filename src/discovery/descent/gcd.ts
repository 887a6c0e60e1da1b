import { orderByName } from '../../graph/graph.ts';
import { inverse, type Matrix, residualVariance, submatrix } from '../../stats/linear.ts';
import { Moments } from '../../stats/moments.ts';
import type { Summary } from '../../stats/summary.ts';
import { factorCost } from '../correlations.ts';
import type { Budget, Discovery } from '../learner.ts';
import { beginSearch, requireNumbers, requireRecords } from '../search.ts';
import { type DescentOptions, learnByDescent } from './learn.ts';
import type { NodeLoss, Proposal } from './path.ts';

/** The least share of a node's variance that counts as unexplained, which keeps a duplicate's likelihood finite. */
const LEAST_VARIANCE = 1e-9;
const FEWEST_FREE_RECORDS = 5;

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

/** For each variable, the moments of the records in which its field was not set. Those never set share one. */
export function momentsWhereFree({ variables, sample, moments }: Summary): Moments[] {
  const groups = new Map<string, { fields: readonly string[]; moments: Moments }>();
  if (!sample.intervened?.some((fields) => fields.length > 0)) return variables.map(() => moments);
  for (const [row, fields] of sample.intervened.entries()) {
    const key = JSON.stringify(fields);
    if (!groups.has(key)) groups.set(key, { fields, moments: new Moments(moments.names) });
    groups.get(key)?.moments.add(
      sample.columns.map(({ values }) => values[row]),
      sample.weights?.[row],
    );
  }
  const without = (field?: string): Moments =>
    [...groups.values()]
      .filter(({ fields }) => field === undefined || !fields.includes(field))
      .reduce((merged, group) => merged.merge(group.moments), new Moments(moments.names));
  const all = without();
  const targets = new Set([...groups.values()].flatMap(({ fields }) => fields));
  return variables.map(({ field, lag }) => (lag === 0 && targets.has(field) ? without(field) : all));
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
  requireNumbers(summary, 'method gcd', 'the method dcd');
  const search = beginSearch(summary, options);
  const { variables } = summary;
  const { budget, notes } = search;
  requireRecords(summary.moments.count, 'records with every field');
  const moments = momentsWhereFree(summary);
  const correlations = new Map([...new Set(moments)].map((own) => [own, own.correlation()]));
  const isExplained = variables.map(({ lag }, node) => lag === 0 && moments[node].count >= FEWEST_FREE_RECORDS);
  for (const [node, { name, lag }] of variables.entries()) {
    if (lag === 0 && !isExplained[node])
      notes.push(`"${name}" was nearly always set from outside, so its causes are unknown`);
  }
  const order = orderByName(variables);
  const place = variables.map((_, node) => order.indexOf(node));

  const losses = () =>
    moments.map((own, node) =>
      isExplained[node] ? new GaussianLoss(correlations.get(own) as Matrix, own.count, node, budget) : undefined,
    );
  const sizes = () => {
    const { length } = variables;
    if (correlations.size * factorCost(length) * 3 > budget.remaining / 2) {
      notes.push('Adaptive weights would take too much of the budget, so all arrows are penalised alike');
      return () => 1;
    }
    budget.spend(correlations.size * factorCost(length) * 3);
    // One inverse holds the regression of every variable on all the others.
    const precisions = new Map(
      [...correlations].map(([own, matrix]) => {
        const ridge = own.count > length + 1 ? 1e-6 : 0.1;
        return [own, inverse(submatrix(matrix, order).map((row, a) => row.with(a, 1 + ridge)))];
      }),
    );
    const rows = moments.map((own, node) => (precisions.get(own) as Matrix)[place[node]]);
    return (from: number, to: number) => Math.abs(rows[to][place[from]] / rows[to][place[to]]);
  };
  const count = Math.max(...moments.map((own) => own.count));
  return learnByDescent(summary, search, { losses, sizes, count, defaultPower: 0.15, depth: 0.001 }, options);
}
