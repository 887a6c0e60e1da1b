import type { Discovery } from '../discovery/learner.ts';
import { BnstreamError } from '../errors.ts';
import { dot } from '../stats/linear.ts';
import { type Summary, variableName } from '../stats/summary.ts';
import { quote } from '../text.ts';
import { type Estimate, estimate, type Possibility, rangeOf } from './estimate.ts';
import { interveneAll } from './estimators.ts';
import {
  bootstrapIntervals,
  type Intervals,
  postSelectionIntervals,
  type Range,
  regressionIntervals,
  resampledVariables,
} from './interval.ts';
import { estimateOrdinal } from './ordinal.ts';
import { depthOf, type EffectMethod, type EffectOptions, type Query, readQuery, termName } from './query.ts';
import { assumptionsOf, notesOn } from './remarks.ts';
import { findStructure } from './structure.ts';

/** The effect if the causes have certain parents. */
export interface PossibleEffect {
  /** For each cause, the variables that are adjusted for. */
  parents: string[][];
  /** For each cause, the change in the outcome for one unit of it. For `ordinal` see `probabilities`. */
  effect: number[];
  /** How many DAGs have these parents, with `global`, `rrc` or `mcd`. Otherwise 1. */
  count: number;
  /** For `mcd`: the outcome's variance while the causes are held fixed. */
  variance?: number;
  /**
   * For `ordinal`: row l, column k is the probability of the outcome's level k when the cause is set to level l.
   * `effect` is the change in that of the highest level when the cause goes from its lowest level to its highest.
   */
  probabilities?: number[][];
}

/** The possible effects of one cause, in brief. */
export interface CauseEffect {
  /** What is counted: `cache=on` for a category with two values. */
  cause: string;
  /** For one value of a category, that value. The effect is then that of having it, against all the others. */
  level?: string;
  /** The lowest and the highest possible effect. */
  range: Range;
  /** The smallest possible size. */
  least: number;
  /** The mean over the DAGs, where they are counted. */
  mean?: number;
  /** The range for one standard deviation of the cause. */
  standardized?: Range;
  /** How many values are distinct: more than 2/√n apart, in standard deviations of the cause and the outcome. */
  ambiguity: number;
  /** The range 1, 2, … records after the change, up to the summary's lags. */
  later?: Range[];
  /** The 95% interval. */
  interval?: Range;
  /** The stretches that make up the interval, which may have gaps. */
  pieces?: Range[];
}

export interface Effect {
  cause: string[];
  outcome: string;
  /** For one value of a category, that value. The effects are then on its probability. */
  outcomeLevel?: string;
  method: EffectMethod;
  /** How many records lie behind the estimates. */
  records: number;
  possible: PossibleEffect[];
  byCause: CauseEffect[];
  /** The 95% interval of a single cause. Those of several are in `byCause`. */
  interval?: Range;
  intervalMethod?: Intervals['method'];
  resamples?: Intervals['resamples'];
  /** For `ordinal`: the rows and columns of `probabilities`. */
  levels?: { cause: string[]; outcome: string[] };
  assumptions: string[];
  notes: string[];
  /** Whether a limit cut the search for the graph, or the list of possible effects. */
  isCut: boolean;
}

/** What a method finds. Only `ordinal` has levels. */
export interface Finding extends Estimate {
  structure: Discovery;
  records: number;
  possible: (Possibility & Pick<PossibleEffect, 'probabilities'>)[];
  levels?: Effect['levels'];
}

function find(summary: Summary, query: Query, options: EffectOptions): Finding {
  if (query.method === 'ordinal') return estimateOrdinal(summary, query, options);
  const structure = findStructure(summary, options);
  const found = estimate(summary, structure, query);
  return { ...found, structure, records: found.system.count };
}

/**
 * How much the outcome moves when the causes are changed. The data often leave the direction of some edges open, so
 * the answer is a set: one effect for each choice of the causes' parents (IDA and joint IDA).
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { effect, Moments, Summary } from 'bnstream/causal';
 *
 * // latency = 2 load + size + noise
 * const covariance = [[1, 0, 2], [0, 1, 1], [2, 1, 6]];
 * const summary = Summary.fromMoments(Moments.fromCovariance(['load', 'size', 'latency'], covariance, 500));
 * const { possible } = effect(summary, { cause: 'load', outcome: 'latency' });
 * assert.deepEqual(possible, [{ parents: [[]], effect: [2], count: 1 }]);
 * ```
 */
export function effect(summary: Summary, options: EffectOptions): Effect {
  return answer(summary, options, true);
}

/** The same without the effects at later lags, which can take twice as long as the one that was asked for. */
export function askedEffect(summary: Summary, options: EffectOptions): Effect {
  return answer(summary, options, false);
}

