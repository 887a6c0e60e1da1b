// Turns a table into the complete, coded columns that every fit method takes.

import { argMax, range, sum } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { Graph } from '../graph/graph.ts';
import { isNumeric, presentValues, takeRows } from '../records/columns.ts';
import { unknownField } from '../records/names.ts';
import type { Column } from '../records/table.ts';
import type { Sample, Variable } from '../stats/summary.ts';
import { binOf, type Coded } from './contexts.ts';
import { formatRange, type ModelField, type Row } from './fields.ts';
import type { CommonFitOptions } from './method.ts';

/** The records that a model is fitted to. */
export interface Dataset {
  readonly fields: readonly ModelField[];
  /** For each field, its number or level in each row. A missing number is replaced by the field's median. */
  readonly columns: readonly Float64Array[];
  readonly rows: number;
  /** How many records each row stands for. All are positive. */
  readonly weights: Float64Array;
  /** For each field, the weights with which to learn it: zero where its number was missing. */
  readonly weightsOf: readonly Float64Array[];
  /** The sum of the weights. */
  readonly total: number;
  /** The fields to model, which are those without a lag. */
  readonly children: readonly number[];
  /** For each row, its entity, when the stream has several. */
  readonly entities?: readonly string[];
}

/** What a method needs done to the fields. */
export interface Preparation {
  /** `binned` makes every number an ordered category, `mixed` only those with few values, and `raw` none. */
  readonly numbers: 'binned' | 'mixed' | 'raw';
  /** The rarest levels past this many are pooled. Default 256. */
  readonly maxLevels?: number;
}

const FEW_VALUES = 8;

type Recoded = Pick<ModelField, 'type' | 'levels' | 'bins' | 'other'> & { values: Float64Array };

/** Codes a table with one column for each variable. Text fields are left out. */
export function prepare(variables: readonly Variable[], whole: Sample, needs: Preparation, bins: number): Dataset {
  const kept = range(whole.rows).filter((row) => (whole.weights?.[row] ?? 1) > 0);
  const table = kept.length === whole.rows ? whole : takeRows(whole, kept);
  if (table.rows === 0) throw new BnstreamError('BAD_DATA', 'There are no records to fit a model to');
  const weights = table.weights ?? new Float64Array(table.rows).fill(1);
  const fields: ModelField[] = [];
  const columns: Float64Array[] = [];
  const weightsOf: Float64Array[] = [];
  for (const [index, { name, field, lag }] of variables.entries()) {
    const column = table.columns[index];
    if (column.type === 'text' || column.values.every(Number.isNaN)) continue;
    const { values, ...coding } = isNumeric(column)
      ? recodeNumbers(column.values, weights, needs, bins)
      : poolRareLevels(column, weights, needs.maxLevels ?? 256);
    const hasGaps = values.some(Number.isNaN);
    if (coding.type === 'number') {
      const [typical] = quantiles(values, weights, [0.5]);
      fields.push({ name, field, lag, ...coding, typical });
      columns.push(values.map((value) => (Number.isNaN(value) ? typical : value)));
      weightsOf.push(hasGaps ? weights.map((weight, row) => (Number.isNaN(values[row]) ? 0 : weight)) : weights);
      continue;
    }
    const filled = values.map((value) => (Number.isNaN(value) ? coding.levels.length : value));
    const gaps = hasGaps ? { levels: [...coding.levels, '(missing)'], missing: coding.levels.length } : {};
    const typical = argMax(tally(filled, coding.levels.length + 1, weights));
    fields.push({ name, field, lag, ...coding, ...gaps, typical });
    columns.push(filled);
    weightsOf.push(weights);
  }
  const children = range(fields.length).filter((field) => fields[field].lag === 0);
  if (children.length === 0) throw new BnstreamError('BAD_DATA', 'There is no number or category to fit a model to');
  const entities = whole.entities?.filter((_, row) => (whole.weights?.[row] ?? 1) > 0);
  return { fields, columns, rows: table.rows, weights, weightsOf, total: sum(weights), children, entities };
}

function tally(values: Float64Array, levels: number, weights: Float64Array): Float64Array {
  const counts = new Float64Array(levels);
  for (let row = 0; row < values.length; row++) if (values[row] >= 0) counts[values[row]] += weights[row];
  return counts;
}

function poolRareLevels({ type, levels, values }: Column, weights: Float64Array, maxLevels: number): Recoded {
  if (levels.length <= maxLevels) return { type: type === 'ordered' ? type : 'category', levels, values };
  const counts = tally(values, levels.length, weights);
  const common = range(levels.length)
    .sort((a, b) => counts[b] - counts[a])
    .slice(0, maxLevels - 1)
    .sort((a, b) => a - b);
  const moved = new Map(common.map((level, index) => [level, index]));
  return {
    type: 'category',
    levels: [...common.map((level) => levels[level]), '(other)'],
    other: common.length,
    values: values.map((value) => (Number.isNaN(value) ? value : (moved.get(value) ?? common.length))),
  };
}

