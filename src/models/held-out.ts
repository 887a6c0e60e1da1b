import { range, sum } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { takeRows } from '../records/columns.ts';
import { Random } from '../stats/random.ts';
import { fieldIndex } from './dataset.ts';
import { recordAt, valueEncoder } from './fields.ts';
import { type FitInput, fitModel, toSummary, trainingTable } from './fit.ts';
import { type FitOptions, METHODS, type MethodName } from './methods.ts';
import { splitOffLast, splitWeights } from './splits.ts';

/** How a method does on records that it was not fitted to. */
export interface HeldOut {
  /** How many records were tested. */
  records: number;
  /** Their mean code length. Numbers count by their density, so it can be negative. */
  bits: number;
  /** For a target that is a category or in bins: the share predicted rightly, and that of always guessing the commonest. */
  accuracy?: { model: number; baseline: number };
  /** For a target that is a number: the root mean square error, and that of always guessing the mean. */
  error?: { model: number; baseline: number };
}

const HELD_SHARE = 0.2;
const MAX_TESTED_ROWS = 2000;

/**
 * Fits a model to a random four fifths of the records and tests it on the rest, predicting `options.target` if that is set.
 * `glmfunk`, whose baseline is a forecast, is tested on the last fifth.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { testHeldOut } from 'bnstream/models';
 *
 * const records = Array.from({ length: 90 }, (_, i) => ({ path: i % 3 ? '/' : '/old', status: i % 3 ? 'ok' : 'gone' }));
 * assert.equal(testHeldOut('staged', records, { target: 'status' }).accuracy.model, 1);
 * ```
 */
export function testHeldOut(method: MethodName, input: FitInput, options: FitOptions = {}): HeldOut {
  const table = trainingTable(toSummary(input));
  const share = Math.min(HELD_SHARE, MAX_TESTED_ROWS / table.rows);
  const weights = table.weights ?? new Float64Array(table.rows).fill(1);
  const { kept, held } = METHODS[method]?.modelsTrends
    ? splitOffLast(weights, share)
    : splitWeights(weights, share, new Random(options.seed));
  if (!(sum(kept) > 0 && sum(held) > 0))
    throw new BnstreamError('BAD_DATA', 'There are too few records to hold any out');
  const model = fitModel(method, { ...table, weights: kept }, options);
  const tested = takeRows(
    { ...table, weights: held },
    range(table.rows).filter((row) => held[row] > 0),
  );
  const cases = Array.from(tested.weights ?? [], (weight, row) => ({ weight, record: recordAt(tested, row) }));
  const meanOver = <Case extends { weight: number }>(own: Case[], value: (one: Case) => number): number =>
    sum(own.map((one) => one.weight * value(one))) / sum(own.map(({ weight }) => weight));
  const result = {
    records: sum(held),
    bits: -meanOver(cases, ({ record }) => model.logProbability(record)) / Math.LN2,
  };
  if (options.target === undefined) return result;

  const field = model.fields[fieldIndex(model.fields, options.target)];
  const encode = valueEncoder(field);
  const guesses = cases
    .map(({ weight, record }) => ({ weight, record, truth: encode(record[field.name]) }))
    .filter(({ truth }) => !Number.isNaN(truth))
    .map(({ weight, record, truth }) => ({
      weight,
      truth,
      guess: encode(model.predict(record, field.name, options).value),
    }));
  if (guesses.length === 0) return result;
  if (field.type !== 'number') {
    const baseline = meanOver(guesses, ({ truth }) => Number(truth === field.typical));
    return {
      ...result,
      accuracy: { model: meanOver(guesses, ({ truth, guess }) => Number(truth === guess)), baseline },
    };
  }
  const mean = meanOver(guesses, ({ truth }) => truth);
  const baseline = Math.sqrt(meanOver(guesses, ({ truth }) => (truth - mean) ** 2));
  return {
    ...result,
    error: { model: Math.sqrt(meanOver(guesses, ({ truth, guess }) => (truth - guess) ** 2)), baseline },
  };
}
