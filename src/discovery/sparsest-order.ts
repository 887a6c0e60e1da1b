// Layered-SP (Chen 2022, Algorithm 8): the greedy sparsest permutation (Solus, Wang and Uhler 2021), layer by layer.
import { Graph } from '../graph/graph.ts';
import type { Random } from '../stats/random.ts';
import type { Screen } from './screening.ts';
import type { Search } from './search.ts';

const DEPTH = 5;
const RESTARTS = 5;

/** The parents of each node of a layer, in the order of their names. */
type Families = ReadonlyMap<number, readonly number[]>;

const edgesIn = (families: Families): number => [...families.values()].reduce((sum, { length }) => sum + length, 0);

/** The DAG with the fewest edges that the search finds. Its first orders have u before v where `prefers(u, v)`. */
export function sparsestOrder(
  { knowledge, budget, screen }: Search & { screen: Screen },
  layers: readonly number[][],
  prefers: (u: number, v: number) => boolean,
  random: Random,
): Graph {
  const dag = new Graph(knowledge.nodes);
  const inOrder = (nodes: readonly number[]): number[] => dag.byName.filter((node) => nodes.includes(node));
  const known = new Map<string, number[]>();
  const parentsAmong = (node: number, earlier: readonly number[]): number[] => {
    const among = inOrder(earlier);
    const key = `${node}|${among}`;
    const kept = known.get(key) ?? screen(node, among).kept;
    known.set(key, kept);
    budget.spend((dag.size * among.length) / 50);
    return among.filter(
      (other) => knowledge.requires(other, node) || (kept.includes(other) && knowledge.allows(other, node)),
    );
  };

  /** Turns covered edges, which keep the class, until one lets an edge go. */
  const sparser = (families: Families, depth: number, seen: Set<string>): Families | undefined => {
    for (const [v, ofV] of families) {
      for (const u of ofV) {
        const ofU = families.get(u);
        const isCovered = ofU?.length === ofV.length - 1 && ofU.every((parent) => ofV.includes(parent));
        if (!isCovered || !knowledge.allows(v, u) || !budget.spend(5 * families.size)) continue;
        const turned = new Map(families).set(v, parentsAmong(v, ofU)).set(u, parentsAmong(u, [...ofU, v]));
        if (edgesIn(turned) < edgesIn(families)) return budget.isSpent ? undefined : turned;
        const key = [...turned.values()].join('|');
        const found = depth > 1 && !seen.has(key) && sparser(turned, depth - 1, seen.add(key));
        if (found) return found;
      }
    }
    return undefined;
  };

  const firstFamilies = (layer: readonly number[], before: readonly number[]): Families => {
    const families = new Map<number, number[]>();
    const waits = new Map(layer.map((v) => [v, layer.filter((u) => prefers(u, v)).length]));
    for (let left = random.shuffle(inOrder(layer)); left.length > 0; ) {
      const next = knowledge.earliest(left).reduce((a, b) => (Number(waits.get(b)) < Number(waits.get(a)) ? b : a));
      families.set(next, parentsAmong(next, [...before, ...families.keys()]));
      left = left.filter((node) => node !== next);
      for (const node of left) if (prefers(next, node)) waits.set(node, Number(waits.get(node)) - 1);
    }
    return families;
  };

  const before = dag.byName.filter((node) => dag.nodes[node].lag > 0);
  for (const layer of layers) {
    let best: Families | undefined;
    for (let start = 0; start < (layer.length > 1 ? RESTARTS : 1) && !(best && budget.isSpent); start++) {
      let families = firstFamilies(layer, before);
      for (let next: Families | undefined = families; next; next = sparser(families, DEPTH, new Set())) families = next;
      if (!best || (edgesIn(families) < edgesIn(best) && !budget.isSpent)) best = families;
    }
    for (const [node, parents] of best ?? []) for (const parent of parents) dag.direct(parent, node);
    before.push(...layer);
  }
  return dag;
}
