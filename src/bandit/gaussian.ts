// The bandit for continuous settings in a linear system (Huang and Zhou 2023, §5.2).
import { BnstreamError } from '../errors.ts';
import { logGamma } from '../stats/distributions.ts';
import { logDeterminant, type Matrix, regress, residualVariance } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import { MIN_DEGREES, type Prior } from './beliefs.ts';
import { type Evidence, numbersOf, type SettingValue } from './evidence.ts';
import type { NodePosterior } from './parents.ts';
import { type Choices, nearestOf, type RewardModel } from './reward-model.ts';

/** Trials of W inform X unless X may reach W and W the reward, each with more than this probability (eq. 16). */
const SHARING = 0.1;
/** The diagonal of the BGe prior's scale matrix, for α_μ = 1 and α_w = p + 2 on standardised variables. */
const PRIOR_SCALE = 0.5;

/** Sums of products about the means, and the number of records behind them. */
interface Scatter {
  products: Matrix;
  count: number;
}

/** The variance of the reward when the setting is held fixed: Var(Y − ψX), by Proposition 2. */
export function interventionalVariance(covariance: Matrix, x: number, y: number, effect: number): number {
  return covariance[y][y] - 2 * effect * covariance[x][y] + effect ** 2 * covariance[x][x];
}

function scatterOf(parts: readonly Moments[]): Scatter {
  const merged = parts.reduce((a, b) => a.merge(b));
  const divisor = Math.max(merged.count - 1, 0);
  return { products: merged.covariance().map((row) => row.map((value) => value * divisor)), count: merged.count };
}

/** BGe scores, and priors from the regression of the reward on a setting and its parents. */
export class GaussianModel implements RewardModel {
  readonly choices: readonly Choices[];
  readonly #evidence: Evidence;
  /** The moments of the rows in which the same nodes were set. The first has none set. */
  readonly #regimes: { set: readonly string[]; moments: Moments }[];
  readonly #covariance: Matrix;
  /** For each node, the BGe posterior's scale matrix. */
  readonly #scales: readonly Scatter[];
  readonly #shared = new Map<number, Scatter>();

  constructor(evidence: Evidence, declared: readonly (readonly SettingValue[] | undefined)[]) {
    this.#evidence = evidence;
    const names = evidence.variables.map(({ name }) => name);
    const columns = evidence.columns.map((column, node) => {
      const numbers = node === evidence.reward ? evidence.rewards : numbersOf(column);
      if (numbers || column.levels.length <= 2) return numbers ?? column.values;
      throw new BnstreamError(
        'BAD_DATA',
        `The Gaussian bandit cannot take the category "${column.name}": leave it out`,
      );
    });
    const regimes = new Map([['', { set: [] as readonly string[], moments: new Moments(names) }]]);
    for (let row = 0; row < evidence.rows; row++) {
      const set = evidence.intervened[row];
      const regime = regimes.get(String(set)) ?? { set, moments: new Moments(names) };
      regimes.set(String(set), regime);
      regime.moments.add(
        columns.map((values) => values[row]),
        evidence.weights[row],
      );
    }
    this.#regimes = [...regimes.values()];
    const observed = this.#regimes[0].moments;
    this.#covariance = observed.covariance();
    const deviations = this.#covariance.map((row, node) => Math.sqrt(row[node]) || 1);

    this.choices = evidence.settings.map((node, setting) => {
      const [mean, deviation] = [observed.means[node], deviations[node]];
      const step = 10 ** (Math.floor(Math.log10(deviation)) - 1);
      const rounded = (value: number): number => Number((Math.round(value / step) * step).toPrecision(12));
      return {
        ...nearestOf(declared[setting] ?? [rounded(mean - deviation), rounded(mean + deviation)]),
        position: (value) => (Number(value) - mean) / deviation,
      };
    });
    this.#scales = names.map((name) => {
      const { products, count } = scatterOf(
        this.#regimes.filter(({ set }) => !set.includes(name)).map(({ moments }) => moments),
      );
      const scaled = products.map((row, a) =>
        row.map((value, b) => value / (deviations[a] * deviations[b]) + (a === b ? PRIOR_SCALE : 0)),
      );
      return { products: scaled, count };
    });
  }

  logLikelihood(node: number, parents: readonly number[]): number {
    const { products, count } = this.#scales[node];
    const degrees = parents.length + 3;
    return (
      logGamma((count + degrees) / 2) -
      logGamma(degrees / 2) +
      ((degrees + parents.length) / 2) * Math.log(PRIOR_SCALE) -
      ((count + degrees) / 2) * Math.log(residualVariance(products, node, parents)) -
      logDeterminant(products, parents) / 2
    );
  }

  priors(setting: number, parents: readonly number[], structure: readonly NodePosterior[]): Prior[] {
    const { reward, settings, overall } = this.#evidence;
    const node = settings[setting];
    const { count: observed, means } = this.#regimes[0].moments;
    const { products, count } = this.#sharedScatter(setting, structure);
    const spread = residualVariance(products, node, parents) / (this.#covariance[node][node] || 1);
    const degrees = count - parents.length - 2;

    let prior: Prior = {
      level: overall.mean,
      levelStrength: 1,
      slope: 0,
      slopeStrength: 1,
      noise: overall.variance,
      noiseStrength: MIN_DEGREES,
    };
    if (observed > MIN_DEGREES && degrees >= 1 && spread > 0) {
      const fit = regress(products, reward, [...parents, node]);
      const effect = fit.coefficients[parents.length];
      const floor = 1e-9 * overall.variance;
      const noise = Math.max(interventionalVariance(this.#covariance, node, reward, effect), floor);
      const squaredError = Math.max(fit.residualVariance / degrees, floor) / spread;
      prior = {
        level: means[reward],
        levelStrength: observed,
        slope: effect * Math.sqrt(this.#covariance[node][node]),
        slopeStrength: noise / squaredError,
        noise,
        noiseStrength: Math.max(observed - parents.length, MIN_DEGREES),
      };
    }
    return this.choices[setting].values.map(() => prior);
  }

  /** The observed rows, with the trials of other settings that leave this one's effect as it is (Proposition 3). */
  #sharedScatter(setting: number, structure: readonly NodePosterior[]): Scatter {
    const known = this.#shared.get(setting);
    if (known) return known;
    const { settings, variables, reward } = this.#evidence;
    const isHarmless = (name: string): boolean => {
      const other = settings.findIndex((node) => variables[node].name === name);
      if (other < 0 || other === setting) return false;
      return Math.min(structure[setting].reaches[settings[other]], structure[other].reaches[reward]) <= SHARING;
    };
    const scatter = scatterOf(this.#regimes.filter(({ set }) => set.every(isHarmless)).map(({ moments }) => moments));
    this.#shared.set(setting, scatter);
    return scatter;
  }
}
