// Orders of the fields of a staged tree by information (Carli 2021, Algorithms 4 to 6).

import { maxLogLikelihood } from '../../network/staging/scores.ts';
import type { Work } from '../../network/staging/work.ts';
import { type Coded, combine } from '../contexts.ts';
import { coded, type Dataset } from '../dataset.ts';

/** `entropy` takes next the field that those before leave least uncertain, `cmi` the one that adds most to what they
 * tell of the target, and `mi` the one that tells most of it alone. */
export type InformationOrder = 'entropy' | 'cmi' | 'mi';

/** The fields in order, after the target if there is one. Ties, and what the budget does not reach, keep their order. */
export function orderByInformation(
  data: Dataset,
  rule: InformationOrder,
  target: number | undefined,
  work: Work,
): number[] {
  const entropy = (...variables: Coded[]): number => {
    const { values, levels } = combine(variables, data.rows);
    const counts = new Float64Array(levels);
    for (let row = 0; row < data.rows; row++) counts[values[row]] += data.weights[row];
    return -maxLogLikelihood(counts) / data.total;
  };
  const order = target === undefined ? [] : [target];
  const goal = order.map((field) => coded(data, field));
  let chosen = combine(rule === 'entropy' ? goal : [], data.rows);
  // Each rule's measure is, up to what is the same for all candidates, an entropy to make small.
  const measure = (field: number): number => {
    const joint = entropy(chosen, coded(data, field));
    return rule === 'entropy' ? joint : entropy(chosen, coded(data, field), ...goal) - joint;
  };
  let pending = data.children.filter((field) => field !== target);
  while (pending.length > 1 && work.afford(20 * pending.length * data.rows)) {
    const ranked = pending
      .map((field) => ({ field, value: Math.round(measure(field) * 1e10) }))
      .sort((a, b) => a.value - b.value)
      .map(({ field }) => field);
    if (rule === 'mi') return [...order, ...ranked];
    order.push(ranked[0]);
    chosen = combine([chosen, coded(data, ranked[0])], data.rows);
    pending = pending.filter((field) => field !== ranked[0]);
  }
  return [...order, ...pending];
}
