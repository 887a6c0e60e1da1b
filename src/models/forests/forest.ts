// The weights of a latent dependency forest, and their EM step (Chu, Jiang and Tu 2017).

import { range, sum } from '../../arrays.ts';
import { logSumExp } from '../../stats/log-space.ts';
import type { ModelField, Row } from '../fields.ts';
import { atEachLevel } from '../inference.ts';
import { ForestSum } from './matrix-tree.ts';

/**
 * A row for each (field, level) pair in order and a last one for the root: the weight of an edge to each pair, and
 * last the weight of stopping, which is zero in a model without stops. Each row sums to one.
 */
export type ForestWeights = readonly (readonly number[])[];

export interface WeightedRow {
  readonly row: Row;
  readonly weight: number;
}

/** The weight of an edge to a value never seen, and the least that a sparse prior leaves. */
const LEAST_WEIGHT = 1e-9;

/** Lagged fields are parents only, which makes them further roots. */
export class Forest {
  readonly fields: readonly ModelField[];
  readonly weights: ForestWeights;
  readonly nodes: readonly number[];
  /** The root, as -1, and the lagged fields. */
  readonly roots: readonly number[];
  readonly #starts: number[] = [0];
  readonly #sum: ForestSum;

  constructor(fields: readonly ModelField[], weights: ForestWeights) {
    this.fields = fields;
    this.weights = weights;
    this.nodes = range(fields.length).filter((field) => fields[field].lag === 0);
    this.roots = [-1, ...range(fields.length).filter((field) => fields[field].lag > 0)];
    for (const [field, { levels }] of fields.entries()) this.#starts.push(this.#starts[field] + levels.length);
    this.#sum = new ForestSum(this.nodes.length);
  }

  /** The forest whose rows are uniform. */
  static uniform(fields: readonly ModelField[], hasStops: boolean): Forest {
    const owners = fields.flatMap(({ levels }, field) => levels.map(() => field));
    const rows = [...owners, -1].map((from) => {
      const allowed = [...owners.map((to) => Number(to !== from && fields[to].lag === 0)), Number(hasStops)];
      return allowed.map((isAllowed) => isAllowed / (sum(allowed) || 1));
    });
    return new Forest(fields, rows);
  }

  /** The weight of the edge between two fields at their levels in the row. */
  edge(row: Row, from: number, to: number): number {
    if (row[to] >= this.fields[to].levels.length) return LEAST_WEIGHT;
    return this.weights[this.#pair(row, from)][this.#pair(row, to)];
  }

  /** The factor for stopping at a field or the root. */
  stop(row: Row, field: number): number {
    return this.weights[this.#pair(row, field)][this.weights.length - 1] || 1;
  }

  /** The logarithm of a record's weight, which is its probability times a constant. */
  logWeight(row: Row): number {
    return this.#load(row).logTotal() + this.#logStops(row);
  }

  /** ln p(field | the rest of the row), in which the constant cancels. */
  logConditional(row: Row, field: number): number {
    const weights = atEachLevel(row, field, this.fields[field].levels.length, (changed) => this.logWeight(changed));
    if (row[field] >= weights.length) weights.push(this.logWeight(row));
    return weights[Math.min(row[field], weights.length - 1)] - logSumExp(weights);
  }

  /** Calls `visit` with the probability of each edge in the row's forest, and returns the row's `logWeight`. */
  visitEdges(row: Row, visit: (from: number, to: number, probability: number) => void): number {
    const { nodes, roots } = this;
    const logTotal = this.#load(row).solve();
    for (let to = 0; to < nodes.length; to++) {
      for (const root of roots) visit(root, nodes[to], this.edge(row, root, nodes[to]) * this.#sum.rootPosterior(to));
      for (let from = 0; from < nodes.length; from++)
        if (from !== to) visit(nodes[from], nodes[to], this.#sum.posterior(from, to));
    }
    return logTotal + this.#logStops(row);
  }

  /** One step of EM, with `smoothing` added to each count. A negative one is the sparse prior of Tu (2016). */
  step(rows: readonly WeightedRow[], smoothing: number): Forest {
    const counts = this.weights.map(({ length }) => new Float64Array(length));
    for (const { row, weight } of rows) {
      this.visitEdges(row, (from, to, probability) => {
        counts[this.#pair(row, from)][this.#pair(row, to)] += weight * probability;
      });
      for (let field = -1; field < row.length; field++) counts[this.#pair(row, field)][counts.length - 1] += weight;
    }
    const weights = this.weights.map((old, from) => {
      const smoothed = old.map((weight, to) => (weight > 0 ? Math.max(0, counts[from][to] + smoothing) : 0));
      const total = sum(smoothed);
      const floored = smoothed.map((count, to) => (old[to] > 0 ? Math.max(LEAST_WEIGHT, count / (total || 1)) : 0));
      const scale = sum(floored) || 1;
      return floored.map((weight) => weight / scale);
    });
    return new Forest(this.fields, weights);
  }

  /** The row of a field at its level. The root's serves for the root, and for a level never seen. */
  #pair(row: Row, field: number): number {
    return field < 0 || row[field] >= this.fields[field].levels.length
      ? this.weights.length - 1
      : this.#starts[field] + row[field];
  }

  #logStops(row: Row): number {
    let total = 0;
    for (let field = -1; field < row.length; field++) total += Math.log(this.stop(row, field));
    return total;
  }

  #load(row: Row): ForestSum {
    const { nodes, roots } = this;
    const { fromRoot, edges, size } = this.#sum;
    for (let to = 0; to < size; to++) {
      fromRoot[to] = 0;
      for (const root of roots) fromRoot[to] += this.edge(row, root, nodes[to]);
      for (let from = 0; from < size; from++)
        if (from !== to) edges[from * size + to] = this.edge(row, nodes[from], nodes[to]);
    }
    return this.#sum;
  }
}
