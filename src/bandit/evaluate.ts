// Balanced off-policy evaluation, BOP-e (Sondhi 2019, §4.3), and the estimators that its weights feed.

import { range, sum, takeValues } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { categoryColumn, isNumeric, numberColumn, takeRows, valueAt } from '../records/columns.ts';
import type { Column } from '../records/table.ts';
import { normalQuantile } from '../stats/distributions.ts';
import { Random } from '../stats/random.ts';
import type { Summary } from '../stats/summary.ts';
import { crossFit, type Feature, type Loss } from './cross-fit.ts';
import { rewardsOf, type SettingValue } from './evidence.ts';
import { isContinuous, toLevels } from './levels.ts';

/** The logged decisions, and the policy to judge by them. Give `target` or `always`. */
export interface EvaluateOptions {
  /** The field that holds the action taken. */
  action: string;
  /** The field that holds its reward: a number, or true or false. */
  reward: string;
  /** The field that holds the action that the proposed policy would take. It may be a random draw. */
  target?: string;
  /** The one action that the proposed policy always takes. */
  always?: SettingValue;
  /** The fields known when the action was chosen. By default all others but text and times. */
  state?: readonly string[];
  /** The weight past which SWITCH trusts the reward model instead. By default the root of the number of records. */
  cap?: number;
  /** Default 1. */
  seed?: number;
}

/** One estimate of the policy's mean reward. */
export interface Estimate {
  method: 'bope' | 'direct' | 'doubly-robust' | 'switch';
  value: number;
  /** A 95% confidence interval. */
  interval: [number, number];
}

/** What the proposed policy would have earned. */
export interface Evaluation {
  /** How many records had an action, a proposed action and a reward. */
  records: number;
  state: string[];
  /** The mean reward of the logged decisions. */
  logged: number;
  /** Empty when no logged action agrees with the policy. */
  estimates: Estimate[];
  /** How many records of the policy itself the weights are worth: (Σw)² / Σw². */
  effectiveSampleSize: number;
  warnings: string[];
}

const MIN_RECORDS = 20;
const FEW_EFFECTIVE = 30;
const BINS = 32;

const logistic = (score: number): number => 1 / (1 + Math.exp(-score));

/**
 * The classifier's logistic loss. Each record shows its proposed pair once as the target's, and `match` times as the
 * log's. The odds exp(score) are then the weight ρ of a matching record, for a randomised target too.
 */
const CLASSIFIER: Loss = {
  scoreOf: (match) => -Math.log(Math.max(match, 1e-9)),
  value: (match, score) => -Math.log(logistic(score)) - match * Math.log(logistic(-score)),
  slope: (match, score) => (1 + match) * logistic(score) - 1,
  curvature: (match, score) => (1 + match) * logistic(score) * logistic(-score),
};

const SQUARED: Loss = {
  scoreOf: (mean) => mean,
  value: (target, score) => (score - target) ** 2,
  slope: (target, score) => score - target,
  curvature: () => 1,
};

const featureOf = (column: Column): Feature => ({ ...toLevels(column, BINS, BINS), isOrdered: isNumeric(column) });

/** The logged and the proposed actions end to end in one column, so that they share their levels. */
function bothActions(logged: Column, proposed: Column | SettingValue): Column {
  const rows = logged.values.length;
  const texts = (column: Column): (string | undefined)[] => range(rows).map((row) => valueAt(column, row)?.toString());
  const cells = [
    ...texts(logged),
    ...(typeof proposed === 'object' ? texts(proposed) : range(rows).map(() => `${proposed}`)),
  ];
  const column = categoryColumn(logged.name, cells);
  const isNumber = (level: string): boolean => level.trim() !== '' && Number.isFinite(Number(level));
  return column.levels.every(isNumber) ? numberColumn(logged.name, Float64Array.from(cells, Number)) : column;
}

/** How far each logged action is the proposed one: 0 or 1, or a Gaussian kernel with h = sd·n^(−1/5). */
function matchesOf(actions: Column): Float64Array {
  const rows = actions.values.length / 2;
  const [logged, proposed] = [actions.values.subarray(0, rows), actions.values.subarray(rows)];
  if (!isContinuous({ ...actions, values: logged })) return logged.map((value, row) => Number(value === proposed[row]));
  const mean = sum(logged) / rows;
  const width = Math.sqrt(sum(logged.map((value) => (value - mean) ** 2)) / rows) * rows ** -0.2;
  return logged.map((value, row) => {
    const distance = Math.abs(value - proposed[row]) / width;
    return distance > 4 ? 0 : Math.exp(-(distance ** 2) / 2);
  });
}

/** Refuses options that can never work, before any record is read. */
export function checkPolicy({ action, reward, target, always, state, cap = 1 }: EvaluateOptions): void {
  if ((target === undefined) === (always === undefined)) {
    throw new BnstreamError('BAD_OPTION', 'Give the proposed policy in one way: with --target or with --always');
  }
  if (!(cap > 0)) throw new BnstreamError('BAD_OPTION', `The cap must be a positive number, not "${cap}"`);
  const early = state?.find((name) => name === action || name === reward);
  if (early) throw new BnstreamError('BAD_OPTION', `The state holds "${early}": list only what came before the action`);
}

