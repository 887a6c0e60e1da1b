// Sums of numbers that are kept as logarithms.
import { argMax } from '../arrays.ts';

/** A term this far below another in logarithm is lost in its rounding. */
export const NEGLIGIBLE = 40;

/** log(exp(a) + exp(b)). */
export function addLogs(a: number, b: number): number {
  const [high, low] = a > b ? [a, b] : [b, a];
  return high - low < NEGLIGIBLE ? high + Math.log1p(Math.exp(low - high)) : high;
}

/** ln Σ exp(x). */
export function logSumExp(values: ArrayLike<number>): number {
  const largest = values[argMax(values)];
  if (largest === -Infinity) return largest;
  let total = 0;
  for (let index = 0; index < values.length; index++) total += Math.exp(values[index] - largest);
  return largest + Math.log(total);
}

/** Probabilities in proportion to exp(x). */
export function softMax(values: readonly number[]): number[] {
  const total = logSumExp(values);
  return values.map((value) => (total === -Infinity ? 1 / values.length : Math.exp(value - total)));
}
