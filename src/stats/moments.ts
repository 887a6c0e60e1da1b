import { BnstreamError } from '../errors.ts';
import { isNumeric } from '../records/columns.ts';
import type { Column, Table } from '../records/table.ts';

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

/** Writes one row of the triangle of products. Four sums at once do not wait for each other, which triples the speed. */
function sumProducts(columns: Float64Array, length: number, row: number, products: Float64Array): void {
  const own = row * length;
  for (let column = 0; column <= row; column += 4) {
    let [first, second, third, fourth] = [0, 0, 0, 0];
    for (let index = 0, other = column * length; index < length; index++, other++) {
      const value = columns[own + index];
      first += value * columns[other];
      second += value * columns[other + length];
      third += value * columns[other + 2 * length];
      fourth += value * columns[other + 3 * length];
    }
    const cell = at(row, column);
    products[cell] = first;
    if (column + 1 <= row) products[cell + 1] = second;
    if (column + 2 <= row) products[cell + 2] = third;
    if (column + 3 <= row) products[cell + 3] = fourth;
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
    const columns = table.columns.filter(isNumeric);
    const weights = table.weights?.slice() ?? new Float64Array(table.rows).fill(1);
    for (const { values } of columns) {
      for (let row = 0; row < table.rows; row++) if (Number.isNaN(values[row])) weights[row] = 0;
    }
    const rows = new Int32Array(table.rows);
    let count = 0;
    for (let row = 0; row < table.rows; row++) if (weights[row] > 0) rows[count++] = row;
    let moments = new Moments(columns.map(({ name }) => name));
    for (let start = 0; start < count; start += RUN_ROWS) {
      const run = new Moments(moments.names);
      run.#measure(columns, rows.subarray(start, Math.min(start + RUN_ROWS, count)), weights);
      moments = start === 0 ? run : moments.merge(run);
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

  /** Fills empty moments from the given rows, in two passes: first the means, then the products about them. */
  #measure(columns: readonly Column[], rows: Int32Array, weights: Float64Array): void {
    const length = rows.length;
    const roots = new Float64Array(length);
    for (let index = 0; index < length; index++) {
      this.count += weights[rows[index]];
      roots[index] = Math.sqrt(weights[rows[index]]);
    }
    // Three spare columns let `sumProducts` always take four at once.
    const centred = new Float64Array((columns.length + 3) * length);
    columns.forEach(({ values }, column) => {
      // Summing from the first value makes the mean of a constant exact.
      const first = values[rows[0]];
      let sum = 0;
      for (let index = 0; index < length; index++) sum += (values[rows[index]] - first) * weights[rows[index]];
      const mean = first + sum / this.count;
      for (let index = 0; index < length; index++) {
        centred[column * length + index] = (values[rows[index]] - mean) * roots[index];
      }
      this.means[column] = mean;
    });
    for (let row = 0; row < columns.length; row++) sumProducts(centred, length, row, this.#products);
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
