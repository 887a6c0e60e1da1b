// PCART (Talvitie, Eggeling and Koivisto 2019): the best network whose local models are optimal decision trees.

import { range, sum } from '../../arrays.ts';
import { Work } from '../../network/staging/work.ts';
import { binOf, type Coded, countContexts } from '../contexts.ts';
import { coded, type Dataset, quantiles } from '../dataset.ts';
import type { FitMethod } from '../method.ts';
import { type FamilyScore, searchFamilies } from '../network-search.ts';
import { logNormaliser, PcartSearch, type SplitKind } from './pcart-search.ts';
import { pooledView } from './pooled-view.ts';
import { parentPenalty, quantileView, type TreeOptions } from './table.ts';
import { throughViews, type View } from './tree.ts';
import { fillTree, openTrees, type TreeNetwork, treeFit, typedResponse } from './tree-network.ts';

/** Five halvings. */
const CELLS = 32;
const MAX_CLASSES = 5;
const MAX_THRESHOLD_LEVELS = 8;

type Predictor = View & Coded & { kind: SplitKind; cost?: number };

/** A number in cells of equal width, as in the paper, unless a long tail puts half of the records into one of them. */
function halvedView(data: Dataset, field: number): Predictor {
  const [values, weights] = [data.columns[field], data.weightsOf[field]];
  const shares = range(CELLS + 1).map((cell) => cell / CELLS);
  const [low, ...byWeight] = quantiles(values, weights, shares);
  const high = byWeight.pop() as number;
  const through = (cuts: number[]): Predictor => ({
    field,
    kind: 'halves',
    cuts,
    levels: CELLS,
    values: values.map((value) => binOf(cuts, value)),
  });
  const even = through(shares.slice(1, -1).map((share) => low * (1 - share) + high * share));
  const [filled] = countContexts(even, [], weights).counts;
  return Math.max(...filled) > sum(filled) / 2 ? through(byWeight) : even;
}

function predictorView(data: Dataset, child: number, field: number, work: Work): Predictor {
  const { type, levels } = data.fields[field];
  if (type === 'category') return { ...pooledView(data, child, field, MAX_CLASSES, work), kind: 'subset' };
  if (type === 'number') return halvedView(data, field);
  if (levels.length <= MAX_THRESHOLD_LEVELS) return { field, ...coded(data, field), kind: 'threshold' };
  work.cut();
  return { ...quantileView(data, field, MAX_THRESHOLD_LEVELS), kind: 'threshold' };
}

export const pcart: FitMethod<TreeNetwork, TreeOptions> = {
  numbers: 'mixed',
  fit(data, options, work, random) {
    const responses = data.fields.map((_, field) => typedResponse(data, field));
    const views = new Map<string, Predictor>();
    const viewOf = (child: number, field: number, share: Work): Predictor => {
      const { type, levels } = data.fields[field];
      const key = type === 'category' && levels.length > MAX_CLASSES ? `${child}:${field}` : `${field}`;
      if (!views.has(key)) views.set(key, predictorView(data, child, field, share));
      return views.get(key) as Predictor;
    };
    const search = (child: number, parents: readonly number[], share: Work, limit: number) => {
      const predictors = parents.map((parent) => viewOf(child, parent, share));
      const contexts = responses[child].tabulate(predictors);
      share.spend(data.rows * (parents.length + 2) + contexts.counts.length * (30 + contexts.width));
      const kinds = predictors.map(({ kind }) => kind);
      const { score, tree } = new PcartSearch(contexts, kinds, responses[child]).run(share, limit);
      const prior = logNormaliser(predictors) + sum(predictors.map(({ cost = 0 }) => cost));
      return {
        score: score - prior - parentPenalty(data, parents.length, options),
        tree: () => throughViews(tree(), predictors),
      };
    };
    // One optimal tree may take a small part of the budget, lest it starve the other parent sets.
    const limit = work.remaining / data.children.length / 64;
    const score: FamilyScore = (child, parents, share) => search(child, parents, share, limit).score;
    const families = searchFamilies(data, options, score, work, random);
    let total = 0;
    const trees = families.map(({ child, parents }) => {
      // The winners are worth a longer search, and must be built even when the budget has run out.
      const found = search(child, parents, new Work(32 * limit, work), 32 * limit);
      total += found.score;
      return fillTree(data, child, found.tree(), responses[child]);
    });
    return { ...treeFit(trees), score: total };
  },
  open: openTrees,
};
