import type { ModelField } from '../fields.ts';
import { route, testedFields } from '../trees/tree.ts';
import type { LocalTree } from '../trees/tree-network.ts';

/** A vertex of a chain event graph. `next` has for each of the field's levels a position, or null for the sink. */
export interface Position {
  field: string;
  stage: number;
  next: (number | null)[];
}

const MAX_VERTICES = 2 ** 16;

/**
 * The positions of a staged tree, the root first (Carli 2021, §3.2): two vertices are one position when they have the
 * same stage and the same future. There are none when the tree is too large to walk, or depends on earlier records.
 */
export function chainEventGraph(trees: readonly LocalTree[], fields: readonly ModelField[]): Position[] | undefined {
  const vertices = trees.slice(0, -1).reduce((product, { child }) => product * fields[child].levels.length, 1);
  const hasLags = trees.some(({ tree }) => testedFields(tree).some((field) => fields[field].lag > 0));
  if (vertices > MAX_VERTICES || hasLags) return undefined;
  const positions: Position[] = [];
  const known = new Map<string, number>();
  const row = new Float64Array(fields.length);
  const visit = (depth: number): number | null => {
    if (depth === trees.length) return null;
    const { child, tree } = trees[depth];
    const stage = route(tree, row);
    const next = fields[child].levels.map((_, level) => {
      row[child] = level;
      return visit(depth + 1);
    });
    const key = `${depth}:${stage}:${next}`;
    if (!known.has(key)) known.set(key, positions.push({ field: fields[child].name, stage, next }) - 1);
    return known.get(key) as number;
  };
  visit(0);
  const fromRoot = (index: number | null): number | null => (index === null ? null : positions.length - 1 - index);
  return positions.map((position) => ({ ...position, next: position.next.map(fromRoot) })).reverse();
}
