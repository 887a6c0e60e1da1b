// The densities at a leaf, on its box rescaled to the unit cube (Davies 2002, §4.2).

import { range, sum } from '../../arrays.ts';
import { normalCdf } from '../../stats/distributions.ts';
import { regress } from '../../stats/linear.ts';

export const SHAPE_KINDS = ['multilinear', 'linear', 'exponential', 'gaussian', 'regression', 'constant'] as const;

export type ShapeKind = (typeof SHAPE_KINDS)[number];

/** A density on the unit cube. */
export type Shape =
  | { readonly kind: 'constant' }
  /** For each column, the rate a of a·e^(ax), or the weight of 2x against 2(1 - x). */
  | { readonly kind: 'exponential' | 'linear'; readonly tilts: readonly number[] }
  /** The weight of each corner. Bit j of a corner's number is its place in column j. */
  | { readonly kind: 'multilinear'; readonly corners: readonly number[] }
  /** With `slopes`, the mean of column 0 moves with the other columns' distances from theirs. */
  | {
      readonly kind: 'gaussian';
      readonly means: readonly number[];
      readonly deviations: readonly number[];
      readonly slopes?: readonly number[];
    };

export interface UnitPoint {
  readonly at: readonly number[];
  readonly weight: number;
}

const EM_STEPS = 10;
/** Each fit sees this much of a uniformly spread row as well, so that no density reaches zero. */
const PHANTOM = 0.5;

/** The rate at which a·e^(ax) on [0, 1] has the given mean, by Newton's method. */
export function exponentialRate(mean: number): number {
  if (mean > 0.5) return -exponentialRate(1 - mean);
  if (mean > 0.499) return 12 * (mean - 0.5);
  let rate = mean > 0.3 ? 12 * (mean - 0.5) : -1 / mean;
  for (let step = 0; step < 8; step++) {
    const slope = 1 / rate ** 2 - 1 / (2 * Math.sinh(rate / 2)) ** 2;
    rate -= (-1 / Math.expm1(-rate) - 1 / rate - mean) / slope;
  }
  return rate;
}

/** The density of one corner's component. */
export function cornerDensity(corner: number, at: readonly number[]): number {
  let density = 1;
  for (let column = 0; column < at.length; column++)
    density *= 2 * ((corner >> column) & 1 ? at[column] : 1 - at[column]);
  return density;
}

/** The weights of the corners after some steps of EM from equal ones. */
export function fitCorners(
  points: readonly UnitPoint[],
  columns: number,
  steps = EM_STEPS,
  phantom = PHANTOM,
): number[] {
  const size = 2 ** columns;
  const densities: number[] = [];
  for (const { at } of points) for (let corner = 0; corner < size; corner++) densities.push(cornerDensity(corner, at));
  const weights = range(size).map(() => 1 / size);
  const pulls = weights.slice();
  const total = points.reduce((records, { weight }) => records + weight, phantom);
  for (let step = 0; step < steps; step++) {
    pulls.fill(0);
    for (let index = 0, start = 0; index < points.length; index++, start += size) {
      let mixed = 0;
      for (let corner = 0; corner < size; corner++) mixed += weights[corner] * densities[start + corner];
      const scale = points[index].weight / mixed;
      for (let corner = 0; corner < size; corner++) pulls[corner] += scale * densities[start + corner];
    }
    for (let corner = 0; corner < size; corner++)
      weights[corner] = (weights[corner] * pulls[corner] + phantom / size) / total;
  }
  return weights;
}

/** How many rows a shape is fitted to. Corners have few parameters, and EM is their whole cost. */
export function rowsNeeded(kind: ShapeKind, columns: number): number {
  if (kind === 'constant' || columns === 0) return 0;
  if (kind === 'linear') return 50 * columns;
  return kind === 'multilinear' ? 25 * 2 ** columns : Infinity;
}

