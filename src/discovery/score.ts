// Scores of a DAG that are sums over its nodes. Higher is better.

import { sum, takeValues } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import type { Graph } from '../graph/graph.ts';
import { atRows, combinations, countContexts } from '../models/contexts.ts';
import { logEvidence } from '../network/staging/scores.ts';
import { isCategorical, isNumeric, takeRows } from '../records/columns.ts';
import type { Table } from '../records/table.ts';
import { residualVariance } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import type { Summary } from '../stats/summary.ts';
import type { Budget } from './budget.ts';
import { blocksOf, embed, factorCost, noteOnGaps, noteOnSample, recordsIn } from './correlations.ts';
import { completeRows, contextLogLikelihood, toCodedRows } from './g-squared.ts';
import type { LearnOptions } from './learner.ts';
import { requireRecords } from './search.ts';

/** A field that others determine still keeps this share of its variance, so that its score is finite. */
const LEAST_RESIDUAL = 1e-11;
/** The steps of a budget that it takes to look a family up. */
const LOOK_UP = 15;

/** Scores one node, given by its position in the summary, with a set of parents. */
export interface Score {
  local(node: number, parents: readonly number[]): number;
  /** The steps of a budget that one answer takes, for this many parents. Absent means a few. */
  cost?(parents: number): number;
  readonly notes?: readonly string[];
}

/** The options of the learners that maximise a score. */
export interface ScoreOptions extends LearnOptions {
  /** Default `bic`. `bdeu`, with a prior of one record, is for categories only. */
  score?: 'bic' | 'bdeu' | Score;
  /** Multiplies BIC's penalty: above 1 gives fewer edges. Default 1. */
  penalty?: number;
}

/** The score that the options ask for. A record in which a field was set from outside does not count for that field. */
export function scoreOf(summary: Summary, { score = 'bic', penalty = 1 }: ScoreOptions = {}): Score {
  if (typeof score === 'object') return score;
  if (score !== 'bic' && score !== 'bdeu') {
    throw new BnstreamError('BAD_OPTION', `Unknown score "${score}": use bic or bdeu`);
  }
  if (!(penalty > 0)) throw new BnstreamError('BAD_OPTION', `The penalty must be above 0, not "${penalty}"`);
  const other = summary.variables.find((variable) => !isCategorical(variable));
  if (!other) return discreteScore(summary, score, penalty);
  if (score === 'bic') return gaussianScore(summary, penalty);
  throw new BnstreamError('BAD_DATA', `The score bdeu needs categories, and "${other.field}" is not one: use bic`);
}

/** For each node, `prepare` of the rows in which its field was left alone, or `shared` if it always was. */
function perNode<Data>(summary: Summary, shared: Data, prepare: (rows: number[]) => Data): Data[] {
  const { intervened = [] } = summary.sample;
  const targets = new Set(intervened.flat());
  return summary.variables.map(({ field, lag }) =>
    lag === 0 && targets.has(field)
      ? prepare([...intervened.keys()].filter((row) => !intervened[row].includes(field)))
      : shared,
  );
}

/** Scores compare only on the same records, so those that lack any value are left out. */
function requireComplete(complete: number, all: number): string[] {
  requireRecords(complete, complete < all ? 'complete records' : 'records');
  return noteOnGaps(complete, all);
}

/** BIC of linear regressions, as in pcalg. A category enters by its indicators (Andrews, Ramsey and Cooper 2019). */
function gaussianScore(summary: Summary, penalty: number): Score {
  const embedded = embed(summary.sample);
  const blocks = blocksOf(embedded);
  const table: Table = { ...summary.sample, columns: embedded.flat() };
  const isPlain = summary.variables.every(isNumeric) && !summary.sample.intervened;
  const moments = isPlain ? summary.moments : Moments.fromTable(table);
  const notes = requireComplete(moments.count, isPlain ? summary.count : recordsIn(table));
  if (!isPlain) notes.push(...noteOnSample(summary));
  const unpack = (from: Moments) => ({ covariance: from.covariance(), count: from.count });
  const data = perNode(summary, unpack(moments), (rows) => unpack(Moments.fromTable(takeRows(table, rows))));
  const price = (penalty * Math.log(moments.count)) / 2;
  const width = Math.max(1, table.columns.length / blocks.length);
  return {
    local(node, parents) {
      const { covariance, count } = data[node];
      const predictors: number[] = [];
      for (const parent of parents) for (const column of blocks[parent]) predictors.push(column);
      let score = -price * blocks[node].length * (1 + predictors.length);
      for (const column of blocks[node]) {
        const variance = covariance[column][column];
        if (!(variance > 0 && count > 1)) continue;
        const residual = Math.max(residualVariance(covariance, column, predictors), LEAST_RESIDUAL * variance);
        score -= (count / 2) * (1 + Math.log((residual * (count - 1)) / count));
        predictors.push(column);
      }
      // With nearly as many predictors as records, the fit is perfect and means nothing.
      return parents.length > 0 && 2 * predictors.length > count ? -Infinity : score;
    },
    cost: (parents) => width * factorCost(width * (parents + 1)),
    notes,
  };
}

/** BIC or BDeu of full tables, as in bnlearn. */
function discreteScore(summary: Summary, name: 'bic' | 'bdeu', penalty: number): Score {
  const table = summary.sample.intervened ? summary.sample : summary.counts.table;
  const coded = toCodedRows(table);
  const shared = completeRows(coded);
  const notes = requireComplete(sum(shared.weights), recordsIn(table));
  const data = perNode(summary, shared, (rows) =>
    completeRows({
      columns: coded.columns.map((column) => atRows(column, rows)),
      weights: takeValues(coded.weights, rows),
    }),
  );
  const price = (penalty * Math.log(sum(shared.weights))) / 2;
  return {
    local(node, parents) {
      const { columns, weights } = data[node];
      const given = parents.map((parent) => columns[parent]);
      const [levels, contexts] = [columns[node].levels, combinations(given)];
      const counted = countContexts(columns[node], given, weights);
      if (name === 'bic') return contextLogLikelihood(counted) - price * (levels - 1) * contexts;
      return counted.counts.reduce((total, counts) => total + logEvidence(counts, 1 / (levels * contexts)), 0);
    },
    cost: (parents) => 30 + (shared.weights.length * (parents + 3)) / 60,
    notes,
  };
}

/** Charges the budget for each answer, and remembers those that take longer to compute than to look up. */
export function remembered(score: Score, budget: Budget): Score['local'] {
  const known = new Map<string, number>();
  return (node, parents) => {
    const cost = score.cost?.(parents.length) ?? LOOK_UP;
    if (cost < LOOK_UP) {
      budget.spend(cost + 1);
      return score.local(node, parents);
    }
    const key = `${node}|${Int32Array.from(parents).sort()}`;
    budget.spend(known.has(key) ? LOOK_UP : LOOK_UP + cost);
    if (!known.has(key)) known.set(key, score.local(node, parents));
    return known.get(key) as number;
  };
}

/** The score of a DAG. The past is taken as given. */
export function totalScore(dag: Graph, local: Score['local']): number {
  return dag.byName.reduce(
    (total, node) => (dag.nodes[node].lag > 0 ? total : total + local(node, dag.parents(node))),
    0,
  );
}

/** A gain without its last digits, so that two that differ by rounding alone tie, and the names decide. */
export const rounded = (gain: number): number => Math.fround(gain);

/** A gain below this is rounding. */
export const LEAST_GAIN = 1e-6;
