// From the windows of a stream to fitted models.

import { oneOf } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import { type Source, type StreamOptions, windows } from '../input.ts';
import type { SummaryWindow, WindowOptions } from '../stats/windows/windower.ts';
import { quote } from '../text.ts';
import { fitModel } from './fit.ts';
import type { FittedModel } from './fitted-model.ts';
import { type HeldOut, testHeldOut } from './held-out.ts';
import { type FitOptions, METHOD_NAMES, METHODS, type MethodName } from './methods.ts';

/** The method, with its options and those for reading the stream. */
export interface StreamFitOptions extends FitOptions, StreamOptions, WindowOptions {
  method: MethodName;
  /** Whether to fit once more, to test the method on held-out records. Default true. */
  holdOut?: boolean;
}

/** The model of one window, or the reason why it has none. */
export interface WindowModel extends Pick<SummaryWindow, 'window' | 'setAside' | 'adjusted' | 'notes'> {
  model?: FittedModel;
  /** Absent for a window too short to hold records out of. */
  heldOut?: HeldOut;
  reason?: string;
}

const LEAST_TESTED = 20;

/** What a method asks of the reading of its input. */
export function inputOptionsFor(options: StreamFitOptions): StreamOptions & WindowOptions {
  const { numbers, modelsTrends } = METHODS[oneOf('method', options.method, METHOD_NAMES)];
  const { target, weight, keep = [], lags = weight === undefined ? 1 : 0 } = options;
  return {
    codes: ({ binned: 'always', mixed: 'if-all', raw: 'never' } as const)[numbers],
    ...options,
    // The rows of a table of counts are in no order.
    lags,
    keep: target === undefined ? keep : [...keep, target],
    // Rules must speak of the values in the records. Only a regression is the better for losing its trends.
    adjust: numbers === 'raw' && !modelsTrends && options.adjust !== false,
  };
}

export function fitWindow({ summary, ...about }: SummaryWindow, options: StreamFitOptions): WindowModel {
  const { method, target, holdOut = true } = options;
  const aside = about.setAside.find(({ field }) => field === target);
  if (aside) return { ...about, reason: `The field to predict, ${quote(aside.field)}, ${aside.reason}` };
  try {
    const model = fitModel(method, summary, options);
    const heldOut = holdOut && model.records >= LEAST_TESTED ? testHeldOut(method, summary, options) : undefined;
    return { ...about, model, heldOut, notes: [...about.notes, ...model.notes] };
  } catch (error) {
    // One poor window must not end a stream.
    if (error instanceof BnstreamError && error.code === 'BAD_DATA') return { ...about, reason: error.message };
    throw error;
  }
}

/**
 * A transform from bytes, text or records to the model of each window. Each field may depend on the record before,
 * unless `lags` is 0 or the records have a `weight`.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { fit } from 'bnstream/models';
 *
 * const records = Array.from({ length: 200 }, (_, i) => ({ light: ['red', 'green', 'amber'][i % 3] }));
 * for await (const { model } of fit({ method: 'pct', window: 100 })(records)) {
 *   assert.equal(model.predict({ 'light[-1]': 'red' }, 'light').value, 'green');
 * }
 * ```
 */
export function fit(options: StreamFitOptions): (source: Source) => AsyncGenerator<WindowModel> {
  const reading = inputOptionsFor(options);
  return async function* (source) {
    for await (const window of windows(reading)(source)) yield fitWindow(window, options);
  };
}
