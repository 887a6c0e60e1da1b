import { range } from '../../arrays.ts';
import { type Coded, groupBy } from '../contexts.ts';
import type { TreeNode } from './tree.ts';

/**
 * The tree that sends each seen context to its stage and every other to `unseen`. Levels whose subtrees are the same
 * share a branch, and a parent that makes no difference is not tested.
 */
export function stagingTree(parents: readonly Coded[], stageOf: ArrayLike<number>, unseen: number): TreeNode {
  const names = new Map<string, string>();
  const build = (members: number[], field: number): { node: TreeNode; name: string } => {
    if (field === parents.length) return { node: stageOf[members[0]], name: `${stageOf[members[0]]}` };
    const alike = new Map<string, { node: TreeNode; name: string; levels: number[] }>();
    let hasGaps = false;
    for (const [level, group] of groupBy(members, parents[field].values, parents[field].levels).entries()) {
      hasGaps ||= group.length === 0;
      if (group.length === 0) continue;
      const subtree = build(group, field + 1);
      if (!alike.has(subtree.name)) alike.set(subtree.name, { ...subtree, levels: [] });
      alike.get(subtree.name)?.levels.push(level);
    }
    const subtrees = [...alike.values()];
    if (subtrees.length === 1 && !hasGaps) return subtrees[0];
    const shape = `${field}:${subtrees.map(({ name, levels }) => `${levels}>${name}`).join(';')}`;
    if (!names.has(shape)) names.set(shape, `#${names.size}`);
    const branches = [...subtrees.map(({ node }) => node), ...(hasGaps ? [unseen] : [])];
    return {
      node: { field, groups: subtrees.map(({ levels }) => levels), branches },
      name: names.get(shape) as string,
    };
  };
  return build(range(stageOf.length), 0).node;
}
