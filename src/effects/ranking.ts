import type { Discovery } from '../discovery/learner.ts';
import { BnstreamError } from '../errors.ts';
import { isNumeric } from '../records/columns.ts';
import type { Summary } from '../stats/summary.ts';
import { bootstrap, quantile } from './bootstrap.ts';
import { estimate, rangeOf } from './estimate.ts';
import type { Range } from './interval.ts';
import { drivingFields } from './paths.ts';
import { depthOf, findOutcome, type OutcomeOptions, type Term, termName, termsOf } from './query.ts';
import { assumptionsOf } from './remarks.ts';
import { findStructure } from './structure.ts';

export interface RankedCause {
  /** A name that `effect` takes as its cause. */
  cause: string;
  /** The median, over the resamples, of the least that one standard deviation of the cause moves the outcome. */
  score: number;
  /** The lowest and the highest possible effect of one unit, on all the records. */
  range: Range;
  /** The share of the resamples whose graph rules out an effect of 0. */
  support: number;
}

export interface Ranking {
  outcome: string;
  /** The highest score first. */
  ranking: RankedCause[];
  /** The fields whose effect cannot be estimated. */
  unranked: { cause: string; reason: string }[];
  assumptions: string[];
  notes: string[];
  isCut: boolean;
}

type Measure = { least: number; range: Range } | { reason: string };

/** Local IDA for each candidate. One that has no path to the outcome has no effect, which spares its regressions. */
function measure(summary: Summary, structure: Discovery, candidates: readonly Term[], outcome: Term): Measure[] {
  const drivers = drivingFields(structure.graph, [outcome.field]);
  return candidates.map((cause) => {
    if (!drivers.has(cause.field)) return { least: 0, range: [0, 0] };
    try {
      const query = { causes: [cause], outcome, method: 'ida', isGlobal: false, isPruned: true } as const;
      const { possible, system } = estimate(summary, structure, query);
      const values = possible.map(({ effect }) => effect[0]);
      return { least: rangeOf(values.map(Math.abs))[0] * system.deviation(cause), range: rangeOf(values) };
    } catch (error) {
      if (error instanceof BnstreamError) return { reason: error.message };
      throw error;
    }
  });
}

/**
 * Which fields move the outcome, and by at least how much: the causal score of Maathuis, Kalisch and Bühlmann (2009,
 * §6.2). The graph is learned again on each resample, so a cause ranks high only if it does so steadily.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Random, rankCauses, readTable, summarize } from 'bnstream/causal';
 *
 * const random = new Random(1);
 * const records = Array.from({ length: 500 }, () => {
 *   const [load, size] = [random.normal(), random.normal()];
 *   return { load, size, latency: 2 * load + size + random.normal() };
 * });
 * const { ranking } = rankCauses(summarize(readTable(records)), { outcome: 'latency' });
 * assert.deepEqual(ranking.map(({ cause }) => cause), ['load', 'size']);
 * ```
 */
export function rankCauses(summary: Summary, options: OutcomeOptions): Ranking {
  const outcome = findOutcome(summary, options.outcome);
  const structure = findStructure(summary, options);
  const lags = Array.from({ length: depthOf(summary.variables) + 1 }, (_, lag) => lag);
  const candidates = summary.variables
    .filter(({ field, lag }) => lag === 0 && field !== outcome.field)
    .flatMap((variable) => (isNumeric(variable) ? { field: variable.field, lag: 0 } : termsOf(summary, variable.field)))
    .flatMap((term) => lags.map((lag) => ({ ...term, lag })));
  const { results: rounds, notes } = bootstrap(summary, options, 10, (resample, cheaper) => {
    const found = findStructure(resample, cheaper);
    const sizes = measure(resample, found, candidates, outcome).map((each) => ('least' in each ? each.least : 0));
    return { sizes, isCut: found.isCut };
  });
  if (rounds.length === 0) throw new BnstreamError('BAD_DATA', 'No resample gave a graph: use more records');

  const ranking: RankedCause[] = [];
  const unranked: Ranking['unranked'] = [];
  for (const [index, whole] of measure(summary, structure, candidates, outcome).entries()) {
    const cause = termName(candidates[index]);
    const sizes = rounds.map((round) => round.sizes[index]);
    const support = sizes.filter((size) => size > 0).length / sizes.length;
    if ('reason' in whole) unranked.push({ cause, reason: whole.reason });
    else ranking.push({ cause, score: quantile(sizes, 0.5), range: whole.range, support });
  }
  const reach = ({ range }: RankedCause): number => Math.max(-range[0], range[1]);
  const byName = (a: { cause: string }, b: { cause: string }): number => (a.cause < b.cause ? -1 : 1);
  ranking.sort((a, b) => b.score - a.score || b.support - a.support || reach(b) - reach(a) || byName(a, b));
  return {
    outcome: options.outcome,
    ranking,
    unranked: unranked.sort(byName),
    assumptions: assumptionsOf(summary, structure, options),
    notes: [...structure.notes, ...notes],
    isCut: structure.isCut || notes.length > 0,
  };
}
