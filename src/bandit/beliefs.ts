// Conjugate beliefs about an arm's mean reward (Huang and Zhou 2023, §5), and their mixtures (eq. 3).
import { betaCdf, tCdf } from '../stats/distributions.ts';
import type { Random } from '../stats/random.ts';

/** A distribution for a mean reward. */
export interface Belief {
  readonly mean: number;
  readonly variance: number;
  cdf(value: number): number;
  draw(random: Random): number;
}

/** Sums over trials with reward y. Only a continuous setting has an x: its distance from its usual value. */
export class Tally {
  count = 0;
  x = 0;
  y = 0;
  xx = 0;
  xy = 0;
  yy = 0;

  static sum(tallies: readonly Tally[]): Tally {
    const total = new Tally();
    for (const tally of tallies) {
      for (const key of ['count', 'x', 'y', 'xx', 'xy', 'yy'] as const) total[key] += tally[key];
    }
    return total;
  }

  add(x: number, y: number, weight = 1): this {
    this.count += weight;
    this.x += weight * x;
    this.y += weight * y;
    this.xx += weight * x * x;
    this.xy += weight * x * y;
    this.yy += weight * y * y;
    return this;
  }
}

/**
 * A prior for the mean reward `level + slope * x`. A strength is the number of trials that a part is worth.
 * For a reward of 0 or 1 it is a beta prior, and otherwise a normal-inverse-gamma one with m = `slope`,
 * ν = `slopeStrength`, u = `noiseStrength / 2` and v = `u * noise`.
 */
export interface Prior {
  level: number;
  levelStrength: number;
  slope: number;
  slopeStrength: number;
  /** The variance of one reward. */
  noise: number;
  noiseStrength: number;
}

/** The same prior, worth at most `strength` trials. */
export function weaken(prior: Prior, strength: number): Prior {
  return {
    ...prior,
    levelStrength: Math.min(prior.levelStrength, strength),
    slopeStrength: Math.min(prior.slopeStrength, strength),
    noiseStrength: Math.min(prior.noiseStrength, Math.max(strength, MIN_DEGREES)),
  };
}

/** Student's t needs more than two degrees of freedom to have a variance. */
export const MIN_DEGREES = 3;

/** The posterior for a reward of 0 or 1. */
export function betaBelief({ level, levelStrength }: Prior, trials: Tally): Belief {
  const alpha = levelStrength * level + trials.y;
  const beta = levelStrength * (1 - level) + trials.count - trials.y;
  const mean = alpha / (alpha + beta);
  return {
    mean,
    variance: (mean * (1 - mean)) / (alpha + beta + 1),
    cdf: (value) => betaCdf(value, alpha, beta),
    draw: (random) => random.beta(alpha, beta),
  };
}

/** The posterior for a numeric reward at `x`. The paper's centred model is the case of a very strong level. */
export function studentBelief(prior: Prior, trials: Tally, x: number): Belief {
  const { level, slope } = prior;
  // Sums of the residuals about the prior's line, which keep a strong prior from swamping the trials in rounding.
  const residual = trials.y - level * trials.count - slope * trials.x;
  const crossed = trials.xy - level * trials.x - slope * trials.xx;
  const squared = trials.yy - level * (trials.y + residual) - slope * (trials.xy + crossed);

  const levelPrecision = prior.levelStrength + trials.count;
  const slopePrecision = prior.slopeStrength + trials.xx;
  const determinant = levelPrecision * slopePrecision - trials.x ** 2;
  const levelShift = (slopePrecision * residual - trials.x * crossed) / determinant;
  const slopeShift = (levelPrecision * crossed - trials.x * residual) / determinant;

  const degrees = prior.noiseStrength + trials.count;
  const unexplained = Math.max(squared - levelShift * residual - slopeShift * crossed, 0);
  const noise = (prior.noiseStrength * prior.noise + unexplained) / degrees;
  const mean = level + levelShift + (slope + slopeShift) * x;
  const scale = Math.sqrt((noise * (slopePrecision - 2 * x * trials.x + x * x * levelPrecision)) / determinant);
  return {
    mean,
    variance: (scale ** 2 * degrees) / (degrees - 2),
    cdf: (value) => tCdf((value - mean) / scale, degrees),
    draw: (random) => mean + (scale * random.normal()) / Math.sqrt(random.gamma(degrees / 2, 2 / degrees)),
  };
}

/** Beliefs averaged with weights that sum to one. */
export class Mixture implements Belief {
  readonly mean: number;
  readonly variance: number;
  readonly parts: readonly Belief[];
  readonly #weights: readonly number[];

  constructor(parts: readonly Belief[], weights: readonly number[]) {
    this.parts = parts;
    this.#weights = weights;
    this.mean = this.#average(({ mean }) => mean);
    this.variance = this.#average(({ mean, variance }) => variance + (mean - this.mean) ** 2);
  }

  cdf(value: number): number {
    return this.#average((part) => part.cdf(value));
  }

  draw(random: Random): number {
    return this.parts[random.categorical(this.#weights)].draw(random);
  }

  /** The quantile, by bisection to within `tolerance` standard deviations. */
  quantile(probability: number, tolerance = 1e-4): number {
    const deviation = Math.sqrt(this.variance);
    // Cantelli's inequality brackets it.
    let low = -Math.sqrt((1 - probability) / probability);
    let high = Math.sqrt(probability / (1 - probability));
    while (high - low > tolerance) {
      const middle = (low + high) / 2;
      if (this.cdf(this.mean + middle * deviation) < probability) low = middle;
      else high = middle;
    }
    return this.mean + ((low + high) / 2) * deviation;
  }

  #average(measure: (part: Belief) => number): number {
    return this.parts.reduce((sum, part, index) => sum + this.#weights[index] * measure(part), 0);
  }
}
