import { BnstreamError } from '../errors.ts';
import { unknownField } from '../records/names.ts';
import { residualVariance } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import { quote } from '../text.ts';
import { intervene } from './estimators.ts';

/**
 * The covariance that the fields would have if `field` followed its parents with other weights, as when a dependency
 * is halved (Nandy, Maathuis and Richardson 2017, §9). `weights` names every parent. The means stay as they are.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { changeMechanism, Moments } from 'bnstream/causal';
 *
 * // latency = 2 load + noise
 * const before = Moments.fromCovariance(['load', 'latency'], [[1, 2], [2, 5]], 500);
 * assert.deepEqual(changeMechanism(before, 'latency', { load: 1 }).covariance(), [[1, 1], [1, 2]]);
 * ```
 */
export function changeMechanism(moments: Moments, field: string, weights: Readonly<Record<string, number>>): Moments {
  const { names, count, means } = moments;
  const [variable, ...parents] = [field, ...Object.keys(weights)].map((name) => {
    if (names.includes(name)) return names.indexOf(name);
    throw unknownField(name, names);
  });
  if (!Object.values(weights).every(Number.isFinite)) {
    throw new BnstreamError('BAD_OPTION', `The weights of ${quote(field)} must be numbers`);
  }
  const covariance = moments.covariance();
  if (residualVariance(covariance, variable, parents) === 0) {
    throw new BnstreamError('BAD_DATA', `The field ${quote(field)} follows exactly from its parents`);
  }
  return Moments.fromCovariance(
    names,
    intervene(covariance, { variable, parents }, Object.values(weights)),
    count,
    means,
  );
}
