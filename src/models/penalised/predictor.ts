/** A column of a design: its values, or for a column of zeros and ones the rows that hold a one. */
export type Predictor = Float64Array | Int32Array;

/** The rows in which `values` equals `level`. */
export function indicator(values: ArrayLike<number>, level: number): Int32Array {
  const rows: number[] = [];
  for (let row = 0; row < values.length; row++) if (values[row] === level) rows.push(row);
  return Int32Array.from(rows);
}

/** Four sums do not wait for each other, which makes this hot loop about twice as fast as `dot`. */
function denseDot(a: Float64Array, b: Float64Array): number {
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  let row = 0;
  for (const end = a.length - 3; row < end; row += 4) {
    first += a[row] * b[row];
    second += a[row + 1] * b[row + 1];
    third += a[row + 2] * b[row + 2];
    fourth += a[row + 3] * b[row + 3];
  }
  for (; row < a.length; row++) first += a[row] * b[row];
  return first + second + third + fourth;
}

/** The sum over the rows of the predictor times `vector`. */
export function project(predictor: Predictor, vector: Float64Array): number {
  if (predictor instanceof Float64Array) return denseDot(predictor, vector);
  let sum = 0;
  for (let i = 0; i < predictor.length; i++) sum += vector[predictor[i]];
  return sum;
}

/** Adds `factor` times the predictor to `vector`, and returns it. */
export function addScaled(vector: Float64Array, predictor: Predictor, factor: number): Float64Array {
  if (factor === 0) return vector;
  if (predictor instanceof Float64Array) for (let i = 0; i < predictor.length; i++) vector[i] += factor * predictor[i];
  else for (let i = 0; i < predictor.length; i++) vector[predictor[i]] += factor;
  return vector;
}

/** Writes to `product` the predictor times `weights`, row by row. */
export function weigh(product: Float64Array, predictor: Predictor, weights: Float64Array): void {
  if (predictor instanceof Float64Array) {
    for (let row = 0; row < product.length; row++) product[row] = predictor[row] * weights[row];
  } else {
    product.fill(0);
    for (let i = 0; i < predictor.length; i++) product[predictor[i]] = weights[predictor[i]];
  }
}
