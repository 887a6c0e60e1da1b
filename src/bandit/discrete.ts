// The bandit for settings with a few values (Huang and Zhou 2023, §5.1), widened to numeric rewards and confounders.

import { range, takeValues } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { atRows, type Coded, combinations, combine } from '../models/contexts.ts';
import { logEvidence } from '../network/staging/scores.ts';
import { isNumeric, valueAt } from '../records/columns.ts';
import type { Column } from '../records/table.ts';
import { dot, regress } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import { MIN_DEGREES, type Prior, Tally } from './beliefs.ts';
import type { Evidence, SettingValue } from './evidence.ts';
import { distinctValues, isContinuous, quantilesOf, toLevels } from './levels.ts';
import { type Choices, nearestOf, type RewardModel } from './reward-model.ts';

const MAX_ARMS = 64;
/** With fewer records than this, an arm's mean in a stratum borrows one record from the whole stratum. */
const THIN = 5;

/** The records that agree on a setting's parents: all of them, and those with the arm's value. */
export interface Stratum {
  all: Tally;
  arm: Tally;
}

/**
 * The back-door estimate of an arm's mean reward (eq. 12), its sampling variance (the leading term of Appendix D),
 * and the variance of one reward under the arm.
 */
export function backdoorEstimate(
  strata: readonly Stratum[],
  overall: { mean: number; variance: number },
): { mean: number; variance: number; noise: number } {
  const records = strata.reduce((sum, { all }) => sum + all.count, 0);
  const cells = strata.map(({ all, arm }) => {
    let { count, y, yy } = arm;
    if (count < THIN || yy - y ** 2 / count <= 1e-12 * yy) {
      const borrowed = (all.y + overall.mean) / (all.count + 1);
      count += 1;
      y += borrowed;
      yy += borrowed ** 2 + overall.variance;
    }
    return { share: all.count / records, count, mean: y / count, noise: yy / count - (y / count) ** 2 };
  });
  const mean = cells.reduce((sum, cell) => sum + cell.share * cell.mean, 0);
  const between = cells.reduce((sum, cell) => sum + cell.share * (cell.mean - mean) ** 2, 0);
  return {
    mean,
    variance: cells.reduce((sum, { share, count, noise }) => sum + (share ** 2 * noise) / count, between / records),
    noise: cells.reduce((sum, { share, noise }) => sum + share * noise, between),
  };
}

/** The beta prior with a given mean and variance. It is worth at least two trials. */
export function betaPrior(estimate: number, variance: number): Prior {
  const level = Math.min(Math.max(estimate, 1e-6), 1 - 1e-6);
  const noise = level * (1 - level);
  return flatPrior(level, Math.max(noise / variance - 1, 2), noise);
}

function flatPrior(level: number, levelStrength: number, noise: number): Prior {
  const noiseStrength = Math.max(levelStrength, MIN_DEGREES);
  return { level, levelStrength, slope: 0, slopeStrength: 1, noise, noiseStrength };
}

function choicesOf(column: Column, declared?: readonly SettingValue[]): Choices {
  if (isContinuous(column)) return nearestOf(declared ?? quantilesOf(column, [1 / 8, 3 / 8, 5 / 8, 7 / 8]));
  const values =
    declared ?? distinctValues(column, MAX_ARMS).map((value) => (isNumeric(column) ? value : column.levels[value]));
  if (values.length > MAX_ARMS) {
    throw new BnstreamError('BAD_DATA', `The setting "${column.name}" has over ${MAX_ARMS} values: list those to try`);
  }
  const arms = new Map(values.map((value, arm) => [String(value), arm]));
  return { values, armOf: (value) => arms.get(String(value)) ?? -1 };
}

/** BDeu scores with an equivalent sample size of 1, and priors from stratified means. */
export class DiscreteModel implements RewardModel {
  readonly choices: readonly Choices[];
  readonly #evidence: Evidence;
  /** Each variable over the observed rows, which give the priors. */
  readonly #observed: readonly Coded[];
  /** Each variable over the different rows, and for each node how many of each count in its score. */
  readonly #distinct: readonly Coded[];
  readonly #weights: readonly Float64Array[];
  readonly #isBinned: readonly boolean[];
  /** For each setting, the arm of each observed row plus one, or 0 where it has none. */
  readonly #arms: readonly Coded[];
  readonly #rewards: Float64Array;
  /** Room for one family's score, of the thousands that a graph needs. */
  readonly #contexts: Int32Array;
  #counts = new Float64Array(0);

