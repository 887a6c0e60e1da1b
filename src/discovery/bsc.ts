// Bayesian scoring of constraints: the probability that an independence holds (Jabbari 2020, §3.3 and §5.2.1).

import { range, sum } from '../arrays.ts';
import { combinations, countContexts, regroup } from '../models/contexts.ts';
import { logEvidence } from '../network/staging/scores.ts';
import { isCategorical } from '../records/columns.ts';
import { residualVariance } from '../stats/linear.ts';
import type { Summary } from '../stats/summary.ts';
import { type CorrelationSource, factorCost, pearsonSource } from './correlations.ts';
import { type CodedRows, toCodedRows } from './g-squared.ts';
import type { IndependenceTest } from './independence.ts';

/** A test that calls a pair independent when that is more probable than not. */
export interface BayesianTest extends IndependenceTest {
  /** ln P(independent) − ln P(dependent). Unlike a probability, it keeps its digits at both extremes. */
  logOdds(x: number, y: number, given: readonly number[]): number;
}

/** The logarithm of the probability that has these log odds. */
export const logProbability = (logOdds: number): number =>
  Math.min(logOdds, 0) - Math.log1p(Math.exp(-Math.abs(logOdds)));

/** The reverse of `logProbability`. */
const toLogOdds = (logarithm: number): number => logarithm - Math.log(-Math.expm1(logarithm));

/** One combination of the given variables' levels that occurs. */
interface Stratum {
  levels: number[];
  /** How much likelier its records are if the pair is independent there (eqs. 3.3 to 3.5). */
  logFactor: number;
}

/** Coded rows in which a missing value reads as the first level, with the rows that lack each variable. */
interface FilledRows extends CodedRows {
  readonly gaps: readonly (readonly number[])[];
}

function fillGaps({ columns, weights }: CodedRows): FilledRows {
  const gaps = columns.map(({ values }) => range(values.length).filter((row) => values[row] < 0));
  const filled = columns.map(({ values, levels }) => ({ values: values.map((value) => Math.max(0, value)), levels }));
  return { columns: filled, weights, gaps };
}

/** The strata that occur, and how many there could be. */
function strataOf(rows: FilledRows, x: number, y: number, given: readonly number[]) {
  const chosen = [y, ...given, x];
  // An incomplete row gets no weight. Copying the complete ones took half of a test's time.
  const weights = rows.weights.slice();
  for (const variable of chosen) for (const row of rows.gaps[variable]) weights[row] = 0;
  const [child, ...parents] = chosen.map((variable) => rows.columns[variable]);
  const total = combinations(parents.slice(0, -1));
  const dependent = countContexts(child, parents, weights);
  const independent = regroup(dependent, dependent.parents.slice(0, -1));
  const strata = independent.counts.map(
    (counts, stratum): Stratum => ({
      levels: independent.parents.map(({ values }) => values[stratum]),
      logFactor: logEvidence(counts, 1 / (total * child.levels)),
    }),
  );
  // Contexts come in lexical order, so those of one stratum follow each other.
  let stratum = 0;
  for (const [context, counts] of dependent.counts.entries()) {
    if (strata[stratum].levels.some((level, index) => level !== dependent.parents[index].values[context])) stratum++;
    strata[stratum].logFactor -= logEvidence(counts, 1 / (combinations(parents) * child.levels));
  }
  return { strata, total };
}

/** ln P(independent in every one of `total` strata), whose prior is a half. An empty stratum keeps its prior (eq. 3.6). */
function logAllIndependent(strata: readonly Stratum[], total: number): number {
  const logPrior = Math.log(0.5) / total;
  const seen = sum(strata.map(({ logFactor }) => logProbability(toLogOdds(logPrior) + logFactor)));
  return seen + (total - strata.length) * logPrior;
}

