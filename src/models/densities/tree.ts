// Density trees (Davies 2002, chapter 4). Axis 0 is the child. One walk gives the mass of a run of its cells at some
// parents, and a conditional is the ratio of two such masses, whatever the form of the tree.
import { range, sum } from '../../arrays.ts';
import { type Axis, type Point, placeOf, weightOf } from './axis.ts';
import type { Mass } from './density-network.ts';
import { fitShape, rowsNeeded, type Shape, type ShapeKind, shapeDensity, shapeParameters } from './shapes.ts';

/** On each axis, the cells from `low` up to `high`. */
export interface Box {
  readonly low: readonly number[];
  readonly high: readonly number[];
}

/** A number is cut at a cell edge. A category has no cut, and a branch for each level. */
export interface Cut {
  readonly axis: number;
  readonly edge?: number;
}

export interface Split extends Cut {
  /** The mass of each branch. A split that only conditions on a parent has none. */
  readonly shares?: readonly number[];
  readonly branches: readonly DensityNode[];
  /** The mass of all the child's cells, where that does not depend on the parents. */
  readonly total?: number;
}

export interface DensityLeaf {
  /** The numbers that the shape reads, with the start and the width of the leaf's box on each, as places. */
  readonly numbers: readonly (readonly [axis: number, start: number, width: number])[];
  /** How many of those, from the first, it gives the density of. It only conditions on the rest. */
  readonly modelled: number;
  readonly shape: Shape;
  /** The shares of the levels of each category that is not yet split. */
  readonly categories: readonly { readonly axis: number; readonly shares: readonly number[] }[];
  /** A constant that stands in for the density of the parents (§4.5.4). */
  readonly parentDensity?: number;
}

export type DensityNode = Split | DensityLeaf;

export const wholeBox = (axes: readonly Axis[]): Box => ({
  low: axes.map(() => 0),
  high: axes.map(({ cells }) => cells),
});

const branchOf = ({ axis, edge }: Cut, { cells }: Point): number =>
  edge === undefined ? cells[axis] : Number(cells[axis] >= edge);

/** The boxes of a cut's branches. */
export function partsOf({ axis, edge }: Cut, { low, high }: Box): Box[] {
  const edges = edge === undefined ? range(high[axis] + 1) : [low[axis], edge, high[axis]];
  return edges.slice(1).map((end, index) => ({ low: low.with(axis, edges[index]), high: high.with(axis, end) }));
}

export function divide(cut: Cut, branches: number, points: readonly Point[]): Point[][] {
  const groups = range(branches).map((): Point[] => []);
  for (const point of points) groups[branchOf(cut, point)].push(point);
  return groups;
}

/** Shares from weights, with half a record added to each. */
function smoothedShares(weights: ArrayLike<number>): number[] {
  const total = sum(weights) + weights.length / 2;
  return Array.from(weights, (weight) => (weight + 0.5) / total);
}

/** Fits a leaf to points in random order. It models all the axes if it is joint, and otherwise the child's alone. */
export function fitLeaf(
  axes: readonly Axis[],
  box: Box,
  points: readonly Point[],
  kind: ShapeKind,
  isJoint: boolean,
): DensityLeaf {
  const isModelled = (axis: number): boolean => isJoint || axis === 0;
  const isRegression = kind === 'regression' && axes[0].isNumber;
  const all = range(axes.length);
  const numbers = all
    .filter((axis) => axes[axis].isNumber && (isModelled(axis) || isRegression))
    .map((axis) => {
      const start = placeOf(axes[axis], box.low[axis]);
      return [axis, start, placeOf(axes[axis], box.high[axis]) - start] as const;
    });
  const categories = all
    .filter((axis) => !axes[axis].isNumber && isModelled(axis) && box.high[axis] - box.low[axis] > 1)
    .map((axis) => {
      const counts = new Float64Array(axes[axis].cells);
      for (const { cells, weight } of points) counts[cells[axis]] += weight;
      return { axis, shares: smoothedShares(counts) };
    });
  const unitPoints = points.slice(0, rowsNeeded(kind, numbers.length)).map(({ places, weight }) => ({
    at: numbers.map(([axis, start, width]) => (places[axis] - start) / width),
    weight,
  }));
  const shape = fitShape(kind === 'regression' && !isRegression ? 'gaussian' : kind, unitPoints, numbers.length);
  return { numbers, modelled: numbers.filter(([axis]) => isModelled(axis)).length, shape, categories };
}

