// The tree searches as learners of context maps. The compressor does not use them: this is the measure of why.

import { range, sum } from '../src/arrays.ts';
import type { Kernel } from '../src/kernel/kernel.ts';
import { type Contexts, combine, pool, regroup } from '../src/models/contexts.ts';
import { StagingScores } from '../src/models/trees/cstree-scores.ts';
import { PcartSearch } from '../src/models/trees/pcart-search.ts';
import { deepestPct } from '../src/models/trees/pct-search.ts';
import { poolLevels } from '../src/models/trees/pooled-view.ts';
import { route, type TreeNode } from '../src/models/trees/tree.ts';
import { type MapLearner, readLevels } from '../src/network/context-maps.ts';
import { log } from '../src/network/staging/portable-math.ts';
import { logEvidence } from '../src/network/staging/scores.ts';
import type { Work } from '../src/network/staging/work.ts';

/** The leaf of a combination of the parents' levels. */
type Stager = (levels: readonly number[]) => number;

/** Runs a tree search on parents with at most `classes` levels each. */
function onPooledLevels(
  contexts: Contexts,
  classes: number,
  work: Work,
  search: (pooled: Contexts) => TreeNode,
): Stager {
  const poolings = contexts.parents.map((parent) =>
    parent.levels <= classes
      ? { classOf: range(parent.levels), levels: parent.levels }
      : poolLevels(regroup(contexts, [parent]), classes, work),
  );
  const parents = poolings.map(({ classOf, levels }, index) => ({
    levels,
    values: Array.from(contexts.parents[index].values, (level) => classOf[level]),
  }));
  const tree = search(regroup(contexts, parents));
  return (levels) =>
    route(
      tree,
      levels.map((level, index) => poolings[index].classOf[level]),
    );
}

const TREE_SEARCHES = {
  pcart: (contexts, work) =>
    onPooledLevels(contexts, 5, work, (pooled) => {
      const kinds = pooled.parents.map(() => 'subset' as const);
      return new PcartSearch(pooled, kinds, { evidence: logEvidence, cost: 2 * pooled.width }).run(work).tree();
    }),
  pct: (contexts, work) =>
    onPooledLevels(contexts, contexts.parents.length < 3 ? 6 : 4, work, (pooled) => {
      const counts = pool(pooled);
      const parameters = counts.filter((count) => count > 0).length - 1;
      return deepestPct(pooled, (parameters * log(sum(counts))) / 2, work).tree;
    }),
  cstree(contexts, work) {
    const { parents, counts, width } = contexts;
    if (!work.afford(parents.length * parents.length * counts.length * (2 * width + 30))) return undefined;
    const scores = new StagingScores({
      levels: parents.map(({ levels }) => levels),
      count: (fields) =>
        regroup(
          contexts,
          fields.map((field) => parents[field]),
        ),
      prior: () => 0.5,
      contextSize: 2,
    });
    const { pivot, splits } = scores.best(range(parents.length));
    if (pivot === undefined) return () => 0;
    return (levels) => levels[pivot] + parents[pivot].levels * (levels[splits[levels[pivot]]] ?? 0);
  },
} satisfies Record<string, (contexts: Contexts, work: Work) => Stager | undefined>;

export type TreeMethod = keyof typeof TREE_SEARCHES;

/** The stage of each context, under the tree that a method finds. */
export function stagesByTree(method: TreeMethod, contexts: Contexts, work: Work): ArrayLike<number> | undefined {
  const stager = TREE_SEARCHES[method](contexts, work);
  if (!stager) return undefined;
  const leaves = contexts.counts.map((_, context) => stager(contexts.parents.map(({ values }) => values[context])));
  return combine([{ values: leaves, levels: 1 + leaves.reduce((a, b) => Math.max(a, b)) }], leaves.length).values;
}

/** A tree needs each parent's level in each context, which it reads from the kernel. */
export function treeLearner(method: TreeMethod, kernel: Kernel): MapLearner {
  return ({ parents: features, counts, rowOf }, work) => {
    const rows = 1 + rowOf.reduce((a, b) => Math.max(a, b));
    const parents = features
      .filter((feature) => feature !== 0)
      .map((feature) => readLevels(kernel, kernel.exports.hashRows(feature, 0, 0), rows))
      .map(({ values, levels }) => ({ values: rowOf.map((row) => values[row]), levels }));
    return stagesByTree(method, { parents, counts, width: counts[0].length }, work);
  };
}
