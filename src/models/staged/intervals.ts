// Confidence intervals for a stage's probabilities (Carli 2021, §3.8).

import { sum } from '../../arrays.ts';
import { chiSquareQuantile } from '../../stats/distributions.ts';

export const INTERVALS = ['wilson', 'wald', 'waldcc', 'goodman'] as const;

/** Goodman's intervals hold for all levels at once, and the others for each alone. */
export type IntervalName = (typeof INTERVALS)[number];

/** The 95% interval of each level's probability. */
export function shareIntervals(counts: readonly number[], method: IntervalName): [number, number][] {
  const total = sum(counts);
  const quantile = chiSquareQuantile(1 - 0.05 / (method === 'goodman' ? counts.length : 1), 1);
  return counts.map((count) => {
    if (total === 0) return [0, 1];
    let centre = count / total;
    let reach = Math.sqrt((quantile * centre * (1 - centre)) / total) + (method === 'waldcc' ? 0.5 / total : 0);
    if (method === 'wilson' || method === 'goodman') {
      centre = (quantile + 2 * count) / (2 * (quantile + total));
      reach = Math.sqrt(quantile * (quantile + (4 * count * (total - count)) / total)) / (2 * (quantile + total));
    }
    return [Math.max(0, centre - reach), Math.min(1, centre + reach)];
  });
}
