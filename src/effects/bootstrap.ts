import { wholeNumber } from '../checks.ts';
import { Budget } from '../discovery/budget.ts';
import { BnstreamError } from '../errors.ts';
import { Random } from '../stats/random.ts';
import { resample, resamplingCost } from '../stats/resample.ts';
import type { Summary } from '../stats/summary.ts';
import type { OutcomeOptions } from './query.ts';

/** All the resamples together may take this many times the budget of one search. */
const BUDGETS = 3;
/** A search that is cut short is wrong, so dear searches make the resamples fewer, but not fewer than this. */
const FEWEST_RESAMPLES = 15;

export interface Resampled<Result> {
  results: Result[];
  drawn: number;
  /** What the budget did to them. */
  notes: string[];
}

/** Repeats `measure` on resamples. One that gives no answer, such as one that lacks a rare level, is passed over. */
export function bootstrap<Options extends OutcomeOptions, Result extends { isCut: boolean }>(
  summary: Summary,
  options: Options,
  usualCount: number,
  measure: (resample: Summary, options: Options) => Result,
): Resampled<Result> {
  const count = wholeNumber('option resamples', options.resamples ?? usualCount, 1);
  const random = new Random(options.seed);
  const total = BUDGETS * new Budget(options).remaining;
  const budget = total / Math.max(BUDGETS, Math.min(count, FEWEST_RESAMPLES));
  const results: Result[] = [];
  let [drawn, spent] = [0, 0];
  while (drawn < count && (spent < total || drawn < FEWEST_RESAMPLES)) {
    const sample = resample(summary, random);
    let used = 0;
    const onProgress = (share: number): void => {
      used = Math.max(used, share);
    };
    try {
      results.push(measure(sample, { ...options, budget, onProgress }));
    } catch (error) {
      if (!(error instanceof BnstreamError && error.code === 'BAD_DATA')) throw error;
    }
    drawn++;
    spent += resamplingCost(summary) + used * budget;
    options.onProgress?.(Math.max(drawn / count, Math.min(spent / total, drawn / FEWEST_RESAMPLES)));
  }
  const cut = results.filter(({ isCut }) => isCut).length;
  const notes = [
    drawn < count && `The budget allowed only ${drawn} of ${count} resamples: use fewer fields or raise it`,
    cut > 0 && `The budget cut the search short in ${cut} of ${drawn} resamples: use fewer fields or raise it`,
  ];
  return { results, drawn, notes: notes.filter((note) => note !== false) };
}

/** The value below which `share` of the values lie, between the two nearest. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}
