// Turns a joint tree into one that tests the parents first, which is quicker to ask (Davies 2002, §4.5.3 and §4.5.4).

import { sum } from '../../arrays.ts';
import type { Work } from '../../network/staging/work.ts';
import { type Point, placeOf, weightOf } from './axis.ts';
import {
  type Box,
  type Cut,
  type DensityNode,
  type DensityTree,
  divide,
  leavesOf,
  nodeMass,
  partsOf,
  wholeBox,
} from './tree.ts';

/** The most leaves that overlaying may make, for each leaf of the joint tree. */
const MAX_GROWTH = 16;

/** The part of a tree that a box of the parents reaches, and the mass of the branches that it takes for granted. */
function restrict(node: DensityNode, box: Box): { node: DensityNode; mass: number } {
  if (!('branches' in node)) return { node, mass: 1 };
  const { axis, edge, shares = [] } = node;
  const [low, high] = [box.low[axis], box.high[axis]];
  if (axis > 0 && (edge === undefined ? high - low === 1 : edge <= low || edge >= high)) {
    const branch = edge === undefined ? low : Number(edge <= low);
    const below = restrict(node.branches[branch], box);
    return { node: below.node, mass: shares[branch] * below.mass };
  }
  const parts = node.branches.map((branch) => restrict(branch, box));
  return {
    node: {
      axis,
      edge,
      shares: parts.map(({ mass }, branch) => shares[branch] * mass),
      branches: parts.map((part) => part.node),
    },
    mass: 1,
  };
}

function firstParentCut(node: DensityNode): Cut | undefined {
  if (!('branches' in node)) return undefined;
  return node.axis > 0
    ? node
    : node.branches.reduce<Cut | undefined>((found, branch) => found ?? firstParentCut(branch), undefined);
}

/**
 * Overlays the partitions of the parents. Given the training points it is approximate: in each cell of the overlay,
 * every leaf's density of the parents becomes its mean there. What the overlay cannot afford stays a joint tree.
 */
export function conditionalise(tree: DensityTree, work: Work, points?: readonly Point[]): DensityTree {
  const { axes } = tree;
  let room = MAX_GROWTH * leavesOf(tree.root).length;

  const approximate = (node: DensityNode, box: Box, inside: readonly Point[]): DensityNode => {
    const massAt = (own: DensityNode, point: Point): number =>
      nodeMass(own, axes[0], point, box.low[0], box.high[0], box.low[0], box.high[0]);
    if (!('branches' in node))
      return {
        ...node,
        parentDensity: sum(inside.map((point) => point.weight * massAt(node, point))) / weightOf(inside),
      };
    const split = {
      ...node,
      branches: partsOf(node, box).map((part, branch) => approximate(node.branches[branch], part, inside)),
    };
    return { ...split, total: massAt(split, inside[0]) };
  };

  const overlay = (node: DensityNode, box: Box, inside: readonly Point[]): DensityNode => {
    const cut = firstParentCut(node);
    if (!cut) {
      const places = axes.map((axis, index) => placeOf(axis, (box.low[index] + box.high[index]) / 2));
      return points
        ? approximate(node, box, inside.length > 0 ? inside : [{ cells: box.low, places, weight: 1 }])
        : node;
    }
    const boxes = partsOf(cut, box);
    const parts = boxes.map((part) => restrict(node, part));
    room -= sum(parts.map((part) => leavesOf(part.node).length)) - leavesOf(node).length;
    if (room < 0) {
      work.cut();
      return node;
    }
    const groups = divide(cut, boxes.length, inside);
    const branches = parts.map((part, branch) => overlay(part.node, boxes[branch], groups[branch]));
    return { axis: cut.axis, edge: cut.edge, shares: parts.map(({ mass }) => mass), branches };
  };

  return { ...tree, root: overlay(tree.root, wholeBox(axes), points ?? []) };
}
