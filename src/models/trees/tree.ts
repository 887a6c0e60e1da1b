// The one tree that tables, PCARTs, context trees, CStrees and stagings all compile to.
import { binOf } from '../contexts.ts';

/** A test of a discrete field. A level that is in no group takes the last branch, which may have no group of its own. */
export interface LevelSplit {
  readonly field: number;
  readonly groups: readonly (readonly number[])[];
  readonly branches: readonly TreeNode[];
}

/** A test of a number, with one more branch than cuts. A cut belongs to the branch above it. */
export interface NumberSplit {
  readonly field: number;
  readonly cuts: readonly number[];
  readonly branches: readonly TreeNode[];
}

/** A split, or the number of a leaf. Several paths may end at one leaf, which makes it a stage. */
export type TreeNode = number | LevelSplit | NumberSplit;

/** The leaf that a row reaches. */
export function route(tree: TreeNode, row: ArrayLike<number>): number {
  let node = tree;
  while (typeof node !== 'number') {
    const value = row[node.field];
    const branch = 'cuts' in node ? binOf(node.cuts, value) : node.groups.findIndex((group) => group.includes(value));
    node = node.branches[branch < 0 ? node.branches.length - 1 : branch];
  }
  return node;
}

/** The fields that a tree tests, in the order in which it first does. */
export function testedFields(node: TreeNode, found = new Set<number>()): number[] {
  if (typeof node !== 'number') {
    found.add(node.field);
    for (const branch of node.branches) if (typeof branch !== 'number') testedFields(branch, found);
  }
  return [...found];
}

export function countLeaves(node: TreeNode): number {
  return typeof node === 'number'
    ? node + 1
    : node.branches.reduce<number>((most, branch) => Math.max(most, countLeaves(branch)), 0);
}

/** How a learner saw a field: the field's index, and for a number the cuts, or for pooled levels each one's class. */
export interface View {
  readonly field: number;
  readonly cuts?: readonly number[];
  readonly classOf?: ArrayLike<number>;
}

/** Rewrites a tree over a learner's parents 0, 1, … and their coarse levels into one over the fields themselves. */
export function throughViews(node: TreeNode, views: readonly View[]): TreeNode {
  if (typeof node === 'number') return node;
  const { field, cuts, classOf } = views[node.field];
  const { groups } = node as LevelSplit;
  const branches = node.branches.map((branch) => throughViews(branch, views));
  if (cuts) {
    const starts = groups.slice(1).map(([first]) => cuts[first - 1]);
    if (branches.length === groups.length) return { field, cuts: starts, branches };
    // Bins without a group have the last branch, wherever they lie.
    const byBin = [0, ...cuts].map(
      (_, bin) => branches.at(groups.findIndex((group) => group.includes(bin))) as TreeNode,
    );
    return { field, cuts, branches: byBin };
  }
  if (!classOf) return { field, groups, branches };
  const levels = Array.from(classOf, (_, level) => level);
  return { field, groups: groups.map((group) => levels.filter((level) => group.includes(classOf[level]))), branches };
}
