import { ARROW, type Graph } from './graph.ts';

/**
 * Whether `given` blocks every path between `x` and `y`: d-separation in a DAG, and m-separation in a graph that
 * also has `<->` edges. It follows walks, on which a collider is open exactly when it is given (Shachter 1998).
 */
export function isSeparated(graph: Graph, x: number, y: number, given: readonly number[]): boolean {
  // A state is twice the node, plus one if the walk came in by an arrowhead.
  const states = new Set([2 * x]);
  for (const state of states) {
    const node = state >> 1;
    if (node === y) return false;
    const isGiven = given.includes(node);
    for (const next of graph.neighbours(node)) {
      const isCollider = state % 2 === 1 && graph.mark(next, node) === ARROW;
      if (isCollider === isGiven) states.add(2 * next + Number(graph.mark(node, next) === ARROW));
    }
  }
  return true;
}

/**
 * Possible-D-SEP of `source`: the nodes at the end of a path from it on which every inner node is a collider or
 * forms a triangle with its two neighbours (Spirtes, Glymour and Scheines 2000, §6.7). `around` lists the neighbours.
 */
export function possibleSeparators(graph: Graph, around: readonly (readonly number[])[], source: number): number[] {
  const { size } = graph;
  const reached = new Set<number>();
  const steps = new Set(around[source].map((next) => source * size + next));
  for (const step of steps) {
    const [before, node] = [Math.floor(step / size), step % size];
    reached.add(node);
    for (const next of around[node]) {
      const isCollider = graph.mark(before, node) === ARROW && graph.mark(next, node) === ARROW;
      if (next !== before && (isCollider || graph.isAdjacent(before, next))) steps.add(node * size + next);
    }
  }
  return graph.byName.filter((node) => node !== source && reached.has(node));
}

/** How many edges lie between `source` and each node, up to `limit`, without the edge from `source` to `avoided`. */
export function distancesFrom(
  around: readonly (readonly number[])[],
  source: number,
  avoided: number,
  limit: number,
): Map<number, number> {
  const distances = new Map([[source, 0]]);
  for (const [node, distance] of distances) {
    if (distance >= limit || distances.size === around.length) break;
    for (const next of around[node]) {
      if (!distances.has(next) && (node !== source || next !== avoided)) distances.set(next, distance + 1);
    }
  }
  return distances;
}
