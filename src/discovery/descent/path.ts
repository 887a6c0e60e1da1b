// Coordinate descent over acyclic graphs, along a path of penalties (Fu 2012, Algorithms 2.1 and 3.1).
import { Graph } from '../../graph/graph.ts';
import { penaltyPath } from '../../models/penalised/lasso.ts';
import type { Search } from '../search.ts';

/** The best coefficients for one arrow while all others stay as they are. */
export interface Proposal {
  /** How much lower the objective is with them than without the arrow. */
  gain: number;
  /** Takes them. Returns the squared length of the move, in units of log-likelihood. */
  apply(): number;
}

/** The loss of one node as a function of its parents' coefficients. It starts with none. */
export interface NodeLoss {
  /** The steepness of the loss in an absent arrow: the least penalty that keeps it out. */
  slope(parent: number): number;
  /** Undefined when the arrow is best left out. */
  propose(parent: number, penalty: number): Proposal | undefined;
  remove(parent: number): void;
  /** Refits what is not penalised. */
  endSweep?(): void;
  /** The size of an arrow's coefficients. */
  size(parent: number): number;
  /** The negative log-likelihood as it stands, up to a constant. */
  value(): number;
  /** The log-likelihood of an unpenalised fit on these parents, and its number of coefficients. */
  refit(parents: readonly number[]): { logLikelihood: number; parameters: number };
}

/** One graph of the path. */
export interface PathStep {
  lambda: number;
  /** For each node, the size of the coefficients of each of its parents. */
  parents: Map<number, number>[];
  edges: number;
  logLikelihood: number;
  parameters: number;
}

const MAX_SWEEPS = 100;
const TOLERANCE = 0.01;
const EDGES_PER_NODE = 4;
/** The path ends when this many larger graphs in a row have failed to better the BIC. */
const PATIENCE = 6;

export class DagDescent {
  /** Undefined for a node that nothing explains. */
  readonly #losses: readonly (NodeLoss | undefined)[];
  readonly #weight: (from: number, to: number) => number;
  readonly #search: Search;
  readonly #children: Set<number>[];
  readonly #parents: Set<number>[];
  readonly #byName: readonly number[];
  readonly #pairs: (readonly [number, number])[] = [];

