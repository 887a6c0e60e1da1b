// What the earlier records say about each field of the present one.
import { orderByName } from '../graph/graph.ts';
import type { Knowledge } from '../graph/knowledge.ts';
import type { TestSearch } from './search.ts';

/** A field is held to this many earlier values. Any others are tried in subsets, like neighbours in the record. */
const MOST_PREDICTORS = 12;
const MOST_ROUNDS = 3;

/** Several stages of one search ask, and they all share its knowledge. */
const found = new WeakMap<Knowledge, (readonly number[])[]>();

/**
 * The earlier values that together predict `node` as well as the whole past does, by forward-backward selection with
 * early dropping (Borboudakis and Tsamardinos 2019). No earlier value is an effect of `node`, so conditioning on more of
 * them does no harm, and no subsets need trying.
 */
function selectPredictors(
  { knowledge, test, budget }: TestSearch,
  node: number,
  past: readonly number[],
  most: number,
): number[] {
  const chosen: number[] = [];
  /** The p-value of an earlier value that adds something to the others, or Infinity. */
  const weakness = (other: number): number => {
    const given = chosen.filter((each) => each !== other);
    if (!budget.spend(test.cost?.(given.length) ?? 1) || test.isIndependent(other, node, given)) return Infinity;
    return test.pValue?.(other, node, given) ?? 0;
  };
  const rank = (nodes: readonly number[]): { other: number; value: number }[] =>
    nodes.map((other) => ({ other, value: weakness(other) })).sort((a, b) => a.value - b.value || 0);
  const own = past.find(
    (other) => knowledge.nodes[other].field === knowledge.nodes[node].field && knowledge.nodes[other].lag === 1,
  );
  if (own !== undefined && weakness(own) < Infinity) chosen.push(own);
  for (let round = 0, before = ''; round < MOST_ROUNDS && (round === 0 || before !== chosen.join()); round++) {
    before = chosen.join();
    let open = past.filter((other) => !chosen.includes(other));
    while (open.length > 0 && chosen.length < most) {
      const [best, ...rest] = rank(open).flatMap(({ other, value }) => (value < Infinity ? other : []));
      if (best !== undefined) chosen.push(best);
      open = rest;
    }
    for (const other of chosen.toReversed()) {
      if (weakness(other) === Infinity && !budget.isSpent) chosen.splice(chosen.indexOf(other), 1);
    }
  }
  return chosen;
}

/**
 * For each node of the present, the earlier values that predict it. They belong in every conditioning set, as in PCMCI+
 * (Runge 2020): without them, tests between slow series are far too ready to find an edge, and too weak to find a true one.
 */
export function predictorsOf(search: TestSearch): (readonly number[])[] {
  const { knowledge, test } = search;
  const { nodes } = knowledge;
  const known = found.get(knowledge);
  if (known) return known;
  const past = orderByName(nodes).filter((node) => nodes[node].lag > 0);
  // A test must have room for the predictors of both ends, and for a neighbour.
  const most = Math.max(1, Math.min(MOST_PREDICTORS, Math.floor(((test.maxGiven ?? Infinity) - 1) / 2)));
  const stage = { ...search, budget: search.budget.part(0.4) };
  const predictors = nodes.map((): number[] => []);
  for (const node of past.length > 0 ? orderByName(nodes) : []) {
    if (nodes[node].lag === 0) predictors[node] = selectPredictors(stage, node, past, most);
  }
  found.set(knowledge, predictors);
  return predictors;
}