/** The usable rows: the state's features, both actions, the rewards and how many records each row stands for. */
function decisionsOf(summary: Summary, { action, reward, target, always, state }: EvaluateOptions) {
  const columnOf = (name: string): Column => summary.sample.columns[summary.indexOf(name)];
  const { rows, weights } = summary.sample;
  const rewards = rewardsOf(columnOf(reward));
  const actions = bothActions(columnOf(action), target === undefined ? (always as SettingValue) : columnOf(target));
  const usable = range(rows).filter(
    (row) => !Number.isNaN(rewards[row] + actions.values[row] + actions.values[rows + row]),
  );
  if (usable.length < MIN_RECORDS) {
    throw new BnstreamError(
      'BAD_DATA',
      `Only ${usable.length} records have an action, a proposed action and a reward: at least ${MIN_RECORDS} are needed`,
    );
  }
  const names =
    state ??
    summary.variables
      .filter(({ name, type }) => ![action, reward, target].includes(name) && type !== 'text' && type !== 'time')
      .map(({ name }) => name);
  const table = takeRows({ columns: names.toSorted().map(columnOf), rows, weights }, usable);
  return {
    state: table.columns,
    actions: takeRows({ columns: [actions], rows }, [...usable, ...usable.map((row) => rows + row)]).columns[0],
    rewards: takeValues(rewards, usable),
    counts: table.weights ?? new Float64Array(usable.length).fill(1),
  };
}

/**
 * Estimates what a proposed policy would have earned, from logged decisions and without their propensities.
 * The state must hold every field that swayed both the logged action and the reward.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { evaluate } from 'bnstream/bandit';
 * import { readTable, summarize } from 'bnstream/causal';
 *
 * // Retries were mostly kept for hard requests, and fixed half of those and all of the easy ones.
 * const counts = { 'easy,no,1': 900, 'easy,yes,1': 100, 'hard,no,0': 200, 'hard,yes,0': 400, 'hard,yes,1': 400 };
 * const rows = Object.entries(counts).map(([row, count]) => `${row}\n`.repeat(count));
 * const summary = summarize(readTable(`kind,retry,ok\n${rows.join('')}`));
 * const { estimates } = evaluate(summary, { action: 'retry', reward: 'ok', always: 'yes' });
 * for (const { value } of estimates) assert.ok(Math.abs(value - 0.75) < 0.02);
 * ```
 */
export function evaluate(summary: Summary, options: EvaluateOptions): Evaluation {
  checkPolicy(options);
  const { state, actions, rewards, counts } = decisionsOf(summary, options);
  const records = sum(counts);
  const mean = (term: (row: number) => number): number => sum(counts.map((count, row) => count * term(row))) / records;
  const result = { records, state: state.map(({ name }) => name), logged: mean((row) => rewards[row]) };
  const matches = matchesOf(actions);
  if (sum(matches) === 0) {
    const warnings = ['No logged action agrees with the policy, so the log says nothing about it'];
    return { ...result, estimates: [], effectiveSampleSize: 0, warnings };
  }

  const random = new Random(options.seed);
  const features = state.map(featureOf);
  const coded = featureOf(actions);
  const [logged, proposed] = [0, rewards.length].map((start) => [
    ...features,
    { ...coded, values: Int32Array.from(rewards, (_, row) => coded.values[start + row]) },
  ]);
  const classify = crossFit({ features: proposed, targets: matches, weights: counts, loss: CLASSIFIER }, random);
  const odds = classify(proposed).map((score) => Math.min(Math.max(Math.exp(score), 1), records));
  const weights = odds.map((ratio, row) => ratio * matches[row]);
  const predict = crossFit({ features: logged, targets: rewards, weights: counts, loss: SQUARED }, random);
  const [fitted, predicted] = [predict(logged), predict(proposed)];

  /** A self-normalised weighted mean over some rows, scaled to their share, and each row's influence on it. */
  const weighted = (term: (row: number) => number, isUsed: (row: number) => boolean = () => true) => {
    const total = mean((row) => (isUsed(row) ? weights[row] : 0)) || 1;
    const average = mean((row) => (isUsed(row) ? weights[row] * term(row) : 0)) / total;
    const scale = mean((row) => Number(isUsed(row))) / total;
    return (row: number): number => average + scale * weights[row] * (term(row) - average);
  };
  const estimate = (method: Estimate['method'], influence: (row: number) => number, value?: number): Estimate => {
    const centre = mean(influence);
    const margin = normalQuantile(0.975) * Math.sqrt(mean((row) => (influence(row) - centre) ** 2) / records);
    return { method, value: value ?? centre, interval: [(value ?? centre) - margin, (value ?? centre) + margin] };
  };
  const cap = options.cap ?? Math.sqrt(records);
  const hasSupport = mean((row) => (odds[row] <= cap ? weights[row] : 0)) > 0;
  const isSupported = (row: number): boolean => hasSupport && odds[row] <= cap;
  const correction = weighted((row) => rewards[row] - fitted[row]);
  const robust = (row: number): number => predicted[row] + correction(row);
  const supported = weighted((row) => rewards[row], isSupported);
  const estimates = [
    estimate(
      'bope',
      weighted((row) => rewards[row]),
    ),
    // The spread of the predictions alone would hide the model's error, so the margin is the doubly robust one.
    estimate(
      'direct',
      robust,
      mean((row) => predicted[row]),
    ),
    estimate('doubly-robust', robust),
    estimate('switch', (row) => (isSupported(row) ? supported(row) : predicted[row])),
  ];

  const effectiveSampleSize = (records * mean((row) => weights[row]) ** 2) / mean((row) => weights[row] ** 2);
  const unsupported = mean((row) => Number(!isSupported(row)));
  const warnings: string[] = [];
  if (unsupported >= 0.01) {
    warnings.push(
      `In ${Math.round(100 * unsupported)}% of the records the proposed action was seldom or never logged in that state: there the estimates are guesses`,
    );
  }
  if (effectiveSampleSize < FEW_EFFECTIVE) {
    warnings.push(
      `The weights rest on about ${Math.ceil(effectiveSampleSize)} records, too few to trust the intervals`,
    );
  }
  return { ...result, estimates, effectiveSampleSize, warnings };
}
