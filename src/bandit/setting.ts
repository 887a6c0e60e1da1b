import { normalCdf } from '../stats/distributions.ts';
import { type Belief, betaBelief, Mixture, type Prior, studentBelief, Tally, weaken } from './beliefs.ts';
import type { SettingValue } from './evidence.ts';
import type { Choices } from './reward-model.ts';

/** Trials contradict a prior when it gives them a p-value under this. Every arm is checked often, so it is small. */
const CONTRADICTION = 1e-4;
const MIN_TRIALS_TO_CONTRADICT = 10;

/** One possible set of a setting's parents, with the prior of each arm if it is the true one. */
export interface Component {
  parents: readonly string[];
  weight: number;
  priors: readonly Prior[];
}

/** An arm whose trials paid something else than the observed records promised. */
export interface Contradiction {
  arm: number;
  expected: number;
  found: number;
}

/** What is believed of the arms of one field. */
export class Setting {
  readonly field: string;
  readonly values: readonly SettingValue[];
  readonly trials: readonly Tally[];
  #components: readonly Component[];
  #beliefs?: Mixture[];
  readonly #choices: Choices;
  readonly #isBinary: boolean;

  constructor(field: string, choices: Choices, components: readonly Component[], isBinary: boolean) {
    this.field = field;
    this.values = choices.values;
    this.trials = this.values.map(() => new Tally());
    this.#choices = choices;
    this.#components = components;
    this.#isBinary = isBinary;
  }

  get components(): readonly Component[] {
    return this.#components;
  }

  /** Each arm's posterior. The weights come from the structure alone, not from the rewards (eq. 3). */
  get beliefs(): readonly Mixture[] {
    if (!this.#beliefs) {
      const weights = this.#components.map(({ weight }) => weight);
      // The arms of a continuous setting lie on one line, so each learns from the trials of all.
      const pooled = this.#choices.position && Tally.sum(this.trials);
      this.#beliefs = this.values.map((value, arm) => {
        const x = this.#choices.position?.(value) ?? 0;
        const parts = this.#components.map(({ priors }) => this.#belief(priors[arm], pooled ?? this.trials[arm], x));
        return new Mixture(parts, weights);
      });
    }
    return this.#beliefs;
  }

  /** Counts a trial. It tells whether the value is one of the arms. */
  addTrial(value: SettingValue, reward: number, weight = 1): boolean {
    const tally = this.trials[this.#choices.armOf(value)];
    tally?.add(this.#choices.position?.(value) ?? 0, reward, weight);
    this.#beliefs = undefined;
    return tally !== undefined;
  }

  /** Finds the arms whose trials contradict their priors. If there are any, no prior of this setting is trusted. */
  dropContradictedPriors(): Contradiction[] {
    const contradictions = this.trials.flatMap(({ count, x, y, yy }, arm) => {
      if (count < MIN_TRIALS_TO_CONTRADICT) return [];
      const found = y / count;
      let [expected, probability] = [0, 0];
      for (const { weight, priors } of this.#components) {
        const { mean, variance } = this.#belief(priors[arm], new Tally(), x / count);
        const noise = Math.max(priors[arm].noise, yy / count - found ** 2);
        expected += weight * mean;
        probability += weight * 2 * normalCdf(-Math.abs(found - mean) / Math.sqrt(variance + noise / count));
      }
      return probability < CONTRADICTION ? [{ arm, expected, found }] : [];
    });
    if (contradictions.length > 0) {
      this.#components = this.#components.map((component) => ({
        ...component,
        priors: component.priors.map((prior) => weaken(prior, this.#isBinary ? 2 : 0.5)),
      }));
      this.#beliefs = undefined;
    }
    return contradictions;
  }

  #belief(prior: Prior, trials: Tally, x: number): Belief {
    return this.#isBinary ? betaBelief(prior, trials) : studentBelief(prior, trials, x);
  }
}
