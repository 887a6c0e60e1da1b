// From a skeleton and its tests to arrows.
import { ARROW, CIRCLE, type Graph, pairKey } from '../graph/graph.ts';
import type { Knowledge } from '../graph/knowledge.ts';
import {
  adjacencyLists,
  applyMeekRules,
  breakCycles,
  orientColliders,
  type TripleJudge,
  type Verdict,
} from '../graph/orientation.ts';
import { applyPagRules, type PagEvidence } from '../graph/pag-rules.ts';
import type { Search, TestSearch } from './search.ts';
import { type CandidateRule, findSeparator, neighbourRule, type Skeleton } from './skeleton.ts';

/** A vote tries at most this many sets at each end, the smallest first: all of them for up to 13 neighbours. */
const MOST_SETS = 2 ** 13;

/**
 * Judges triples by the search's rule. The majority and conservative rules (Colombo and Maathuis 2014; Ramsey, Zhang
 * and Spirtes 2006) look at every subset of either end's neighbours that separates the ends. `ifNone` is the verdict
 * when a pair that was separated has no such set; `first` goes by the set that separated it.
 */
export function tripleJudge(
  search: TestSearch,
  skeleton: Skeleton,
  ifNone: Verdict | 'first' = 'ambiguous',
  rule?: CandidateRule,
): TripleJudge {
  const byFirstSet: TripleJudge = (a, middle, c) => {
    const separator = skeleton.separator(a, c);
    return !separator ? 'ambiguous' : separator.includes(middle) ? 'non-collider' : 'collider';
  };
  if (search.colliders === 'first') return byFirstSet;

  const { graph } = skeleton;
  const stage = { ...search, budget: search.budget.part(0.8) };
  const candidatesOf = (rule ?? neighbourRule(search))(graph, 1);
  const votes = new Map<number, { sets: number; holding: Map<number, number> } | undefined>();
  const vote = (a: number, c: number) => {
    const tally = { sets: 0, holding: new Map<number, number>() };
    const count = (given: readonly number[]): void => {
      tally.sets++;
      for (const node of given) tally.holding.set(node, (tally.holding.get(node) ?? 0) + 1);
    };
    for (const family of candidatesOf(a, c)) {
      const largest = Math.min(search.maxGiven, largestAffordable(family.pool.length));
      for (let size = 0; size <= largest; size++) findSeparator(stage, a, c, family, size, count);
    }
    return stage.budget.isSpent ? undefined : tally;
  };

  return (a, middle, c) => {
    // The past is not searched, so nothing is known about a pair within it.
    if (graph.nodes[a].lag > 0 && graph.nodes[c].lag > 0) return 'ambiguous';
    const key = pairKey(a, c);
    if (!votes.has(key) && !stage.budget.isSpent) votes.set(key, vote(a, c));
    const tally = votes.get(key);
    if (!tally) return byFirstSet(a, middle, c);
    if (tally.sets === 0) return ifNone === 'first' || !skeleton.separator(a, c) ? byFirstSet(a, middle, c) : ifNone;
    const share = (tally.holding.get(middle) ?? 0) / tally.sets;
    if (search.colliders === 'conservative' ? share % 1 !== 0 : share === 0.5) return 'ambiguous';
    return share < 0.5 ? 'collider' : 'non-collider';
  };
}

/** The largest size for which the subsets up to that size number at most MOST_SETS. */
function largestAffordable(poolSize: number): number {
  let [size, ofSize, total] = [0, 1, 1];
  for (; size < poolSize; size++) {
    ofSize *= (poolSize - size) / (size + 1);
    total += Math.round(ofSize);
    if (total > MOST_SETS) break;
  }
  return size;
}

/** Pays for a look at every triple. A graph too dense for that keeps only the arrows that are known. */
export function affordTriples({ budget }: Search, graph: Graph): boolean {
  const triples = adjacencyLists(graph).reduce((sum, { length }) => sum + length * length, 0);
  return budget.part(0.5).spend(triples / 2);
}

/** Directs every edge that the knowledge allows one way only. Returns whether there was any. */
export function applyKnowledge(graph: Graph, knowledge: Knowledge): boolean {
  const known = graph.pairs().filter(([a, b]) => knowledge.allows(a, b) !== knowledge.allows(b, a));
  for (const [a, b] of known) {
    if (knowledge.allows(a, b)) graph.direct(a, b);
    else graph.direct(b, a);
  }
  return known.length > 0;
}

/** The pattern of a skeleton: known arrows, colliders, and Meek's rules. */
export function orientPattern(search: Search, skeleton: Graph, judge: TripleJudge): Graph {
  const graph = skeleton.clone();
  const hasKnowledge = applyKnowledge(graph, search.knowledge);
  if (affordTriples(search, graph)) {
    orientColliders(graph, judge);
    applyMeekRules(graph, { judge, hasKnowledge });
  }
  removeCycles(search, graph);
  const conflicts = graph.pairs().filter(([a, b]) => graph.mark(a, b) === ARROW && graph.mark(b, a) === ARROW).length;
  if (conflicts > 0) {
    const edges = conflicts === 1 ? '1 edge' : `${conflicts} edges`;
    search.notes.push(`The tests disagree on the direction of ${edges}, shown as <->: a hidden cause can do that`);
  }
  return graph;
}

/** A skeleton with circles at all ends but the known ones. */
export function openMarks(skeleton: Graph, knowledge: Knowledge): Graph {
  const graph = skeleton.clone();
  for (const [a, b] of graph.pairs()) {
    graph.connect(a, b, knowledge.allows(a, b) ? CIRCLE : ARROW, knowledge.allows(b, a) ? CIRCLE : ARROW);
  }
  for (const [from, to] of knowledge.required) graph.direct(from, to);
  return graph;
}

/** The partial ancestral graph of a skeleton: known marks, colliders, and the ten rules. */
export function orientPag(
  search: Search,
  skeleton: Skeleton,
  judge: TripleJudge,
  discriminate = discriminator(skeleton, judge),
): Graph {
  const graph = openMarks(skeleton.graph, search.knowledge);
  if (affordTriples(search, graph)) {
    orientColliders(graph, judge);
    applyPagRules(graph, { judge, discriminate, spend: () => search.budget.spend() });
  }
  if (removeCycles(search, graph) > 0) search.notes.push('Arrows that formed a cycle are shown as <->');
  return graph;
}

/** FCI's rule for a discriminating path: the node is a collider unless it helped to separate the path's ends. */
export function discriminator(skeleton: Skeleton, judge: TripleJudge): PagEvidence['discriminate'] {
  return (path) => {
    const [first, node, last] = [path[0], ...path.slice(-2)];
    const verdict = skeleton.graph.isAdjacent(first, node) ? judge(first, node, last) : 'ambiguous';
    const separator = skeleton.separator(first, last);
    if (verdict !== 'ambiguous' || !separator) return verdict;
    return separator.includes(node) ? 'non-collider' : 'collider';
  };
}

/** Gives up the arrows on cycles: first those from the data, then those that only a forbidden edge had directed. */
function removeCycles({ knowledge }: Search, graph: Graph): number {
  const turned = breakCycles(graph, (from, to) => !knowledge.allows(to, from));
  return turned + breakCycles(graph, (from, to) => knowledge.requires(from, to));
}
