import { type Coded, countContexts } from '../contexts.ts';
import { binned, coded, type Dataset } from '../dataset.ts';
import { poolLevels } from '../staged/code-length.ts';
import type { Work } from '../work.ts';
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
