import type { Summary } from '../stats/summary.ts';
import { beginTestSearch } from './choose-test.ts';
import { orientPattern, tripleJudge } from './colliders.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { recordReliability } from './reliability.ts';
import { conclude } from './search.ts';
import { findSkeleton, neighbourRule } from './skeleton.ts';

/** The options of {@link pc}. */
export interface PcOptions extends LearnOptions {
  /**
   * Lists the tested edges in `details.reliability`, the least sure first, each with the largest `pValue` and the
   * smallest `z` among its tests. Default false, which is quicker.
   */
  reliability?: boolean;
}

/**
 * The PC algorithm in its order-independent form, with the majority rule (Colombo and Maathuis 2014). It assumes that
 * no common cause is missing from the fields.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Moments, pc, Summary } from 'bnstream/causal';
 *
 * const covariance = [[1, 0, 1], [0, 1, 1], [1, 1, 3]];
 * const { graph } = pc(Summary.fromMoments(Moments.fromCovariance(['load', 'size', 'latency'], covariance, 500)));
 * assert.deepEqual(graph.parents(graph.indexOf('latency')), [0, 1]);
 * ```
 */
export function pc(summary: Summary, options: PcOptions = {}): Discovery {
  const search = beginTestSearch(summary, options);
  const record = options.reliability ? recordReliability(search.test) : undefined;
  const skeleton = findSkeleton({ ...search, test: record?.test ?? search.test }, neighbourRule(search));
  const graph = orientPattern(search, skeleton.graph, tripleJudge(search, skeleton));
  return { ...conclude(search, graph, 'cpdag'), ...record?.report(graph) };
}
