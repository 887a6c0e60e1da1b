// CSlearn (Rios, Markham and Solus 2024, Algorithm 1): an order of the fields, and the best sparse staging of each.

import { range, sum } from '../../arrays.ts';
import { oneOf, wholeNumber } from '../../checks.ts';
import type { Work } from '../../network/staging/work.ts';
import type { Random } from '../../stats/random.ts';
import { countContexts } from '../contexts.ts';
import { coded, type Dataset, givenGraph } from '../dataset.ts';
import type { CommonFitOptions, FitMethod } from '../method.ts';
import { bestOrder, bestSampledOrder, type OrderScore, sampleOrders, scoreOfOrder } from '../orders.ts';
import { StagingScores } from './cstree-scores.ts';
import { describeIdleContexts, labelEdges } from './edge-labels.ts';
import { categoricalResponse, fillTree, openTrees, type TreeNetwork, treeFit } from './tree-network.ts';

export interface CstreeOptions extends CommonFitOptions {
  /** `cstree`: the most fields that one context may fix, 1 or 2. Default 2. */
  contextSize?: number;
  /** `cstree`: `bdeu` scores equivalent models alike; `kt`, half a count a level, suits large alphabets. Default `bdeu`. */
  prior?: 'bdeu' | 'kt';
}

export interface Cstree extends TreeNetwork {
  /** For two modelled fields, counted among those alone: the share of sampled orders with the first before the second. */
  readonly precedes: readonly (readonly number[])[];
}

/** A set of candidates must fit the bits of one small integer. */
const MAX_CANDIDATES = 30;
const MAX_EXACT_FIELDS = 16;
const SAMPLED_ORDERS = 500;

/** The scores of a field's stagings, and the fields that its contexts may use. */
function scoreField(data: Dataset, child: number, allowed: number[], options: CstreeOptions, work: Work) {
  const { contextSize = 2, prior = 'bdeu', maxParents = MAX_CANDIDATES } = options;
  const levels = data.fields.map((field) => field.levels.length);
  const scores = new StagingScores({
    levels,
    contextSize: wholeNumber('size of a context', contextSize, 1, 2),
    count: (fields) => {
      const parents = fields.map((field) => coded(data, field));
      return countContexts(coded(data, child), parents, data.weights);
    },
    prior: oneOf('prior', prior, ['bdeu', 'kt']) === 'kt' ? () => 0.5 : (contexts) => 1 / (contexts * levels[child]),
  });
  const varying = allowed.filter((field) => field !== child && levels[field] > 1);
  const tableCost = (cells: number): number => 4 * data.rows + Math.min(cells, data.rows) * (60 + 2 * levels[child]);
  const ranked = varying
    .filter((field) => work.afford(tableCost(levels[field])))
    .map((field) => ({ field, score: scores.of({ pivot: field, splits: range(levels[field]).fill(-1) }) }))
    .sort((a, b) => b.score - a.score);
  const candidates: number[] = [];
  for (const { field } of ranked.slice(0, maxParents)) {
    const pairs = contextSize < 2 ? 0 : sum(candidates.map((other) => tableCost(levels[field] * levels[other])));
    if (candidates.length === MAX_CANDIDATES) work.cut();
    else if (work.afford(pairs)) candidates.push(field);
  }
  return { scores, candidates };
}

/** The score of an order's terms, and what `cstree` needs beside it. Items count the modelled fields. */
export function cstreeScores(data: Dataset, options: CstreeOptions, work: Work) {
  const { children, fields } = data;
  const graph = givenGraph(data, options);
  const counting = work.share(2);
  const locals = children.map((child, item) => {
    const allowed = graph?.neighbours(child) ?? range(fields.length);
    const { scores, candidates } = scoreField(data, child, allowed, options, counting.share(children.length - item));
    const items = candidates.map((field) => children.indexOf(field));
    const cost = 3 * candidates.length * sum(candidates.map((field) => fields[field].levels.length));
    const usable = (isBefore: Uint8Array): number[] => candidates.filter((_, index) => isBefore[items[index]] !== 0);
    return { scores, items, cost, usable, known: new Map<number, number>() };
  });
  const score: OrderScore = (item, isBefore) => {
    const { scores, items, cost, usable, known } = locals[item];
    let key = 0;
    for (let index = 0; index < items.length; index++) if (isBefore[items[index]] === 1) key |= 1 << index;
    if (!known.has(key)) {
      known.set(key, scores.logMean(usable(isBefore)));
      work.spend(cost);
    }
    return known.get(key) as number;
  };
  const costOfAll = sum(locals.map(({ items, cost }) => cost * 2 ** items.filter((item) => item >= 0).length));
  return { locals, score, costOfAll };
}

function precedence(start: number[], score: OrderScore, work: Work, random: Random): number[][] {
  const counts = start.map(() => start.map(() => 0));
  const chain = sampleOrders(start, score, random);
  let samples = 0;
  do {
    const order = samples === 0 ? start : chain.next().value.order;
    for (const [position, first] of order.entries())
      for (const second of order.slice(position + 1)) counts[first][second]++;
    work.spend(start.length * (start.length + 60));
  } while (++samples < SAMPLED_ORDERS && work.remaining > 0);
  return counts.map((row) => row.map((count) => count / samples));
}

export const cstree: FitMethod<Cstree, CstreeOptions> = {
  numbers: 'binned',
  maxLevels: 64,
  fit(data, options, work, random) {
    const size = data.children.length;
    const { locals, score, costOfAll } = cstreeScores(data, options, work);
    const isAffordable = size <= MAX_EXACT_FIELDS && costOfAll + size * size * 2 ** size <= work.remaining;
    if (!isAffordable) work.cut();
    const order = isAffordable
      ? bestOrder(size, score)
      : bestSampledOrder(size, score, { steps: 5000, cost: 20, work, random });
    const isBefore = new Uint8Array(size);
    const trees = order.map((item) => {
      const { scores, usable } = locals[item];
      const { tree, priors } = scores.tree(scores.best(usable(isBefore)));
      isBefore[item] = 1;
      const local = fillTree(data, data.children[item], tree, categoricalResponse(data, data.children[item]));
      return { ...local, leaves: local.leaves.map((leaf, index) => ({ ...leaf, prior: priors[index] })) };
    });
    const state = { trees, precedes: precedence(order, score, work, random) };
    return { ...treeFit(trees), state, score: scoreOfOrder(order, score) };
  },
  open(state, fields) {
    const names = fields.filter(({ lag }) => lag === 0).map(({ name }) => name);
    const edges = labelEdges(state.trees, fields);
    return {
      ...openTrees(state, fields),
      edgeLabel: (parent, child) => describeIdleContexts(edges.find(parent, child), fields),
      details: () => ({
        order: state.trees.map(({ child }) => fields[child].name),
        edges: edges.toJSON(),
        precedes: names.flatMap((first, a) =>
          names.slice(a + 1).map((second, b) => ({ first, second, share: state.precedes[a][a + 1 + b] })),
        ),
      }),
    };
  },
};
