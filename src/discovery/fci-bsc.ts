import { argMax } from '../arrays.ts';
import { wholeNumber } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import { toAncestralGraph } from '../graph/ancestral.ts';
import type { Edge, Graph } from '../graph/graph.ts';
import { components } from '../graph/orientation.ts';
import { isSeparated } from '../graph/separation.ts';
import { softMax } from '../stats/log-space.ts';
import { Random } from '../stats/random.ts';
import type { Summary } from '../stats/summary.ts';
import { listOf, quote } from '../text.ts';
import { bscTest, logProbability } from './bsc.ts';
import { type Constraint, RANKINGS, type Ranking, scoreAnswers } from './constraint-scores.ts';
import { fci } from './fci.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { beginSearch, conclude } from './search.ts';

/** Steps of a budget for looking up a test, and for each node on a walk through a graph. */
const LOOK_UP = 5;
const MOST_NOTED = 5;

/** The options of {@link fciBsc}. `maxGiven` is 3 by default. */
export interface FciBscOptions extends LearnOptions {
  /** How many graphs to draw. Default 100. */
  rounds?: number;
  /**
   * Whether the tests count as `independent` when graphs are ranked (BSC-I, the default), or as dependent within each
   * pair of variables (`local`, BSC-LD) or throughout (`joint`, BSC-D). The last two take 500 bootstrap samples.
   */
  ranking?: Ranking;
}

interface Drawn {
  found: Discovery;
  /** Undefined when the round's answers contradict each other. */
  ancestral?: Graph;
  count: number;
}

/** The past is not searched, so its nodes count as dependent wherever the graph connects their fields. */
function withJoinedPast(graph: Graph): Graph {
  const { nodes, byName } = graph;
  if (nodes.every(({ lag }) => lag === 0)) return graph;
  const linked = (a: number): number[] =>
    byName.filter((b) => graph.isAdjacent(a, b) || nodes[a].field === nodes[b].field);
  const joined = graph.clone();
  for (const component of components(byName, linked)) {
    const past = byName.filter((node) => nodes[node].lag > 0 && component.includes(node));
    for (const [index, to] of past.entries()) for (const from of past.slice(0, index)) joined.direct(from, to);
  }
  return joined;
}

/** The share of the draws that have each edge, the most probable first. */
function edgeProbabilities(drawn: readonly Drawn[]): (Edge & { probability: number })[] {
  const total = drawn.reduce((sum, { count }) => sum + count, 0);
  const counts = new Map<string, { edge: Edge; count: number }>();
  for (const { found, count } of drawn) {
    for (const edge of found.graph.edges()) {
      const key = JSON.stringify(edge);
      counts.set(key, { edge, count: count + (counts.get(key)?.count ?? 0) });
    }
  }
  return [...counts.values()]
    .sort((a, b) => b.count - a.count)
    .map(({ edge, count }) => ({ ...edge, probability: count / total }));
}

/** Names the edges of the best graph that many draws lack. */
function doubts(best: Graph, drawn: readonly Drawn[]): string[] {
  const total = drawn.reduce((sum, { count }) => sum + count, 0);
  const doubtful = best
    .pairs()
    .map(([a, b]) => ({
      pair: `${quote(best.nodes[a].name)} with ${quote(best.nodes[b].name)}`,
      share: drawn.reduce((sum, { found, count }) => sum + count * Number(found.graph.isAdjacent(a, b)), 0) / total,
    }))
    .filter(({ share }) => share < 0.9)
    .sort((a, b) => a.share - b.share)
    .slice(0, MOST_NOTED)
    .map(({ pair, share }) => `${pair} (${Math.round(100 * share)}%)`);
  return doubtful.length > 0 ? [`The least probable links are ${listOf(doubtful)}`] : [];
}

/**
 * FCI-BSC (Jabbari 2020, Algorithm 5): runs FCI many times, answering each test at random with its Bayesian
 * probability. It gives the most probable of those graphs, and in `details.edges` the probability of every edge.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { fciBsc, Moments, Summary } from 'bnstream/causal';
 *
 * const weak = Moments.fromCovariance(['a', 'b'], [[1, 0.2], [0.2, 1]], 100);
 * const [{ probability }] = fciBsc(Summary.fromMoments(weak)).details.edges;
 * assert.ok(probability > 0.3 && probability < 0.6);
 * ```
 */