  /** An arrow of weight 0 is not penalised. */
  constructor(search: Search, losses: readonly (NodeLoss | undefined)[], weight: (from: number, to: number) => number) {
    const { knowledge } = search;
    this.#search = search;
    this.#losses = losses;
    this.#weight = weight;
    this.#children = losses.map(() => new Set());
    this.#parents = losses.map(() => new Set());
    this.#byName = new Graph(knowledge.nodes).byName;
    for (const [place, a] of this.#byName.entries()) {
      for (const b of this.#byName.slice(place + 1)) if (knowledge.allowsEdge(a, b)) this.#pairs.push([a, b]);
    }
    for (const [from, to] of knowledge.required) this.#link(from, to);
  }

  objective(lambda: number): number {
    let total = 0;
    for (const [node, loss] of this.#losses.entries()) {
      if (!loss) continue;
      total += loss.value();
      for (const parent of this.#parents[node]) total += lambda * this.#weight(parent, node) * loss.size(parent);
    }
    return total;
  }

  /** Visits each pair once. Returns the largest move, or Infinity when the graph changed. */
  sweep(lambda: number, pairs: readonly (readonly [number, number])[] = this.#pairs): number {
    let largest = 0;
    for (const [a, b] of pairs) {
      if (!this.#search.budget.spend(1)) return 0;
      const [forward, backward] = [this.#propose(a, b, lambda), this.#propose(b, a, lambda)];
      const isForward = (forward?.gain ?? -Infinity) >= (backward?.gain ?? -Infinity);
      largest = Math.max(
        largest,
        this.#settle(a, b, isForward ? forward : undefined),
        this.#settle(b, a, isForward ? undefined : backward),
      );
    }
    for (const loss of this.#losses) loss?.endSweep?.();
    return largest;
  }

  /** Sweeps the edges until they rest, then all pairs, until that finds nothing new. */
  converge(lambda: number, pairs = this.#pairs): void {
    for (let sweeps = 1; this.sweep(lambda, pairs) > TOLERANCE && sweeps < MAX_SWEEPS; sweeps++) {
      const edges = pairs.filter(([a, b]) => this.#parents[a].has(b) || this.#parents[b].has(a));
      while (++sweeps < MAX_SWEEPS && this.sweep(lambda, edges) > TOLERANCE);
    }
  }

  /** The graphs from the one with only unpenalised arrows down to `depth` times the penalty that admits another. */
  path(count: number, depth: number, bic: (step: PathStep) => number): PathStep[] {
    const { knowledge, budget } = this.#search;
    const isFree = (from: number, to: number) => knowledge.allows(from, to) && this.#weight(from, to) === 0;
    this.converge(
      Number.MAX_VALUE,
      this.#pairs.filter(([a, b]) => isFree(a, b) || isFree(b, a)),
    );
    let top = 0;
    for (const [from, to] of this.#pairs.flatMap(([a, b]) => [
      [a, b],
      [b, a],
    ])) {
      if (!knowledge.allows(from, to) || isFree(from, to)) continue;
      top = Math.max(top, (this.#losses[to]?.slope(from) ?? 0) / this.#weight(from, to));
    }
    const steps = [this.#snapshot(top)];
    const mostEdges = steps[0].edges + EDGES_PER_NODE * this.#losses.filter(Boolean).length;
    let best = steps[0];
    let misses = 0;
    for (const lambda of top > 0 ? penaltyPath(top * (1 + 1e-9), count, depth) : []) {
      this.converge(lambda);
      if (budget.isSpent) break;
      const step = this.#snapshot(lambda);
      if (bic(step) > bic(best)) [best, misses] = [step, 0];
      else if (step.edges > steps[steps.length - 1].edges) misses++;
      steps.push(step);
      if (step.edges > mostEdges || misses >= PATIENCE) break;
    }
    return steps;
  }

  #snapshot(lambda: number): PathStep {
    const step: PathStep = {
      lambda,
      parents: this.#losses.map(() => new Map()),
      edges: 0,
      logLikelihood: 0,
      parameters: 0,
    };
    for (const node of this.#byName) {
      const loss = this.#losses[node];
      const parents = this.#byName.filter((parent) => this.#parents[node].has(parent));
      for (const parent of parents) step.parents[node].set(parent, loss?.size(parent) ?? 0);
      const fit = loss?.refit(parents);
      step.edges += parents.length;
      step.logLikelihood += fit?.logLikelihood ?? 0;
      step.parameters += fit?.parameters ?? 0;
    }
    return step;
  }

  #propose(from: number, to: number, lambda: number): Proposal | undefined {
    if (!this.#search.knowledge.allows(from, to)) return undefined;
    const proposal = this.#losses[to]?.propose(from, lambda * this.#weight(from, to));
    return proposal && (this.#parents[to].has(from) || !this.#closesCycle(from, to)) ? proposal : undefined;
  }

  #settle(from: number, to: number, proposal: Proposal | undefined): number {
    const wasLinked = this.#parents[to].has(from);
    if (proposal) {
      this.#link(from, to);
      const move = proposal.apply();
      return wasLinked ? move : Infinity;
    }
    if (!wasLinked) return 0;
    this.#losses[to]?.remove(from);
    if (this.#search.knowledge.requires(from, to)) return 0;
    this.#parents[to].delete(from);
    this.#children[from].delete(to);
    return Infinity;
  }

  #link(from: number, to: number): void {
    this.#parents[to].add(from);
    this.#children[from].add(to);
  }

  /** Whether a path other than a direct arrow, which the new one would replace, leads from `to` back to `from`. */
  #closesCycle(from: number, to: number): boolean {
    if (this.#parents[from].size === 0) return false;
    const reached = new Set(this.#children[to]);
    reached.delete(from);
    for (const node of reached) for (const child of this.#children[node]) reached.add(child);
    this.#search.budget.spend(reached.size / 2);
    return reached.has(from);
  }
}
