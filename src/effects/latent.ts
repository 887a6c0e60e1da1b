// Ordered levels as slices of hidden normal variables (Scauda, Kuipers and Moffa 2025).
import { normalCdf, normalQuantile } from '../stats/distributions.ts';
import type { Matrix } from '../stats/linear.ts';
import { adjustedEffect, type Cause } from './estimators.ts';

/** The positive half of the ten-point Gauss-Legendre rule, as node and weight. */
const QUADRATURE = [
  [0.14887433898163122, 0.29552422471475287],
  [0.4333953941292472, 0.26926671930999635],
  [0.6794095682990244, 0.21908636251598204],
  [0.8650633666889845, 0.1494513491505806],
  [0.9739065285171717, 0.06667134430868814],
].flatMap(([node, weight]) => [node, -node].map((position) => ({ position, weight })));

/** Empty cells can push a correlation to 1, where the likelihood has no slope. */
const MAX_CORRELATION = 0.999;

/** P(X ≤ h, Y ≤ g) for standard normals with correlation r. */
export function bivariateNormalCdf(h: number, g: number, r: number): number {
  const independent = normalCdf(h) * normalCdf(g);
  if (!Number.isFinite(h) || !Number.isFinite(g)) return independent;
  // Plackett's integral over the angle acos |r|. It steepens towards 0, so each panel is half as wide as the last.
  const end = Math.max(Math.acos(Math.min(Math.abs(r), 1)), 1e-12);
  const product = Math.sign(r) * h * g;
  let sum = 0;
  for (let high = Math.PI / 2; high > end; high /= 2) {
    const radius = (high - Math.max(high / 2, end)) / 2;
    for (const { position, weight } of QUADRATURE) {
      const angle = high - radius + radius * position;
      const exponent = (h * h + g * g - 2 * product) / (2 * Math.sin(angle) ** 2) + product / (1 + Math.cos(angle));
      sum += radius * weight * Math.exp(-exponent);
    }
  }
  return independent + (Math.sign(r) * sum) / (2 * Math.PI);
}

function bivariateNormalDensity(h: number, g: number, r: number): number {
  if (!Number.isFinite(h) || !Number.isFinite(g)) return 0;
  return Math.exp((2 * r * h * g - h * h - g * g) / (2 - 2 * r * r)) / (2 * Math.PI * Math.sqrt(1 - r * r));
}

/** How much a cumulative function gains over each rectangle between the given bounds. */
function rectangles(rows: readonly number[], columns: readonly number[], cumulative: (h: number, g: number) => number) {
  const corners = rows.map((h) => columns.map((g) => cumulative(h, g)));
  return corners
    .slice(1)
    .map((upper, row) =>
      upper.slice(1).map((value, column) => value - upper[column] - corners[row][column + 1] + corners[row][column]),
    );
}

/** The bounds of the levels on a standard normal scale, from -Infinity to Infinity, given how often each occurs. */
export function levelBounds(counts: readonly number[]): number[] {
  const total = counts.reduce((sum, count) => sum + count, 0);
  let below = 0;
  const upper = counts.map((count) => {
    below += count;
    return normalQuantile(below / total);
  });
  return [-Infinity, ...upper];
}

/** The latent correlation that makes a table of counts most likely (Olsson 1979), by Fisher scoring. */
export function polychoric(table: Matrix): number {
  const rows = levelBounds(table.map((row) => row.reduce((sum, count) => sum + count, 0)));
  const columns = levelBounds(table[0].map((_, column) => table.reduce((sum, row) => sum + row[column], 0)));
  const counts = table.flat();
  const total = counts.reduce((sum, count) => sum + count, 0);
  if (total === 0) return 0;
  let [low, r, high] = [-MAX_CORRELATION, 0, MAX_CORRELATION];
  for (let round = 0; round < 60; round++) {
    const probabilities = rectangles(rows, columns, (h, g) => bivariateNormalCdf(h, g, r)).flat();
    const slopes = rectangles(rows, columns, (h, g) => bivariateNormalDensity(h, g, r)).flat();
    let score = 0;
    let information = 0;
    let isTooFar = false;
    for (const [cell, probability] of probabilities.entries()) {
      if (probability > 1e-14) {
        score += (counts[cell] * slopes[cell]) / probability;
        information += (total * slopes[cell] ** 2) / probability;
      } else isTooFar ||= counts[cell] > 0;
    }
    const step = isTooFar ? -r : score / information;
    if (!(Math.abs(step) > 1e-7)) break;
    if (step > 0) low = r;
    else high = r;
    // A step that leaves the bracket, or a search that lingers, gives way to bisection.
    r = r + step > low && r + step < high && round < 20 ? r + step : (low + high) / 2;
    if (high - low < 1e-7) break;
  }
  return r;
}

/** The share of a latent variable's variance that its levels keep. */
export function keptVariance(bounds: readonly number[]): number {
  const density = (bound: number): number => Math.exp((-bound * bound) / 2) / Math.sqrt(2 * Math.PI);
  return bounds
    .slice(1)
    .map((high, level) => (density(bounds[level]) - density(high)) ** 2 / (normalCdf(high) - normalCdf(bounds[level])))
    .reduce((sum, share) => sum + share, 0);
}

/**
 * Row l, column k: the probability of outcome level k when the cause is set to level l (Proposition 5).
 * The bounds run from -Infinity to Infinity, and are measured from each variable's mean.
 */
export function levelProbabilities(
  covariance: Matrix,
  cause: Cause,
  outcome: number,
  bounds: { cause: readonly number[]; outcome: readonly number[] },
  effect = adjustedEffect(covariance, cause, outcome),
): number[][] {
  const own = covariance[cause.variable];
  const causeDeviation = Math.sqrt(own[cause.variable]);
  const remaining = covariance[outcome][outcome] - 2 * effect * own[outcome] + (effect * causeDeviation) ** 2;
  const outcomeDeviation = Math.sqrt(remaining + (effect * causeDeviation) ** 2);
  const columns = bounds.outcome.map((bound) => bound / outcomeDeviation);
  return bounds.cause.slice(1).map((high, level) => {
    // A high level is mirrored into the lower tail, where a rare one does not vanish in rounding.
    const mirror = bounds.cause[level] > 0 ? -1 : 1;
    const rows = [bounds.cause[level], high].map((bound) => (mirror * bound) / causeDeviation).sort((a, b) => a - b);
    const r = (mirror * effect * causeDeviation) / outcomeDeviation;
    const mass = normalCdf(rows[1]) - normalCdf(rows[0]);
    return rectangles(rows, columns, (h, g) => bivariateNormalCdf(h, g, r))[0].map((cell) => Math.max(0, cell / mass));
  });
}
