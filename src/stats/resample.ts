import { BnstreamError } from '../errors.ts';
import { takeRows } from '../records/columns.ts';
import type { Random } from './random.ts';
import { packSample, unpackSample } from './sample.ts';
import { type Summary, summarize } from './summary.ts';

/** A bootstrap sample of a summary's rows. With lags they are drawn in runs, which keeps neighbours' dependence. */
export function resample({ sample, variables }: Summary, random: Random): Summary {
  if (sample.rows === 0) {
    throw new BnstreamError('BAD_DATA', 'A bootstrap needs records, and this summary holds only their moments');
  }
  // A row that stands for many records would have them drawn one by one, which is near enough a gamma weight.
  if (sample.weights) {
    return summarize({ ...sample, weights: sample.weights.map((weight) => weight && random.gamma(weight)) });
  }
  const run = variables.some(({ lag }) => lag > 0) ? Math.ceil(Math.cbrt(sample.rows)) : 1;
  const rows = new Int32Array(sample.rows);
  for (let index = 0; index < rows.length; index++) {
    rows[index] = index % run === 0 ? random.integer(rows.length) : (rows[index - 1] + 1) % rows.length;
  }
  return summarize(unpackSample(takeRows(packSample(sample), rows)));
}

/** The steps of a budget that `resample` takes. */
export function resamplingCost({ sample: { rows, columns } }: Summary): number {
  return rows * columns.length * (1 / 4 + columns.length / 200);
}
