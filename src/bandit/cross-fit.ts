// Predictions for each row from models that never saw it: a table of cells or boosted trees, whichever loses less.

import { range, sum } from '../arrays.ts';
import { type Coded, combine } from '../models/contexts.ts';
import type { Random } from '../stats/random.ts';

/** A coded field. The levels of an ordered one are split at a point, and any other's one against the rest. */
export interface Feature extends Coded {
  readonly isOrdered: boolean;
}

/** A proper loss of a score for a target, with its first two derivatives. */
export interface Loss {
  /** The best score for targets with this mean. */
  scoreOf(mean: number): number;
  value(target: number, score: number): number;
  slope(target: number, score: number): number;
  curvature(target: number, score: number): number;
}

/** Scores a row of some features, which are coded as those that it learned from. */
type Predictor = (features: readonly Feature[], row: number) => number;

type Tree = number | { feature: number; level: number; left: Tree; right: Tree };

const FOLDS = 4;
const DEPTH = 3;
const LEARNING_RATE = 0.2;
const MAX_ROUNDS = 300;
/** Boosting ends after this many rounds without a lower held-out loss. */
const PATIENCE = 8;
const MIN_LEAF = 10;

interface Task {
  features: readonly Feature[];
  targets: Float64Array;
  weights: Float64Array;
  loss: Loss;
}

const goesLeft = ({ isOrdered }: Feature, value: number, level: number): boolean =>
  isOrdered ? value <= level : value === level;

function leafOf(tree: Tree, features: readonly Feature[], row: number): number {
  let node = tree;
  while (typeof node !== 'number') {
    const feature = features[node.feature];
    node = goesLeft(feature, feature.values[row], node.level) ? node.left : node.right;
  }
  return node;
}

/** A tree whose leaves are damped Newton steps. */
function grow(task: Task, rows: Int32Array, slopes: Float64Array, curvatures: Float64Array, depth: number): Tree {
  let [slope, curvature] = [0, 1];
  for (const row of rows) {
    slope += slopes[row];
    curvature += curvatures[row];
  }
  let best = { gain: slope ** 2 / curvature, feature: -1, level: 0 };
  for (const [feature, { values, levels, isOrdered }] of depth > 0 ? task.features.entries() : []) {
    const sums = new Float64Array(3 * levels);
    for (const row of rows) {
      const start = 3 * values[row];
      sums[start] += slopes[row];
      sums[start + 1] += curvatures[row];
      sums[start + 2]++;
    }
    for (let start = 0; start < sums.length; start += 3) {
      if (isOrdered && start > 0) for (let part = start; part < start + 3; part++) sums[part] += sums[part - 3];
      if (Math.min(sums[start + 2], rows.length - sums[start + 2]) < MIN_LEAF) continue;
      const gain =
        sums[start] ** 2 / (sums[start + 1] + 1) + (slope - sums[start]) ** 2 / (curvature - sums[start + 1]);
      if (gain > best.gain) best = { gain, feature, level: start / 3 };
    }
  }
  const { feature, level } = best;
  if (feature < 0) return (-LEARNING_RATE * slope) / curvature;
  const split = task.features[feature];
  const side = (isLeft: boolean): Tree => {
    const own = rows.filter((row) => goesLeft(split, split.values[row], level) === isLeft);
    return grow(task, own, slopes, curvatures, depth - 1);
  };
  return { feature, level, left: side(true), right: side(false) };
}

function meanOf({ targets, weights }: Task, rows: Int32Array): number {
  const total = rows.reduce((weight, row) => weight + weights[row], 0);
  return rows.reduce((mean, row) => mean + (weights[row] * targets[row]) / total, 0);
}

/** Boosts all folds in step, and keeps the number of rounds with the least held-out loss. */
function boost(task: Task, training: readonly Int32Array[], foldOf: Int32Array): Predictor[] {
  const { features, targets, weights, loss } = task;
  const starts = training.map((rows) => loss.scoreOf(meanOf(task, rows)));
  const scores = starts.map((start) => new Float64Array(targets.length).fill(start));
  const forests = training.map((): Tree[] => []);
  let best = { loss: Infinity, rounds: 0 };
  for (let round = 0; round < MAX_ROUNDS && round < best.rounds + PATIENCE; round++) {
    const heldOut = sum(targets.map((target, row) => weights[row] * loss.value(target, scores[foldOf[row]][row])));
    if (heldOut < best.loss * (1 - 1e-4)) best = { loss: heldOut, rounds: round };
    for (const [fold, own] of scores.entries()) {
      const slopes = own.map((score, row) => weights[row] * loss.slope(targets[row], score));
      const curvatures = own.map((score, row) => weights[row] * loss.curvature(targets[row], score));
      const tree = grow(task, training[fold], slopes, curvatures, DEPTH);
      forests[fold].push(tree);
      for (let row = 0; row < own.length; row++) own[row] += leafOf(tree, features, row);
    }
  }
  return forests.map((forest, fold) => {
    const kept = forest.slice(0, best.rounds);
    return (other, row) => kept.reduce((score: number, tree) => score + leafOf(tree, other, row), starts[fold]);
  });
}

/** The mean of each combination of levels, with half a record of the overall mean. */
function cellMeans(task: Task, rows: Int32Array): Predictor {
  const keyOf = (features: readonly Feature[], row: number): string => features.map(({ values }) => values[row]).join();
  const overall = meanOf(task, rows);
  const cells = new Map<string, { total: number; weight: number }>();
  for (const row of rows) {
    const key = keyOf(task.features, row);
    const cell = cells.get(key) ?? { total: overall / 2, weight: 1 / 2 };
    cell.total += task.weights[row] * task.targets[row];
    cell.weight += task.weights[row];
    cells.set(key, cell);
  }
  return (features, row) => {
    const cell = cells.get(keyOf(features, row));
    return task.loss.scoreOf(cell ? cell.total / cell.weight : overall);
  };
}

/** Learns the targets. The result scores every row of any features, each by a model of the other folds' rows. */
export function crossFit(task: Task, random: Random): (features: readonly Feature[]) => Float64Array {
  const { targets, weights, loss } = task;
  const rows = Int32Array.from(targets.keys());
  const foldOf = random.shuffle(rows.map((row) => row % FOLDS));
  const training = range(FOLDS).map((fold) => rows.filter((row) => foldOf[row] !== fold));
  const cells = combine(task.features, rows.length).levels;
  const candidates: Predictor[][] = [];
  if (cells * MIN_LEAF <= rows.length) candidates.push(training.map((own) => cellMeans(task, own)));
  // Where every cell can have hundreds of records, trees have nothing to add.
  if (cells * MIN_LEAF * 20 > rows.length) candidates.push(boost(task, training, foldOf));

  const scorers = candidates.map(
    (folds) => (features: readonly Feature[]) => targets.map((_, row) => folds[foldOf[row]](features, row)),
  );
  if (scorers.length === 1) return scorers[0];
  const [first, second] = scorers.map((scorer) =>
    sum(scorer(task.features).map((score, row) => weights[row] * loss.value(targets[row], score))),
  );
  return scorers[first <= second ? 0 : 1];
}
