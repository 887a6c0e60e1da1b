// A network of conditional density trees (Davies 2002, chapter 4).

import { range, sum } from '../../arrays.ts';
import { oneOf, wholeNumber } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import type { Work } from '../../network/staging/work.ts';
import { Random } from '../../stats/random.ts';
import { type Dataset, familiesOf, fieldIndex, givenGraph } from '../dataset.ts';
import type { CommonFitOptions, FitMethod } from '../method.ts';
import { splitWeights } from '../splits.ts';
import { countOf } from '../trees/rules.ts';
import { type Axis, axisOf, pointsOf } from './axis.ts';
import { conditionalise } from './conditionalise.ts';
import { logCellProbability, openDensities } from './density-network.ts';
import { flatten, type Growth, growTree, pointCost } from './growth.ts';
import { SHAPE_KINDS, type ShapeKind } from './shapes.ts';
import { affordableRows, binnedScore, type Judge, perFamily, refineNetwork } from './structure.ts';
import { type DensityTree, leavesOf, nodeParameters, treeMass } from './tree.ts';

const FORMS = ['joint', 'conditionalised', 'approximate', 'stratified', 'cart'] as const;

export interface DensityTreeOptions extends CommonFitOptions {
  /**
   * `density-tree`: `joint` (the default) models a field with its parents and divides; `conditionalised` is the same
   * model, and `approximate` nearly, arranged for speed; `stratified` and `cart` split on the parents first, or only.
   */
  form?: (typeof FORMS)[number];
  /** `density-tree`: the density at a leaf. Default `multilinear`, or `regression` for `cart`. */
  leaves?: ShapeKind;
  /** `density-tree`: whether to spread each number evenly first. By default held-out records decide for each field. */
  flatten?: boolean;
  /** `density-tree`: splits the fields in turn, and not the one that does best. */
  inTurn?: boolean;
  /** `density-tree`: stops at a split that does not pay at once, and does not grow fully and prune. */
  stopEarly?: boolean;
  /** `density-tree`: cuts a number where its density changes most, and not at its middle. */
  fitThresholds?: boolean;
}

/** A multilinear leaf has a weight for each corner. */
const MAX_PARENTS = 10;
const CONSTANT: Growth = { form: 'joint', leaves: 'constant' };
const MULTILINEAR: Growth = { form: 'joint', leaves: 'multilinear' };

/** Grows trees on some rows, and tests them on the quarter of those that it holds out. */
function tester(data: Dataset, child: number, rows: readonly number[], seed: number) {
  const { kept, held } = splitWeights(data.weightsOf[child], 0.25, new Random(seed));
  return {
    weights: rows.map((row) => held[row]).filter((weight) => weight > 0),
    logProbabilities(axes: readonly Axis[], growth: Growth, work: Work): number[] {
      const mass = treeMass(growTree(axes, pointsOf(data, axes, rows, kept), growth, work, new Random(seed)));
      return pointsOf(data, axes, rows, held).map((point) => logCellProbability(mass, axes, point));
    },
  };
}

/** A new parent must beat the noise of the held-out records by two standard errors. One fewer need only do as well. */
function heldOutJudge(data: Dataset, axes: Axis[], shuffled: number[], seed: number, work: Work): Judge {
  const tries = data.children.length * Math.min(12, data.fields.length) * 2;
  // The thesis judges by constant leaves, which miss weak arcs in few records. Few records can afford better.
  const growth = tries * pointCost(3, MULTILINEAR) * data.rows < 4 * work.remaining ? MULTILINEAR : CONSTANT;
  const rows = affordableRows(shuffled, (tries * pointCost(3, growth)) / 4, work);
  const testers = new Map(data.children.map((child) => [child, tester(data, child, rows, seed)]));
  const test = perFamily((child, parents) => {
    const own = [child, ...parents].map((field) => axes[field]);
    return work.afford(1) ? testers.get(child)?.logProbabilities(own, growth, work) : undefined;
  });
  return (child, before, after) => {
    const [old, changed, weights] = [test(child, before), test(child, after), testers.get(child)?.weights];
    if (!old || !changed || !weights) return false;
    const moment = (power: number): number =>
      sum(weights.map((weight, index) => weight * (changed[index] - old[index]) ** power));
    const noise = Math.sqrt(Math.max(0, moment(2) - moment(1) ** 2 / sum(weights)));
    return after.length < before.length ? moment(1) >= 0 : moment(1) > 2 * noise + 1e-9;
  };
}

export const densityTree: FitMethod<{ trees: DensityTree[] }, DensityTreeOptions> = {
  numbers: 'mixed',
  maxLevels: 32,
  fit(data, options, work, random) {
    const form = oneOf('form', options.form ?? 'joint', FORMS);
    const growth: Growth = {
      ...options,
      form: form === 'cart' || form === 'stratified' ? form : 'joint',
      leaves: oneOf('kind of leaf', options.leaves ?? (form === 'cart' ? 'regression' : 'multilinear'), SHAPE_KINDS),
    };
    const shuffled = random.shuffle(range(data.rows));
    const seed = random.integer(2 ** 30);
    const plain = data.fields.map((_, field) => axisOf(data, field));
    const flat = plain.map((axis) =>
      options.flatten === false || !axis.isNumber
        ? axis
        : flatten(axis, pointsOf(data, [axis], shuffled.slice(0, 5000), data.weightsOf[axis.field]), work, random),
    );
    const limits = {
      maxParents: wholeNumber('number of parents', options.maxParents ?? 5, 0, MAX_PARENTS),
      target: options.target === undefined ? undefined : fieldIndex(data.fields, options.target),
    };
    const graph =
      givenGraph(data, options) ??
      refineNetwork(
        data,
        binnedScore(data, 8, work.share(4)),
        heldOutJudge(data, flat, shuffled, seed, work.share(2)),
        limits,
      );

    let parameters = 0;
    const trees = familiesOf(graph).map(({ child, parents }, position, { length }) => {
      if (parents.length > MAX_PARENTS) {
        throw new BnstreamError(
          'BAD_OPTION',
          `A density tree takes ${MAX_PARENTS} parents, not ${parents.length}: thin the graph`,
        );
      }
      const share = work.share(length - position);
      const [plainAxes, flatAxes] = [plain, flat].map((all) => [child, ...parents].map((field) => all[field]));
      const known = shuffled.filter((row) => data.weightsOf[child][row] > 0);
      const isOpen = options.flatten === undefined && flatAxes.some(({ knots }) => knots);
      const rows = affordableRows(known, pointCost(parents.length + 1, growth) * (isOpen ? 2.5 : 1), share);
      const trial = tester(data, child, rows, seed);
      const scoreOf = (own: Axis[]): number =>
        sum(trial.logProbabilities(own, growth, share).map((value, index) => value * trial.weights[index]));
      const axes = isOpen && scoreOf(plainAxes) >= scoreOf(flatAxes) ? plainAxes : flatAxes;
      const all = pointsOf(data, axes, known, data.weightsOf[child]);
      const tree = growTree(axes, all, growth, share, random, rows.length);
      parameters += nodeParameters(tree.root);
      if (form !== 'conditionalised' && form !== 'approximate') return tree;
      return conditionalise(tree, share, form === 'approximate' ? all : undefined);
    });
    return { state: { trees }, parameters };
  },
  open: ({ trees }, fields) =>
    openDensities(trees, fields, (tree) => ({
      mass: treeMass(tree),
      kind: `a tree of ${countOf(leavesOf(tree.root).length, 'cell')}`,
    })),
};
