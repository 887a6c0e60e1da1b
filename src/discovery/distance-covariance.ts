// The conditional distance covariance test of nonPC and nonFCI (Chakraborty and Shojaie 2022, §3.1).
//
// Both of its statistics are linear in the distances of x: Σ |xᵢ − xⱼ| Mᵢⱼ, where M depends on y and the given
// variables alone. Only x is resampled, so M is built once, and a resample takes n² steps where the paper's takes n³.

import { range } from '../arrays.ts';
import { wholeNumber } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import { isNumeric } from '../records/columns.ts';
import { dot } from '../stats/linear.ts';
import { Random } from '../stats/random.ts';
import { ranksOf } from '../stats/robust.ts';
import type { Summary } from '../stats/summary.ts';
import { evenRows } from './correlations.ts';
import type { StatisticalTest, TestOptions } from './independence.ts';
import { levelOf, requireRecords } from './search.ts';

/** Given more variables, a kernel puts nearly all weight on the row itself, and nothing is rejected. */
const MOST_GIVEN = 3;
const FEWEST_ROWS = 4;

/** The values of a variable. Those of a category are only equal or not. */
export interface Values {
  readonly values: Float64Array;
  readonly isNominal?: boolean;
}

type Square = Float64Array[];

/** The distance between each two rows. */
export function distances({ values, isNominal }: Values): Square {
  return Array.from(values, (a) => values.map((b) => (isNominal ? Number(a !== b) : Math.abs(a - b))));
}

/** Silverman's rule of thumb. */
function bandwidth(values: Float64Array): number {
  const sorted = values.toSorted();
  const { length } = sorted;
  const mean = sorted.reduce((sum, value) => sum + value, 0) / length;
  const deviation = Math.sqrt(sorted.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (length - 1));
  const spread = (sorted[Math.round(0.75 * (length - 1))] - sorted[Math.round(0.25 * (length - 1))]) / 1.34;
  return 0.9 * (Math.min(deviation, spread) || deviation || 1) * length ** -0.2;
}

/** For each row, the weight of every row by its nearness in the given variables. Each row's weights sum to 1. */
export function kernelWeights(given: readonly Values[], widths = given.map(({ values }) => bandwidth(values))): Square {
  return Array.from(given[0].values, (_, centre) => {
    const weights = new Float64Array(given[0].values.length);
    for (const [index, { values, isNominal }] of given.entries()) {
      for (let row = 0; row < weights.length; row++) {
        const gap = values[row] - values[centre];
        if (gap !== 0) weights[row] += isNominal ? Infinity : (gap / widths[index]) ** 2;
      }
    }
    let total = 0;
    for (let row = 0; row < weights.length; row++) {
      weights[row] = Math.exp(-weights[row] / 2);
      total += weights[row];
    }
    return weights.map((weight) => weight / total);
  });
}

/** M below its diagonal, for the unbiased distance covariance (eq. 1 and 2). */
export function centred(ofY: Square): Square {
  const { length } = ofY;
  const sums = ofY.map((row) => row.reduce((sum, distance) => sum + distance, 0) / (length - 2));
  const total = sums.reduce((sum, rowSum) => sum + rowSum, 0) / (length - 1);
  const scale = 1 / (length * (length - 3));
  return ofY.map((row, i) => row.slice(0, i).map((distance, j) => scale * (distance - sums[i] - sums[j] + total)));
}

/** M below its diagonal, for the mean conditional distance covariance (eq. 6): y's distances, centred at each row. */
export function locallyCentred(ofY: Square, kernel: Square): Square {
  const sum = ofY.map((_, i) => new Float64Array(i));
  for (const weights of kernel) {
    const means = Float64Array.from(ofY, (row) => dot(row, weights));
    const total = dot(means, weights);
    for (let i = 0; i < sum.length; i++) {
      if (weights[i] < Number.EPSILON) continue;
      const [target, row, weight, shift] = [sum[i], ofY[i], weights[i] / sum.length, total - means[i]];
      for (let j = 0; j < i; j++) target[j] += weight * weights[j] * (row[j] - means[j] + shift);
    }
  }
  return sum;
}

/** The statistic for these values of x. */
export function statistic({ values, isNominal }: Values, centredY: Square): number {
  let sum = 0;
  for (let i = 1; i < values.length; i++) {
    const [row, value] = [centredY[i], values[i]];
    if (isNominal) for (let j = 0; j < i; j++) sum += value === values[j] ? 0 : row[j];
    else for (let j = 0; j < i; j++) sum += Math.abs(value - values[j]) * row[j];
  }
  return 2 * sum;
}

