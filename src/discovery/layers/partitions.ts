// Partition MCMC (Kuipers and Moffa 2017): a walk over the layerings of the nodes, each scored by all its DAGs together.

import { sum } from '../../arrays.ts';
import type { Graph } from '../../graph/graph.ts';
import { logSumExp } from '../../stats/log-space.ts';
import type { Random } from '../../stats/random.ts';
import type { Budget } from '../budget.ts';

/** Layer 0 holds the roots. Any other node has a parent in the layer just before its own, and none in a later one. */
export type Layers = readonly (readonly number[])[];

/** One node's permitted parent sets, each a bit mask over its candidates, with its log score. */
export interface Families {
  readonly candidates: readonly number[];
  readonly masks: readonly number[];
  readonly scores: readonly number[];
}

/** The layers of a DAG, over its present nodes. */
export function layersOf(dag: Graph): Layers {
  const depths = new Map<number, number>();
  for (const node of dag.topologicalOrder() ?? []) {
    if (dag.nodes[node].lag > 0) continue;
    depths.set(node, 1 + Math.max(-1, ...dag.parents(node).map((parent) => depths.get(parent) ?? -1)));
  }
  const layers: number[][] = Array.from({ length: 1 + Math.max(...depths.values()) }, () => []);
  for (const node of dag.byName) layers[depths.get(node) ?? -1]?.push(node);
  return layers;
}

/** Makes the function that gives the log of the summed scores of the DAGs with given layers. */
export function partitionScore(families: ReadonlyMap<number, Families>, budget: Budget): (layers: Layers) => number {
  const known = new Map([...families.keys()].map((node) => [node, new Map<number, number>()]));
  const depths = new Int32Array(1 + Math.max(...families.keys()));
  const nodeScore = (node: number): number => {
    const { candidates, masks, scores } = families.get(node) as Families;
    let [earlier, previous] = [0, 0];
    for (let bit = 0; bit < candidates.length; bit++) {
      const gap = depths[node] - depths[candidates[bit]];
      if (gap > 0) earlier |= 1 << bit;
      if (gap === 1) previous |= 1 << bit;
    }
    if (previous === 0 && depths[node] > 0) return -Infinity;
    const key = earlier * 2 ** candidates.length + previous;
    let score = known.get(node)?.get(key);
    if (score === undefined) {
      const fitting = scores.filter(
        (_, set) => (masks[set] & ~earlier) === 0 && (earlier === 0 || masks[set] & previous),
      );
      score = fitting.length > 0 ? logSumExp(fitting) : -Infinity;
      known.get(node)?.set(key, score);
      budget.spend(scores.length / 8);
    }
    return score;
  };
  return (layers) => {
    for (const [depth, layer] of layers.entries()) for (const node of layer) depths[node] = depth;
    let total = 0;
    for (const layer of layers) for (const node of layer) if (total > -Infinity) total += nodeScore(node);
    budget.spend(15 + families.size);
    return total;
  };
}

/** The ways to join two neighbouring layers, and then for each layer the ways to split it. */
const movesOf = (layers: Layers): number[] => [
  layers.length - 1,
  ...layers.map(({ length }) => 2 ** Math.min(length, 1000) - 2),
];

function splitOrJoin(layers: Layers, random: Random): Layers {
  const at = random.categorical(movesOf(layers)) - 1;
  if (at < 0) {
    const first = random.integer(layers.length - 1);
    return layers.toSpliced(first, 2, [...layers[first], ...layers[first + 1]]);
  }
  for (;;) {
    const halves: number[][] = [[], []];
    for (const node of layers[at]) halves[random.integer(2)].push(node);
    if (halves.every(({ length }) => length > 0)) return layers.toSpliced(at, 1, ...halves);
  }
}

/** Takes a node out, and puts it into any layer or any gap between layers. */
function moveNode(layers: Layers, node: number, random: Random): Layers {
  const rest = layers.map((layer) => layer.filter((other) => other !== node)).filter(({ length }) => length > 0);
  const place = random.integer(2 * rest.length + 1);
  return place % 2 === 0 ? rest.toSpliced(place / 2, 0, [node]) : rest.with(place >> 1, [...rest[place >> 1], node]);
}

/** The states of the chain, without end, for two nodes or more. */
export function* walkPartitions(
  start: Layers,
  scoreOf: (layers: Layers) => number,
  random: Random,
): Generator<{ layers: Layers; score: number }, never> {
  const nodes = start.flat();
  const anyNode = () => nodes[random.integer(nodes.length)];
  let state = { layers: start, score: scoreOf(start) };
  for (;;) {
    const kind = random.uniform();
    let layers: Layers;
    let correction = 0;
    if (kind < 0.3) {
      layers = splitOrJoin(state.layers, random);
      correction = Math.log(sum(movesOf(state.layers)) / sum(movesOf(layers)));
    } else if (kind < 0.5) {
      // A node swapped with itself is the chance to stay that keeps the chain aperiodic.
      const [a, b] = [anyNode(), anyNode()];
      layers = state.layers.map((layer) => layer.map((node) => (node === a ? b : node === b ? a : node)));
    } else layers = moveNode(state.layers, anyNode(), random);
    const score = scoreOf(layers);
    if (Math.log(random.uniform()) < score - state.score + correction) state = { layers, score };
    yield state;
  }
}

/** Every set of at most `most` optional candidates, each together with the required ones, and its score. */
export function listFamilies(
  required: readonly number[],
  optional: readonly number[],
  most: number,
  score: (parents: number[]) => number,
): Families {
  const candidates = [...optional, ...required];
  const sets: number[][] = [[]];
  for (const bit of optional.keys())
    sets.push(...sets.filter(({ length }) => length < most).map((set) => [...set, bit]));
  const always = 2 ** candidates.length - 2 ** optional.length;
  return {
    candidates,
    masks: sets.map((set) => always + sum(set.map((bit) => 2 ** bit))),
    scores: sets.map((set) => score([...required, ...set.map((bit) => optional[bit])])),
  };
}
