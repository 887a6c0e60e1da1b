// One axis of an array-variate Gaussian graphical model (Ni, Stingo and Baladandayuthapani 2017).
// Parents come before their children here, where the paper numbers them the other way round.
import { argMax, range } from '../../arrays.ts';
import type { Random } from '../../stats/random.ts';
import { drawRegression, type NodeRegression, nodeScore, type Scatter } from '../bayesian-regression.ts';

export interface AxisPrior {
  readonly size: number;
  /** A DAG in the order of the nodes, or else a chordal undirected graph. */
  readonly isDirected: boolean;
  /** Whether an earlier and a later node may be joined. Default: all may. */
  readonly allows?: (earlier: number, later: number) => boolean;
  /** Edges that stay. On an undirected axis they must form a chordal graph. */
  readonly required?: readonly (readonly [number, number])[];
  /** Pairs that are likely to be joined, such as neighbouring regions. They get an edge probability of their own. */
  readonly favours?: (earlier: number, later: number) => boolean;
}

/** The precision matrix BᵀT⁻¹B of the nodes' regressions. */
export function precisionOf(regressions: readonly NodeRegression[]): Float64Array[] {
  const precision = regressions.map(() => new Float64Array(regressions.length));
  for (const [node, { parents, coefficients, variance }] of regressions.entries()) {
    const members = [...parents, node];
    const row = [...coefficients, -1];
    for (let a = 0; a < row.length; a++) {
      for (let b = 0; b < row.length; b++) precision[members[a]][members[b]] += (row[a] * row[b]) / variance;
    }
  }
  return precision;
}

type Neighbours = readonly ReadonlySet<number>[];

const isClique = (around: Neighbours, nodes: readonly number[]): boolean =>
  nodes.every((a) => nodes.every((b) => a === b || around[a].has(b)));

/** Each node's neighbours that a maximum cardinality search from node 0 reaches before it. */
function earlierNeighbours(around: Neighbours): number[][] {
  const earlier = around.map((): number[] => []);
  const ranks = around.map(() => 0);
  for (let step = 0; step < around.length; step++) {
    const node = argMax(ranks);
    ranks[node] = -1;
    for (const other of around[node]) if (ranks[other] >= 0) ranks[other] = earlier[other].push(node);
  }
  return earlier;
}

export const isChordal = (around: Neighbours): boolean =>
  earlierNeighbours(around).every((nodes) => isClique(around, nodes));

/** The common neighbours of two nodes, or undefined when adding or removing their edge would break chordality. */
export function chordalToggle(around: Neighbours, a: number, b: number): number[] | undefined {
  const common = [...around[a]].filter((node) => around[b].has(node));
  if (around[a].has(b)) return isClique(around, common) ? common : undefined;
  const reached = new Set([a]);
  for (const node of reached) for (const other of around[node]) if (!common.includes(other)) reached.add(other);
  return reached.has(b) ? undefined : common;
}

/** The graph and parameters of one axis, as a state of the sampler. */
export class Axis {
  readonly prior: AxisPrior;
  readonly around: Set<number>[];
  regressions: NodeRegression[];
  /** For each node, the earlier nodes whose edge to it is open to question. */
  readonly #candidates: number[][];
  readonly #isPinned: boolean;
  /** The log-odds of an edge between ordinary and between favoured pairs. */
  #logOdds = [0, 0];

  /** A pinned axis keeps its first variance at 1, since only the product of the axes' scales is identified. */
  constructor(prior: AxisPrior, isPinned: boolean) {
    const { size, allows = () => true, required = [] } = prior;
    this.prior = prior;
    this.#isPinned = isPinned;
    this.around = range(size).map(() => new Set());
    for (const [a, b] of required) this.toggle(a, b);
    this.#candidates = range(size).map((b) => range(b).filter((a) => allows(a, b) && !this.around[a].has(b)));
    this.regressions = range(size).map(() => ({ parents: [], coefficients: [], variance: 1 }));
  }

  toggle(a: number, b: number): void {
    if (!this.around[a].delete(b)) this.around[a].add(b);
    if (!this.around[b].delete(a)) this.around[b].add(a);
  }

  /** Each node's parents in a DAG with the graph's independences. Node 0 has none. */
  parents(): number[][] {
    if (!this.prior.isDirected) return earlierNeighbours(this.around);
    return this.around.map((others, node) => [...others].filter((other) => other < node));
  }

  /** A symmetric proposal for a directed node: one parent flipped, or one swapped for another. */
  proposeParents(node: number, random: Random): { flips: number[]; parents: number[]; logPrior: number } {
    const candidates = this.#candidates[node];
    const around = this.around[node];
    const pools =
      random.uniform() < 0.5
        ? [candidates]
        : [true, false].map((isParent) => candidates.filter((other) => around.has(other) === isParent));
    const flips = pools.some(({ length }) => length === 0)
      ? []
      : pools.map((pool) => pool[random.integer(pool.length)]);
    const parents = range(node).filter((other) => around.has(other) !== flips.includes(other));
    return { flips, parents, logPrior: flips.reduce((total, other) => total + this.#flipOdds(other, node), 0) };
  }

  /** One Metropolis move for each node, with the parameters integrated out. */
  moveGraph(scatter: Scatter, random: Random): void {
    for (const [node, candidates] of this.#candidates.entries()) {
      if (candidates.length === 0) continue;
      if (this.prior.isDirected) {
        const { flips, parents, logPrior } = this.proposeParents(node, random);
        if (flips.length === 0) continue;
        const now = [...this.around[node]].filter((other) => other < node);
        const gain = nodeScore(scatter, node, parents) - nodeScore(scatter, node, now);
        if (Math.log(random.uniform()) < gain + logPrior) for (const other of flips) this.toggle(other, node);
        continue;
      }
      // Equivalent DAGs score alike, so one edge changes the score of one clique alone.
      const other = candidates[random.integer(candidates.length)];
      const common = chordalToggle(this.around, other, node);
      if (!common) continue;
      const worth = nodeScore(scatter, node, [...common, other]) - nodeScore(scatter, node, common);
      const gain = this.around[node].has(other) ? -worth : worth;
      if (Math.log(random.uniform()) < gain + this.#flipOdds(other, node)) this.toggle(other, node);
    }
  }

  /** Draws the probability of an edge given the graph. */
  drawDensity(random: Random): void {
    const { favours } = this.prior;
    // Absent and present edges of each kind of pair, on top of its Beta prior.
    const tallies = favours
      ? [
          [9, 1],
          [1, 9],
        ]
      : [[0.5, 0.5]];
    for (const [node, candidates] of this.#candidates.entries()) {
      for (const other of candidates) tallies[favours?.(other, node) ? 1 : 0][this.around[node].has(other) ? 1 : 0]++;
    }
    this.#logOdds = tallies.map(([absent, present]) => Math.log(random.gamma(present) / random.gamma(absent)));
  }

  drawParameters(scatter: Scatter, random: Random): void {
    this.regressions = this.parents().map((parents, node) =>
      node === 0 && this.#isPinned ? this.regressions[0] : drawRegression(scatter, node, parents, random),
    );
  }

  #flipOdds(earlier: number, later: number): number {
    const logOdds = this.#logOdds[this.prior.favours?.(earlier, later) ? 1 : 0];
    return this.around[later].has(earlier) ? -logOdds : logOdds;
  }
}
