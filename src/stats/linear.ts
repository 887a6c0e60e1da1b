import { Matrix as DenseMatrix, EigenvalueDecomposition, LuDecomposition } from 'ml-matrix';
import { BnstreamError } from '../errors.ts';

/** A matrix, row by row. */
export type Matrix = readonly (readonly number[])[];

/** A least-squares fit of one variable on others. */
export interface Regression {
  /** One for each predictor, in their order. */
  coefficients: number[];
  /** Exactly 0 when the predictors determine the target. */
  residualVariance: number;
  /** The predictors that are constant or determined by earlier ones. Their coefficients are 0. */
  redundant: number[];
}

/** A variable counts as determined by others when they leave less than this share of its variance. */
const DETERMINED = 1e-11;

/** The x of `matrix * x = vector`. Throws BAD_DATA for a singular matrix. */
export function solve(matrix: Matrix, vector: readonly number[]): number[] {
  if (matrix.length === 0) return [];
  return decompose(matrix).solve(DenseMatrix.columnVector(vector)).to1DArray();
}

/** The inverse of a square matrix. Throws BAD_DATA for a singular one. */
export function inverse(matrix: Matrix): number[][] {
  if (matrix.length === 0) return [];
  return decompose(matrix).solve(DenseMatrix.eye(matrix.length)).to2DArray();
}

function decompose(matrix: Matrix): LuDecomposition {
  const decomposition = new LuDecomposition(matrix as number[][]);
  if (decomposition.isSingular()) {
    throw new BnstreamError('BAD_DATA', 'A field is constant or an exact combination of others: leave it out');
  }
  return decomposition;
}

/** The given rows and columns of a matrix. */
export function submatrix(matrix: Matrix, rows: readonly number[], columns = rows): number[][] {
  return rows.map((row) => columns.map((column) => matrix[row][column]));
}

/** The sum of the products of two vectors' entries. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let index = 0; index < a.length; index++) sum += a[index] * b[index];
  return sum;
}

/** The correlations of a covariance matrix. A constant variable is uncorrelated with every other. */
export function toCorrelation(covariance: Matrix): number[][] {
  const scales = covariance.map((row, index) => (row[index] > 0 ? 1 / Math.sqrt(row[index]) : 0));
  return covariance.map((row, a) => row.map((value, b) => (a === b ? 1 : value * scales[a] * scales[b])));
}

/** Correlations estimated pair by pair need not fit together. This raises the eigenvalues that are below `floor`. */
export function positiveDefinite(matrix: number[][], floor: number): number[][] {
  if (cholesky(matrix).every((row, index) => row[index] ** 2 >= floor)) return matrix;
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
  const floored = DenseMatrix.diag(realEigenvalues.map((value) => Math.max(value, floor)));
  return toCorrelation(eigenvectorMatrix.mmul(floored).mmul(eigenvectorMatrix.transpose()).to2DArray());
}

// Searches factor millions of tiny matrices, so the factor lives in one buffer. It is ours because a library's
// Cholesky allocates on every call, and fails on a redundant variable where this one steps over it.
let lower = new Float64Array(64);

/**
 * Writes to `lower` the Cholesky factor of the covariance of `variables` followed by `last`, and returns its size.
 * A variable that the earlier ones determine gets a column of zeros.
 */
function factor(covariance: Matrix, variables: readonly number[], ...last: number[]): number {
  const count = variables.length;
  const size = count + last.length;
  if (lower.length < size * size) lower = new Float64Array(2 * size * size);
  const cells = lower;
  for (let row = 0; row < size; row++) {
    const source = covariance[row < count ? variables[row] : last[row - count]];
    for (let column = 0; column <= row; column++) {
      const entry = source[column < count ? variables[column] : last[column - count]];
      let rest = entry;
      for (let k = 0; k < column; k++) rest -= cells[row * size + k] * cells[column * size + k];
      if (column === row) {
        cells[row * size + row] = rest > DETERMINED * entry ? Math.sqrt(rest) : 0;
      } else {
        const pivot = cells[column * size + column];
        cells[row * size + column] = pivot > 0 ? rest / pivot : 0;
      }
    }
  }
  return size;
}

/** The lower triangular L with `L * Lᵀ = covariance`. A variable that earlier ones determine has a column of zeros. */
export function cholesky(covariance: Matrix): number[][] {
  const size = factor(covariance, [...covariance.keys()]);
  return covariance.map((entries, row) => entries.map((_, column) => (column > row ? 0 : lower[row * size + column])));
}

/** The log-determinant of a covariance matrix, or of its part for `variables`. It is -Infinity when singular. */
export function logDeterminant(covariance: Matrix, variables: readonly number[] = [...covariance.keys()]): number {
  const size = factor(covariance, variables);
  let sum = 0;
  for (let row = 0; row < size; row++) sum += Math.log(lower[row * size + row]);
  return 2 * sum;
}

/** The variance of `target` that `predictors` leave unexplained. Exactly 0 when they determine it. */
export function residualVariance(covariance: Matrix, target: number, predictors: readonly number[]): number {
  const size = factor(covariance, predictors, target);
  return lower[size * size - 1] ** 2;
}

/** Regresses `target` on `predictors`, all given as indices into `covariance`. */
export function regress(covariance: Matrix, target: number, predictors: readonly number[]): Regression {
  const size = factor(covariance, predictors, target);
  return {
    coefficients: substitute(size, predictors.length, predictors.length),
    residualVariance: lower[size * size - 1] ** 2,
    redundant: predictors.filter((_, row) => lower[row * size + row] === 0),
  };
}

/** The coefficients of several targets on the same predictors, for the price of one factoring. */
export function regressEach(covariance: Matrix, targets: readonly number[], predictors: readonly number[]): number[][] {
  const size = factor(covariance, predictors, ...targets);
  return targets.map((_, index) => substitute(size, predictors.length, predictors.length + index));
}

/** The coefficients of the factor's row `target` on its first `count` rows. */
function substitute(size: number, count: number, target: number): number[] {
  const coefficients: number[] = new Array(count).fill(0);
  for (let row = count - 1; row >= 0; row--) {
    let rest = lower[target * size + row];
    for (let later = row + 1; later < count; later++) rest -= lower[later * size + row] * coefficients[later];
    const pivot = lower[row * size + row];
    if (pivot > 0) coefficients[row] = rest / pivot;
  }
  return coefficients;
}

/** The correlation of `a` and `b` given others, from covariances or correlations. It is 0 when they determine either. */
export function partialCorrelation(covariance: Matrix, a: number, b: number, given: readonly number[]): number {
  const size = factor(covariance, given, a, b);
  const shared = lower[size * size - 2];
  const variance = shared ** 2 + lower[size * size - 1] ** 2;
  return variance > DETERMINED * covariance[b][b] ? shared / Math.sqrt(variance) : 0;
}