function recodeNumbers(numbers: Float64Array, weights: Float64Array, needs: Preparation, bins: number): Recoded {
  const values = numbers.map((value) => (Number.isFinite(value) ? value : Number.NaN));
  const distinct = needs.numbers === 'raw' ? undefined : distinctValues(values);
  if (distinct && distinct.length <= FEW_VALUES && sum(weights) >= 4 * distinct.length) {
    const codes = values.map((value) => (Number.isNaN(value) ? value : distinct.indexOf(value)));
    return { type: 'ordered', levels: Array.from(distinct, String), values: codes };
  }
  if (needs.numbers !== 'binned') return { type: 'number', levels: [], values };
  const cuts = quantileCuts(values, weights, bins);
  const codes = values.map((value) => (Number.isNaN(value) ? value : binOf(cuts, value)));
  const medians = range(cuts.length + 1).map((bin) => {
    const inside = weights.map((weight, row) => (codes[row] === bin ? weight : 0));
    return quantiles(values, inside, [0.5])[0];
  });
  const levels = medians.map((_, bin) => formatRange(cuts[bin - 1] ?? -Infinity, cuts[bin] ?? Infinity));
  return { type: 'ordered', levels, bins: { cuts, medians }, values: codes };
}

/** The numbers that occur, in ascending order. */
export function distinctValues(values: Float64Array): Float64Array {
  const sorted = presentValues(values).sort();
  return sorted.filter((value, index) => index === 0 || value !== sorted[index - 1]);
}

/** For each of the ascending `shares`, the least value with more than that share of the weight at or below it. */
export function quantiles(values: Float64Array, weights: Float64Array, shares: readonly number[]): number[] {
  const distinct = distinctValues(values);
  const mass = new Float64Array(distinct.length);
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) mass[binOf(distinct, values[row]) - 1] += weights[row];
  }
  for (let index = 1; index < mass.length; index++) mass[index] += mass[index - 1];
  return shares.map((share) => distinct[Math.min(mass.length - 1, binOf(mass, share * mass[mass.length - 1]))]);
}

/** Cuts that make at most `bins` bins of about equal weight, none of them empty. */
export function quantileCuts(values: Float64Array, weights: Float64Array, bins: number): number[] {
  const [least, ...cuts] = quantiles(
    values,
    weights,
    range(bins).map((bin) => bin / bins),
  );
  // A value that fills the first bins alone, as zero often does, gets a bin to itself.
  const next = values.reduce((found, value) => (value > least && value < found ? value : found), Infinity);
  return [...new Set(cuts.map((cut) => Math.max(cut, next)))].filter(Number.isFinite);
}

/** A discrete field as the counting code takes it. */
export function coded({ fields, columns }: Dataset, field: number): Coded {
  return { values: columns[field], levels: fields[field].levels.length };
}

/** A field as a discrete variable: a number in at most `bins` quantile bins, and any other as it is. */
export function binned(data: Dataset, field: number, bins: number): Coded & { cuts?: number[] } {
  if (data.fields[field].type !== 'number') return coded(data, field);
  const cuts = quantileCuts(data.columns[field], data.weightsOf[field], bins);
  return { values: data.columns[field].map((value) => binOf(cuts, value)), levels: cuts.length + 1, cuts };
}

export function rowAt({ columns }: Dataset, row: number): Row {
  return Float64Array.from(columns, (column) => column[row]);
}

/** The index of the named field. */
export function fieldIndex(fields: readonly ModelField[], name: string): number {
  const index = fields.findIndex((field) => field.name === name && field.lag === 0);
  if (index >= 0) return index;
  throw unknownField(
    name,
    fields.filter(({ lag }) => lag === 0).map((field) => field.name),
  );
}

/** The graph that the options give, on the fields in use. */
export function givenGraph({ fields }: Dataset, { edges }: Pick<CommonFitOptions, 'edges'>): Graph | undefined {
  return edges && Graph.fromEdges(fields, edges);
}

/** Each modelled field with its parents in a graph of arrows, parents first. */
export function familiesOf(graph: Graph): { child: number; parents: number[] }[] {
  const order = graph.topologicalOrder();
  if (!order || graph.edges().some(({ type }) => type !== '-->')) {
    throw new BnstreamError('BAD_OPTION', 'This method needs a graph of arrows without a cycle: orient every edge');
  }
  return order
    .filter((field) => graph.nodes[field].lag === 0)
    .map((child) => ({ child, parents: graph.parents(child) }));
}
