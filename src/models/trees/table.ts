// FT, the full table of Talvitie, Eggeling and Koivisto (2019, §3.3): a leaf for each combination of the parents' bins.

import { range, sum } from '../../arrays.ts';
import { logGamma } from '../../network/staging/portable-math.ts';
import type { Work } from '../../network/staging/work.ts';
import { binOf, type Coded, combinations, levelsAt } from '../contexts.ts';
import { coded, type Dataset, quantileCuts } from '../dataset.ts';
import type { CommonFitOptions, FitMethod } from '../method.ts';
import { type FamilyScore, searchFamilies } from '../network-search.ts';
import { leafParameters } from './leaves.ts';
import { stagingTree } from './staging-tree.ts';
import { throughViews, type View } from './tree.ts';
import { fillTree, openTrees, type Response, type TreeNetwork, treeFit, typedResponse } from './tree-network.ts';

export interface TreeOptions extends CommonFitOptions {
  /** `table`, `pcart`: charges each parent set for the number of sets of its size (FTp, PCARTp). Default false. */
  penalizeParents?: boolean;
}

const MAX_BINS = 7;
/** The most counts that one table may hold. */
const MAX_CELLS = 2 ** 22;

/** What the prior of §3.2 charges for so many parents, if the options ask for it. It makes all sizes equally likely. */
export function parentPenalty({ fields: { length } }: Dataset, parents: number, options: TreeOptions): number {
  return options.penalizeParents ? logGamma(length) - logGamma(parents + 1) - logGamma(length - parents) : 0;
}

/** A field in at most `bins` quantile bins. */
export function quantileView(data: Dataset, field: number, bins: number): View & Coded {
  const cuts = quantileCuts(data.columns[field], data.weightsOf[field], bins);
  const { type, levels } = data.fields[field];
  const coarse = type === 'number' ? { cuts } : { classOf: levels.map((_, level) => binOf(cuts, level)) };
  return { field, ...coarse, values: data.columns[field].map((value) => binOf(cuts, value)), levels: cuts.length + 1 };
}

/** The ways to see a field as a parent: a category as it is, and anything ordered in 2 to 7 bins. */
function binnings(data: Dataset, field: number): (View & Coded)[] {
  const { type, levels } = data.fields[field];
  const whole = { field, ...coded(data, field) };
  if (type === 'category' || (type === 'ordered' && levels.length <= 2)) return [whole];
  const counts = range(MAX_BINS - 1).map((index) => index + 2);
  if (type === 'number') return counts.map((bins) => quantileView(data, field, bins));
  return counts
    .filter((bins) => bins <= levels.length)
    .map((bins) => (bins === levels.length ? whole : quantileView(data, field, bins)));
}

/** The best choice of one binning for each parent: among all, or when that is too dear, one parent at a time. */
function bestBinning(data: Dataset, response: Response, choices: (View & Coded)[][], work: Work) {
  const sizes = choices.map(({ length }) => length);
  const prior = -sum(sizes.map((size) => (size > 1 ? Math.log(MAX_BINS - 1) : 0)));
  const passCost = data.rows * (choices.length + 2);

  const attempt = (picks: number[]) => {
    const views = picks.map((pick, parent) => choices[parent][pick]);
    if (Math.min(combinations(views), data.rows) * response.width > MAX_CELLS) {
      work.cut();
      return { picks, views, score: -Infinity };
    }
    const { counts } = response.tabulate(views);
    work.spend(passCost + counts.length * (response.cost + 30));
    return { picks, views, score: prior + sum(counts.map((leaf) => response.evidence(leaf))) };
  };
  let best = attempt(sizes.map(() => 0));
  const keepBest = (picks: number[]): void => {
    const tried = attempt(picks);
    if (tried.score > best.score) best = tried;
  };
  const all = sizes.reduce((product, size) => product * size, 1);
  if (all === 1 || all * passCost * 8 <= work.remaining) {
    for (let index = 1; index < all; index++) keepBest(levelsAt(index, sizes));
    return best;
  }
  work.cut();
  for (const [parent, size] of sizes.entries()) {
    for (let pick = 1; pick < size && best.picks[parent] === pick - 1; pick++) keepBest(best.picks.with(parent, pick));
  }
  return best;
}

export const table: FitMethod<TreeNetwork, TreeOptions> = {
  numbers: 'mixed',
  fit(data, options, work, random) {
    const views = data.fields.map((_, field) => binnings(data, field));
    const responses = data.fields.map((_, field) => typedResponse(data, field));
    const chosen = new Map<string, (View & Coded)[]>();
    const score: FamilyScore = (child, parents, share) => {
      const choices = parents.map((parent) => views[parent]);
      const best = bestBinning(data, responses[child], choices, share);
      chosen.set(`${child}:${parents}`, best.views);
      return best.score - parentPenalty(data, parents.length, options);
    };
    const families = searchFamilies(data, options, score, work, random);
    let parameters = 0;
    const trees = families.map(({ child, parents }) => {
      const used = chosen.get(`${child}:${parents}`) ?? [];
      const contexts = responses[child].tabulate(used);
      const tree = stagingTree(contexts.parents, range(contexts.counts.length), contexts.counts.length);
      const local = fillTree(data, child, throughViews(tree, used), responses[child]);
      parameters += combinations(used) * leafParameters(local.leaves[0]);
      return local;
    });
    return { ...treeFit(trees), parameters, score: sum(families.map((family) => family.score)) };
  },
  open: openTrees,
};
