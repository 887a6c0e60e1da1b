import { range, sum } from '../../arrays.ts';
import { stageByCodeLength } from '../../network/staging/code-length.ts';
import { xLogX } from '../../network/staging/scores.ts';
import type { Work } from '../../network/staging/work.ts';
import { type Coded, type Contexts, countContexts } from '../contexts.ts';
import { binned, coded, type Dataset } from '../dataset.ts';
import type { View } from './tree.ts';

/** A discrete parent with at most `classes` levels, pooled by what they say of the child, and what the pooling costs. */
export function pooledView(
  data: Dataset,
  child: number,
  field: number,
  classes: number,
  work: Work,
): View & Coded & { cost: number } {
  const whole = coded(data, field);
  if (whole.levels <= classes) return { field, ...whole, cost: 0 };
  work.spend(4 * data.rows);
  const pooled = poolLevels(countContexts(binned(data, child, 8), [whole], data.weightsOf[child]), classes, work);
  return { field, ...pooled, values: data.columns[field].map((level) => pooled.classOf[level]) };
}

/**
 * Sorts a parent's levels into at most `classes` classes under which the child behaves alike, for a search that is
 * exponential in the number of levels. `cost` is the logarithm of the number of such poolings.
 */
export function poolLevels(
  { parents: [parent], counts }: Contexts,
  classes: number,
  work: Work,
): { classOf: number[]; levels: number; cost: number } {
  work.cut();
  const stages = stageByCodeLength(counts, work, classes).sort((a, b) => a.members.length - b.members.length);
  const classOf = range(parent.levels).fill(stages.length - 1);
  for (const [index, { members }] of stages.entries())
    for (const context of members) classOf[parent.values[context]] = index;
  return {
    classOf,
    levels: stages.length,
    cost: xLogX(counts.length) - sum(stages.map(({ members }) => xLogX(members.length))),
  };
}
