import type { Graph } from '../graph/graph.ts';
import { extendToDag } from '../graph/orientation.ts';
import { isCategorical } from '../records/columns.ts';
import type { Summary } from '../stats/summary.ts';
import { Budget } from './budget.ts';
import { beginTestSearch } from './choose-test.ts';
import { orientPag, tripleJudge } from './colliders.ts';
import { searchPossibleSeparators } from './fci.ts';
import { type GesOptions, ges } from './ges.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { type Score, scoreOf } from './score.ts';
import { conclude } from './search.ts';
import { findSkeleton, neighbourRule, Skeleton } from './skeleton.ts';

/** The adjacencies of a DAG. A pair that it leaves apart is separated by the parents of the later one. */
class ScoredSkeleton extends Skeleton {
  readonly #dag: Graph;
  readonly #places: Map<number, number>;

  constructor(dag: Graph) {
    super(dag.clone());
    for (const [a, b] of dag.pairs()) this.graph.connect(a, b);
    this.#dag = dag;
    this.#places = new Map(dag.topologicalOrder()?.map((node, place) => [node, place]));
  }

  override separator(x: number, y: number): readonly number[] | undefined {
    if (this.#dag.isAdjacent(x, y)) return super.separator(x, y);
    // The past has no parents in the graph, so it cannot be the later one.
    const [a, b] = [x, y].map((node) => (this.#dag.nodes[node].lag > 0 ? -1 : (this.#places.get(node) ?? 0)));
    return this.#dag.parents(a > b ? x : y);
  }
}

/** BDeu, with a prior under which a node expects one parent (Jabbari 2020, eq. 4.16). */
export function populationScore(summary: Summary): Score {
  const bdeu = scoreOf(summary, { score: 'bdeu' });
  const logOdds = -Math.log(Math.max(1, summary.variables.length - 2));
  return { ...bdeu, local: (node, parents) => bdeu.local(node, parents) + parents.length * logOdds };
}

/** The same options with a share of the budget, for one of several searches in turn. */
export function withShare<Options extends LearnOptions>(options: Options, share: number): Options {
  return { ...options, budget: new Budget(options).remaining * share };
}

/** GFCI's second half: tests remove the edges of `scored` that hidden causes put there, and the rules mark the rest. */
export function pruneToPag(summary: Summary, scored: Discovery, options: LearnOptions): Discovery {
  // With the DAG's separators, the plain rule for colliders is Algorithm 14.
  const search = beginTestSearch(summary, { ...options, colliders: 'first' });
  const skeleton = new ScoredSkeleton(extendToDag(scored.graph, { force: true }));
  const judge = tripleJudge(search, skeleton);
  findSkeleton(search, neighbourRule(search), skeleton);
  searchPossibleSeparators(search, skeleton, judge);
  search.notes.push(...scored.notes);
  const found = conclude(search, orientPag(search, skeleton, judge), 'pag');
  return { ...found, isCut: found.isCut || scored.isCut };
}

/**
 * GFCI (Ogarrio, Spirtes and Ramsey 2016): GES, whose edges FCI's tests then prune. Like FCI it allows for hidden
 * causes, and it makes fewer errors on small samples. The test is `bsc` by default.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { gfci, Moments, Summary } from 'bnstream/causal';
 *
 * // a drives b, d drives c, and something unseen drives b and c.
 * const covariance = [[1, 1, 0, 0], [1, 3, 1, 0], [0, 1, 3, 1], [0, 0, 1, 1]];
 * const { graph } = gfci(Summary.fromMoments(Moments.fromCovariance(['a', 'b', 'c', 'd'], covariance, 500)));
 * assert.deepEqual(graph.edges().map(({ from, type, to }) => from + type + to), ['ao->b', 'b<->c', 'do->c']);
 * ```
 */
export function gfci(summary: Summary, options: GesOptions = {}): Discovery {
  const half = withShare(options, 0.5);
  const isCounted = summary.variables.every(isCategorical) && options.penalty === undefined;
  const score = options.score ?? (isCounted ? populationScore(summary) : 'bic');
  const scored = ges(summary, { ...half, score, maxGiven: undefined });
  return pruneToPag(summary, scored, { ...half, test: options.test ?? 'bsc' });
}
