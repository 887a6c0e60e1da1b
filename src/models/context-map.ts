// The compressor's way in to the tree and staging learners. Everything that it calls uses portable arithmetic and
// counts its work, so that a sample gives the same map on every machine and runtime.
import { type Contexts, combinations, countContexts, pool, regroup } from './contexts.ts';
import { log } from './portable-math.ts';
import { argMax, logEvidence, range, sum } from './scores.ts';
import { poolLevels, stageByCodeLength } from './staged/code-length.ts';
import { stageIndices } from './staged/stages.ts';
import { StagingScores } from './trees/cstree-scores.ts';
import { PcartSearch } from './trees/pcart-search.ts';
import { deepestPct } from './trees/pct-search.ts';
import { route, type TreeNode } from './trees/tree.ts';
import { Work } from './work.ts';

export type ContextMapMethod = 'staged' | 'pcart' | 'pct' | 'cstree';

/** One level index a record, for a child and its one to three parents. */
export interface ContextSample {
  child: Int32Array;
  childLevels: number;
  parents: Int32Array[];
  parentLevels: number[];
}

export interface ContextMap {
  /** The stage of each combination of the parents' levels, the first parent most significant. */
  stageOf: Int32Array;
  /** The stages count from 0 in the order of their first use, and each has records in the sample. */
  stages: number;
  /** False when the budget cut the search, or levels had to be pooled for it. */
  exact: boolean;
}

/** The stage of a combination of levels, given also by its number, in any numbering. */
type Stager = (levels: readonly number[], combination: number) => number;

const combinationOf = ({ parents }: Contexts, context: number): number =>
  parents.reduce((index, { values, levels }) => index * levels + values[context], 0);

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

const LEARNERS: Record<ContextMapMethod, (contexts: Contexts, work: Work) => Stager | undefined> = {
  staged(contexts, work) {
    const stages = new Int32Array(combinations(contexts.parents)).fill(-1);
    const found = stageIndices(stageByCodeLength(contexts.counts, work));
    for (let context = 0; context < found.length; context++) stages[combinationOf(contexts, context)] = found[context];
    return (_, combination) => stages[combination];
  },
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
};

/**
 * Sorts the combinations of the parents' levels into stages under which the child behaves alike. A combination whose
 * stage has no records joins the stage with the most seen combinations.
 *
 * @param workBudget Steps of a few arithmetic operations each. Ten million allow any search of ordinary size.
 * @returns Undefined when there are no records, or when the budget does not cover counting them.
 */
export function learnContextMap(
  method: ContextMapMethod,
  sample: ContextSample,
  workBudget: number,
): ContextMap | undefined {
  const { child, childLevels, parentLevels } = sample;
  const parents = sample.parents.map((values, index) => ({ values, levels: parentLevels[index] }));
  const size = combinations(parents);
  const work = new Work(workBudget);
  const counting = child.length * (parents.length + 2) + Math.min(size, child.length) * childLevels + size;
  if (child.length === 0 || !work.afford(counting)) return undefined;
  const contexts = countContexts({ values: child, levels: childLevels }, parents);
  const stager = LEARNERS[method](contexts, work);
  if (!stager) return undefined;

  const found = new Int32Array(size);
  const levels = parentLevels.map(() => 0);
  for (let combination = 0; combination < size; combination++) {
    found[combination] = stager(levels, combination);
    for (let index = levels.length - 1; index >= 0 && ++levels[index] === parentLevels[index]; index--)
      levels[index] = 0;
  }
  const members = new Int32Array(size);
  for (let context = 0; context < contexts.counts.length; context++) members[found[combinationOf(contexts, context)]]++;
  const largest = argMax(members);
  const numbers = new Int32Array(size).fill(-1);
  let stages = 0;
  const stageOf = found.map((own) => {
    const stage = members[own] > 0 ? own : largest;
    if (numbers[stage] < 0) numbers[stage] = stages++;
    return numbers[stage];
  });
  return { stageOf, stages, exact: !work.wasCut };
}
