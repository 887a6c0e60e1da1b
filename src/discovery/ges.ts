// Greedy equivalence search (Chickering 2002), with the turning phase of Hauser and Bühlmann (2012).

import { wholeLimit } from '../checks.ts';
import { Graph } from '../graph/graph.ts';
import { extendToDag, toCpdag } from '../graph/orientation.ts';
import type { Summary } from '../stats/summary.ts';
import type { Discovery } from './learner.ts';
import { LEAST_GAIN, remembered, rounded, type Score, type ScoreOptions, scoreOf, totalScore } from './score.ts';
import { beginSearch, conclude, type Search } from './search.ts';

/** The options of {@link ges}. `maxGiven` bounds the number of a field's parents. */
export interface GesOptions extends ScoreOptions {
  /** Whether to turn arrows too, and repeat the phases until none helps. Default true. */
  turning?: boolean;
}

/** Adds, drops or turns the arrow u --> v, in a DAG of the class in which `clique` are v's parents among its siblings. */
interface Move {
  kind: 'insert' | 'delete' | 'turn';
  u: number;
  v: number;
  clique: number[];
  gain: number;
}

const byGain = (a: Move, b: Move): number => b.gain - a.gain;

/**
 * The equivalence class with the best score that a greedy search finds. It assumes that no common cause is missing
 * from the fields. Records that name what was set from outside make it GIES, which can direct more edges.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { ges, Moments, Summary } from 'bnstream/causal';
 *
 * const covariance = [[1, 0, 1], [0, 1, 1], [1, 1, 3]];
 * const { graph } = ges(Summary.fromMoments(Moments.fromCovariance(['load', 'size', 'latency'], covariance, 500)));
 * assert.deepEqual(graph.parents(graph.indexOf('latency')), [0, 1]);
 * ```
 */
export function ges(summary: Summary, options: GesOptions = {}): Discovery {
  const search = beginSearch(summary, options);
  const score = scoreOf(summary, options);
  search.notes.push(...(score.notes ?? []));
  const mostParents = wholeLimit('option maxGiven', options.maxGiven ?? Infinity);
  const { pattern, score: best } = searchClasses(
    summary,
    search,
    remembered(score, search.budget),
    mostParents,
    options.turning,
  );
  return { ...conclude(search, pattern, 'cpdag'), score: best };
}

export function searchClasses(
  summary: Summary,
  search: Search,
  local: Score['local'],
  mostParents = Infinity,
  turning = true,
): { pattern: Graph; score: number } {
  const state = new ClassSearch(search, local, knownArrows(summary, search), mostParents);
  const phases: Move['kind'][] = turning ? ['insert', 'delete', 'turn'] : ['insert', 'delete'];
  while (phases.filter((phase) => state.exhaust(phase)).length > 0 && turning);
  return state;
}

/** Whether an arrow's direction is settled: by knowledge, or by an intervention on just one of its ends. */
export function knownArrows({ sample }: Summary, { knowledge }: Search): (from: number, to: number) => boolean {
  const experiments = [...new Map(sample.intervened?.map((fields) => [JSON.stringify(fields), fields])).values()];
  const { nodes } = knowledge;
  return (from, to) =>
    !knowledge.allows(to, from) ||
    experiments.some((fields) => fields.includes(nodes[from].field) !== fields.includes(nodes[to].field));
}

class ClassSearch {
  pattern: Graph;
  score: number;
  readonly #search: Search;
  readonly #local: Score['local'];
  readonly #isKnown: (from: number, to: number) => boolean;
  readonly #mostParents: number;
  /** A step changes few nodes' surroundings, and the others keep their insertions: p scores a step instead of p². */
  readonly #insertions = new Map<number, { surroundings: string; moves: Move[] }>();

  constructor(search: Search, local: Score['local'], isKnown: (from: number, to: number) => boolean, most: number) {
    this.#search = search;
    this.#local = local;
    this.#isKnown = isKnown;
    this.#mostParents = most;
    this.pattern = new Graph(search.knowledge.nodes);
    for (const [from, to] of search.knowledge.required) this.pattern.direct(from, to);
    this.score = totalScore(this.pattern, local);
  }

