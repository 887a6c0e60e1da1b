import { BnstreamError } from '../errors.ts';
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

/** Means and co-moments of numeric variables. They merge exactly (Chan, Golub and LeVeque 1979). */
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
    const columns = table.columns.filter(({ type }) => type === 'number' || type === 'time');
    const moments = new Moments(columns.map(({ name }) => name));
    const row = new Float64Array(columns.length);
    for (let index = 0; index < table.rows; index++) {
      for (let column = 0; column < row.length; column++) row[column] = columns[column].values[index];
      moments.add(row, table.weights?.[index]);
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
    merged.#products.set(this.#products.map((product, index) => product + other.#products[index]));
    merged.#shift(
      other.means.map((mean, index) => mean - this.means[index]),
      other.count,
    );
    return merged;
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

  /** Takes in `weight` records whose mean lies `differences` away from ours. */
  #shift(differences: Float64Array, weight: number): void {
    if (weight === 0) return;
    const share = weight / (this.count + weight);
    for (let row = 0, cell = 0; row < differences.length; row++) {
      const scaled = differences[row] * this.count * share;
      for (let column = 0; column <= row; column++) this.#products[cell++] += scaled * differences[column];
      this.means[row] += differences[row] * share;
    }
    this.count += weight;
  }
}