export function fciBsc(summary: Summary, options: FciBscOptions = {}): Discovery {
  const { maxGiven = 3, ranking = 'independent' } = options;
  const rounds = wholeNumber('option rounds', options.rounds ?? 100, 1);
  if (!RANKINGS.includes(ranking)) {
    throw new BnstreamError('BAD_OPTION', `Unknown ranking ${quote(ranking)}: use ${listOf(RANKINGS, 'or')}`);
  }
  const search = beginSearch(summary, { ...options, test: 'bsc' });
  const test = bscTest(summary);
  const random = new Random(options.seed);
  const size = summary.variables.length;

  const asked = new Map<string, Constraint & { round: number; answer: boolean }>();
  const drawing = search.budget.part(0.6);
  const run = (round: number, answerOf: (logOdds: number) => boolean): Discovery => {
    const isIndependent = (x: number, y: number, given: readonly number[]): boolean => {
      const sorted = given.toSorted((a, b) => a - b);
      const key = `${Math.min(x, y)} ${Math.max(x, y)} ${sorted}`;
      let known = asked.get(key);
      drawing.spend(LOOK_UP + (known ? 0 : (test.cost?.(given.length) ?? 1)));
      if (!known) {
        known = { x, y, given: sorted, logOdds: test.logOdds(x, y, given), round: -1, answer: false };
        asked.set(key, known);
      }
      if (known.round !== round) [known.round, known.answer] = [round, answerOf(known.logOdds)];
      return known.answer;
    };
    const budget = Math.max(1, drawing.remaining);
    // After the first round, nearly every test has been computed.
    const cost = (given: number): number => LOOK_UP + (round === 0 ? (test.cost?.(given) ?? 1) : 0);
    drawing.spend(20 * size * size);
    return fci(summary, {
      colliders: 'first',
      ...options,
      maxGiven,
      budget,
      onProgress: undefined,
      test: { isIndependent, cost },
    });
  };

  // The likeliest answer to every test gives a graph to fall back on, and one more candidate.
  const likeliest = run(0, (logOdds) => logOdds >= 0);
  const draws = new Map<string, Drawn>();
  const add = (found: Discovery, count: number): void => {
    const key = JSON.stringify(found.graph);
    const drawn = draws.get(key) ?? { found, ancestral: toAncestralGraph(found.graph), count: 0 };
    drawn.count += count;
    draws.set(key, drawn);
  };
  add(likeliest, 0);
  let done = 0;
  for (; done < rounds && !drawing.isSpent && !likeliest.isCut; done++) {
    add(
      run(done + 1, (logOdds) => Math.log(random.uniform()) < logProbability(logOdds)),
      1,
    );
  }

  const valid = [...draws.values()].filter(({ ancestral }) => ancestral).sort((a, b) => b.count - a.count);
  const kept = valid.reduce((sum, { count }) => sum + count, 0);
  const constraints = [...asked.values()];
  const answers: Uint8Array[] = [];
  for (const { ancestral } of valid) {
    const graph = withJoinedPast(ancestral as Graph);
    const open = constraints.filter(({ x, y }) => !graph.isAdjacent(x, y)).length;
    if (!search.budget.spend(constraints.length + open * size) && answers.length > 0) break;
    answers.push(
      Uint8Array.from(constraints, ({ x, y, given }) =>
        Number(!graph.isAdjacent(x, y) && isSeparated(graph, x, y, given)),
      ),
    );
  }
  const scores = scoreAnswers(summary, constraints, answers, ranking, { random, budget: search.budget });
  const best = valid[argMax(scores)]?.found ?? likeliest;
  const counted = (kept > 0 ? valid : [...draws.values()]).filter(({ count }) => count > 0);

  search.notes.push(...(test.notes ?? []), ...best.notes);
  if (kept < done) {
    const rest = kept > 0 ? 'and were left out' : 'so the probabilities are rough';
    search.notes.push(`${done - kept} of ${done} drawn graphs contradict themselves, ${rest}`);
  }
  if (done > 0) search.notes.push(...doubts(best.graph, counted));
  const result = conclude(search, best.graph, 'pag');
  const details = {
    edges: edgeProbabilities(counted),
    rounds: done,
    discarded: done - kept,
    graphs: valid.length,
    ...(scores.length > 0 && { probability: softMax(scores)[argMax(scores)] }),
  };
  return { ...result, isCut: result.isCut || best.isCut, details };
}
