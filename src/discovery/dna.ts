// Definite non-ancestral relations, and the searches that they speed up (Chen 2022, chapter 4).

import { wholeLimit } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import { adjacencyLists, components, toCpdag } from '../graph/orientation.ts';
import { isNumeric } from '../records/columns.ts';
import { partialCorrelation } from '../stats/linear.ts';
import { Random } from '../stats/random.ts';
import type { Summary } from '../stats/summary.ts';
import { orientPattern, tripleJudge } from './colliders.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { beginScreenedSearch, type Screen } from './screening.ts';
import { conclude, levelOf, type TestSearch } from './search.ts';
import { findSkeleton, neighbourRule, type Skeleton } from './skeleton.ts';
import { sparsestOrder } from './sparsest-order.ts';

/** The options of {@link dna}. */
export interface DnaOptions extends LearnOptions {
  /** The paper's K: facts come from sets up to this size, and from removing this many sinks. Default 0. */
  level?: number;
  /** What the facts guide: `pc` (DNA-PC, the default) or `orders` (Layered-SP). */
  search?: 'pc' | 'orders';
}

/** A false fact misleads all that follows, so a dependence that gives one must be at least this strong (§4.5). */
const CLEAR_CORRELATION = 0.2;

/** `facts[u][v]` is 1 when u is known not to be an ancestor of v. */
type Facts = Uint8Array[];
type IsClear = (x: number, y: number, given: readonly number[]) => boolean;

/**
 * Finds which fields cannot be causes of which, even indirectly, and then the graph. `details.ruledOut` lists for each
 * field those that cannot cause it within a record, and `details.layers` groups the fields, causes first.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { dna, Moments, Summary } from 'bnstream/causal';
 *
 * const covariance = [[1, 0, 1], [0, 1, 1], [1, 1, 3]];
 * const { details } = dna(Summary.fromMoments(Moments.fromCovariance(['load', 'size', 'latency'], covariance, 500)));
 * assert.deepEqual(details.ruledOut.find(({ field }) => field === 'load').causes, ['latency', 'size']);
 * ```
 */
export function dna(summary: Summary, options: DnaOptions = {}): Discovery {
  const { search: kind = 'pc', seed = 1 } = options;
  if (kind !== 'pc' && kind !== 'orders')
    throw new BnstreamError('BAD_OPTION', `Unknown search "${kind}": use pc or orders`);
  const search = beginScreenedSearch(summary, options);
  const { knowledge } = search;
  const level = Math.min(wholeLimit('option level', options.level ?? 0), search.maxGiven);
  const skeleton = findSkeleton({ ...search, maxGiven: level });
  const { nodes, byName } = skeleton.graph;
  const present = byName.filter((node) => nodes[node].lag === 0);

  const facts = nodes.map((_, u) => Uint8Array.from(nodes, (_, v) => Number(knowledge.precedes(v, u))));
  const stage = { ...search, budget: search.budget.part(0.4) };
  const isClear = clearDependence(stage, summary, levelOf(options));
  addFromSmallSets(facts, stage, skeleton, isClear);
  addFromSinks(facts, stage, byName, level, isClear);
  for (const [from, to] of knowledge.required) [facts[from][to], facts[to][from]] = [0, 1];
  const layers = components(present, (u) => present.filter((v) => !facts[u][v]));

  const guidedPc = () => {
    const mayMatter = (node: number, end: number, other: number): boolean =>
      !(facts[node][end] && (facts[end][other] || facts[node][other]));
    findSkeleton(search, neighbourRule(search, adjacencyLists, mayMatter), skeleton, level + 1);
    return orientPattern(search, skeleton.graph, tripleJudge(search, skeleton));
  };
  const layeredOrders = () => {
    const dag = sparsestOrder(search, layers, (u, v) => facts[v][u] > facts[u][v], new Random(seed));
    return toCpdag(dag, (from, to) => !knowledge.allows(to, from));
  };
  const graph = kind === 'pc' ? guidedPc() : layeredOrders();
  const fieldsOf = (some: number[]): string[] => some.map((node) => nodes[node].field).sort();
  const ruledOut = present.map((v) => ({
    field: nodes[v].field,
    causes: fieldsOf(present.filter((u) => facts[u][v])),
  }));
  return { ...conclude(search, graph, 'cpdag'), details: { layers: layers.map(fieldsOf), ruledOut } };
}

