import { wholeLimit } from '../checks.ts';
import { Graph, pairKey } from '../graph/graph.ts';
import { toCpdag } from '../graph/orientation.ts';
import type { Summary } from '../stats/summary.ts';
import { knownArrows } from './ges.ts';
import type { Discovery } from './learner.ts';
import { LEAST_GAIN, remembered, rounded, type Score, type ScoreOptions, scoreOf, totalScore } from './score.ts';
import { beginSearch, conclude, type Search } from './search.ts';

/** The options of {@link hillClimbing}. `maxGiven` bounds the number of a field's parents. */
export interface HillClimbingOptions extends ScoreOptions {
  /** How many steps to walk on from the best DAG so far, in search of a better one. 0 stops at the first. Default 50. */
  patience?: number;
}

/**
 * A pair that has changed may not change again for this many steps, unless that gives the best score yet. A graph with
 * fewer nodes waits one step for each, or all its pairs would be barred at once.
 */
const TABU_STEPS = 20;

/** Makes `from` a parent of `to` or drops it as one. With `isTurned` it drops it, and `to` becomes its parent. */
interface Step {
  from: number;
  to: number;
  isTurned: boolean;
  gain: number;
}

/**
 * Hill climbing over DAGs: it adds, drops or turns the arrow that gains most, and leaves a local peak by tabu search.
 * Some arrows of a DAG can be turned at no cost. `details.undecided` lists them.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { hillClimbing, Moments, Summary } from 'bnstream/causal';
 *
 * const covariance = [[1, 0, 1], [0, 1, 1], [1, 1, 3]];
 * const summary = Summary.fromMoments(Moments.fromCovariance(['load', 'size', 'latency'], covariance, 500));
 * assert.deepEqual(hillClimbing(summary).graph.parents(2), [0, 1]);
 * ```
 */
export function hillClimbing(summary: Summary, options: HillClimbingOptions = {}): Discovery {
  const search = beginSearch(summary, options);
  const score = scoreOf(summary, options);
  const patience = wholeLimit('option patience', options.patience ?? 50);
  const mostParents = wholeLimit('option maxGiven', options.maxGiven ?? Infinity);
  const dag = climb(search, remembered(score, search.budget), patience, mostParents);
  const pattern = toCpdag(dag, knownArrows(summary, search));
  const undecided = dag
    .edges()
    .filter(({ from, to, lag }) => pattern.isUndirected(dag.indexOf(from, lag), dag.indexOf(to)));
  search.notes.push(...(score.notes ?? []));
  if (undecided.length > 0) {
    search.notes.push(`The data leave the direction of ${undecided.length} of the arrows open: ges shows which`);
  }
  return { ...conclude(search, dag, 'dag'), score: totalScore(dag, score.local), details: { undecided } };
}

/** The best DAG that a walk from `dag` finds. The walk changes `dag`. */
export function climb(
  { knowledge, budget }: Search,
  local: Score['local'],
  patience: number,
  mostParents: number,
  dag = new Graph(knowledge.nodes),
): Graph {
  for (const [from, to] of knowledge.required) dag.direct(from, to);
  const { size, byName } = dag;
  // gains[to][from] is what `to` gains when `from` joins or leaves its parents.
  const gainsAt = (to: number): Float64Array => {
    const parents = dag.parents(to);
    const gains = new Float64Array(size).fill(-Infinity);
    const now = dag.nodes[to].lag > 0 ? 0 : local(to, parents);
    for (const from of byName) {
      if (!knowledge.allows(from, to) || knowledge.requires(from, to) || budget.isSpent) continue;
      const changed = parents.includes(from) ? parents.filter((parent) => parent !== from) : [...parents, from];
      if (changed.length <= Math.max(mostParents, parents.length)) gains[from] = local(to, changed) - now;
    }
    return gains;
  };
  const gains: Float64Array[] = [];
  const largest = new Float64Array(size);
  const update = (node: number): void => {
    gains[node] = gainsAt(node);
    largest[node] = rounded(gains[node].reduce((most, gain) => Math.max(most, gain)));
  };
  byName.forEach(update);

  const changedAt = new Map<number, number>();
  let best = dag.clone();
  // `behind` is how far the score lies below the best so far.
  for (let time = 0, stale = 0, behind = 0; stale <= patience && budget.spend(2 * size + size ** 2 / 500); time++) {
    let step: Step | undefined;
    const consider = (from: number, to: number, isTurned: boolean, gain: number): void => {
      if (!(gain > (step?.gain ?? -Infinity))) return;
      const isTabu = time - (changedAt.get(pairKey(from, to)) ?? -Infinity) <= Math.min(TABU_STEPS, size);
      if (isTabu && gain <= behind + LEAST_GAIN) return;
      const isAdded = !dag.isAdjacent(from, to);
      if (isAdded || isTurned) {
        const reached = isAdded ? dag.descendants(to) : dag.descendants(...dag.children(from).filter((n) => n !== to));
        budget.spend(3 * reached.size);
        if (reached.has(isAdded ? from : to)) return;
      }
      step = { from, to, isTurned, gain };
    };
    for (const to of byName) {
      for (const from of dag.parents(to)) consider(from, to, true, rounded(gains[to][from] + gains[from][to]));
      if (largest[to] <= (step?.gain ?? -Infinity) || !budget.spend(size / 10)) continue;
      for (const from of byName) if (!dag.isDirected(to, from)) consider(from, to, false, rounded(gains[to][from]));
    }
    if (!step) break;

    const { from, to, isTurned } = step;
    behind -= gains[to][from] + (isTurned ? gains[from][to] : 0);
    if (isTurned) dag.direct(to, from);
    else if (dag.isAdjacent(from, to)) dag.remove(from, to);
    else dag.direct(from, to);
    for (const node of isTurned ? [to, from] : [to]) update(node);
    changedAt.set(pairKey(from, to), time);
    if (behind < -LEAST_GAIN) [best, behind, stale] = [dag.clone(), 0, 0];
    else stale++;
  }
  return best;
}
