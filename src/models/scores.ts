// The scores that the compressor shares, and those that it may not use because engines round them differently.
import { argMax } from '../network/staging/scores.ts';

export * from '../network/staging/scores.ts';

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
