// Tests of linear dependence: Fisher's z for two numbers, and Wilks' lambda where a category takes part.
import { chiSquareTail, normalCdf, normalQuantile } from '../stats/distributions.ts';
import { type Matrix, partialCorrelation, residualVariance } from '../stats/linear.ts';
import { type CorrelationSource, type Correlations, factorCost } from './correlations.ts';
import type { StatisticalTest } from './independence.ts';

/**
 * The partial correlation, or undefined when `given` determines x or y. Such a set says nothing about the pair:
 * taking it for independence would cut both a field and its copy off from all that they drive.
 */
export function informativeCorrelation(
  matrix: Matrix,
  x: number,
  y: number,
  given: readonly number[],
): number | undefined {
  if (given.length === 0) return matrix[x][y];
  const correlation = partialCorrelation(matrix, x, y, given);
  const isDetermined =
    correlation === 0 && (residualVariance(matrix, x, given) === 0 || residualVariance(matrix, y, given) === 0);
  return isDetermined ? undefined : correlation;
}

/** The two-sided p-value of a partial correlation (Kalisch and Bühlmann 2007). `freedom` is n − |given| − 3. */
function fisherPValue(correlation: number, freedom: number): number {
  return 2 * normalCdf(-Math.sqrt(freedom) * Math.atanh(Math.min(1, Math.abs(correlation))));
}

/** Leaves out each column that the others determine, since it carries no degree of freedom. */
function freeColumns(matrix: Matrix, columns: readonly number[], given: readonly number[]): number[] {
  const free: number[] = [];
  for (const column of columns) if (residualVariance(matrix, column, [...given, ...free]) > 0) free.push(column);
  return free;
}

/** The p-value for two blocks of columns, by Wilks' lambda with Bartlett's correction. Undefined as above. */
function wilksPValue(
  matrix: Matrix,
  xs: readonly number[],
  ys: readonly number[],
  given: readonly number[],
  count: number,
): number | undefined {
  const [freeXs, freeYs] = [freeColumns(matrix, xs, given), freeColumns(matrix, ys, given)];
  if (freeXs.length === 0 || freeYs.length === 0) return undefined;
  let logRatio = 0;
  for (const [index, y] of freeYs.entries()) {
    const before = [...given, ...freeYs.slice(0, index)];
    logRatio += Math.log(residualVariance(matrix, y, before) / residualVariance(matrix, y, [...before, ...freeXs]));
  }
  const records = count - given.length - (freeXs.length + freeYs.length + 3) / 2;
  return chiSquareTail(records * logRatio, freeXs.length * freeYs.length);
}

/** Undefined where the set determines a variable, or leaves too few records. */
function linearPValue(
  { matrix, count, blocks }: Correlations,
  x: number,
  y: number,
  given: readonly number[],
  efficiency: number,
): number | undefined {
  const [xs, ys] = [blocks[x], blocks[y]];
  const columns: number[] = [];
  for (const variable of given) for (const column of blocks[variable]) columns.push(column);
  const freedom = count - columns.length - xs.length - ys.length - 1;
  if (freedom <= 0) return undefined;
  if (xs.length !== 1 || ys.length !== 1) return wilksPValue(matrix, xs, ys, columns, count);
  const correlation = informativeCorrelation(matrix, xs[0], ys[0], columns);
  return correlation === undefined ? undefined : fisherPValue(correlation, freedom * efficiency);
}

/** The test of a source's correlations. `efficiency` is below 1 for an estimator that varies more than Pearson's. */
export function linearTest(source: CorrelationSource, alpha: number, efficiency = 1): StatisticalTest {
  const judge = (x: number, y: number, given: readonly number[]): number | undefined =>
    linearPValue(source.over(x, y, given), x, y, given, efficiency);
  // Where a set says nothing, the pair stays as dependent as it is alone.
  const pValue = (x: number, y: number, given: readonly number[]): number => judge(x, y, given) ?? judge(x, y, []) ?? 1;
  // The largest correlation that passes, by size of set. Comparing with it takes half the time of a p-value.
  const limits: number[] = [];
  const { fixed } = source;
  return {
    pValue,
    isIndependent(x, y, given) {
      const freedom = fixed ? fixed.count - given.length - 3 : 0;
      const correlation = fixed && freedom > 0 ? informativeCorrelation(fixed.matrix, x, y, given) : undefined;
      if (correlation === undefined) return pValue(x, y, given) >= alpha;
      limits[given.length] ??= Math.tanh(-normalQuantile(alpha / 2) / Math.sqrt(freedom * efficiency));
      return Math.abs(correlation) <= limits[given.length];
    },
    cost: (size) => source.cost(size + 2) + source.width * factorCost(source.width * (size + 2)),
    notes: source.notes,
  };
}