  constructor(evidence: Evidence, declared: readonly (readonly SettingValue[] | undefined)[]) {
    const { columns, rows, settings, observed } = evidence;
    this.#evidence = evidence;
    this.choices = settings.map((node, setting) => choicesOf(columns[node], declared[setting]));
    this.#isBinned = columns.map(isContinuous);
    const bins = Math.min(Math.max(Math.round(Math.cbrt(rows) / 2.5), 2), 6);
    const coded = columns.map((column) => toLevels(column, bins));
    const take = (chosen: ArrayLike<number>): Coded[] => coded.map((variable) => atRows(variable, chosen));
    this.#observed = take(observed);
    this.#arms = this.choices.map(({ values, armOf }, setting) => ({
      values: new Int32Array(observed).map((row) => 1 + armOf(valueAt(columns[settings[setting]], row) ?? Number.NaN)),
      levels: values.length + 1,
    }));
    this.#rewards = takeValues(evidence.rewards, observed);

    const groups = combine(coded, rows);
    const examples = new Int32Array(groups.levels);
    for (let row = 0; row < rows; row++) examples[groups.values[row]] = row;
    this.#distinct = take(examples);
    this.#contexts = new Int32Array(groups.levels);
    this.#weights = columns.map((_, node) => {
      const weights = new Float64Array(groups.levels);
      for (let row = 0; row < rows; row++) {
        if (!evidence.isSet(node, row)) weights[groups.values[row]] += evidence.weights[row];
      }
      return weights;
    });
  }

  logLikelihood(node: number, parents: readonly number[]): number {
    const { values, levels } = this.#distinct[node];
    const size = combinations(parents.map((parent) => this.#distinct[parent]));
    // A table with more cells than records cannot win, and is the dearest to score.
    if (parents.length > 1 && size * levels > this.#evidence.rows) return -Infinity;
    const contexts = this.#contexts.fill(0);
    for (const parent of parents) {
      const { values, levels } = this.#distinct[parent];
      for (let row = 0; row < contexts.length; row++) contexts[row] = contexts[row] * levels + values[row];
    }
    const weights = this.#weights[node];
    if (this.#counts.length < size * levels) this.#counts = new Float64Array(size * levels);
    const counts = this.#counts.subarray(0, size * levels).fill(0);
    for (let row = 0; row < contexts.length; row++) counts[contexts[row] * levels + values[row]] += weights[row];
    let score = 0;
    for (let start = 0; start < counts.length; start += levels) {
      score += logEvidence(counts.subarray(start, start + levels), 1 / counts.length);
    }
    return score;
  }

  priors(setting: number, parents: readonly number[]): Prior[] {
    const { observed, weights, overall, isBinary } = this.#evidence;
    const arms = this.#arms[setting].values;
    const { values } = this.choices[setting];
    const strata = combine(
      parents.map((parent) => this.#observed[parent]),
      observed.length,
    );
    const { rewards, removed } = this.#withoutTrend(parents, [strata, this.#arms[setting]]);
    const all = range(strata.levels).map(() => new Tally());
    const own = values.map(() => all.map(() => new Tally()));
    for (let index = 0; index < arms.length; index++) {
      const weight = weights[observed[index]];
      all[strata.values[index]].add(0, rewards[index], weight);
      if (arms[index] > 0) own[arms[index] - 1][strata.values[index]].add(0, rewards[index], weight);
    }
    return own.map((tallies) => {
      if (tallies.every(({ count }) => count === 0)) {
        return isBinary ? flatPrior(0.5, 2, 0.25) : flatPrior(overall.mean, 0.5, overall.variance);
      }
      const estimate = backdoorEstimate(
        tallies.map((arm, stratum) => ({ all: all[stratum], arm })),
        overall,
      );
      const variance = estimate.variance + removed / observed.length;
      const noise = estimate.noise + removed;
      return isBinary ? betaPrior(estimate.mean, variance) : flatPrior(estimate.mean, noise / variance, noise);
    });
  }

  /**
   * The observed rewards less their linear trend in the continuous parents, and the variance of that trend.
   * The trend is fitted within the cells of `grid`, where bins alone would leave confounding behind.
   */
  #withoutTrend(parents: readonly number[], grid: Coded[]): { rewards: Float64Array; removed: number } {
    const { observed, columns } = this.#evidence;
    const rewards = this.#rewards;
    const binned = parents.filter((parent) => this.#isBinned[parent]).map((parent) => columns[parent]);
    if (binned.length === 0) return { rewards, removed: 0 };
    const cells = combine(grid, observed.length);
    if (observed.length < cells.levels + 10 * binned.length) return { rewards, removed: 0 };

    const points = observed.map((row, index) => [...binned.map(({ values }) => values[row]), rewards[index]]);
    const names = [...binned.map(({ name }) => name), ''];
    const byCell = range(cells.levels).map(() => new Moments(names));
    for (const [index, point] of points.entries()) byCell[cells.values[index]].add(point);
    const within = new Moments(names);
    for (const [index, point] of points.entries()) {
      within.add(point.map((value, place) => value - byCell[cells.values[index]].means[place]));
    }
    const { coefficients } = regress(within.covariance(), binned.length, range(binned.length));
    const usual = dot(coefficients, byCell.reduce((a, b) => a.merge(b)).means);
    const trend = points.map((point) => dot(coefficients, point) - usual || 0);
    return {
      rewards: rewards.map((reward, index) => reward - trend[index]),
      removed: dot(trend, trend) / trend.length,
    };
  }
}
