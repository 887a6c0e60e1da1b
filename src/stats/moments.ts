import { BnstreamError } from '../errors.ts';
import { isNumeric, sliceRows, takeRows } from '../records/columns.ts';
import type { Table } from '../records/table.ts';

/** The saved form of {@link Moments}. */
export interface MomentsJson {
  names: string[];
  count: number;
  means: number[];
  /** Sums of products about the means: the lower triangle, row by row. */
  products: number[];
}

/** Where the pair (row, column) lies in a lower triangle stored row by row. */
const at = (row: number, column: number): number =>
  row >= column ? (row * (row + 1)) / 2 + column : (column * (column + 1)) / 2 + row;

/** Rows that are multiplied out together, few enough to stay in the processor's cache. */
const RUN_ROWS = 512;

/** Room for a run of most tables. Each 30 MB of new arrays costs a garbage collection. */
const SCRATCH = new Float64Array(128 * RUN_ROWS);

/** The rows that have every value and some weight. */
function completeRows(table: Table): Table {
  const kept: number[] = [];
  for (let row = 0; row < table.rows; row++) {
    if (table.weights?.[row] !== 0 && table.columns.every(({ values }) => !Number.isNaN(values[row]))) kept.push(row);
  }
  return takeRows(table, kept);
}

/** Writes the values less their mean to `centred`, each times the root of its weight, and returns the mean. */
function centreInto(centred: Float64Array, values: Float64Array, weights?: Float64Array): number {
  // Summing from the first value makes the mean of a constant exact.
  const first = values[0];
  let sum = 0;
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    const weight = weights === undefined ? 1 : weights[row];
    sum += (values[row] - first) * weight;
    count += weight;
  }
  const mean = first + sum / count;
  for (let row = 0; row < values.length; row++) centred[row] = values[row] - mean;
  if (weights) for (let row = 0; row < values.length; row++) centred[row] *= Math.sqrt(weights[row]);
  return mean;
}

/**
 * Writes the products of columns `row` and `row + 1` with those before them. Taking two columns by four at once needs
 * a third of the reads, and the eight sums do not wait for each other: it is four times as fast as a sum at a time.
 */
function sumProducts(columns: Float64Array, length: number, row: number, products: Float64Array): void {
  for (let column = 0; column <= row + 1; column += 4) {
    let [a0, a1, a2, a3, b0, b1, b2, b3] = [0, 0, 0, 0, 0, 0, 0, 0];
    for (let own = row * length, end = own + length, other = column * length; own < end; own++, other++) {
      const a = columns[own];
      const b = columns[own + length];
      let value = columns[other];
      a0 += a * value;
      b0 += b * value;
      value = columns[other + length];
      a1 += a * value;
      b1 += b * value;
      value = columns[other + 2 * length];
      a2 += a * value;
      b2 += b * value;
      value = columns[other + 3 * length];
      a3 += a * value;
      b3 += b * value;
    }
    const sums = [a0, a1, a2, a3, b0, b1, b2, b3];
    for (let index = 0; index < sums.length; index++) {
      const [down, across] = [row + (index >> 2), column + (index & 3)];
      if (across <= down && at(down, across) < products.length) products[at(down, across)] = sums[index];
    }
  }
}

/**
 * Means and co-moments of numeric variables. They merge exactly (Chan, Golub and LeVeque 1979).
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Moments } from 'bnstream/causal';
 *
 * const moments = new Moments(['load', 'latency']).add([1, 10]).add([3, 20]);
 * assert.deepEqual(moments.covariance(), [[2, 10], [10, 50]]);
 * ```
 */
export class Moments {
  readonly names: readonly string[];
  readonly means: Float64Array;
  /** How many records were added. A record of weight w counts w times. */
  count = 0;
  readonly #products: Float64Array;

  constructor(names: readonly string[]) {
    this.names = names;
    this.means = new Float64Array(names.length);
    this.#products = new Float64Array(at(names.length, 0));
  }

  /** The moments of a table's numbers and times, over the rows that have them all. */
  static fromTable(table: Table): Moments {
    const numbers = { ...table, columns: table.columns.filter(isNumeric) };
    const names = numbers.columns.map(({ name }) => name);
    // Spare columns let `sumProducts` always take its full count.
    const room = (names.length + 4) * Math.min(table.rows, RUN_ROWS);
    const centred = room <= SCRATCH.length ? SCRATCH : new Float64Array(room);
    let moments = new Moments(names);
    for (let start = 0; start < table.rows; start += RUN_ROWS) {
      const rows = sliceRows(numbers, start, Math.min(start + RUN_ROWS, table.rows));
      const run = Moments.#measure(names, rows, centred) ?? Moments.#measure(names, completeRows(rows), centred, true);
      if (run) moments = moments.count === 0 ? run : moments.merge(run);
    }
    return moments;
  }