function leafMass(leaf: DensityLeaf, child: Axis, point: Point, from: number, to: number): number {
  const { numbers, modelled, shape } = leaf;
  let mass = 1;
  for (const { axis, shares } of leaf.categories)
    mass *= axis === 0 ? sum(shares.slice(from, to)) : shares[point.cells[axis]];
  for (let column = 0; column < modelled; column++) mass /= numbers[column][2];
  const [start, end] = child.isNumber ? [placeOf(child, from), placeOf(child, to)] : [0, 1];
  if (shape.kind === 'constant') return mass * (end - start);
  const at = numbers.map(([axis, low, width]) => ((axis === 0 ? (start + end) / 2 : point.places[axis]) - low) / width);
  return mass * (end - start) * shapeDensity(shape, at, child.isNumber ? (end - start) / numbers[0][2] : 0, modelled);
}

/** The mass of the child's cells `from` to `to`, within a node that spans `low` to `high`, times the parents' density. */
export function nodeMass(
  node: DensityNode,
  child: Axis,
  point: Point,
  from: number,
  to: number,
  low: number,
  high: number,
): number {
  if (to <= from) return 0;
  const isWhole = from === low && to === high;
  if (!('branches' in node)) {
    if (node.parentDensity === undefined) return leafMass(node, child, point, from, to);
    if (isWhole) return node.parentDensity;
    return (
      (node.parentDensity * leafMass(node, child, point, from, to)) /
      (leafMass(node, child, point, low, high) || Infinity)
    );
  }
  const { edge, shares, branches, total } = node;
  if (isWhole && total !== undefined) return total;
  if (node.axis > 0) {
    const branch = branchOf(node, point);
    return (shares?.[branch] ?? 1) * nodeMass(branches[branch], child, point, from, to, low, high);
  }
  let mass = 0;
  for (let branch = edge === undefined ? from : 0; branch < (edge === undefined ? to : 2); branch++) {
    const start = edge === undefined ? branch : branch === 0 ? low : edge;
    const end = edge === undefined ? branch + 1 : branch === 0 ? edge : high;
    mass +=
      (shares?.[branch] ?? 1) *
      nodeMass(branches[branch], child, point, Math.max(from, start), Math.min(to, end), start, end);
  }
  return mass;
}

/** The log-likelihood of points under a node. A mass that underflows counts as very small. */
export function nodeScore(node: DensityNode, child: Axis, box: Box, points: readonly Point[]): number {
  let score = 0;
  for (const point of points) {
    const cell = point.cells[0];
    score += point.weight * Math.log(nodeMass(node, child, point, cell, cell + 1, box.low[0], box.high[0]) + 1e-300);
  }
  return score;
}

export interface DensityTree {
  readonly axes: readonly Axis[];
  readonly records: number;
  /** Whether the tree models the parents too. */
  readonly isJoint: boolean;
  readonly root: DensityNode;
}

/** A tree's mass, mixed with a uniform worth ten records (§4.8.1). */
export function treeMass({ axes, records, isJoint, root }: DensityTree): Mass {
  const [child, ...parents] = axes;
  const uniform = parents.reduce(
    (density, { isNumber, cells }) => (isNumber || !isJoint ? density : density / cells),
    10 / records,
  );
  return (point) => (from, to) =>
    nodeMass(root, child, point, from, to, 0, child.cells) + uniform * (placeOf(child, to) - placeOf(child, from));
}

export function leavesOf(node: DensityNode): DensityLeaf[] {
  return 'branches' in node ? node.branches.flatMap(leavesOf) : [node];
}

export function nodeParameters(node: DensityNode): number {
  if ('branches' in node) return (node.shares?.length ?? 1) - 1 + sum(node.branches.map(nodeParameters));
  return shapeParameters(node.shape) + sum(node.categories.map(({ shares }) => shares.length - 1));
}

/** A split with its branches made by `make`. It has shares if it divides something that the tree models. */
export function makeSplit(
  { axis, edge }: Cut,
  box: Box,
  points: readonly Point[],
  isJoint: boolean,
  make: (box: Box, points: Point[], branch: number) => DensityNode,
): Split {
  const boxes = partsOf({ axis, edge }, box);
  const groups = divide({ axis, edge }, boxes.length, points);
  const shares = isJoint || axis === 0 ? smoothedShares(groups.map(weightOf)) : undefined;
  return { axis, edge, shares, branches: boxes.map((part, branch) => make(part, groups[branch], branch)) };
}
