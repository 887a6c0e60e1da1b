import { wholeLimit } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import { isCategorical, isNumeric } from '../records/columns.ts';
import type { Summary } from '../stats/summary.ts';
import { bscTest } from './bsc.ts';
import { pearsonSource } from './correlations.ts';
import { distanceCovarianceTest } from './distance-covariance.ts';
import { linearTest } from './fisher-z.ts';
import { gSquaredTest, suitsGSquared } from './g-squared.ts';
import type { IndependenceTest, StatisticalTest, TestName, TestOptions } from './independence.ts';
import type { LearnOptions } from './learner.ts';
import { qnTest } from './qn.ts';
import { beginSearch, defaultLevel, levelOf, requireNumbers, type TestSearch } from './search.ts';

/**
 * Each test goes by its own variables: Fisher's z for numbers, G² for categories while the table is well filled, and
 * otherwise a linear test on the categories' indicators.
 */
function mixedTest(summary: Summary, alpha: number): StatisticalTest {
  const linear = linearTest(pearsonSource(summary), alpha);
  if (summary.variables.filter(isCategorical).length < 2) return linear;
  const counted = gSquaredTest(summary, alpha, linear.pValue);
  const pValue = (x: number, y: number, given: readonly number[]): number => {
    const isCounted = [x, y, ...given].every((variable) => isCategorical(summary.variables[variable]));
    return (isCounted ? counted : linear).pValue(x, y, given);
  };
  return {
    pValue,
    isIndependent: (x, y, given) => pValue(x, y, given) >= alpha,
    cost: (size) => (linear.cost?.(size) ?? 1) + (counted.cost?.(size) ?? 1) / 2,
    notes: linear.notes,
  };
}

/** The tests, by their names in `--test`. */
export const TESTS: Partial<Record<TestName, (summary: Summary, options: TestOptions) => IndependenceTest>> = {
  auto: (summary, options) =>
    suitsGSquared(summary) ? gSquaredTest(summary, levelOf(options)) : mixedTest(summary, levelOf(options)),
  'fisher-z': (summary, options) => {
    requireNumbers(summary, 'test fisher-z', 'the test mixed');
    return linearTest(pearsonSource(summary), levelOf(options));
  },
  qn: qnTest,
  g2: (summary, options) => {
    const other = summary.variables.find((variable) => !isCategorical(variable));
    if (!other) return gSquaredTest(summary, levelOf(options));
    const fix = isNumeric(other) ? 'declare it a category, or use the test mixed' : 'leave it out';
    throw new BnstreamError('BAD_DATA', `The test g2 needs categories, and "${other.field}" is not one: ${fix}`);
  },
  bsc: bscTest,
  cdcov: distanceCovarianceTest,
  mixed: (summary, options) => mixedTest(summary, levelOf(options)),
};

/**
 * An independence test on a summary's variables, to ask directly or to give to a learner as its `test`.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { independenceTest, Moments, Summary } from 'bnstream/causal';
 *
 * const chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]];
 * const test = independenceTest(Summary.fromMoments(Moments.fromCovariance(['a', 'b', 'c'], chain, 500)));
 * assert.ok(test.pValue(0, 2, []) < 0.001);
 * assert.ok(test.isIndependent(0, 2, [1]));
 * ```
 */
export function independenceTest(summary: Summary, options: TestOptions & { test?: TestName } = {}): IndependenceTest {
  const { test = 'auto' } = options;
  const create = Object.hasOwn(TESTS, test) ? TESTS[test] : undefined;
  if (!create) throw new BnstreamError('BAD_OPTION', `Unknown test "${test}": use ${Object.keys(TESTS).join(', ')}`);
  if (options.alpha !== undefined) return create(summary, options);
  // Lags lower the default level, and a resampled p-value must be able to pass below it.
  const alpha = defaultLevel(summary);
  return create(summary, { ...options, alpha, resamples: options.resamples ?? Math.round(2 / alpha) - 1 });
}

/** Checks the options and the data, and sets up the test. */
export function beginTestSearch(summary: Summary, options: LearnOptions): TestSearch {
  const { test, maxGiven = Infinity, colliders = 'majority' } = options;
  if (!['majority', 'conservative', 'first'].includes(colliders)) {
    throw new BnstreamError('BAD_OPTION', `Unknown collider rule "${colliders}": use majority, conservative or first`);
  }
  return {
    ...beginSearch(summary, options),
    maxGiven: wholeLimit('option maxGiven', maxGiven),
    colliders,
    test: typeof test === 'object' ? test : independenceTest(summary, { ...options, test }),
  };
}
