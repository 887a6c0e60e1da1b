// The posterior over parent sets for graphs too large to sum: MCMC over orders of the nodes, in a search space that
// adapts (Huang and Zhou 2023, §6.2 and Appendix B).

import { addLogs } from '../stats/log-space.ts';
import type { Random } from '../stats/random.ts';
import { type Family, members, type NodePosterior, smallSubsets } from './parents.ts';

const STEPS = 10_000;
const THINNING = 10;
const BURN_IN = 0.2;
/** An edge this probable stays in the search space, or joins it. */
const LIKELY_EDGE = 0.05;
const MAX_ROUNDS = 3;
/** A family that one of its own subsets outweighs by this much, in logarithm, would never be drawn. */
const OUTWEIGHED = 12;

/** Where to look for each node's parents, and how to weigh them. */
export interface SearchSpace {
  /** For each node, the nodes that may be its parents. */
  allowed: readonly number[];
  /** For each node, those to start from. A family may have one parent outside them, which lets the space grow. */
  neighbours: readonly number[];
  maxParents: number;
  logWeight(node: number, parents: number): number;
}

/** The posterior of each of `targets`, from sampled DAGs. */
export function sampledPosterior(space: SearchSpace, targets: readonly number[], random: Random): NodePosterior[] {
  const known = space.allowed.map(() => new Map<number, number>());
  const weigh = (node: number, parents: number): number => {
    if (!known[node].has(parents)) known[node].set(parents, space.logWeight(node, parents));
    return known[node].get(parents) as number;
  };
  const familiesOf = (node: number, near: number): Family[] => {
    const core = near & space.allowed[node];
    const grown = smallSubsets(core, space.maxParents - 1).flatMap((set) =>
      members(space.allowed[node] & ~core).map((extra) => set | (1 << extra)),
    );
    return [...smallSubsets(core, space.maxParents), ...grown]
      .map((parents) => ({ parents, logWeight: weigh(node, parents) }))
      .filter(({ parents, logWeight }) =>
        members(parents).every((parent) => logWeight > weigh(node, parents ^ (1 << parent)) - OUTWEIGHED),
      );
  };

  let { neighbours } = space;
  let dags: number[][] = [];
  const order = [...neighbours.keys()];
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const families = neighbours.map((near, node) => familiesOf(node, near));
    dags = sampleDags(families, order, random);
    const likely = likelyNeighbours(dags);
    if (likely.every((near, node) => (near & ~neighbours[node]) === 0)) break;
    neighbours = likely;
  }
  return targets.map((target) => tally(dags, target));
}

/** Walks over orders, changing `order` in place, and draws a DAG (each node's parents) at every few steps. */
function sampleDags(families: readonly Family[][], order: number[], random: Random): number[][] {
  const size = order.length;
  const totals = order.map(() => new Map<number, number>());
  const relevant = families.map((list) => list.reduce((set, { parents }) => set | parents, 0));
  const totalWithin = (node: number, earlier: number): number => {
    const key = earlier & relevant[node];
    let total = totals[node].get(key);
    if (total === undefined) {
      total = -Infinity;
      for (const { parents, logWeight } of families[node]) if (!(parents & ~key)) total = addLogs(total, logWeight);
      totals[node].set(key, total);
    }
    return total;
  };
  const scoreSpan = (first: number, last: number): number => {
    let score = 0;
    for (let place = 0, earlier = 0; place <= last; earlier |= 1 << order[place++]) {
      if (place >= first) score += totalWithin(order[place], earlier);
    }
    return score;
  };
  const move = (from: number, to: number): void => void order.splice(to, 0, ...order.splice(from, 1));

  const dags: number[][] = [];
  for (let step = 0; step < STEPS; step++) {
    const [from, to] = [random.integer(size), random.integer(size)];
    const [first, last] = from < to ? [from, to] : [to, from];
    const before = scoreSpan(first, last);
    move(from, to);
    if (Math.log(random.uniform()) > scoreSpan(first, last) - before) move(to, from);
    if (step < BURN_IN * STEPS || step % THINNING !== 0) continue;

    const dag = order.map(() => 0);
    let earlier = 0;
    for (const node of order) {
      const total = totalWithin(node, earlier);
      let remaining = random.uniform();
      for (const { parents, logWeight } of families[node]) {
        if (parents & ~earlier) continue;
        dag[node] = parents;
        remaining -= Math.exp(logWeight - total);
        if (remaining <= 0) break;
      }
      earlier |= 1 << node;
    }
    dags.push(dag);
  }
  return dags;
}

function likelyNeighbours(dags: readonly number[][]): number[] {
  const nodes = [...dags[0].keys()];
  const isLikely = (a: number, b: number): boolean =>
    dags.filter((dag) => dag[a] & (1 << b) || dag[b] & (1 << a)).length >= LIKELY_EDGE * dags.length;
  return nodes.map((node) => nodes.reduce((set, other) => (isLikely(node, other) ? set | (1 << other) : set), 0));
}

function tally(dags: readonly number[][], target: number): NodePosterior {
  const parents = new Map<number, number>();
  const reaches = new Float64Array(dags[0].length);
  for (const dag of dags) {
    parents.set(dag[target], (parents.get(dag[target]) ?? 0) + 1 / dags.length);
    let reached = 1 << target;
    for (let before = 0; before !== reached; ) {
      before = reached;
      for (const [node, set] of dag.entries()) if (set & reached) reached |= 1 << node;
    }
    for (const node of members(reached ^ (1 << target))) reaches[node] += 1 / dags.length;
  }
  return { parents, reaches };
}
