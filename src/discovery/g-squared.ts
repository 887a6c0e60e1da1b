// The likelihood-ratio test of conditional independence for categories.

import { sum } from '../arrays.ts';
import { type Coded, type Contexts, countContexts, regroup } from '../models/contexts.ts';
import { maxLogLikelihood } from '../network/staging/scores.ts';
import { isCategorical } from '../records/columns.ts';
import type { Column, Table } from '../records/table.ts';
import { chiSquareTail } from '../stats/distributions.ts';
import type { Summary } from '../stats/summary.ts';
import type { StatisticalTest } from './independence.ts';

/** With fewer records for each degree of freedom, G² is not trusted (Spirtes, Glymour and Scheines 2000, §5.5). */
const RECORDS_PER_DEGREE = 10;

/** Categories over some weighted rows. A missing value is -1. */
export interface CodedRows {
  readonly columns: readonly (Coded & { readonly values: Int32Array })[];
  readonly weights: Float64Array;
}

function toCodes({ values, levels }: Column): CodedRows['columns'][number] {
  const codes = new Int32Array(values.length);
  for (let row = 0; row < codes.length; row++) codes[row] = values[row] >= 0 ? values[row] : -1;
  return { values: codes, levels: levels.length };
}

export function toCodedRows({ columns, rows, weights = new Float64Array(rows).fill(1) }: Table): CodedRows {
  return { columns: columns.map(toCodes), weights };
}

/** The same without the rows that lack a value. */
export function completeRows({ columns, weights }: CodedRows): CodedRows {
  const isComplete = (_: number, row: number): boolean => columns.every(({ values }) => values[row] >= 0);
  return {
    columns: columns.map(({ values, levels }) => ({ values: values.filter(isComplete), levels })),
    weights: weights.filter(isComplete),
  };
}

/** The log-likelihood of a child that has its own frequencies in each context. */
export function contextLogLikelihood({ counts }: Contexts): number {
  return counts.reduce((total, context) => total + maxLogLikelihood(context), 0);
}

/** Whether G² alone will do: only categories, no lags, and records enough for any pair given any third. */
export function suitsGSquared(summary: Summary): boolean {
  if (!summary.variables.every((variable) => isCategorical(variable) && variable.lag === 0)) return false;
  const [most = 1, second = 1, third = 1] = summary.counts.table.columns
    .map(({ levels }) => levels.length)
    .sort((a, b) => b - a);
  return summary.count >= RECORDS_PER_DEGREE * most * second * third;
}

/**
 * G², with every combination of the given levels counted in the degrees of freedom. A table that is too thin goes to
 * `whenSparse`. By default it counts as independent, as in pcalg.
 */
export function gSquaredTest(summary: Summary, alpha: number, whenSparse?: StatisticalTest['pValue']): StatisticalTest {
  const { columns: coded, weights } = toCodedRows(summary.counts.table);
  const total = sum(weights);
  let next = 0;
  const places = summary.variables.map((variable) => (isCategorical(variable) ? next++ : -1));
  const columns = places.map((place) => coded[place]);
  const hasGaps = columns.map((column) => column?.values.includes(-1));
  let skipped = 0;
  const skip =
    whenSparse ??
    (() => {
      skipped++;
      return 1;
    });
  const pValue = (x: number, y: number, given: readonly number[]): number => {
    const [height, width] = [columns[x].levels, columns[y].levels];
    if (height < 2 || width < 2) return 1;
    const degrees = given.reduce((product, z) => product * columns[z].levels, (height - 1) * (width - 1));
    if (summary.count < RECORDS_PER_DEGREE * degrees) return skip(x, y, given);
    const chosen = [y, x, ...given];
    const all = { columns: chosen.map((variable) => columns[variable]), weights };
    const rows = chosen.some((variable) => hasGaps[variable]) ? completeRows(all) : all;
    if ((rows === all ? total : sum(rows.weights)) < RECORDS_PER_DEGREE * degrees) return skip(x, y, given);
    const withX = countContexts(rows.columns[0], rows.columns.slice(1), rows.weights);
    const withoutX = regroup(withX, withX.parents.slice(1));
    return chiSquareTail(2 * (contextLogLikelihood(withX) - contextLogLikelihood(withoutX)), degrees);
  };
  return {
    pValue,
    isIndependent: (x, y, given) => pValue(x, y, given) >= alpha,
    cost: (size) => 30 + (weights.length * (size + 4)) / 60,
    get notes() {
      const advice = 'the method ges, or sets of at most 2 fields, would keep more edges';
      return skipped === 0
        ? []
        : [`Some tests had too few records for their table, and counted as independent: ${advice}`];
    },
  };
}
