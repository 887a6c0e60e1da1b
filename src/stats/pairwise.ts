import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { isNumeric } from '../records/columns.ts';
import type { Table } from '../records/table.ts';
import { Moments } from './moments.ts';

/** The least eigenvalue that correlations from different rows are allowed. */
const FLOOR = 1e-4;

/** The weight of the rows that have both values, and the correlation in them. */
function correlate(first: Float64Array, second: Float64Array, weights?: Float64Array): [number, number] {
  let [count, sumA, sumB, squaresA, squaresB, products] = [0, 0, 0, 0, 0, 0];
  for (let row = 0; row < first.length; row++) {
    const a = first[row];
    const b = second[row];
    if (Number.isNaN(a + b)) continue;
    const weight = weights ? weights[row] : 1;
    count += weight;
    sumA += weight * a;
    sumB += weight * b;
    squaresA += weight * a * a;
    squaresB += weight * b * b;
    products += weight * a * b;
  }
  const scale = Math.sqrt((count * squaresA - sumA ** 2) * (count * squaresB - sumB ** 2));
  return [count, scale > 0 ? (count * products - sumA * sumB) / scale : 0];
}

/**
 * Moments for a table in which few rows are complete: each correlation comes from the rows that have its pair.
 * Such correlations can contradict each other, so they are shrunk until they do not. The count is the least of any pair.
 */
export function pairwiseMoments(table: Table): Moments {
  const columns = table.columns.filter(isNumeric);
  const singles = columns.map((column) => Moments.fromTable({ ...table, columns: [column] }));
  const centred = columns.map(({ values }, index) => values.map((value) => value - singles[index].means[0]));
  const correlation = Matrix.eye(columns.length);
  let least = Math.min(...singles.map(({ count }) => count));
  for (let row = 0; row < columns.length; row++) {
    for (let column = 0; column < row; column++) {
      const [count, value] = correlate(centred[row], centred[column], table.weights);
      least = Math.min(least, count);
      correlation.set(row, column, value).set(column, row, value);
    }
  }
  const lowest = Math.min(...new EigenvalueDecomposition(correlation, { assumeSymmetric: true }).realEigenvalues);
  const shrink = lowest < -1e-9 ? (1 - FLOOR) / (1 - lowest) : 1;
  const scales = singles.map((single) => Math.sqrt(single.covariance()[0][0]));
  return Moments.fromCovariance(
    columns.map(({ name }) => name),
    scales.map((a, row) =>
      scales.map((b, column) => a * b * (row === column ? 1 : shrink * correlation.get(row, column))),
    ),
    least,
    singles.map(({ means }) => means[0]),
  );
}