/** By BIC, with a category as a block of indicators (eqs. 3.28 and 3.51). */
function linearLogOdds(source: CorrelationSource, x: number, y: number, given: readonly number[]): number {
  const { matrix, count, blocks } = source.over(x, y, given);
  const [xs, ys, zs] = [blocks[x], blocks[y], given.flatMap((variable) => blocks[variable])];
  if (xs.length === 0 || ys.length === 0) return Infinity;
  // A set that determines an end, or leaves too few records, says nothing about the pair, and the edge stays.
  const isDetermined = (block: readonly number[]): boolean =>
    block.every((at) => residualVariance(matrix, at, zs) === 0);
  if (count <= xs.length + ys.length + zs.length + 1 || isDetermined(xs) || isDetermined(ys)) return -Infinity;
  let logRatio = 0;
  for (const [index, column] of ys.entries()) {
    const before = [...zs, ...ys.slice(0, index)];
    const without = residualVariance(matrix, column, before);
    if (without > 0) logRatio += Math.log(residualVariance(matrix, column, [...before, ...xs]) / without);
  }
  return (count * logRatio + xs.length * ys.length * Math.log(count)) / 2;
}

/** Gives the test's log odds a floor and a ceiling, so that sums of them stay finite. */
function toTest(logOdds: BayesianTest['logOdds'], rest: Omit<IndependenceTest, 'isIndependent'>): BayesianTest {
  const bounded: BayesianTest['logOdds'] = (x, y, given) => Math.max(-1e9, Math.min(1e9, logOdds(x, y, given)));
  return { ...rest, logOdds: bounded, isIndependent: (x, y, given) => bounded(x, y, given) >= 0 };
}

/** A pass over the rows, and a few logarithms for each context that they are likely to fill. */
function countingCost({ columns, weights }: CodedRows): (size: number) => number {
  const levels = sum(columns.map((column) => column.levels)) / columns.length;
  return (size) => 100 + (weights.length * (size + 3)) / 30 + 5 * Math.min(weights.length, levels ** (size + 1));
}

/** BSC. A test among categories alone goes by their counts, and any other by a linear model. */
export function bscTest(summary: Summary): BayesianTest {
  const { variables } = summary;
  const coded = fillGaps(toCodedRows(summary.counts.table));
  const costOfCounting = countingCost(coded);
  let next = 0;
  const places = variables.map((variable) => (isCategorical(variable) ? next++ : -1));
  const source = next < variables.length ? pearsonSource(summary) : undefined;
  const logOdds: BayesianTest['logOdds'] = (x, y, given) => {
    const counted = given.map((variable) => places[variable]);
    if (source && [places[x], places[y], ...counted].includes(-1)) return linearLogOdds(source, x, y, given);
    const { strata, total } = strataOf(coded, places[x], places[y], counted);
    return toLogOdds(logAllIndependent(strata, total));
  };
  const linearCost = (size: number): number =>
    source ? source.cost(size + 2) + 5 * source.width * factorCost(source.width * (size + 2)) : 0;
  return toTest(logOdds, {
    cost: (size) => linearCost(size) + (next > 1 ? costOfCounting(size) : 0),
    notes: source?.notes,
  });
}

/**
 * IS-BSC: whether the pair is independent among the records that share `record`'s levels of the given variables
 * (Algorithm 16). The other strata set the prior, unless it is flat. A level of -1 is unknown, and then all strata count.
 */
export function recordTest(coded: CodedRows, record: readonly number[], hasFlatPrior = false): BayesianTest {
  const rows = fillGaps(coded);
  const logOdds: BayesianTest['logOdds'] = (x, y, given) => {
    const { strata, total } = strataOf(rows, x, y, given);
    const levels = given.map((variable) => record[variable]);
    if (total === 1 || levels.includes(-1)) return toLogOdds(logAllIndependent(strata, total));
    const own = strata.find((stratum) => stratum.levels.every((level, index) => level === levels[index]));
    const others = strata.filter((stratum) => stratum !== own);
    const prior = hasFlatPrior ? 0 : toLogOdds(logAllIndependent(others, total - 1) / (total - 1));
    return prior + (own?.logFactor ?? 0);
  };
  return toTest(logOdds, { cost: countingCost(coded) });
}