/** Draws x as it would be without the dependence: by permutation, or from each row's neighbours in the kernel. */
function resampler(values: Float64Array, kernel: Square | undefined, random: Random): () => Float64Array {
  if (!kernel) return () => random.shuffle(values.slice());
  const cumulative = kernel.map((weights) => {
    let sum = 0;
    return weights.map((weight) => (sum += weight));
  });
  return () =>
    values.map((_, row) => {
      const target = random.uniform();
      let [low, high] = [0, values.length - 1];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (cumulative[row][middle] < target) low = middle + 1;
        else high = middle;
      }
      return values[low];
    });
}

/** The test, on an even sample of the rows that have its variables: 200, or 100 beyond 15 variables. */
export function distanceCovarianceTest(summary: Summary, options: TestOptions): StatisticalTest {
  const { sample, variables } = summary;
  const { seed = 1, ranks = false } = options;
  const alpha = levelOf(options);
  const resamples = wholeNumber('option resamples', options.resamples ?? 199, 1);
  if (alpha < 1 / (resamples + 1)) {
    const reason = `With ${resamples} resamples no p-value of cdcov is below ${1 / (resamples + 1)}`;
    throw new BnstreamError('BAD_OPTION', `${reason}: raise alpha from "${alpha}", or take more resamples`);
  }
  const size = evenRows(sample, variables.length > 15 ? 100 : 200).length;
  requireRecords(size, 'sampled records');
  const byName = (a: number, b: number): number => (variables[a].name < variables[b].name ? -1 : 1);
  const gappy = sample.columns.map(({ values }) => values.some(Number.isNaN));
  const sharedRows = evenRows(sample, size);

  /** The p-value, or the first lower bound on it that is above `enough`. */
  const resample = (chosen: number[], enough: number): number => {
    const hasAll = (row: number): boolean => chosen.every((at) => !Number.isNaN(sample.columns[at].values[row]));
    const rows = chosen.some((at) => gappy[at])
      ? evenRows(sample, size, range(sample.rows).filter(hasAll))
      : sharedRows;
    if (rows.length < FEWEST_ROWS) return chosen.length > 2 ? resample(chosen.slice(0, 2), enough) : 1;
    const [x, y, ...given] = chosen.map((variable): Values => {
      const values = Float64Array.from(rows, (row) => sample.columns[variable].values[row]);
      const isNominal = !isNumeric(variables[variable]) && variables[variable].type !== 'ordered';
      return { values: ranks && !isNominal ? ranksOf(values) : values, isNominal };
    });
    const kernel = given.length > 0 ? kernelWeights(given) : undefined;
    const centredY = kernel ? locallyCentred(distances(y), kernel) : centred(distances(y));
    const observed = statistic(x, centredY);
    const draw = resampler(
      x.values,
      kernel,
      new Random(
        seedOf(
          seed,
          chosen.map((at) => variables[at].name),
        ),
      ),
    );
    let asLarge = 1;
    for (let round = 0; round < resamples && asLarge / (resamples + 1) <= enough; round++) {
      // Equal statistics count, and rounding must not tell them apart.
      if (statistic({ ...x, values: draw() }, centredY) >= observed - 1e-12 * Math.abs(observed)) asLarge++;
    }
    return asLarge / (resamples + 1);
  };
  // The names decide which variable is resampled and by which draws, so that neither depends on column order.
  const arrange = (x: number, y: number, given: readonly number[]) => [
    ...[x, y].sort(byName),
    ...given.toSorted(byName),
  ];
  const answers = new Map<string, boolean>();
  return {
    pValue: (x, y, given) => resample(arrange(x, y, given), 1),
    isIndependent(x, y, given) {
      const chosen = arrange(x, y, given);
      const answer = answers.get(String(chosen)) ?? resample(chosen, alpha) > alpha;
      answers.set(String(chosen), answer);
      return answer;
    },
    maxGiven: MOST_GIVEN,
    cost: (given) => (size ** 2 * (resamples / 4 + (given > 0 ? size : 0))) / 500,
    notes: size < summary.count ? [`The test cdcov uses ${size} records, evenly spaced`] : [],
  };
}

/** A seed of its own for each list of names (FNV-1a). */
function seedOf(seed: number, names: readonly string[]): number {
  let hash = 0x811c9dc5;
  for (const character of JSON.stringify([seed, names])) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  return hash;
}
