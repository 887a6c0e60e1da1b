// Growing and pruning a density tree (Davies 2002, §4.4 and §4.8.1).

import { argMax, range, sum } from '../../arrays.ts';
import { xLogX } from '../../network/staging/scores.ts';
import type { Work } from '../../network/staging/work.ts';
import type { Random } from '../../stats/random.ts';
import { splitWeights } from '../splits.ts';
import { type Axis, edgeAt, type Point, placeOf, weightOf } from './axis.ts';
import type { ShapeKind } from './shapes.ts';
import {
  type Box,
  type Cut,
  type DensityNode,
  type DensityTree,
  divide,
  fitLeaf,
  makeSplit,
  nodeScore,
  partsOf,
  wholeBox,
} from './tree.ts';

export interface Growth {
  /** `joint` splits on anything, `cart` on parents only, and `stratified` on parents and then on the child. */
  readonly form: 'joint' | 'cart' | 'stratified';
  readonly leaves: ShapeKind;
  /** Whether to split the axes in turn, and not the one that does best on held-out points. */
  readonly inTurn?: boolean;
  /** Whether to stop at a split that does not pay at once, and not to grow fully and prune. */
  readonly stopEarly?: boolean;
  /** Whether to cut a number where the density changes most (§4.4.2), and not at its middle. */
  readonly fitThresholds?: boolean;
}

/** A node with fewer points to grow on, or to prune by, stays a leaf. */
const LEAST_SPLIT = 10;
const LEAST_PRUNING = 8;
/** What a split must gain on the pruning points. The thesis asks for nothing, which lets the tree fit their noise. */
const SPLIT_PRICE = 2;
/**
 * What an axis that is twice as wide is worth when a split is chosen. Where no single split gains, as in symmetric
 * data, noise would pick one axis again and again. That cost up to 0.17 bit a record in bench/papers/density-trees.ts.
 */
const WIDTH_BONUS = 1;
const countSplits = (node: DensityNode): number => ('branches' in node ? 1 + sum(node.branches.map(countSplits)) : 0);

/** The steps that a point takes at each level of a tree. */
const levelCost = (axes: number, { leaves }: Growth): number =>
  (axes + 2) * (leaves === 'constant' ? 30 : 60 * axes + 2 * 2 ** axes);

/** About how many steps a tree takes for each point that it is grown on. */
export const pointCost = (axes: number, growth: Growth): number =>
  levelCost(axes, growth) * (growth.form === 'stratified' ? 30 : 6);

/** Holds out a share of the points' weight. */
function holdOut(points: readonly Point[], share: number, random: Random): Point[][] {
  const { kept, held } = splitWeights(
    Float64Array.from(points, ({ weight }) => weight),
    share,
    random,
  );
  return [kept, held].map((weights) =>
    points.flatMap((point, index) => (weights[index] > 0 ? { ...point, weight: weights[index] } : [])),
  );
}

/** The edge between two cells that gives the likeliest pair of constant densities, with enough points on each side. */
function likeliestEdge(axis: Axis, index: number, { low, high }: Box, points: readonly Point[]): number | undefined {
  const sorted = points.toSorted((a, b) => a.cells[index] - b.cells[index]);
  const [start, end, total] = [placeOf(axis, low[index]), placeOf(axis, high[index]), weightOf(points)];
  let best: { edge?: number; score: number } = { score: -Infinity };
  for (let next = 1, left = 0; next < sorted.length; next++) {
    left += sorted[next - 1].weight;
    const [below, above] = [sorted[next - 1].cells[index], sorted[next].cells[index]];
    if (below === above || Math.min(left, total - left) < LEAST_SPLIT) continue;
    const edge = Math.floor((below + above + 1) / 2);
    const place = placeOf(axis, edge);
    const score =
      xLogX(left) - left * Math.log(place - start) + xLogX(total - left) - (total - left) * Math.log(end - place);
    if (score > best.score) best = { edge, score };
  }
  return best.edge;
}

/** The share of an axis that a box spans. */
const widthOf = (axis: Axis, index: number, { low, high }: Box): number =>
  placeOf(axis, high[index]) - placeOf(axis, low[index]);

/** What ends a branch: a leaf, or in a stratified tree a whole tree on the child. */
type Ending = (box: Box, points: readonly Point[], pruning: readonly Point[]) => DensityNode;

