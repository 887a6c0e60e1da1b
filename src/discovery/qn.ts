// Robust PC's test (Kalisch and Bühlmann 2007): Fisher's z on a matrix of Qn correlations.
import { BnstreamError } from '../errors.ts';
import { presentValues, takeRows } from '../records/columns.ts';
import { positiveDefinite } from '../stats/linear.ts';
import { qn, qnCorrelation, rankCorrelation } from '../stats/robust.ts';
import type { Summary } from '../stats/summary.ts';
import { type CorrelationSource, evenRows } from './correlations.ts';
import { linearTest } from './fisher-z.ts';
import type { StatisticalTest, TestOptions } from './independence.ts';
import { levelOf, requireNumbers, requireRecords } from './search.ts';

const MOST_ROWS = 10_000;
/** Rows times variables squared: some seconds of work. */
const MOST_WORK = 2e7;
const MOST_VARIABLES = 400;
const GAUSSIAN_EFFICIENCY = 0.82;
const SMALLEST_EIGENVALUE = 1e-6;
/** A gap between Pearson's and the Qn correlation that is worth a note. */
const LARGE_GAP = 0.4;

/** The Qn correlations of a summary's rows. Each pair uses the rows that have both its values. */
export function qnSource(summary: Summary): CorrelationSource {
  requireNumbers(summary, 'test qn', 'the test mixed');
  const size = summary.variables.length;
  if (size > MOST_VARIABLES) {
    const fix = 'choose fewer fields, or use the test fisher-z';
    throw new BnstreamError('BAD_DATA', `The test qn takes ${MOST_VARIABLES} variables, not ${size}: ${fix}`);
  }
  const rows = evenRows(summary.sample, Math.min(MOST_ROWS, Math.floor(MOST_WORK / size ** 2)));
  requireRecords(rows.length, 'sampled records');
  const columns = takeRows(summary.sample, rows).columns.map(({ values }) => values);
  const present = columns.map(presentValues);
  const scales = present.map(qn);
  const counts = columns.map(() => columns.map(() => rows.length));
  const matrix = columns.map(() => columns.map(() => 1));
  for (let a = 0; a < size; a++) {
    for (let b = 0; b < a; b++) {
      const isWhole = present[a].length + present[b].length === 2 * rows.length;
      const hasBoth = (_: number, row: number): boolean => !Number.isNaN(columns[a][row] + columns[b][row]);
      const [x, y] = [a, b].map((column) => (isWhole ? columns[column] : columns[column].filter(hasBoth)));
      const correlation = qnCorrelation(x, y, scales[a], scales[b]);
      matrix[a][b] = matrix[b][a] = Number.isNaN(correlation) ? rankCorrelation(x, y) : correlation;
      counts[a][b] = counts[b][a] = x.length;
    }
  }

  const notes = describe(summary, matrix, scales);
  if (rows.length < Math.floor(summary.count)) {
    notes.push(`The test qn uses ${rows.length} records, evenly spaced`);
  }
  const shared = {
    matrix: positiveDefinite(matrix, SMALLEST_EIGENVALUE),
    blocks: columns.map((_, variable) => [variable]),
  };
  const over = (x: number, y: number, given: readonly number[]) => ({
    ...shared,
    count: given.reduce((least, z) => Math.min(least, counts[x][z], counts[y][z]), counts[x][y]),
  });
  return { over, cost: () => 1, width: 1, notes };
}

/** Fisher's z on Qn correlations. */
export function qnTest(summary: Summary, options: TestOptions): StatisticalTest {
  return linearTest(qnSource(summary), levelOf(options), options.calibrated ? GAUSSIAN_EFFICIENCY : 1);
}

/** Names the fields with too many ties for Qn, and the pair whose Pearson correlation outliers change most. */
function describe({ variables, moments }: Summary, matrix: number[][], scales: number[]): string[] {
  const notes: string[] = [];
  const tied = new Set(variables.filter((_, index) => scales[index] === 0).map(({ field }) => `"${field}"`));
  if (tied.size > 0) notes.push(`Too many equal values for Qn, so ranks are used: ${[...tied].sort().join(', ')}`);
  let widest = { gap: LARGE_GAP, pair: '' };
  for (const [a, row] of moments.correlation().entries()) {
    for (let b = 0; b < a && moments.count > 0; b++) {
      const gap = Math.abs(row[b] - matrix[a][b]);
      if (gap > widest.gap) widest = { gap, pair: [variables[a].name, variables[b].name].sort().join('" and "') };
    }
  }
  if (widest.pair) notes.push(`Outliers change the plain correlation of "${widest.pair}" by ${widest.gap.toFixed(2)}`);
  return notes;
}