export function fitShape(kind: ShapeKind, points: readonly UnitPoint[], columns: number): Shape {
  if (kind === 'constant' || points.length === 0) return { kind: 'constant' };
  if (kind === 'multilinear') return { kind, corners: fitCorners(points, columns) };
  const all = range(columns);
  if (kind === 'linear') {
    return {
      kind,
      tilts: all.map(
        (column) =>
          fitCorners(
            points.map(({ at, weight }) => ({ at: [at[column]], weight })),
            1,
          )[1],
      ),
    };
  }
  const total = points.reduce((weights, { weight }) => weights + weight, PHANTOM);
  const meanOf = (term: (at: readonly number[]) => number, ofPhantom: number): number =>
    points.reduce((terms, { at, weight }) => terms + weight * term(at), PHANTOM * ofPhantom) / total;
  const means = all.map((column) => meanOf((at) => at[column], 0.5));
  if (kind === 'exponential') return { kind, tilts: means.map(exponentialRate) };
  const covariance = (a: number, b: number): number =>
    meanOf((at) => (at[a] - means[a]) * (at[b] - means[b]), a === b ? 1 / 12 : 0);
  const deviations = all.map((column) => Math.sqrt(covariance(column, column)));
  if (kind === 'gaussian') return { kind, means, deviations };
  const { coefficients, residualVariance } = regress(
    all.map((a) => all.map((b) => covariance(a, b))),
    0,
    all.slice(1),
  );
  return {
    kind: 'gaussian',
    means,
    deviations: deviations.with(0, Math.sqrt(residualVariance) || deviations[0]),
    slopes: coefficients,
  };
}

/** The mass of a normal distribution from `from` to `to`, without cancellation in a tail or on a narrow range. */
export function normalMass(mean: number, deviation: number, from: number, to: number): number {
  const [low, high] = [(from - mean) / deviation, (to - mean) / deviation];
  if (high - low < 1e-5) return ((high - low) * Math.exp(-((low + high) ** 2) / 8)) / Math.sqrt(2 * Math.PI);
  return low > 0 ? normalCdf(-low) - normalCdf(-high) : normalCdf(high) - normalCdf(low);
}

/** The mean density of one column over [x - width/2, x + width/2]. */
function columnDensity(
  shape: Exclude<Shape, { kind: 'constant' | 'multilinear' }>,
  at: readonly number[],
  column: number,
  width: number,
): number {
  const x = at[column];
  if (shape.kind === 'gaussian') {
    const { means, deviations, slopes = [] } = shape;
    const mean =
      means[column] +
      (column === 0 ? sum(slopes.map((slope, index) => slope * (at[index + 1] - means[index + 1]))) : 0);
    const inside = normalMass(mean, deviations[column], 0, 1);
    const [from, to] = [x - Math.max(width, 1e-9) / 2, x + Math.max(width, 1e-9) / 2];
    return inside < 1e-200 ? 1 : normalMass(mean, deviations[column], from, to) / (to - from) / inside;
  }
  const tilt = shape.tilts[column];
  if (shape.kind === 'linear') return 2 * (tilt * x + (1 - tilt) * (1 - x));
  const [rate, distance] = tilt > 0 ? [tilt, 1 - x] : [-tilt, x];
  if (rate < 1e-12) return 1;
  const decay = width > 0 ? -Math.expm1(-rate * width) / width : rate;
  return (Math.exp(-rate * (distance - width / 2)) * decay) / -Math.expm1(-rate);
}

/** The density at a point, averaged in column 0 over `width` about it. Only the first `modelled` columns count. */
export function shapeDensity(shape: Shape, at: readonly number[], width: number, modelled: number): number {
  if (shape.kind === 'constant') return 1;
  let density = shape.kind === 'multilinear' ? 0 : 1;
  if (shape.kind === 'multilinear') {
    for (let corner = 0; corner < shape.corners.length; corner++)
      density += shape.corners[corner] * cornerDensity(corner, at);
  } else {
    for (let column = 0; column < modelled; column++)
      density *= columnDensity(shape, at, column, column === 0 ? width : 0);
  }
  return density;
}

export function shapeParameters(shape: Shape): number {
  if (shape.kind === 'constant') return 0;
  if (shape.kind === 'multilinear') return shape.corners.length - 1;
  return shape.kind === 'gaussian' ? 2 * shape.means.length + (shape.slopes?.length ?? 0) : shape.tilts.length;
}
