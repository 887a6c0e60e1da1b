// The Bayesian leaves of Talvitie, Eggeling and Koivisto (2019, §2), with their defaults (§5.1).

import { range, sum } from '../../arrays.ts';
import { logGamma } from '../../network/staging/portable-math.ts';
import { type Counts, logEvidence, maxLogLikelihood } from '../../network/staging/scores.ts';
import { logSumExp, softMax } from '../../stats/log-space.ts';
import type { Random } from '../../stats/random.ts';
import { formatNumber } from '../../text.ts';
import type { ModelField } from '../fields.ts';

const ALPHA = 0.5;
const KAPPA = 0.25;
const LOG_PI = Math.log(Math.PI);

/** What a leaf saw: counts of levels, or for a number the count, sum and sum of squares after standardising. */
export type Leaf =
  | { kind: 'categorical'; counts: number[]; prior: number }
  | { kind: 'ordinal'; counts: number[] }
  | { kind: 'gaussian'; counts: number[]; center: number; scale: number };

/** The next value at a leaf. */
export interface Predictive {
  logProbability(value: number): number;
  draw(random: Random): number;
  readonly mean: number;
  describe(field: ModelField): string;
}

/** νλ plus the squares about the posterior mean, with a = ν = λ = 1 and a prior mean of 0. */
const spread = (moments: Counts): number => moments[2] - (moments[1] * moments[1]) / (moments[0] + 1) + 1;

/** The log marginal likelihood of standardised numbers, from their count, sum and sum of squares. */
function gaussianEvidence(moments: Counts): number {
  const degrees = moments[0] + 1;
  return logGamma(degrees / 2) - (degrees * (LOG_PI + Math.log(spread(moments))) + Math.log(degrees)) / 2;
}

/** The log marginal likelihood of ordered counts, averaged over all histograms (§2.5, without its multinomial factor). */
function ordinalEvidence(counts: Counts): number {
  const size = counts.length;
  const upTo = new Float64Array(size + 1);
  for (let last = 0; last < size; last++) {
    const terms = new Float64Array(last + 1);
    for (let first = last, held = 0; first >= 0; first--) {
      held += counts[first];
      const width = last - first + 1;
      const bin = held > 0 ? logGamma(held + width * ALPHA) - logGamma(width * ALPHA) - held * Math.log(width) : 0;
      terms[first] = upTo[first] + Math.log(KAPPA) + bin;
    }
    upTo[last + 1] = logSumExp(terms);
  }
  const histograms = Math.log(KAPPA) + (size - 1) * Math.log(1 + KAPPA);
  return upTo[size] + logGamma(size * ALPHA) - logGamma(sum(counts) + size * ALPHA) - histograms;
}

export const EVIDENCE: Record<Leaf['kind'], (counts: Counts) => number> = {
  categorical: (counts) => logEvidence(counts, ALPHA),
  ordinal: ordinalEvidence,
  gaussian: gaussianEvidence,
};

export const leafRecords = ({ kind, counts }: Leaf): number => (kind === 'gaussian' ? counts[0] : sum(counts));

export const leafParameters = ({ kind, counts }: Leaf): number => (kind === 'gaussian' ? 2 : counts.length - 1);

/** The greatest log-likelihood of a leaf's own records. Numbers that are all equal would make it infinite. */
export function leafLogLikelihood(leaf: Leaf): number {
  if (leaf.kind !== 'gaussian') return maxLogLikelihood(leaf.counts);
  const [count, total, squares] = leaf.counts;
  if (count === 0) return 0;
  const scatter = Math.max(0, squares - (total * total) / count);
  const variance = Math.max(scatter / count, 1 / (count + 1) ** 2);
  return -count * (Math.log(2 * Math.PI * variance) / 2 + Math.log(leaf.scale)) - scatter / variance / 2;
}

/** The commonest levels with their shares, as in "Yes 97%, No 3%". */
export function describeShares(shares: ArrayLike<number>, levels: readonly string[]): string {
  const total = sum(shares);
  const ranked = range(shares.length)
    .filter((level) => shares[level] > 0)
    .sort((a, b) => shares[b] - shares[a]);
  const words = ranked.slice(0, 4).map((level) => {
    const percent = (100 * shares[level]) / total;
    const isRounded = percent < 100 && (percent < 0.5 || percent >= 99.5);
    return `${levels[level]} ${isRounded ? (percent < 1 ? '<1' : '>99') : Math.round(percent)}%`;
  });
  return [...words, ...(ranked.length > 4 ? [`${ranked.length - 4} more`] : [])].join(', ');
}

function discretePredictive(counts: number[], probabilities: () => number[], ofNewLevel: number): Predictive {
  let known: number[] | undefined;
  const shares = (): number[] => {
    known ??= probabilities();
    return known;
  };
  return {
    logProbability: (level) => Math.log(shares()[level] ?? ofNewLevel),
    draw: (random) => random.categorical(shares()),
    mean: Number.NaN,
    describe: ({ levels }) => describeShares(counts, levels),
  };
}

export function predictive(leaf: Leaf): Predictive {
  const { counts } = leaf;
  if (leaf.kind === 'gaussian') return studentPredictive(counts, leaf.center, leaf.scale);
  const prior = leaf.kind === 'ordinal' ? ALPHA : leaf.prior;
  const total = sum(counts) + prior * counts.length;
  const probabilities =
    leaf.kind === 'ordinal'
      ? () => softMax(counts.map((count, level) => ordinalEvidence(counts.with(level, count + 1))))
      : () => counts.map((count) => (count + prior) / total);
  // A level that the model has never met costs as much as one that this leaf has not, and at least a bit more than any.
  return discretePredictive(counts, probabilities, prior / (total + prior * counts.length));
}

function studentPredictive(moments: number[], center: number, unit: number): Predictive {
  const degrees = moments[0] + 1;
  const mean = center + (unit * moments[1]) / degrees;
  const scale = unit * Math.sqrt(((spread(moments) / degrees) * (degrees + 1)) / degrees);
  const peak = logGamma((degrees + 1) / 2) - logGamma(degrees / 2) - Math.log(Math.sqrt(degrees * Math.PI) * scale);
  return {
    logProbability: (value) =>
      peak - (degrees + 1) * Math.log(Math.hypot(1, (value - mean) / scale / Math.sqrt(degrees))),
    draw: (random) => mean + (scale * random.normal()) / Math.sqrt(random.gamma(degrees / 2, 2 / degrees)),
    mean,
    describe: () => `about ${formatNumber(mean)} ± ${formatNumber(scale)}`,
  };
}
