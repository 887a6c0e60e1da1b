// Reduced PC (Sondhi 2019, chapter 2).
import { BnstreamError } from '../errors.ts';
import { adjacencyLists, extendToDag } from '../graph/orientation.ts';
import type { Summary } from '../stats/summary.ts';
import { beginTestSearch } from './choose-test.ts';
import { orientPattern, tripleJudge } from './colliders.ts';
import { type CorrelationSource, factorCost, pearsonSource } from './correlations.ts';
import { informativeCorrelation } from './fisher-z.ts';
import type { IndependenceTest } from './independence.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { qnSource } from './qn.ts';
import { scoreOf, totalScore } from './score.ts';
import { conclude, requireNumbers, requireRecords, type TestSearch } from './search.ts';
import { type CandidateRule, findSkeleton, NOTHING, pastOf, type Skeleton } from './skeleton.ts';

/** The options of {@link rpc}. `maxGiven` is the paper's η. What is not given is chosen by BIC. */
export interface RpcOptions extends LearnOptions {
  /** A partial correlation up to this size counts as none. It takes the place of `alpha`. */
  threshold?: number;
  /** Draws conditioning sets from all variables, not only from the two ends' neighbours. Default false. */
  full?: boolean;
}

/** The thresholds to try, in units of 1/√n. The strict ones come first, since their graphs are quick to find. */
const THRESHOLDS = [5, 4, 3, 2.5, 2, 1.5];

/**
 * PC with small conditioning sets and a threshold on partial correlations, for hundreds of numeric fields with hubs.
 * `details` gives the `threshold` and `maxGiven` that it used.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Moments, rpc, Summary } from 'bnstream/causal';
 *
 * const covariance = [[1, 0, 1], [0, 1, 1], [1, 1, 3]];
 * const { graph } = rpc(Summary.fromMoments(Moments.fromCovariance(['load', 'size', 'latency'], covariance, 500)));
 * assert.deepEqual(graph.parents(graph.indexOf('latency')), [0, 1]);
 * ```
 */
export function rpc(summary: Summary, options: RpcOptions = {}): Discovery {
  requireNumbers(summary, 'method rpc', 'pc');
  requireRecords(summary.count);
  const { test = 'auto', threshold, full = false } = options;
  if (test !== 'auto' && test !== 'fisher-z' && test !== 'qn') {
    throw new BnstreamError('BAD_OPTION', 'The method rpc thresholds correlations: use the test fisher-z or qn, or pc');
  }
  if (threshold !== undefined && !(threshold > 0 && threshold < 1)) {
    throw new BnstreamError('BAD_OPTION', `The threshold must lie between 0 and 1, not at "${threshold}"`);
  }
  const source = test === 'qn' ? qnSource(summary) : pearsonSource(summary);
  const thresholds = threshold
    ? [threshold]
    : THRESHOLDS.map((units) => Math.min(0.99, units / Math.sqrt(summary.count)));
  const base = beginTestSearch(summary, { ...options, test: thresholdTest(source, Math.min(...thresholds)) });
  // Most pairs fall below every threshold at once, and need only be tested for all of the fits together.
  const start = findSkeleton({ ...base, maxGiven: 0 }, reducedRule(base, full));
  const fit: Fitter = (threshold, maxGiven, smaller) => {
    const search = { ...base, test: thresholdTest(source, threshold), maxGiven };
    const [from, firstSize] = smaller ? [smaller.skeleton, smaller.search.maxGiven + 1] : [start, 0];
    return { search, threshold, skeleton: findSkeleton(search, reducedRule(search, full), from.clone(), firstSize) };
  };
  const isFixed = threshold !== undefined && options.maxGiven !== undefined;
  const best = isFixed ? fit(threshold, base.maxGiven) : tune(summary, thresholds, options, fit);
  const { search, skeleton } = best;
  const graph = orientPattern(search, skeleton.graph, tripleJudge(search, skeleton, 'first'));
  return { ...conclude(search, graph, 'cpdag'), details: { threshold: best.threshold, maxGiven: search.maxGiven } };
}

interface Fit {
  search: TestSearch;
  threshold: number;
  skeleton: Skeleton;
}

/** `smaller` is a fit with the same threshold and smaller sets, to go on from. */
type Fitter = (threshold: number, maxGiven: number, smaller?: Fit) => Fit;

/** Takes a partial correlation up to `threshold` for none. */
export function thresholdTest(source: CorrelationSource, threshold: number): IndependenceTest {
  return {
    isIndependent(x, y, given) {
      const { matrix, blocks } = source.over(x, y, given);
      const columns = source.fixed ? given : given.map((variable) => blocks[variable][0]);
      return Math.abs(informativeCorrelation(matrix, blocks[x][0], blocks[y][0], columns) ?? 1) <= threshold;
    },
    cost: (size) => source.cost(size + 2) + factorCost(size + 2),
    notes: source.notes,
  };
}

/** Unlike in PC, one set may mix neighbours of both ends. */
export function reducedRule(search: TestSearch, full: boolean): CandidateRule {
  const past = pastOf(search);
  return (graph, size) => {
    const around = size === 0 || full ? [] : adjacencyLists(graph);
    const poolOf = (x: number, y: number): readonly number[] =>
      full ? graph.byName : [...around[y], ...around[x].filter((node) => !graph.isAdjacent(node, y))];
    return (x, y) => [{ always: past(x, y), pool: size === 0 ? NOTHING : poolOf(x, y) }];
  };
}

/** Lowers the threshold while the extended BIC of eq. 2.3 does not fall, and then changes the size while it rises. */
function tune(summary: Summary, [first, ...looser]: number[], options: RpcOptions, fit: Fitter): Fit {
  const { local } = scoreOf(summary);
  const rate = (candidate: Fit): Fit & { bic: number } => {
    const search = { ...candidate.search, colliders: 'first' as const, notes: [] };
    const pattern = orientPattern(search, candidate.skeleton.graph, tripleJudge(search, candidate.skeleton));
    if (search.budget.isSpent) return { ...candidate, bic: -Infinity };
    const dag = extendToDag(pattern, { force: true });
    return { ...candidate, bic: totalScore(dag, local) - 2 * dag.pairs().length * Math.log(dag.size) };
  };
  let best = rate(fit(first, options.maxGiven ?? 2));
  const { budget } = best.search;
  for (const threshold of looser) {
    const next = budget.isSpent ? undefined : rate(fit(threshold, best.search.maxGiven));
    if (!next || next.bic < best.bic) break;
    if (next.bic > best.bic) best = next;
  }
  for (const maxGiven of options.maxGiven === undefined ? [1, 3, 4] : []) {
    if (budget.isSpent || Math.abs(maxGiven - best.search.maxGiven) > 1) break;
    const next = rate(fit(best.threshold, maxGiven, maxGiven > best.search.maxGiven ? best : undefined));
    if (next.bic > best.bic) best = next;
  }
  return best;
}
