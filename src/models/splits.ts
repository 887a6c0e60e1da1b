import type { Random } from '../stats/random.ts';

/** A row with a larger weight has its held-out part drawn from the normal approximation. */
const MAX_TOSSES = 200;

/** Divides each row's weight between training and testing. A whole weight is so many records, each drawn on its own. */
export function splitWeights(
  weights: Float64Array,
  share: number,
  random: Random,
): { kept: Float64Array; held: Float64Array } {
  const held = weights.map((weight) => {
    if (weight > MAX_TOSSES)
      return Math.max(0, Math.round(random.normal(weight * share, Math.sqrt(weight * share * (1 - share)))));
    let drawn = 0;
    for (let left = weight; left > 0; left--) if (random.uniform() < share) drawn += Math.min(1, left);
    return drawn;
  });
  return { kept: weights.map((weight, row) => weight - held[row]), held };
}

/** Holds out the last rows. */
export function splitOffLast(weights: Float64Array, share: number): { kept: Float64Array; held: Float64Array } {
  const first = Math.round((1 - share) * weights.length);
  return { kept: weights.slice().fill(0, first), held: weights.slice().fill(0, 0, first) };
}
