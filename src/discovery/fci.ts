import { adjacencyLists, orientColliders, type TripleJudge } from '../graph/orientation.ts';
import { possibleSeparators } from '../graph/separation.ts';
import type { Summary } from '../stats/summary.ts';
import { beginTestSearch } from './choose-test.ts';
import { affordTriples, openMarks, orientPag, tripleJudge } from './colliders.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { conclude, type TestSearch } from './search.ts';
import { findSkeleton, NOTHING, neighbourRule, type Skeleton } from './skeleton.ts';

/**
 * FCI (Spirtes, Glymour and Scheines 2000) with Zhang's (2008) ten rules. It allows for causes that are not among
 * the fields: `<->` is such a cause, and a circle is an end that the data leave open.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { fci, Moments, Summary } from 'bnstream/causal';
 *
 * // a drives b, d drives c, and something unseen drives b and c.
 * const covariance = [[1, 1, 0, 0], [1, 3, 1, 0], [0, 1, 3, 1], [0, 0, 1, 1]];
 * const { graph } = fci(Summary.fromMoments(Moments.fromCovariance(['a', 'b', 'c', 'd'], covariance, 500)));
 * assert.deepEqual(graph.edges().map(({ from, type, to }) => from + type + to), ['ao->b', 'b<->c', 'do->c']);
 * ```
 */
export function fci(summary: Summary, options: LearnOptions = {}): Discovery {
  const search = beginTestSearch(summary, options);
  const skeleton = findSkeleton(search);
  // As in pcalg, only undisputed colliders widen the second search.
  const undisputed = tripleJudge({ ...search, colliders: 'conservative' }, skeleton, 'collider');
  searchPossibleSeparators(search, skeleton, undisputed);
  return conclude(search, orientPag(search, skeleton, tripleJudge(search, skeleton, 'collider')), 'pag');
}

/** FCI's second search. With hidden causes, a pair may be separated only by nodes that are next to neither end. */
export function searchPossibleSeparators(search: TestSearch, skeleton: Skeleton, judge: TripleJudge): void {
  const graph = openMarks(skeleton.graph, search.knowledge);
  if (!affordTriples(search, graph)) return;
  orientColliders(graph, judge);
  const around = adjacencyLists(graph);
  const stage = search.budget.part(0.5);
  const pools = around.map(() => NOTHING);
  for (const node of graph.byName) {
    const pool = possibleSeparators(graph, around, node);
    if (!stage.spend(pool.reduce((sum, other) => sum + around[other].length ** 2, 0) / 4)) break;
    // The first search has tried every subset of the neighbours.
    if (pool.length > around[node].length) pools[node] = pool;
  }
  const rule = neighbourRule(search, () => pools);
  findSkeleton(search, rule, skeleton, 1);
}
