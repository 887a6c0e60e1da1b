// Local FCI (Chen 2022, Algorithms 2 and 3).

import { wholeLimit } from '../checks.ts';
import type { Graph } from '../graph/graph.ts';
import { adjacencyLists } from '../graph/orientation.ts';
import { distancesFrom } from '../graph/separation.ts';
import type { Summary } from '../stats/summary.ts';
import { beginTestSearch } from './choose-test.ts';
import { discriminator, orientPag, tripleJudge } from './colliders.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { beginScreenedSearch, screenedSkeleton } from './screening.ts';
import { conclude, type TestSearch } from './search.ts';
import { type CandidateRule, findSkeleton, NOTHING, pastOf, Skeleton } from './skeleton.ts';

/** The options of {@link lfci}. `maxGiven` is the paper's η, and is 2 by default. */
export interface LfciOptions extends LearnOptions {
  /** The longest path that a separating set has to block: the paper's γ. Default ⌈ln p⌉ for p variables, at least 2. */
  pathLength?: number;
  /** Starts from the moral graph, and stops one size earlier (lFCImb). Default false. */
  moral?: boolean;
}

/**
 * FCI with small separating sets from short paths between the two ends. It stays quick where hubs slow FCI down, and
 * assumes that influence fades along long paths.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { lfci, Moments, Summary } from 'bnstream/causal';
 *
 * const covariance = [[1, 1, 0, 0], [1, 3, 1, 0], [0, 1, 3, 1], [0, 0, 1, 1]];
 * const { graph } = lfci(Summary.fromMoments(Moments.fromCovariance(['a', 'b', 'c', 'd'], covariance, 500)));
 * assert.deepEqual(graph.edges().map(({ from, type, to }) => from + type + to), ['ao->b', 'b<->c', 'do->c']);
 * ```
 */
export function lfci(summary: Summary, options: LfciOptions = {}): Discovery {
  const usual = Math.max(2, Math.ceil(Math.log(summary.variables.length)));
  const pathLength = wholeLimit('option pathLength', options.pathLength ?? usual, 2);
  const maxGiven = wholeLimit('option maxGiven', options.maxGiven ?? 2);
  const { search, skeleton } = options.moral
    ? fromMoralGraph(summary, options, maxGiven)
    : fromAll(summary, options, maxGiven);
  const past = pastOf(search);
  const rule: CandidateRule = (graph, size) => {
    const nearby = size === 0 ? () => NOTHING : localNodes(search, graph, pathLength);
    return (x, y) => [{ always: past(x, y), pool: nearby(x, y) }];
  };
  findSkeleton(search, rule, skeleton);

  const judge = tripleJudge(search, skeleton, 'first');
  const usualVerdict = discriminator(skeleton, judge);
  const nearby = localNodes(search, skeleton.graph, pathLength);
  // R4′ (§3.3.3): a local separating set says nothing about a node that was too far away to be in it.
  const discriminate = (path: readonly number[]) => {
    const verdict = usualVerdict(path);
    const local = nearby(path[0], path[path.length - 1]);
    return verdict !== 'collider' || path.slice(1, -1).every((node) => local.includes(node)) ? verdict : 'non-ancestor';
  };
  return conclude(search, orientPag(search, skeleton, judge, discriminate), 'pag');
}

function fromAll(summary: Summary, options: LearnOptions, maxGiven: number) {
  const search = beginTestSearch(summary, { ...options, maxGiven });
  return { search, skeleton: Skeleton.complete(search.knowledge) };
}

function fromMoralGraph(summary: Summary, options: LearnOptions, maxGiven: number) {
  const search = beginScreenedSearch(summary, { ...options, maxGiven: Math.max(0, maxGiven - 1) });
  const skeleton = screenedSkeleton(search, (node, others) => {
    const { kept, given } = search.screen(node, others);
    return { kept, separator: () => given };
  });
  return { search, skeleton };
}

/** For a pair, the nodes on paths between its ends of at most `length` edges, other than its own edge (eq. 3.1). */
function localNodes({ budget }: TestSearch, graph: Graph, length: number): (x: number, y: number) => number[] {
  // The past is not searched, so any two of its nodes may be adjacent.
  const past = graph.byName.filter((node) => graph.nodes[node].lag > 0);
  const around = adjacencyLists(graph).map((others, node) =>
    graph.nodes[node].lag > 0 ? [...others, ...past] : others,
  );
  return (x, y) => {
    if (!budget.spend()) return [];
    const [fromX, fromY] = [distancesFrom(around, x, y, length - 1), distancesFrom(around, y, x, length - 1)];
    if (!budget.spend(fromX.size + fromY.size)) return [];
    const local = [...fromX].filter(([node, distance]) => distance + (fromY.get(node) ?? Infinity) <= length);
    return local.map(([node]) => node).filter((node) => node !== x && node !== y);
  };
}
