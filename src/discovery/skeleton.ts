// The one adjacency search: PC-stable (Colombo and Maathuis 2014). Learners differ in which sets they let it try.
import { Graph, pairKey } from '../graph/graph.ts';
import { adjacencyLists } from '../graph/orientation.ts';
import type { Knowledge } from './knowledge.ts';
import { predictorsOf } from './past.ts';
import type { TestSearch } from './search.ts';

/** A family of conditioning sets: all of `always`, with any subset of `pool`. The pair itself is left out of both. */
export interface Candidates {
  readonly always: readonly number[];
  readonly pool: readonly number[];
}

/** Looks at the graph once for each size of subset, and then says where to look for each pair's separating set. */
export type CandidateRule = (graph: Graph, size: number) => (x: number, y: number) => readonly Candidates[];

export const NOTHING: readonly number[] = [];

/** A graph of adjacencies, with the set that separated each pair that lost its edge. */
export class Skeleton {
  readonly graph: Graph;
  /** For each pair, the place of its set in `#sets`. A map of pairs took a quarter of a wide search's time. */
  readonly #places: Int32Array;
  #sets: (readonly number[] | undefined)[] = [undefined];

  constructor(graph: Graph) {
    this.graph = graph;
    this.#places = new Int32Array((graph.size * (graph.size + 1)) / 2);
  }

  /** Every edge that the knowledge allows. */
  static complete(knowledge: Knowledge): Skeleton {
    const graph = new Graph(knowledge.nodes);
    for (let a = 0; a < graph.size; a++)
      for (let b = 0; b < a; b++) if (knowledge.allowsEdge(a, b)) graph.connect(a, b);
    return new Skeleton(graph);
  }

  /** Undefined for a pair that no test has separated. */
  separator(x: number, y: number): readonly number[] | undefined {
    return this.#sets[this.#places[pairKey(x, y)]];
  }

  separate(x: number, y: number, given: readonly number[]): void {
    this.graph.remove(x, y);
    if (this.#sets[this.#sets.length - 1] !== given) this.#sets.push(given);
    this.#places[pairKey(x, y)] = this.#sets.length - 1;
  }

  clone(): Skeleton {
    const copy = new Skeleton(this.graph.clone());
    copy.#places.set(this.#places);
    copy.#sets = [...this.#sets];
    return copy;
  }
}

/** Removes each edge whose ends some candidate set makes independent, trying sets by growing size. */
export function findSkeleton(
  search: TestSearch,
  rule: CandidateRule = neighbourRule(search),
  skeleton = Skeleton.complete(search.knowledge),
  firstSize = 0,
): Skeleton {
  const { knowledge } = search;
  const maxGiven = Math.min(search.maxGiven, search.test.maxGiven ?? Infinity);
  // A dense graph would take all of any budget, and leave nothing for the arrows.
  const stage = { ...search, budget: search.budget.part(0.8) };
  let open = skeleton.graph.pairs().filter(([x, y]) => !knowledge.requiresEdge(x, y));
  for (let size = firstSize; size <= maxGiven && open.length > 0 && !stage.budget.isSpent; size++) {
    const candidatesOf = rule(skeleton.graph, size);
    // Edges go only when the size is done, so that no pair's candidates depend on the pairs before it.
    const separated: [number, number, readonly number[]][] = [];
    open = open.filter(([x, y]) => {
      if (stage.budget.isSpent) return false;
      const families = candidatesOf(x, y);
      for (const [index, family] of families.entries()) {
        if (size === 0 && index > 0 && family.always === families[0].always) continue;
        const found = someSeparator(stage, x, y, family, size, (given) => {
          separated.push([x, y, given.length === 0 ? NOTHING : [...given]]);
          return true;
        });
        if (found) return false;
      }
      return size === 0 || families.some(({ pool }) => pool.length > size);
    });
    for (const [x, y, given] of separated) skeleton.separate(x, y, given);
  }
  return skeleton;
}

/**
 * Tests the sets of a family that take `size` nodes from its pool, and shows `accepts` each one that separates x and y.
 * It stops when that returns true, or when the budget is spent. Returns whether a set was accepted.
 */
export function someSeparator(
  { test, budget }: TestSearch,
  x: number,
  y: number,
  family: Candidates,
  size: number,
  accepts: (given: readonly number[]) => boolean,
): boolean {
  const given = family.always.filter((node) => node !== x && node !== y);
  const total = given.length + size;
  if (total > (test.maxGiven ?? Infinity)) return false;
  const cost = test.cost?.(total) ?? 1;
  const { pool, always } = family;
  const extend = (start: number, missing: number): boolean => {
    if (missing === 0) return budget.spend(cost) && test.isIndependent(x, y, given) && accepts(given);
    for (let index = start; index <= pool.length - missing && !budget.isSpent; index++) {
      const node = pool[index];
      if (node === x || node === y || always.includes(node)) continue;
      given.push(node);
      if (extend(index + 1, missing - 1)) return true;
      given.pop();
    }
    return false;
  };
  return extend(0, size);
}

/**
 * PC's candidates: subsets of either end's neighbours, or of whatever `poolsOf` gives for each node. Where one end
 * comes first, the later end's are enough. `mayMatter` can strike a node from the pool of `end`.
 */
export function neighbourRule(
  search: TestSearch,
  poolsOf: (graph: Graph) => readonly (readonly number[])[] = adjacencyLists,
  mayMatter?: (node: number, end: number, other: number) => boolean,
): CandidateRule {
  const { knowledge } = search;
  const past = pastOf(search);
  return (graph, size) => {
    const pools = poolsOf(graph);
    const poolOf = (end: number, other: number): readonly number[] => {
      if (size === 0 || !(knowledge.hasTiers || mayMatter)) return pools[end];
      const isLater = (node: number): boolean => knowledge.precedes(end, node) && knowledge.precedes(other, node);
      return pools[end].filter((node) => !isLater(node) && (mayMatter?.(node, end, other) ?? true));
    };
    return (x, y) => {
      const always = past(x, y);
      return laterEnds(knowledge, x, y).map((end) => ({ always, pool: poolOf(end, x + y - end) }));
    };
  };
}

/** The ends of a pair that may be its effect. */
export function laterEnds(knowledge: Knowledge, x: number, y: number): number[] {
  return knowledge.precedes(x, y) ? [y] : knowledge.precedes(y, x) ? [x] : [x, y];
}

/** For a pair, the earlier values that predict either of its ends. They belong in every conditioning set. */
export function pastOf(search: TestSearch): (x: number, y: number) => readonly number[] {
  const predictors = predictorsOf(search);
  return (x, y) => {
    if (predictors[x].length === 0) return predictors[y].length === 0 ? NOTHING : predictors[y];
    return [...new Set([...predictors[x], ...predictors[y]])];
  };
}