  /** Makes the best move of one kind for as long as there is one. Returns whether there was any. */
  exhaust(kind: Move['kind']): boolean {
    const before = this.score;
    const movesAt = { insert: this.#insertionsAt, delete: this.#deletionsAt, turn: this.#turnsAt }[kind];
    while (this.#makeBest(this.pattern.byName.map((v) => movesAt.call(this, v))));
    return this.score > before;
  }

  /** Makes the best move that can be made. Each list has its best first: sorting all as one took seconds a step. */
  #makeBest(lists: readonly Move[][]): boolean {
    const tried = new Int32Array(lists.length);
    const gainAt = (list: number): number => lists[list]?.[tried[list]]?.gain ?? 0;
    while (!this.#search.budget.isSpent && this.#search.budget.spend(lists.length / 10)) {
      let best = 0;
      for (let list = 1; list < lists.length; list++) if (gainAt(list) > gainAt(best)) best = list;
      if (gainAt(best) === 0) break;
      const move = lists[best][tried[best]++];
      if (this.#isAcyclic(move) && this.#make(move)) return true;
    }
    return false;
  }

  #insertionsAt(v: number): Move[] {
    const { pattern } = this;
    const [parents, siblings] = [pattern.parents(v), pattern.siblings(v)];
    const surroundings = [parents, siblings, ...[v, ...siblings].map((node) => pattern.neighbours(node))].join('|');
    const known = this.#insertions.get(v);
    if (known?.surroundings === surroundings) return known.moves;
    if (this.#search.budget.isSpent) return [];
    const moves = pattern.byName
      .filter((u) => !pattern.isAdjacent(u, v) && this.#search.knowledge.allows(u, v))
      .flatMap((u) => {
        const shared = siblings.filter((node) => pattern.isAdjacent(node, u));
        return this.#gains('insert', u, v, shared, siblings, (clique) => this.#gainOf(u, v, [...parents, ...clique]));
      })
      .sort(byGain);
    this.#insertions.set(v, { surroundings, moves });
    return moves;
  }

  #deletionsAt(v: number): Move[] {
    const { pattern } = this;
    const [parents, siblings] = [pattern.parents(v), pattern.siblings(v)];
    return [...parents, ...siblings]
      .filter((u) => !this.#search.knowledge.requiresEdge(u, v))
      .flatMap((u) => {
        const shared = siblings.filter((node) => pattern.isAdjacent(node, u));
        const others = parents.filter((node) => node !== u);
        return this.#gains('delete', u, v, [], shared, (clique) => -this.#gainOf(u, v, [...others, ...clique]));
      })
      .sort(byGain);
  }

  #turnsAt(v: number): Move[] {
    const { pattern } = this;
    const [parents, siblings] = [pattern.parents(v), pattern.siblings(v)];
    return [...pattern.children(v), ...siblings]
      .filter((u) => this.#search.knowledge.allows(u, v))
      .flatMap((u) => {
        const others = siblings.filter((node) => node !== u);
        const needed = pattern.isDirected(v, u) ? others.filter((node) => pattern.isAdjacent(node, u)) : [];
        return this.#gains('turn', u, v, needed, others, (clique) => {
          const ofU = [...pattern.parents(u).filter((node) => node !== v), ...this.#intoU(u, v, clique)];
          return this.#gainOf(u, v, [...parents, ...clique]) - this.#gainOf(v, u, ofU);
        });
      })
      .sort(byGain);
  }

  /** The siblings of u that are its parents before an undirected edge is turned. */
  #intoU(u: number, v: number, clique: readonly number[]): number[] {
    return this.pattern.isUndirected(u, v) ? clique.filter((node) => this.pattern.isAdjacent(node, u)) : [];
  }

  /** What u adds to the score of v, beside v's other parents. */
  #gainOf(u: number, v: number, others: readonly number[]): number {
    return this.#local(v, [...others, u]) - this.#local(v, others);
  }

  /** The moves that gain, over every clique that has all of `needed` and any of `optional`. */
  #gains(
    kind: Move['kind'],
    u: number,
    v: number,
    needed: number[],
    optional: readonly number[],
    gainOf: (clique: number[]) => number,
  ): Move[] {
    const { pattern } = this;
    const moves: Move[] = [];
    const room = kind === 'delete' ? Infinity : this.#mostParents - pattern.parents(v).length - 1;
    const joins = (clique: readonly number[], node: number): boolean =>
      clique.every((member) => pattern.isAdjacent(member, node));
    const grow = (clique: number[], start: number): void => {
      if (clique.length > room || !this.#search.budget.spend(8 + optional.length / 8)) return;
      const gain = rounded(gainOf(clique));
      if (gain > LEAST_GAIN) moves.push({ kind, u, v, clique, gain });
      for (let index = start; index < optional.length; index++) {
        if (joins(clique, optional[index])) grow([...clique, optional[index]], index + 1);
      }
    };
    if (needed.every((node, index) => joins(needed.slice(0, index), node))) grow(needed, 0);
    return moves;
  }

  /** The conditions on paths (Hauser and Bühlmann 2012, Propositions 25, 31 and 34). */
  #isAcyclic({ kind, u, v, clique }: Move): boolean {
    const { pattern } = this;
    if (kind === 'delete') return true;
    const reach = (starts: number[], mayStep: (from: number, to: number) => boolean): Set<number> => {
      const reached = new Set(starts);
      for (const from of reached) for (const to of pattern.neighbours(from)) if (mayStep(from, to)) reached.add(to);
      this.#search.budget.spend(3 * reached.size);
      return reached;
    };
    if (pattern.isUndirected(u, v)) {
      const apart = clique.filter((node) => !pattern.isAdjacent(node, u));
      const reached = reach(apart, (_, to) => pattern.isUndirected(to, v) && !clique.includes(to));
      return apart.length > 0 && ![...reached].some((node) => pattern.isAdjacent(node, u));
    }
    const blocked = new Set(kind === 'turn' ? [...clique, ...pattern.siblings(u)] : clique);
    return !reach([v], (from, to) => !pattern.isDirected(to, from) && !blocked.has(to) && (from !== v || to !== u)).has(
      u,
    );
  }

  /** Picks the DAG that the move speaks of, changes its arrow, and goes to the class of the result. */
  #make({ kind, u, v, clique }: Move): boolean {
    const chosen = this.pattern.clone();
    const settle = (node: number, parents: readonly number[]): void => {
      for (const sibling of chosen.siblings(node)) {
        if (parents.includes(sibling)) chosen.direct(sibling, node);
        else chosen.direct(node, sibling);
      }
    };
    settle(v, kind === 'delete' ? [...clique, u] : clique);
    if (kind === 'turn') settle(u, this.#intoU(u, v, clique));
    this.#search.budget.spend(40 * chosen.size + chosen.size ** 2 / 200);
    const dag = extendToDag(chosen);
    if (kind === 'delete') dag?.remove(u, v);
    else dag?.direct(u, v);
    // The theory knows nothing of knowledge, which can leave a move without its DAG or its gain.
    if (!dag?.topologicalOrder()) return false;
    const score = totalScore(dag, this.#local);
    if (!(score > this.score + LEAST_GAIN)) return false;
    this.pattern = toCpdag(dag, this.#isKnown);
    this.score = score;
    return true;
  }
}
