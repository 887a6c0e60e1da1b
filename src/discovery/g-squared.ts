// The likelihood-ratio test of conditional independence for categories.
import { isCategorical } from '../records/columns.ts';
import type { Column, Table } from '../records/table.ts';
import { chiSquareTail } from '../stats/distributions.ts';
import type { Summary } from '../stats/summary.ts';
import { levelCounts } from './correlations.ts';
import type { StatisticalTest } from './independence.ts';

/** With fewer records for each degree of freedom, G² is not trusted (Spirtes, Glymour and Scheines 2000, §5.5). */
const RECORDS_PER_DEGREE = 10;

/** A category whose levels are those that occur, numbered from 0. A missing value is -1. */
export interface Codes {
  readonly codes: Int32Array;
  readonly levels: number;
}

/** Renumbers a column, so that a level of some other window costs no degree of freedom in this one. */
export function toCodes(column: Column, { weights }: Table): Codes {
  let levels = 0;
  const numbers = levelCounts(column, weights).map((count) => (count > 0 ? levels++ : -1));
  return { codes: Int32Array.from(column.values, (value) => numbers[value] ?? -1), levels };
}

/** The codes of each variable in the summary's table of counts. A number has none. */
export function countedCodes({ variables, counts: { table } }: Summary): Codes[] {
  let next = 0;
  return variables.map((variable) =>
    isCategorical(variable) ? toCodes(table.columns[next++], table) : { codes: new Int32Array(), levels: 0 },
  );
}

/** The count of each combination of the columns' levels, the last varying fastest. Incomplete rows are left out. */
export function crossCounts(columns: readonly Codes[], weights: Float64Array): Float64Array {
  const counts = new Float64Array(columns.reduce((product, { levels }) => product * levels, 1));
  const cells = new Int32Array(weights.length);
  for (const { codes, levels } of columns) {
    for (let row = 0; row < cells.length; row++) {
      cells[row] = (cells[row] | codes[row]) < 0 ? -1 : cells[row] * levels + codes[row];
    }
  }
  for (let row = 0; row < cells.length; row++) if (cells[row] >= 0) counts[cells[row]] += weights[row];
  return counts;
}

/** Whether G² alone will do: only categories, no lags, and records enough for any pair given any third. */
export function suitsGSquared(summary: Summary): boolean {
  if (!summary.variables.every((variable) => isCategorical(variable) && variable.lag === 0)) return false;
  const [most = 1, second = 1, third = 1] = countedCodes(summary)
    .map(({ levels }) => levels)
    .sort((a, b) => b - a);
  return summary.count >= RECORDS_PER_DEGREE * most * second * third;
}

/**
 * G², with every combination of the given levels counted in the degrees of freedom. A table that is too thin goes to
 * `whenSparse`. By default it counts as independent, as in pcalg.
 */
export function gSquaredTest(summary: Summary, alpha: number, whenSparse?: StatisticalTest['pValue']): StatisticalTest {
  const columns = countedCodes(summary);
  const { weights } = summary.counts.table;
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
    const counts = crossCounts(
      [...given, x, y].map((variable) => columns[variable]),
      weights,
    );
    if (counts.reduce((sum, count) => sum + count, 0) < RECORDS_PER_DEGREE * degrees) return skip(x, y, given);
    return chiSquareTail(gSquared(counts, height, width), degrees);
  };
  return {
    pValue,
    isIndependent: (x, y, given) => pValue(x, y, given) >= alpha,
    cost: (size) => 10 + (weights.length * (size + 3)) / 100,
    get notes() {
      return skipped === 0 ? [] : ['Some tests had too few records for their table, and counted as independent'];
    },
  };
}

/** The statistic, summed over consecutive tables of `height` by `width` counts. */
function gSquared(counts: Float64Array, height: number, width: number): number {
  const [rowSums, columnSums] = [new Float64Array(height), new Float64Array(width)];
  let sum = 0;
  for (let start = 0; start < counts.length; start += height * width) {
    rowSums.fill(0);
    columnSums.fill(0);
    let total = 0;
    for (let cell = 0; cell < height * width; cell++) {
      rowSums[Math.floor(cell / width)] += counts[start + cell];
      columnSums[cell % width] += counts[start + cell];
      total += counts[start + cell];
    }
    for (let cell = 0; cell < height * width; cell++) {
      const count = counts[start + cell];
      if (count > 0)
        sum += count * Math.log((count * total) / rowSums[Math.floor(cell / width)] / columnSums[cell % width]);
    }
  }
  return 2 * sum;
}
