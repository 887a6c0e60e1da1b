// Mixtures of Gaussians on the unit cube, fitted by EM with the number of components chosen by BIC (Davies 2002, §3.2).

import { argMax, range, sum } from '../../arrays.ts';
import type { Work } from '../../network/staging/work.ts';
import { cholesky } from '../../stats/linear.ts';
import type { UnitPoint } from './shapes.ts';

export interface Gaussian {
  readonly weight: number;
  readonly mean: readonly number[];
  /** The lower triangular root of the covariance. */
  readonly root: readonly (readonly number[])[];
}

/** The weights of the Gaussians and of the uniform sum to one. */
export interface Mixture {
  readonly gaussians: readonly Gaussian[];
  readonly uniform: number;
}

export interface Smoothing {
  /** What is added to the variance of each column. */
  readonly ridge: readonly number[];
  /** How many records the uniform component is worth. */
  readonly phantom: number;
}

const MAX_COMPONENTS = 24;
const MAX_STEPS = 30;
const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

/** The Gaussian's weight times its density on the first `columns`. `scores` gets the point's whitened coordinates. */
export function weightedDensity(
  { weight, mean, root }: Gaussian,
  at: readonly number[],
  columns: number,
  scores: number[],
): number {
  let squares = 0;
  let volume = 1;
  for (let column = 0; column < columns; column++) {
    const row = root[column];
    let residual = at[column] - mean[column];
    for (let earlier = 0; earlier < column; earlier++) residual -= row[earlier] * scores[earlier];
    scores[column] = residual / row[column];
    squares += scores[column] * scores[column];
    volume *= row[column] * ROOT_TWO_PI;
  }
  return (weight * Math.exp(-squares / 2)) / volume;
}

/** The mean and the deviation of the last column, given the others' whitened coordinates. */
export function lastColumn({ mean, root }: Gaussian, scores: readonly number[]): { mean: number; deviation: number } {
  const last = mean.length - 1;
  return {
    mean: mean[last] + sum(range(last).map((column) => root[last][column] * scores[column])),
    deviation: root[last][last],
  };
}

/** The Gaussian of the points with the given weights. Its own weight is their sum. */
function estimate(points: readonly UnitPoint[], weights: Float64Array, ridge: readonly number[]): Gaussian {
  const size = ridge.length;
  const weight = sum(weights);
  const mean = ridge.map(() => 0);
  for (let index = 0; index < points.length; index++) {
    for (let column = 0; column < size; column++) mean[column] += (weights[index] / weight) * points[index].at[column];
  }
  const covariance = ridge.map((own, row) => ridge.map((_, column) => (row === column ? own : 0)));
  for (let index = 0; index < points.length; index++) {
    const { at } = points[index];
    for (let row = 0; row < size; row++) {
      const scaled = (weights[index] / weight) * (at[row] - mean[row]);
      for (let column = 0; column < size; column++) covariance[row][column] += scaled * (at[column] - mean[column]);
    }
  }
  // A column that the others determine has a zero root, and gets its ridge back.
  const root = cholesky(covariance).map((row, index) => row.with(index, row[index] || Math.sqrt(ridge[index])));
  return { weight, mean, root };
}

function normalised(gaussians: readonly Gaussian[], uniform: number): Mixture {
  const total = sum(gaussians.map(({ weight }) => weight)) + uniform;
  return {
    gaussians: gaussians.map((gaussian) => ({ ...gaussian, weight: gaussian.weight / total })),
    uniform: uniform / total,
  };
}

export function singleGaussian(points: readonly UnitPoint[], { ridge, phantom }: Smoothing): Mixture {
  return normalised(
    [
      estimate(
        points,
        Float64Array.from(points, ({ weight }) => weight),
        ridge,
      ),
    ],
    phantom,
  );
}

