// Fits the hidden normal variables behind ordered fields, pair by pair. The paper's structural EM would need every row.

import { sum } from '../arrays.ts';
import { refuse } from '../checks.ts';
import { Bins } from '../discovery/bins.ts';
import { levelCounts } from '../discovery/correlations.ts';
import { type CodedRows, toCodedRows } from '../discovery/g-squared.ts';
import { requireRecords } from '../discovery/search.ts';
import { BnstreamError } from '../errors.ts';
import { isCategorical, isNumeric, takeRows, withLevels } from '../records/columns.ts';
import type { Column } from '../records/table.ts';
import { positiveDefinite } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import { Summary, summarize } from '../stats/summary.ts';
import { listOf, quote } from '../text.ts';
import type { Finding } from './effect.ts';
import { estimate } from './estimate.ts';
import { keptVariance, levelBounds, levelProbabilities, polychoric } from './latent.ts';
import { type EffectOptions, knowledgeAmong, levelsOf, type Query, termName } from './query.ts';
import { findStructure } from './structure.ts';

const BINS = 5;
/** Each pair takes a pass over the rows and a search. */
const MOST_VARIABLES = 200;
const SMALLEST_EIGENVALUE = 1e-3;

/** The levels of a field that occur, in order, with their bounds on the hidden scale. */
interface Scale {
  levels: string[];
  bounds: number[];
}

interface LatentFit {
  /** Of the hidden variables. Its count is that of as many exact records as would be equally informative. */
  summary: Summary;
  records: number;
  scales: Map<string, Scale>;
  notes: string[];
}

/** Gives a field's column, at any lag, the ordered levels of its present column. */
function orderer(summary: Summary, present: Column): ((column: Column) => Column) | undefined {
  if (!isNumeric(present)) {
    const levels = levelsOf(summary, present.name);
    return present.type === 'ordered' || levels.length <= 2 ? (column) => withLevels(column, levels) : undefined;
  }
  const bins = new Bins(present, BINS, summary.sample.weights);
  return (column) => bins.apply(column);
}

/** The ordinal causal effect of Scauda, Kuipers and Moffa (2025), for each possible parent set. */
export function estimateOrdinal(summary: Summary, query: Query, options: EffectOptions): Finding {
  // A value that was set from outside is no slice of the hidden variable.
  const { sample } = summary;
  const untouched = sample.intervened?.flatMap((fields, row) => (fields.length === 0 ? row : []));
  const fit = fitLatent(untouched ? summarize(takeRows(sample, untouched)) : summary);
  const asked = [options.cause, options.outcome].flat();
  const [cause, outcome] = [query.causes[0], query.outcome].map((term) => {
    const scale = fit.scales.get(term.field);
    if (!scale || (term.level !== undefined && asked.includes(termName(term)))) {
      refuse(
        `The method ordinal takes a whole field with ordered levels, not ${quote(termName(term))}: declare the order`,
      );
    }
    if (scale.levels.length < 2)
      throw new BnstreamError('BAD_DATA', `The field ${quote(term.field)} has only one level`);
    return { term: { field: term.field, lag: term.lag }, ...scale };
  });
  const structure = findStructure(fit.summary, { ...options, ...knowledgeAmong(fit.summary, options) });
  const found = estimate(fit.summary, structure, { ...query, causes: [cause.term], outcome: outcome.term });
  const possible = found.possible.map((each) => {
    const { covariance, causes, outcome: target } = each.problem;
    const bounds = { cause: cause.bounds, outcome: outcome.bounds };
    const probabilities = levelProbabilities(covariance, causes[0], target, bounds, each.effect[0]);
    const highest = probabilities.map((row) => row[row.length - 1]);
    const effect = each.effect[0] === 0 ? 0 : highest[highest.length - 1] - highest[0];
    return Object.assign(each, { effect: [effect], probabilities });
  });
  const levels = { cause: cause.levels, outcome: outcome.levels };
  return { ...found, possible, structure, levels, records: fit.records, notes: [...fit.notes, ...found.notes] };
}

function fitLatent(summary: Summary): LatentFit {
  const { variables } = summary;
  requireRecords(summary.sample.rows === 0 ? 0 : summary.count);
  if (variables.length > MOST_VARIABLES) {
    const size = `at most ${MOST_VARIABLES} variables, not ${variables.length}`;
    throw new BnstreamError('BAD_DATA', `The method ordinal takes ${size}: choose fewer fields or lags`);
  }
  const table = variables.every(isCategorical) ? summary.counts.table : summary.sample;
  const weights = table.weights ?? new Float64Array(table.rows).fill(1);
  const present = variables.flatMap(({ field, lag }, index) => (lag === 0 ? [[field, index] as const] : []));
  const orderers = new Map(present.map(([field, index]) => [field, orderer(summary, table.columns[index])]));
  const columns = variables.flatMap(({ field }, index) => orderers.get(field)?.(table.columns[index]) ?? []);
  const codes = toCodedRows({ ...table, columns }).columns;
  const scales = new Map(
    columns.map((column): [string, Scale] => {
      const counts = [...levelCounts(column, weights)];
      const levels = column.levels.filter((_, level) => counts[level] > 0);
      return [column.name, { levels, bounds: levelBounds(counts.filter((count) => count > 0)) }];
    }),
  );

  const correlation = codes.map((_, a) => codes.map((_, b) => Number(a === b)));
  for (const [a, first] of codes.entries()) {
    for (const [b, second] of codes.slice(0, a).entries()) {
      correlation[a][b] = latentCorrelation(first, second, weights);
      correlation[b][a] = correlation[a][b];
    }
  }
  // Near independence, a latent correlation is as uncertain as Pearson's on this share of the records.
  const kept = [...scales.values()].reduce((sum, { bounds }) => sum + keptVariance(bounds), 0) / scales.size;
  const records = sum(weights);
  const moments = Moments.fromCovariance(
    [...scales.keys()],
    positiveDefinite(correlation, SMALLEST_EIGENVALUE),
    records * kept ** 2,
  );
  const unordered = [...orderers].filter(([, order]) => !order).map(([field]) => quote(field));
  const notes = unordered.length > 0 ? [`Fields whose values have no order are left out: ${listOf(unordered)}`] : [];
  return { summary: Summary.fromMoments(moments), records, scales, notes };
}

type Codes = CodedRows['columns'][number];

/** From the rows that have both. */
function latentCorrelation(first: Codes, second: Codes, weights: Float64Array): number {
  if (first.levels < 2 || second.levels < 2) return 0;
  const table = Array.from({ length: first.levels }, (): number[] => new Array(second.levels).fill(0));
  for (let row = 0; row < weights.length; row++) {
    if (first.values[row] >= 0 && second.values[row] >= 0) table[first.values[row]][second.values[row]] += weights[row];
  }
  return polychoric(table);
}
