import type { Prior } from './beliefs.ts';
import type { SettingValue } from './evidence.ts';
import type { NodePosterior } from './parents.ts';

/** The arms of one setting. */
export interface Choices {
  readonly values: readonly SettingValue[];
  /** Which arm a value of the setting counts for, or -1. */
  armOf(value: SettingValue): number;
  /** For a continuous setting, where a value lies, in standard deviations from the mean. */
  position?(value: SettingValue): number;
}

/** What differs between the discrete and the Gaussian bandit. Settings count as in `Evidence.settings`. */
export interface RewardModel {
  readonly choices: readonly Choices[];
  /** The log marginal likelihood of a node given its parents, over the rows in which it was not set (eq. 5). */
  logLikelihood(node: number, parents: readonly number[]): number;
  /** The back-door prior of each arm of a setting, if these are its parents (eq. 2). */
  priors(setting: number, parents: readonly number[], structure: readonly NodePosterior[]): Prior[];
}

/** Choices that go to the nearest of some numbers. */
export function nearestOf(values: readonly SettingValue[]): Choices {
  const armOf = (value: SettingValue): number => {
    const distances = values.map((other) => Math.abs(Number(other) - Number(value)));
    return distances.indexOf(Math.min(...distances));
  };
  return { values, armOf };
}
