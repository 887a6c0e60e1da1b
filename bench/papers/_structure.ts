// Shared by the simulations of the structure learners.

import { beginTestSearch, independenceTest } from '../../src/discovery/choose-test.ts';
import { orientPag, tripleJudge } from '../../src/discovery/colliders.ts';
import type { IndependenceTest } from '../../src/discovery/independence.ts';
import { Skeleton } from '../../src/discovery/skeleton.ts';
import { ARROW, Graph, TAIL } from '../../src/graph/graph.ts';
import type { Table } from '../../src/records/table.ts';
import type { Random } from '../../src/stats/random.ts';
import { summarize } from '../../src/stats/summary.ts';
import { adjacencies, graphOf, oracleOf, tally } from '../../test/support/graphs.ts';
import { type Dag, range } from '../../test/support/simulate.ts';

export const cauchy = (random: Random): number => Math.tan(Math.PI * (random.uniform() - 0.5));

/** A tree grown by preferential attachment, so of mean degree 2, with its edges directed by a random order. */
export function powerLawDag(random: Random, nodes: number): number[][] {
  const place = random.shuffle(range(nodes));
  const dag = range(nodes).map((): number[] => []);
  const ends = [0];
  for (let node = 1; node < nodes; node++) {
    const other = ends[random.integer(ends.length)];
    dag[Math.max(place[node], place[other])].push(Math.min(place[node], place[other]));
    ends.push(node, other);
  }
  return dag;
}

/** The pairs that are adjacent in just one of the two graphs. */
export function skeletonDistance(found: Graph, truth: Graph): number {
  const { wrong, missed } = tally(adjacencies(found), adjacencies(truth));
  return wrong + missed;
}

/** The same test, with a count of the questions put to it. */
export function counted(test: IndependenceTest): IndependenceTest & { count: number } {
  return {
    count: 0,
    isIndependent(x, y, given) {
      this.count++;
      return test.isIndependent(x, y, given);
    },
  };
}

/** The share of `runs` tables in which a test finds the first two columns dependent given the third. */
export function rejections(runs: number, test: 'cdcov' | 'fisher-z', draw: () => Table): number {
  const rejects = (seed: number): boolean =>
    !independenceTest(summarize(draw()), { test, alpha: 0.05, seed }).isIndependent(0, 1, [2]);
  return range(runs).filter(rejects).length / runs;
}

/** For each setting, the mean numbers of false and of true adjacencies that `learn` finds. */
export function curve<Case extends { dag: Dag }>(
  cases: readonly Case[],
  settings: readonly number[],
  learn: (each: Case, setting: number) => Graph,
): { wrong: number; right: number }[] {
  return settings.map((setting) => {
    const tallies = cases.map((each) => tally(adjacencies(learn(each, setting)), adjacencies(graphOf(each.dag))));
    const meanOf = (key: 'wrong' | 'right') => tallies.reduce((sum, one) => sum + one[key], 0) / cases.length;
    return { wrong: meanOf('wrong'), right: meanOf('right') };
  });
}

/** The true adjacencies on a curve where it has `wrong` false ones. NaN when the curve does not pass there. */
export function rightAt(points: readonly { wrong: number; right: number }[], wrong: number): number {
  const sorted = points.toSorted((a, b) => a.wrong - b.wrong);
  const next = sorted.findIndex((point) => point.wrong >= wrong);
  if (next < 1) return Number.NaN;
  const [low, high] = [sorted[next - 1], sorted[next]];
  return low.right + ((high.right - low.right) * (wrong - low.wrong)) / (high.wrong - low.wrong);
}

/** The PAG of a DAG with hidden nodes, and its ancestral graph. A pair is apart if its seen ancestors separate it. */
export function marginalOf(dag: Graph, hidden: readonly number[]): { ancestral: Graph; pag: Graph } {
  const { summary, test, seen } = oracleOf(dag, hidden);
  const search = beginTestSearch(summary, { test, colliders: 'first' });
  const skeleton = Skeleton.complete(search.knowledge);
  const ancestral = new Graph(summary.variables);
  const ancestors = seen.map((node) => dag.ancestors(node));
  const leads = (a: number, b: number): boolean => ancestors[b].has(seen[a]);
  for (const [x, y] of skeleton.graph.pairs()) {
    const given = range(seen.length).filter((z) => z !== x && z !== y && (leads(z, x) || leads(z, y)));
    if (test.isIndependent(x, y, given)) skeleton.separate(x, y, given);
    else ancestral.connect(x, y, leads(x, y) ? TAIL : ARROW, leads(y, x) ? TAIL : ARROW);
  }
  return { ancestral, pag: orientPag(search, skeleton, tripleJudge(search, skeleton)) };
}