/** One step of EM, and the log-likelihood before it. A Gaussian left with next to no records is dropped. */
export function improve(
  mixture: Mixture,
  points: readonly UnitPoint[],
  { ridge, phantom }: Smoothing,
): { next: Mixture; logLikelihood: number } {
  const { gaussians, uniform } = mixture;
  const claims = gaussians.map(() => new Float64Array(points.length));
  const scores = ridge.map(() => 0.5);
  let logLikelihood = 0;
  for (let index = 0; index < points.length; index++) {
    const { at, weight } = points[index];
    let density = uniform;
    for (let component = 0; component < gaussians.length; component++) {
      claims[component][index] = weightedDensity(gaussians[component], at, at.length, scores);
      density += claims[component][index];
    }
    for (const claim of claims) claim[index] *= weight / density;
    logLikelihood += weight * Math.log(density);
  }
  const estimates = claims.filter((claim) => sum(claim) > 1e-6).map((claim) => estimate(points, claim, ridge));
  return { next: normalised(estimates, phantom), logLikelihood };
}

export const mixtureParameters = ({ gaussians }: Mixture): number =>
  sum(gaussians.map(({ mean: { length } }) => 1 + (length * (length + 3)) / 2)) - Number(gaussians.length > 0);

/** Two Gaussians in place of one, moved apart along one column of its root. */
function halves({ weight, mean, root }: Gaussian, column: number): Gaussian[] {
  const narrowed = root.map((row) => row.with(column, 0.6 * row[column]));
  return [-0.8, 0.8].map((shift) => ({
    weight: weight / 2,
    mean: mean.map((value, row) => value + shift * root[row][column]),
    root: narrowed,
  }));
}

/** Splits heavy Gaussians and deletes light ones for as long as the BIC rises. */
export function fitMixture(points: readonly UnitPoint[], smoothing: Smoothing, work: Work): Mixture {
  const size = smoothing.ridge.length;
  const total = sum(points.map(({ weight }) => weight));
  const converge = (start: Mixture): { mixture: Mixture; score: number } => {
    let [mixture, previous] = [start, -Infinity];
    for (let step = 0; ; step++) {
      const { next, logLikelihood } = improve(mixture, points, smoothing);
      work.spend((points.length + 30) * mixture.gaussians.length * (2 * size * size + 20));
      const score = logLikelihood - (mixtureParameters(mixture) * Math.log(total + 1)) / 2;
      // Two halves of a Gaussian part slowly at first.
      const isSettled = score - previous < 1e-3 * total && (step > 5 || next.gaussians.length === 1);
      if (isSettled || step === MAX_STEPS) return { mixture, score };
      [mixture, previous] = [next, score];
    }
  };
  let best = converge(singleGaussian(points, smoothing));
  const attempt = (gaussians: readonly Gaussian[]): boolean => {
    const tried = work.afford(1) && converge(normalised(gaussians, best.mixture.uniform));
    if (!tried || !(tried.score > best.score)) return false;
    best = tried;
    return true;
  };
  // A Gaussian needs more records than it has columns, and a few to spare.
  const most = Math.min(MAX_COMPONENTS, total / (size + 3));
  for (let failures = 0; failures < size + 2 && best.mixture.gaussians.length + 1 <= most; ) {
    const heaviest = best.mixture.gaussians.toSorted((a, b) => b.weight - a.weight);
    const index = failures % heaviest.length;
    if (heaviest.length === 0 || failures >= heaviest.length * size) break;
    const { root } = heaviest[index];
    const widest = argMax(range(size).map((column) => sum(root.map((row) => row[column] ** 2))));
    const column = (widest + Math.floor(failures / heaviest.length)) % size;
    failures = attempt(heaviest.toSpliced(index, 1, ...halves(heaviest[index], column))) ? 0 : failures + 1;
  }
  for (let isBetter = true; isBetter && best.mixture.gaussians.length > 2; ) {
    isBetter = attempt(best.mixture.gaussians.toSorted((a, b) => a.weight - b.weight).slice(1));
  }
  return best.mixture;
}
