import { Budget } from '../discovery/budget.ts';
import { wholeNumber } from '../discovery/search.ts';
import { BnstreamError } from '../errors.ts';
import { Random } from '../stats/random.ts';
import { resample } from '../stats/resample.ts';
import type { Summary } from '../stats/summary.ts';
import type { OutcomeOptions } from './query.ts';

/** All the resamples together may take this many times the budget of one search. */
const BUDGETS = 5;

/** Repeats `measure` on resamples. One that gives no answer, such as one that lacks a rare level, is passed over. */
export function bootstrap<Options extends OutcomeOptions, Result>(
  summary: Summary,
  options: Options,
  usualCount: number,
  measure: (resample: Summary, options: Options) => Result,
): Result[] {
  const count = wholeNumber('resamples', options.resamples ?? usualCount, 1);
  const random = new Random(options.seed);
  const budget = new Budget(options).remaining * Math.min(1, BUDGETS / count);
  const results: Result[] = [];
  for (let round = 0; round < count; round++) {
    const drawn = resample(summary, random);
    try {
      results.push(measure(drawn, { ...options, budget, onProgress: undefined }));
    } catch (error) {
      if (!(error instanceof BnstreamError && error.code === 'BAD_DATA')) throw error;
    }
    options.onProgress?.((round + 1) / count);
  }
  return results;
}

/** The value below which `share` of the values lie, between the two nearest. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}
