// The one adjacency search: PC-stable (Colombo and Maathuis 2014). Learners differ in which sets they let it try.
import { Graph, pairKey } from '../graph/graph.ts';
import type { Knowledge } from '../graph/knowledge.ts';
import { adjacencyLists } from '../graph/orientation.ts';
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
    const outcomes = open.map(([x, y]) =>
      stage.budget.isSpent ? 'kept' : examine(stage, x, y, candidatesOf(x, y), size),
    );
    open = open.filter(([x, y], index) => {
      const outcome = outcomes[index];
      if (typeof outcome === 'object') skeleton.separate(x, y, outcome);
      return outcome === 'open';
    });
  }
  return skeleton;
}

/** The first set of this size that separates a pair. Failing that, whether larger sets are left to try. */
function examine(
  search: TestSearch,
  x: number,
  y: number,
  families: readonly Candidates[],
  size: number,
): readonly number[] | 'open' | 'kept' {
  for (const family of families) {
    const isRepeat = size === 0 && family !== families[0] && family.always === families[0].always;
    const separator = isRepeat ? undefined : findSeparator(search, x, y, family, size);
    if (separator) return separator;
  }
  return size === 0 || families.some(({ pool }) => pool.length > size) ? 'open' : 'kept';
}

/**
 * Tests the sets of a family that take `size` nodes from its pool, while the budget lasts, and returns the first that
 * separates x and y. With `onEach` it goes on, and shows it every such set.
 */
export function findSeparator(
  { test, budget }: TestSearch,
  x: number,
  y: number,
  family: Candidates,
  size: number,
  onEach?: (given: readonly number[]) => void,
): readonly number[] | undefined {
  const { always } = family;
  const isOther = (node: number): boolean => node !== x && node !== y;
  const given = always.filter(isOther);
  const pool = size === 0 ? NOTHING : family.pool.filter((node) => isOther(node) && !always.includes(node));
  const fixed = given.length;
  if (pool.length < size || fixed + size > (test.maxGiven ?? Infinity)) return undefined;
  const cost = test.cost?.(fixed + size) ?? 1;
  budget.spend(pool.length / 16);
  // The places in the pool count up like an odometer.
  const places: number[] = [];
  for (let digit = 0; digit < size; digit++) places.push(digit);
  for (let changed = 0; changed >= 0 && budget.spend(cost); ) {
    for (let digit = changed; digit < size; digit++) {
      if (digit > changed) places[digit] = places[digit - 1] + 1;
      given[fixed + digit] = pool[places[digit]];
    }
    if (test.isIndependent(x, y, given)) {
      if (!onEach) return given.length === 0 ? NOTHING : given;
      onEach(given);
    }
    changed = size - 1;
    while (changed >= 0 && ++places[changed] > pool.length - size + changed) changed--;
  }
  return undefined;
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
