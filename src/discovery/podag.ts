// PODAG (Chen 2022, Algorithms 9 and 10).
import { adjacencyLists } from '../graph/orientation.ts';
import type { Summary } from '../stats/summary.ts';
import { orientPattern, tripleJudge } from './colliders.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { beginScreenedSearch, screenedSkeleton } from './screening.ts';
import { conclude } from './search.ts';
import { type CandidateRule, findSkeleton, laterEnds, neighbourRule, pastOf } from './skeleton.ts';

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
  const isLevel = (a: number, b: number): boolean => laterEnds(knowledge, a, b).length === 2;
  const skeleton = screenedSkeleton(search, (node, others) => {
    const earlier = others.filter((other) => knowledge.precedes(other, node));
    const first = search.screen(node, earlier);
    const second = search.screen(node, [...first.kept, ...others.filter((other) => isLevel(node, other))]);
    const separator = (other: number) => (isLevel(node, other) || first.kept.includes(other) ? second : first).given;
    return { kept: second.kept, separator };
  });

  const past = pastOf(search);
  const layered: CandidateRule = (graph) => {
    const around = adjacencyLists(graph);
    return (x, y) =>
      laterEnds(knowledge, x, y).map((end) => ({
        always: [...new Set([...around[end].filter((other) => knowledge.precedes(other, end)), ...past(x, y)])],
        pool: around[end].filter((other) => isLevel(end, other)),
      }));
  };
  // A test that takes only small sets cannot be given all the earlier neighbours.
  const rule = search.test.maxGiven === undefined ? layered : neighbourRule(search);
  findSkeleton(search, rule, skeleton);
  return conclude(search, orientPattern(search, skeleton.graph, tripleJudge(search, skeleton, 'first', rule)), 'cpdag');
}
