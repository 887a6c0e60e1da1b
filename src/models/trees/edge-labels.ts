// What a tree says of each arrow: its class in an ALDAG (Carli 2021, Definition 32), and the contexts in which it
// vanishes, which are its label in an LDAG (Rios, Markham and Solus 2024, Appendix A.2).

import { range } from '../../arrays.ts';
import { levelsAt } from '../contexts.ts';
import type { ModelField } from '../fields.ts';
import { shortListOf } from './rules.ts';
import { route, type TreeNode, testedFields } from './tree.ts';
import type { LocalTree } from './tree-network.ts';

/** How an arrow falls short of a full table. */
export type Dependence = 'context' | 'partial' | 'context/partial' | 'local' | 'total';

export interface EdgeLabel {
  readonly dependence: Dependence;
  /** The child's other parents. */
  readonly others: readonly number[];
  /** The levels of those under which the arrow has no effect. */
  readonly idleContexts: readonly (readonly number[])[];
}

const MAX_CONTEXTS = 2 ** 16;

/** The label of the arrow from `parent` into a tree. There is none when the contexts are too many to list. */
export function labelEdge(tree: TreeNode, parent: number, levels: readonly number[]): EdgeLabel | undefined {
  const others = testedFields(tree)
    .filter((field) => field !== parent)
    .sort((a, b) => a - b);
  const sizes = others.map((field) => levels[field]);
  const columns = sizes.reduce((product, size) => product * size, 1);
  if (columns * levels[parent] > MAX_CONTEXTS) return undefined;
  const row = new Float64Array(levels.length);
  const idleContexts: number[][] = [];
  const firstLevelOf = new Map<number, number>();
  let isPartial = false;
  let isLocal = false;
  for (let column = 0; column < columns; column++) {
    const context = levelsAt(column, sizes);
    for (const [index, field] of others.entries()) row[field] = context[index];
    const stages = range(levels[parent]).map((level) => route(tree, row.fill(level, parent, parent + 1)));
    const distinct = new Set(stages).size;
    if (distinct === 1) idleContexts.push(context);
    isPartial ||= distinct > 1 && distinct < stages.length;
    for (const [level, stage] of stages.entries()) {
      isLocal ||= (firstLevelOf.get(stage) ?? level) !== level;
      firstLevelOf.set(stage, level);
    }
  }
  let dependence: Dependence = isLocal ? 'local' : 'total';
  if (isPartial) dependence = 'partial';
  if (idleContexts.length > 0) dependence = isPartial ? 'context/partial' : 'context';
  return { dependence, others, idleContexts };
}

/** The labels of a network's arrows, worked out when they are asked for. */
export function labelEdges(trees: readonly LocalTree[], fields: readonly ModelField[]) {
  const levels = fields.map((field) => field.levels.length);
  const find = (parent: number, child: number): EdgeLabel | undefined => {
    const local = trees.find((tree) => tree.child === child);
    return local && testedFields(local.tree).includes(parent) ? labelEdge(local.tree, parent, levels) : undefined;
  };
  const toJSON = () =>
    trees.flatMap(({ child, tree }) =>
      testedFields(tree).map((parent) => {
        const label = find(parent, child);
        return {
          from: fields[parent].field,
          to: fields[child].field,
          lag: fields[parent].lag,
          dependence: label?.dependence,
          idleWhen: label?.idleContexts
            .slice(0, 256)
            .map((context) =>
              Object.fromEntries(
                label.others.map((field, index) => [fields[field].name, fields[field].levels[context[index]]]),
              ),
            ),
        };
      }),
    );
  return { find, toJSON };
}

/** "not when a = 0 or a = 1". Fields that make no difference to it are left out. */
export function describeIdleContexts(label: EdgeLabel | undefined, fields: readonly ModelField[]): string | undefined {
  if (!label || label.idleContexts.length === 0) return undefined;
  const { others, idleContexts } = label;
  const idle = new Set(idleContexts.map((context) => context.join()));
  const matters = (field: number, index: number): boolean =>
    idleContexts.some((context) =>
      fields[field].levels.some((_, level) => !idle.has(context.with(index, level).join())),
    );
  const shown = others.flatMap((field, index) => (matters(field, index) ? [{ index, ...fields[field] }] : []));
  const words = idleContexts.map((context) =>
    shown.map(({ index, name, levels }) => `${name} = ${levels[context[index]]}`).join(' and '),
  );
  return `not when ${shortListOf([...new Set(words)], 'or')}`;
}
