// A network with a tree at each field: the state, and the distribution, of five of the methods.

import { range, sum } from '../../arrays.ts';
import { type Coded, type Contexts, countContexts, tabulate } from '../contexts.ts';
import { coded, type Dataset } from '../dataset.ts';
import type { ModelField } from '../fields.ts';
import type { Conditional, Distribution, Fit } from '../method.ts';
import { EVIDENCE, type Leaf, leafLogLikelihood, leafParameters, leafRecords, predictive } from './leaves.ts';
import { describeRules, pathsToLeaves } from './rules.ts';
import { countLeaves, route, type TreeNode, testedFields } from './tree.ts';

/** One field's tree. */
export interface LocalTree {
  readonly child: number;
  readonly tree: TreeNode;
  readonly leaves: readonly Leaf[];
  /** The leaf of the contexts that never occurred, where that has borrowed the field's overall counts. */
  readonly unseen?: number;
}

/** The trees, parents first. */
export interface TreeNetwork {
  readonly trees: readonly LocalTree[];
}

/** A child, as the statistics that its kind of leaf needs. */
export interface Response {
  tabulate(parents: readonly Coded[]): Contexts;
  /** How many statistics a leaf has. */
  readonly width: number;
  /** The log marginal likelihood of one leaf, and the steps that it takes. */
  evidence(counts: Float64Array): number;
  readonly cost: number;
  leaf(counts: Float64Array): Leaf;
}

/** The ordinal leaf is quadratic in the number of levels. */
const MAX_ORDINAL_LEVELS = 16;

export function categoricalResponse(data: Dataset, child: number): Response {
  return {
    tabulate: (parents) => countContexts(coded(data, child), parents, data.weights),
    width: data.fields[child].levels.length,
    evidence: EVIDENCE.categorical,
    cost: 2 * data.fields[child].levels.length,
    leaf: (counts) => ({ kind: 'categorical', counts: [...counts], prior: 0.5 }),
  };
}

/** A Gaussian, ordinal or categorical response, by the child's type. */
export function typedResponse(data: Dataset, child: number): Response {
  const { type, levels, missing } = data.fields[child];
  if (type === 'number') return gaussianResponse(data.columns[child], data.weightsOf[child]);
  const response = categoricalResponse(data, child);
  if (type === 'category' || missing !== undefined || levels.length < 3 || levels.length > MAX_ORDINAL_LEVELS)
    return response;
  const leaf = (counts: Float64Array): Leaf => ({ kind: 'ordinal', counts: [...counts] });
  return { ...response, evidence: EVIDENCE.ordinal, cost: 12 * levels.length ** 2, leaf };
}

function gaussianResponse(values: Float64Array, weights: Float64Array): Response {
  const total = sum(weights);
  const center = sum(values.map((value, row) => (value * weights[row]) / total));
  const reach = values.reduce((most, value) => Math.max(most, Math.abs(value - center)), 0) || 1;
  const scale =
    reach * Math.sqrt(sum(values.map((value, row) => ((value - center) / reach) ** 2 * weights[row])) / total) || 1;
  const standard = values.map((value) => (value - center) / scale);
  return {
    tabulate: (parents) =>
      tabulate(parents, values.length, 3, (moments, contextOf) => {
        for (let row = 0; row < standard.length; row++) {
          const start = 3 * contextOf[row];
          moments[start] += weights[row];
          moments[start + 1] += weights[row] * standard[row];
          moments[start + 2] += weights[row] * standard[row] * standard[row];
        }
      }),
    width: 3,
    evidence: EVIDENCE.gaussian,
    cost: 30,
    leaf: (moments) => ({ kind: 'gaussian', counts: [...moments], center, scale }),
  };
}

/** Counts the records at each leaf of a tree over the fields. */
export function fillTree(data: Dataset, child: number, tree: TreeNode, response: Response): LocalTree {
  const tested = testedFields(tree);
  const row = new Float64Array(data.fields.length);
  const values = data.weights.map((_, index) => {
    for (const field of tested) row[field] = data.columns[field][index];
    return route(tree, row);
  });
  const { parents, counts, width } = response.tabulate([{ values, levels: countLeaves(tree) }]);
  const byLeaf = new Map(counts.map((seen, context) => [parents[0].values[context], seen]));
  const leaves = range(countLeaves(tree)).map((leaf) => response.leaf(byLeaf.get(leaf) ?? new Float64Array(width)));
  return { child, tree, leaves };
}

export function treeFit(trees: readonly LocalTree[]): Fit<TreeNetwork> {
  const observed = trees.flatMap(({ leaves, unseen }) => leaves.filter((_, leaf) => leaf !== unseen));
  return {
    state: { trees },
    parameters: sum(trees.flatMap(({ leaves }) => leaves.map(leafParameters))),
    logLikelihood: sum(observed.map(leafLogLikelihood)),
  };
}

export function openTrees({ trees }: TreeNetwork, fields: readonly ModelField[]): Distribution {
  const opened = trees.map(({ child, tree, leaves, unseen }) => {
    const predictives = leaves.map(predictive);
    const conditional: Conditional = {
      child,
      parents: testedFields(tree),
      logProbability: (row) => predictives[route(tree, row)].logProbability(row[child]),
      draw: (row, random) => predictives[route(tree, row)].draw(random),
      mean: (row) => predictives[route(tree, row)].mean,
    };
    const describe = (limit: number): string[] => {
      const paths = pathsToLeaves(tree, fields);
      const rules = leaves.map((leaf, index) => ({
        paths: paths[index] ?? [],
        outcome: predictives[index].describe(fields[child]),
        records: index === unseen ? 0 : leafRecords(leaf),
      }));
      return describeRules(conditional, rules, fields, limit);
    };
    return { conditional, describe };
  });
  return {
    conditionals: opened.map(({ conditional }) => conditional),
    describe: (limit) => opened.flatMap(({ describe }) => describe(limit)),
  };
}
