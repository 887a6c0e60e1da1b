// Finds the variables that a node depends on given all the others of a set: its blanket within that set.
import { lasso, residualVariance } from '../models/penalised/lasso.ts';
import { isNumeric } from '../records/columns.ts';
import type { Summary } from '../stats/summary.ts';
import { beginTestSearch } from './choose-test.ts';
import type { LearnOptions } from './learner.ts';
import type { Search, TestSearch } from './search.ts';
import { laterEnds, Skeleton } from './skeleton.ts';

/** Testing each of k variables given the rest takes k⁴ steps, so a larger set goes through the lasso first. */
const MOST_TESTED = 60;

/** `kept` are the variables that matter, and `given` the set that showed the others not to. */
export type Screen = (node: number, among: readonly number[]) => { kept: number[]; given: readonly number[] };

/** A search whose test can condition on many variables. G² cannot: it calls any pair independent in a thin table. */
export function beginScreenedSearch(summary: Summary, options: LearnOptions): TestSearch & { screen: Screen } {
  const { test = 'auto' } = options;
  const search = beginTestSearch(summary, { ...options, test: test === 'auto' ? 'mixed' : test });
  const budget = search.budget.part(0.8);
  const hasLasso = typeof test !== 'object' && summary.variables.every(isNumeric);
  let correlation: number[][] | undefined;

  const screen: Screen = (node, among) => {
    let given = among;
    if (hasLasso && among.length > Math.min(MOST_TESTED, summary.count / 2)) {
      correlation ??= summary.moments.correlation();
      given = budget.spend(4 * correlation.length) ? shortlist(correlation, summary.moments.count, node, among) : [];
    }
    // A test that takes only small sets screens pair by pair, which keeps more than it must.
    if (given.length - 1 > (search.test.maxGiven ?? Infinity)) {
      const cost = search.test.cost?.(0) ?? 1;
      return {
        kept: given.filter((other) => budget.spend(cost) && !search.test.isIndependent(node, other, [])),
        given: [],
      };
    }
    const cost = search.test.cost?.(given.length - 1) ?? 1;
    const matters = (other: number, index: number): boolean =>
      budget.spend(cost) && !search.test.isIndependent(node, other, given.toSpliced(index, 1));
    return { kept: given.filter(matters), given };
  };
  return { ...search, screen };
}

/** What is left when a pair loses its edge unless one of its ends keeps the other. The past is not screened. */
export function screenedSkeleton(
  { knowledge }: Search,
  screenNode: (
    node: number,
    others: number[],
  ) => { kept: readonly number[]; separator(other: number): readonly number[] },
): Skeleton {
  const skeleton = Skeleton.complete(knowledge);
  const { byName, nodes } = skeleton.graph;
  const screened = new Map<number, ReturnType<typeof screenNode>>();
  for (const node of byName) {
    const others = byName.filter((other) => other !== node);
    if (nodes[node].lag === 0) screened.set(node, screenNode(node, others));
  }
  for (const [x, y] of skeleton.graph.pairs()) {
    if (knowledge.requiresEdge(x, y) || screened.get(x)?.kept.includes(y) || screened.get(y)?.kept.includes(x))
      continue;
    const [end] = laterEnds(knowledge, x, y);
    skeleton.separate(x, y, screened.get(end)?.separator(x + y - end) ?? []);
  }
  return skeleton;
}

/** What the lasso selects at the universal penalty, scaled to the noise that it leaves (Sun and Zhang 2012). */
function shortlist(correlation: number[][], count: number, node: number, among: readonly number[]): number[] {
  // An infinite weight keeps a variable out, which saves copying the matrix for each node.
  const weights = new Float64Array(correlation.length).fill(Infinity);
  for (const other of among) weights[other] = 1;
  const problem = { gram: correlation, target: correlation[node] };
  const universal = Math.sqrt((2 * Math.log(among.length + 1)) / count);
  let beta: Float64Array = new Float64Array(correlation.length);
  for (let round = 0; round < 3; round++) {
    const noise = Math.sqrt(residualVariance(problem, beta, 1));
    beta = lasso(problem, universal * Math.max(noise, 0.01), { weights, start: beta });
  }
  return among.filter((other) => beta[other] !== 0);
}
