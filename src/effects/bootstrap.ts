import { Budget } from '../discovery/budget.ts';
import { wholeNumber } from '../discovery/search.ts';
import { BnstreamError } from '../errors.ts';
import { takeRows } from '../records/columns.ts';
import { Random } from '../stats/random.ts';
import { packSample, unpackSample } from '../stats/sample.ts';
import { type Summary, summarize } from '../stats/summary.ts';
import { depthOf, type OutcomeOptions } from './query.ts';

/** All the resamples together may take this many times the budget of one search. */
const BUDGETS = 5;

/**
 * Repeats `measure` on resamples of the summary's rows. With lags they are drawn in runs, which keeps the dependence
 * between neighbours. A resample that gives no answer, such as one that lacks a rare level, is passed over.
 */
export function bootstrap<Options extends OutcomeOptions, Result>(
  summary: Summary,
  options: Options,
  usualCount: number,
  measure: (resample: Summary, options: Options) => Result,
): Result[] {
  const count = wholeNumber('resamples', options.resamples ?? usualCount, 1);
  if (summary.sample.rows === 0) {
    throw new BnstreamError('BAD_DATA', 'A bootstrap needs records, and this summary holds only their moments');
  }
  const random = new Random(options.seed);
  const budget = new Budget(options).remaining * Math.min(1, BUDGETS / count);
  const results: Result[] = [];
  for (let round = 0; round < count; round++) {
    try {
      results.push(measure(resample(summary, random), { ...options, budget, onProgress: undefined }));
    } catch (error) {
      if (!(error instanceof BnstreamError && error.code === 'BAD_DATA')) throw error;
    }
    options.onProgress?.((round + 1) / count);
  }
  return results;
}

function resample({ sample, variables }: Summary, random: Random): Summary {
  // A row that stands for many records has them drawn one by one, which is near enough a gamma weight.
  if (sample.weights) {
    return summarize({ ...sample, weights: sample.weights.map((weight) => weight && random.gamma(weight)) });
  }
  const run = depthOf(variables) > 0 ? Math.ceil(Math.cbrt(sample.rows)) : 1;
  const rows = new Int32Array(sample.rows);
  for (let index = 0; index < rows.length; index++) {
    rows[index] = index % run === 0 ? random.integer(rows.length) : (rows[index - 1] + 1) % rows.length;
  }
  return summarize(unpackSample(takeRows(packSample(sample), rows)));
}

/** The value below which `share` of the values lie, between the two nearest. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}
