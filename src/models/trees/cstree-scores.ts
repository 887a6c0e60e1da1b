// Scores of the sparse stagings of one field (Rios, Markham and Solus 2024, §4). A staging is a single context, or a
// pivot each of whose levels stays whole or is split on one other field. The sum over them factorises by level.

import { range, sum } from '../../arrays.ts';
import { logEvidence } from '../../network/staging/scores.ts';
import { logSumExp } from '../../stats/log-space.ts';
import type { Contexts } from '../contexts.ts';
import type { TreeNode } from './tree.ts';

/** No pivot means the single, empty context. `splits` has for each of the pivot's levels a field, or -1 for none. */
export interface Staging {
  readonly pivot?: number;
  readonly splits: readonly number[];
}

export interface StagingProblem {
  /** The number of levels of each field. */
  readonly levels: readonly number[];
  /** The child's counts under the given fields. */
  count(fields: readonly number[]): Contexts;
  /** The Dirichlet prior on each of the child's levels, in a context that is one of `contexts`. */
  prior(contexts: number): number;
  /** The most fields that a context may fix, β: 1 or 2. */
  readonly contextSize: number;
}

/** ln Z, the number of stagings over predecessors with the given numbers of levels (Theorem 4.1). */
export function logStagingCount(levels: readonly number[], contextSize = 2): number {
  const { length } = levels;
  if (contextSize < 2 || length < 2) return Math.log(1 + length);
  const byPivot = logSumExp(levels.map((size) => size * Math.log(length)));
  return byPivot + Math.log1p((1 - (length * (length - 1)) / 2) * Math.exp(-byPivot));
}

/** Every staging over the given fields, once. */
export function* listStagings(fields: readonly number[], levels: readonly number[]): Generator<Staging> {
  yield { splits: [] };
  for (const pivot of fields) {
    const choices = [-1, ...fields.filter((field) => field !== pivot)];
    const extend = (heads: number[][]): number[][] =>
      heads.flatMap((head) => choices.map((choice) => [...head, choice]));
    for (const splits of range(levels[pivot]).reduce(extend, [[]])) {
      const isRepeatedTable = splits[0] >= 0 && splits[0] < pivot && splits.every((field) => field === splits[0]);
      if (!isRepeatedTable) yield { pivot, splits };
    }
  }
}

export class StagingScores {
  readonly #problem: StagingProblem;
  readonly #whole: number;
  /** By pivot and by splitting field plus one: the score under each of the pivot's levels. */
  readonly #byLevel: Float64Array[][];

  constructor(problem: StagingProblem) {
    this.#problem = problem;
    this.#whole = logEvidence(problem.count([]).counts[0], problem.prior(1));
    this.#byLevel = problem.levels.map(() => []);
  }

  /** The log marginal likelihood of a staging (Eq. 7). */
  of({ pivot, splits }: Staging): number {
    return pivot === undefined ? this.#whole : sum(splits.map((field, level) => this.#scores(pivot, field)[level]));
  }

  /** The best staging over the given fields. It uses portable arithmetic only. */
  best(fields: readonly number[]): Staging {
    let best: Staging = { splits: [] };
    for (const pivot of fields) {
      const choices = this.#choices(pivot, fields);
      const splits = range(this.#problem.levels[pivot]).map((level) =>
        choices.reduce((a, b) => (this.#scores(pivot, b)[level] > this.#scores(pivot, a)[level] + 1e-9 ? b : a)),
      );
      if (this.of({ pivot, splits }) > this.of(best) + 1e-9) best = { pivot, splits };
    }
    return best;
  }

  /** The local order score (Eq. 8): the logarithm of the mean marginal likelihood of all stagings over the fields. */
  logMean(fields: readonly number[]): number {
    const { levels, contextSize } = this.#problem;
    const added = [this.#whole];
    // The full table of two fields arises from either as the pivot, so one copy comes off.
    const repeated = [-Infinity];
    for (const pivot of fields) {
      const choices = this.#choices(pivot, fields);
      const scores = choices.map((field) => this.#scores(pivot, field));
      added.push(sum(range(levels[pivot]).map((level) => logSumExp(scores.map((byLevel) => byLevel[level])))));
      for (const [index, field] of choices.entries()) if (field > pivot) repeated.push(sum(scores[index]));
    }
    const total = logSumExp(added);
    const sizes = fields.map((field) => levels[field]);
    return total + Math.log1p(-Math.exp(logSumExp(repeated) - total)) - logStagingCount(sizes, contextSize);
  }

  /** A staging as a tree, with the prior of each leaf. */
  tree({ pivot, splits }: Staging): { tree: TreeNode; priors: number[] } {
    const { levels, prior } = this.#problem;
    const priors: number[] = [];
    const leaf = (contexts: number): number => priors.push(prior(contexts)) - 1;
    const split = (field: number, branch: (level: number) => TreeNode): TreeNode => ({
      field,
      groups: range(levels[field]).map((level) => [level]),
      branches: range(levels[field]).map(branch),
    });
    if (pivot === undefined) return { tree: leaf(1), priors };
    const tree = split(pivot, (level) =>
      splits[level] < 0 ? leaf(levels[pivot]) : split(splits[level], () => leaf(levels[pivot] * levels[splits[level]])),
    );
    return { tree, priors };
  }

  #choices(pivot: number, fields: readonly number[]): number[] {
    return this.#problem.contextSize < 2 ? [-1] : [-1, ...fields.filter((field) => field !== pivot)];
  }

  #scores(pivot: number, other: number): Float64Array {
    const known = this.#byLevel[pivot][other + 1];
    if (known) return known;
    const { levels, count, prior } = this.#problem;
    const fields = other < 0 ? [pivot] : [pivot, other];
    const { parents, counts } = count(fields);
    const alpha = prior(levels[pivot] * (levels[other] ?? 1));
    const evidences = counts.map((own) => logEvidence(own, alpha));
    for (const [side, field] of fields.entries()) {
      const scores = new Float64Array(levels[field]);
      for (const [context, evidence] of evidences.entries()) scores[parents[side].values[context]] += evidence;
      this.#byLevel[field][(fields[1 - side] ?? -1) + 1] = scores;
    }
    return this.#byLevel[pivot][other + 1];
  }
}