/** The stricter test of dependence: a p-value below alpha cubed and, for numbers, a clear partial correlation. */
function clearDependence({ test, budget }: TestSearch, summary: Summary, alpha: number): IsClear {
  const correlation = test.pValue && summary.variables.every(isNumeric) ? summary.moments.correlation() : undefined;
  return (x, y, given) => {
    if (!budget.spend(test.cost?.(given.length) ?? 1)) return false;
    if (correlation && Math.abs(partialCorrelation(correlation, x, y, given)) <= CLEAR_CORRELATION) return false;
    return test.pValue ? test.pValue(x, y, given) < alpha ** 3 : !test.isIndependent(x, y, given);
  };
}

/** If z makes a separated pair dependent, it is an ancestor of neither, nor of the separating set (Algorithm 4). */
function addFromSmallSets(facts: Facts, { budget }: TestSearch, skeleton: Skeleton, isClear: IsClear): void {
  const { nodes, byName } = skeleton.graph;
  const present = byName.filter((node) => nodes[node].lag === 0);
  const isUnrelated = (x: number, y: number): boolean =>
    skeleton.separator(x, y)?.every((node) => nodes[node].lag > 0) ?? false;
  const related = nodes.map((_, x) => present.filter((z) => z !== x && !isUnrelated(x, z)));
  for (const x of present) for (const y of present) if (isUnrelated(x, y)) facts[x][y] = 1;
  for (const [place, x] of byName.entries()) {
    for (const y of byName.slice(0, place)) {
      const given = skeleton.separator(x, y);
      if (!given || !budget.spend(related[x].length / 4)) continue;
      const all = [x, y, ...given];
      // Only a node that is related to both can join them.
      for (const z of related[x]) {
        if (all.includes(z) || all.every((node) => facts[z][node]) || isUnrelated(y, z)) continue;
        if (isClear(x, y, [...given, z])) for (const node of all) facts[z][node] = 1;
      }
    }
  }
}

/** A node is a sink if two others are dependent given the rest only when it is given too (Algorithm 5). */
function addFromSinks(
  facts: Facts,
  { screen, test, budget, knowledge }: TestSearch & { screen: Screen },
  byName: readonly number[],
  count: number,
  isClear: IsClear,
): void {
  let left = [...byName];
  for (let round = 0; round < count; round++) {
    const without = (nodes: readonly number[], ...out: number[]): number[] =>
      nodes.filter((node) => !out.includes(node));
    const blankets = new Map(left.map((node) => [node, screen(node, without(left, node)).kept]));
    const blanketOf = (node: number): number[] => blankets.get(node) ?? [];
    const marries = (sink: number, a: number, b: number): boolean => {
      // Without the sink, a's blanket lies within these, so they stand for all the rest.
      const rest = without([...new Set([...blanketOf(a), ...blanketOf(sink)])], a, b, sink);
      if (a === b || rest.length >= (test.maxGiven ?? Infinity) || !isClear(a, b, [...rest, sink])) return false;
      return budget.spend(test.cost?.(rest.length) ?? 1) && test.isIndependent(a, b, rest);
    };
    const isSink = (node: number): boolean =>
      knowledge.nodes[node].lag === 0 && blanketOf(node).some((a) => blanketOf(node).some((b) => marries(node, a, b)));
    const sink = left.find(isSink);
    if (sink === undefined) return;
    left = without(left, sink);
    for (const node of left) facts[sink][node] = 1;
  }
}