/** Grows a tree on the first `grownOn` of some points in random order, and then fits its shares and leaves to all of them. */
export function growTree(
  axes: readonly Axis[],
  all: readonly Point[],
  growth: Growth,
  work: Work,
  random: Random,
  grownOn = all.length,
): DensityTree {
  const isJoint = growth.form === 'joint';
  // Exponential leaves mislead the choice of splits (Appendix A.4).
  const growingKind = growth.leaves === 'exponential' ? 'constant' : growth.leaves;
  const leaf: Ending = (box, points) => fitLeaf(axes, box, points, growingKind, isJoint);

  const cutOn = (axis: number, box: Box, points: readonly Point[]): Cut => {
    if (!axes[axis].isNumber) return { axis };
    const [low, high] = [box.low[axis], box.high[axis]];
    const middle = edgeAt(axes[axis], (placeOf(axes[axis], low) + placeOf(axes[axis], high)) / 2);
    const fitted = growth.fitThresholds ? likeliestEdge(axes[axis], axis, box, points) : undefined;
    return { axis, edge: fitted ?? Math.max(low + 1, Math.min(high - 1, middle)) };
  };

  const grow = (
    free: number[],
    end: Ending,
    box: Box,
    points: readonly Point[],
    pruning: readonly Point[],
    depth: number,
  ): DensityNode => {
    const unsplit = end(box, points, pruning);
    const open = free.filter((axis) => box.high[axis] - box.low[axis] > 1);
    if (open.length === 0 || weightOf(pruning) < LEAST_PRUNING || weightOf(points) < LEAST_SPLIT) return unsplit;
    work.spend(levelCost(open.length, growth) * (points.length + 10));
    const splitWith = (cut: Cut, own: readonly Point[], make: Ending): DensityNode => {
      const held = divide(cut, partsOf(cut, box).length, pruning);
      return makeSplit(cut, box, own, isJoint, (part, group, branch) => make(part, group, held[branch]));
    };
    const cuts = (growth.inTurn ? [open[depth % open.length]] : open).map((axis) => cutOn(axis, box, points));
    const [fitting, judging] = [true, false].map((isFitting) =>
      points.filter((_, index) => (index + depth) % 4 > 0 === isFitting),
    );
    const merit = (own: Cut): number =>
      nodeScore(splitWith(own, fitting, end), axes[0], box, judging) +
      WIDTH_BONUS * Math.log2(widthOf(axes[own.axis], own.axis, box));
    const cut = cuts.length === 1 ? cuts[0] : cuts[argMax(cuts.map(merit))];
    const worth = (node: DensityNode): number =>
      nodeScore(node, axes[0], box, pruning) - SPLIT_PRICE * countSplits(node);
    const pays = (split: DensityNode): boolean => worth(split) > worth(unsplit);
    if (growth.stopEarly && !pays(splitWith(cut, points, end))) return unsplit;
    const split = splitWith(cut, points, (part, group, held) => grow(free, end, part, group, held, depth + 1));
    return pays(split) ? split : unsplit;
  };

  const refit = (node: DensityNode, box: Box, points: readonly Point[]): DensityNode =>
    'branches' in node
      ? makeSplit(node, box, points, isJoint, (part, group, branch) => refit(node.branches[branch], part, group))
      : fitLeaf(axes, box, points, growth.leaves, isJoint);

  const [growing, pruning] = holdOut(all.slice(0, grownOn), 0.25, random);
  const onChild: Ending = (box, points, held) => grow([0], leaf, box, points, held, 0);
  const free = range(axes.length).slice(isJoint ? 0 : 1);
  const grown = grow(free, growth.form === 'stratified' ? onChild : leaf, wholeBox(axes), growing, pruning, 0);
  return { axes, records: weightOf(all), isJoint, root: refit(grown, wholeBox(axes), all) };
}

/** An axis on which the points lie evenly: its places follow the distribution of a tree on it alone (§4.7). */
export function flatten(axis: Axis, points: readonly Point[], work: Work, random: Random): Axis {
  if (!axis.isNumber) return axis;
  const { root } = growTree([axis], points, { form: 'joint', leaves: 'constant' }, work, random);
  const [edges, places] = [[0], [0]];
  const walk = (node: DensityNode, box: Box, mass: number): void => {
    if ('branches' in node) {
      for (const [branch, part] of partsOf(node, box).entries())
        walk(node.branches[branch], part, mass * (node.shares?.[branch] ?? 1));
      return;
    }
    // A thousandth stays uniform, so that every cell keeps a width that rounding cannot erase.
    places.push(places[places.length - 1] + 0.999 * mass + (0.001 * (box.high[0] - box.low[0])) / axis.cells);
    edges.push(box.high[0]);
  };
  walk(root, wholeBox([axis]), 1);
  return { ...axis, knots: { edges, places } };
}