function answer(summary: Summary, options: EffectOptions, hasLater: boolean): Effect {
  const query = readQuery(summary, options);
  const found = find(summary, query, options);
  const { structure, possible, levels } = found;
  const intervals = intervalsOf(summary, query, found, options);
  const later = hasLater ? laterEffects(summary, query, structure) : { ranges: [], notes: [] };
  const byCause = query.causes.map((_, index): CauseEffect => {
    const pieces = intervals?.pieces[index];
    return {
      ...describeCause(query, found, index),
      ...(later.ranges.length > 0 && { later: later.ranges }),
      ...(pieces && { interval: rangeOf(pieces.flat()), pieces }),
    };
  });
  return {
    cause: [options.cause].flat(),
    outcome: options.outcome,
    ...(!levels && query.outcome.level !== undefined && { outcomeLevel: query.outcome.level }),
    method: query.method,
    records: found.records,
    possible: possible.map((each) => describePossibility(query, each)),
    ...(byCause.length === 1 && byCause[0].interval && { interval: byCause[0].interval }),
    ...(intervals && { intervalMethod: intervals.method }),
    ...(intervals?.resamples && { resamples: intervals.resamples }),
    byCause,
    ...(levels && { levels }),
    assumptions: assumptionsOf(summary, structure, options),
    notes: [...notesOn(summary, query, found, options), ...later.notes, ...(intervals?.notes ?? [])],
    isCut: structure.isCut || found.isCut,
  };
}

/** The ordinary interval is never given for a learned graph: it covers the truth about half of the time. */
function intervalsOf(summary: Summary, query: Query, found: Finding, options: EffectOptions): Intervals | undefined {
  const hasFormula = !options.bootstrap && query.method !== 'ordinal';
  if (hasFormula && options.graph !== undefined) return regressionIntervals(found);
  if (!options.interval && !options.bootstrap) return undefined;
  const names = hasFormula && resampledVariables(summary, found.structure, query, options);
  const selected = names ? postSelectionIntervals(summary, names, found.structure.graph, query, options) : undefined;
  if (selected?.pieces.length) return selected;
  if (summary.sample.rows === 0 && selected) return selected;
  const resampled = bootstrapIntervals(summary, options, found, (resample, cheaper) => find(resample, query, cheaper));
  return { ...resampled, notes: [...(selected?.notes ?? []), ...resampled.notes] };
}

/**
 * Most effects in a stream arrive late, so a question about the present also gets the answers for each lag. Nobody
 * asked for those, so where the graph has no path they are 0, and not noise.
 */
function laterEffects(summary: Summary, query: Query, structure: Discovery): { ranges: Range[]; notes: string[] } {
  const [cause, ...others] = query.causes;
  const applies = others.length === 0 && cause.lag === 0 && query.method !== 'ordinal' && structure.kind !== 'pag';
  const ranges: Range[] = [];
  try {
    for (let lag = 1; applies && lag <= depthOf(summary.variables); lag++) {
      const { possible } = estimate(summary, structure, { ...query, isPruned: true, causes: [{ ...cause, lag }] });
      ranges.push(rangeOf(possible.map(({ effect }) => effect[0])));
    }
  } catch (error) {
    if (!(error instanceof BnstreamError)) throw error;
    const name = quote(variableName(cause.field, ranges.length + 1));
    return { ranges, notes: [`The effect of ${name} is not given. ${error.message}`] };
  }
  return { ranges, notes: [] };
}

function describePossibility(query: Query, possibility: Finding['possible'][number]): PossibleEffect {
  const { parents, effect, count, problem, probabilities } = possibility;
  const described = { parents: parents.map((own) => own.map(termName)), effect, count };
  if (query.method !== 'mcd') return { ...described, ...(probabilities && { probabilities }) };
  // MCD leaves each cause its own noise, which a fixed value does not have.
  const after = interveneAll(problem.covariance, problem.causes);
  const noises = problem.causes.map(({ variable }, index) => effect[index] * after[variable][variable]);
  return { ...described, variance: Math.max(0, after[problem.outcome][problem.outcome] - dot(effect, noises)) };
}

function describeCause(query: Query, { possible, system, countsDags }: Finding, index: number): CauseEffect {
  const cause = query.causes[index];
  const values = possible.map(({ effect }) => effect[index]);
  const counts = possible.map(({ count }) => count);
  const [low, high] = rangeOf(values);
  const isLinear = query.method !== 'ordinal';
  const deviation = isLinear ? system.deviation(cause) : 1;
  const tolerance = (2 * (isLinear ? system.deviation(query.outcome) : 1)) / (deviation * Math.sqrt(system.count));
  let ambiguity = 0;
  let groupStart = -Infinity;
  for (const value of values.toSorted((a, b) => a - b)) {
    if (value - groupStart > tolerance) [ambiguity, groupStart] = [ambiguity + 1, value];
  }
  return {
    cause: termName(cause),
    ...(isLinear && cause.level !== undefined && { level: cause.level }),
    range: [low, high],
    least: rangeOf(values.map(Math.abs))[0],
    ...(countsDags && { mean: dot(values, counts) / counts.reduce((sum, count) => sum + count) }),
    ...(isLinear && { standardized: [low * deviation, high * deviation] }),
    ambiguity,
  };
}
