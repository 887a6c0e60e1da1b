// PODAG (Chen 2022, Algorithms 9 and 10).
import { adjacencyLists } from '../graph/orientation.ts';
import type { Summary } from '../stats/summary.ts';
import { orientPattern, tripleJudge } from './colliders.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { beginScreenedSearch } from './screening.ts';
import { conclude } from './search.ts';
import { type CandidateRule, findSkeleton, laterEnds, neighbourRule, Skeleton } from './skeleton.ts';

/**
 * Learns a graph whose fields come in known layers: tiers, lags or both. It screens each field's candidate parents by
 * regression, and searches only the subsets of its own layer, so it is quicker than PC and finds more true edges.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Moments, podag, Summary } from 'bnstream/causal';
 *
 * const chain = [[1, 1, 1], [1, 2, 2], [1, 2, 3]];
 * const summary = Summary.fromMoments(Moments.fromCovariance(['config', 'load', 'latency'], chain, 500));
 * const { graph } = podag(summary, { tiers: [['config'], ['load', 'latency']] });
 * assert.ok(graph.isDirected(0, 1) && graph.isDirected(1, 2));
 * ```
 */
export function podag(summary: Summary, options: LearnOptions = {}): Discovery {
  const search = beginScreenedSearch(summary, options);
  const { knowledge } = search;
  const skeleton = Skeleton.complete(knowledge);
  const { byName, nodes } = skeleton.graph;
  for (const node of byName.filter((node) => nodes[node].lag === 0)) {
    const keep = (among: number[]): number[] => skeleton.keepOnly(knowledge, node, among, search.screen(node, among));
    const earlier = byName.filter((other) => knowledge.precedes(other, node));
    const level = byName.filter((other) => other !== node && laterEnds(knowledge, node, other).length === 2);
    keep([...keep(earlier), ...level]);
  }

  const layered: CandidateRule = (graph) => {
    const families = adjacencyLists(graph).map((around, node) => ({
      always: around.filter((other) => knowledge.precedes(other, node)),
      pool: around.filter((other) => laterEnds(knowledge, node, other).length === 2),
    }));
    return (x, y) => laterEnds(knowledge, x, y).map((end) => families[end]);
  };
  // A test that takes only small sets cannot be given all the earlier neighbours.
  const rule = search.test.maxGiven === undefined ? layered : neighbourRule(search);
  findSkeleton(search, rule, skeleton);
  return conclude(search, orientPattern(search, skeleton.graph, tripleJudge(search, skeleton, 'first', rule)), 'cpdag');
}