  /** Moments whose `covariance()` is the given matrix. */
  static fromCovariance(
    names: readonly string[],
    covariance: readonly (readonly number[])[],
    count: number,
    means?: ArrayLike<number>,
  ): Moments {
    const moments = new Moments(names);
    moments.count = count;
    if (means) moments.means.set(means);
    for (let row = 0; row < names.length; row++) {
      for (let column = 0; column <= row; column++) {
        moments.#products[at(row, column)] = covariance[row][column] * (count - 1);
      }
    }
    return moments;
  }

  static fromJSON({ names, count, means, products }: MomentsJson): Moments {
    const moments = new Moments(names);
    moments.count = count;
    moments.means.set(means);
    moments.#products.set(products);
    return moments;
  }

  /** Adds one record, its values in the order of `names`. A record with a NaN is left out. */
  add(values: ArrayLike<number>, weight = 1): this {
    const differences = this.means.map((mean, index) => values[index] - mean);
    if (!differences.some(Number.isNaN)) this.#shift(differences, weight);
    return this;
  }

  /** The moments of both sets of records. Neither is changed. */
  merge(other: Moments): Moments {
    if (this.names.length !== other.names.length || this.names.some((name, index) => name !== other.names[index])) {
      throw new BnstreamError('BAD_DATA', `Cannot merge the moments of "${this.names}" with those of "${other.names}"`);
    }
    const merged = new Moments(this.names);
    merged.count = this.count;
    merged.means.set(this.means);
    const [products, ours, theirs] = [merged.#products, this.#products, other.#products];
    for (let cell = 0; cell < products.length; cell++) products[cell] = ours[cell] + theirs[cell];
    merged.#shift(
      other.means.map((mean, index) => mean - this.means[index]),
      other.count,
    );
    return merged;
  }

  /** The moments of the named variables alone, over the same records. */
  select(names: readonly string[]): Moments {
    const positions = new Map(this.names.map((name, index) => [name, index]));
    const indices = names.map((name) => positions.get(name) as number);
    const selected = new Moments(names);
    selected.count = this.count;
    for (let row = 0, cell = 0; row < indices.length; row++) {
      selected.means[row] = this.means[indices[row]];
      for (let column = 0; column <= row; column++) {
        selected.#products[cell++] = this.#products[at(indices[row], indices[column])];
      }
    }
    return selected;
  }

  /** The sample covariance, with `count - 1` as the divisor. */
  covariance(): number[][] {
    const divisor = this.count > 1 ? this.count - 1 : 1;
    return this.names.map((_, row) => this.names.map((_, column) => this.#products[at(row, column)] / divisor));
  }

  /** Pearson's correlation. A constant variable is uncorrelated with every other. */
  correlation(): number[][] {
    const scales = this.names.map((_, index) => Math.sqrt(this.#products[at(index, index)]));
    return scales.map((rowScale, row) =>
      scales.map((columnScale, column) => {
        if (row === column) return 1;
        const scale = rowScale * columnScale;
        return scale > 0 ? Math.max(-1, Math.min(1, this.#products[at(row, column)] / scale)) : 0;
      }),
    );
  }

  toJSON(): MomentsJson {
    return { names: [...this.names], count: this.count, means: [...this.means], products: [...this.#products] };
  }

  /** The moments of a few rows. Most runs are complete, so a missing value is only noticed by the NaN that it leaves. */
  static #measure(
    names: readonly string[],
    run: Table,
    centred: Float64Array,
    isComplete = false,
  ): Moments | undefined {
    const { columns, rows, weights } = run;
    const moments = new Moments(names);
    moments.count = weights?.reduce((sum, weight) => sum + weight, 0) ?? rows;
    if (moments.count === 0) return undefined;
    for (const [column, { values }] of columns.entries()) {
      moments.means[column] = centreInto(centred.subarray(column * rows), values, weights);
      if (!isComplete && Number.isNaN(moments.means[column])) return undefined;
    }
    for (let row = 0; row < columns.length; row += 2) sumProducts(centred, rows, row, moments.#products);
    return moments;
  }

  /** Takes in `weight` records whose mean lies `differences` away from ours. */
  #shift(differences: Float64Array, weight: number): void {
    if (weight === 0) return;
    const products = this.#products;
    const share = weight / (this.count + weight);
    for (let row = 0, cell = 0; row < differences.length; row++) {
      const scaled = differences[row] * this.count * share;
      for (let column = 0; column <= row; column++) products[cell++] += scaled * differences[column];
      this.means[row] += differences[row] * share;
    }
    this.count += weight;
  }
}
