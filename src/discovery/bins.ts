import { binOf } from '../models/contexts.ts';
import { distinctValues, quantileCuts } from '../models/dataset.ts';
import { formatRange } from '../models/fields.ts';
import type { Column } from '../records/table.ts';

/** A number with no more values than this, such as a rating, keeps a level for each. */
const FEW_VALUES = 12;

/** Ordered levels for a numeric field, the same at every lag. */
export class Bins {
  readonly levels: readonly string[];
  readonly #cuts: ArrayLike<number>;

  /** At most `count` bins with about as many records each. */
  constructor({ values }: Column, count: number, weights: Float64Array = new Float64Array(values.length).fill(1)) {
    const distinct = distinctValues(values);
    if (distinct.length <= FEW_VALUES) {
      this.#cuts = distinct.subarray(1);
      this.levels = Array.from(distinct, String);
      return;
    }
    const cuts = quantileCuts(values, weights, count);
    this.#cuts = cuts;
    this.levels = [...cuts, Infinity].map((high, bin) => formatRange(cuts[bin - 1] ?? -Infinity, high));
  }

  /** The level that a number falls in. A missing one stays NaN. */
  indexOf(value: number): number {
    return Number.isNaN(value) ? value : binOf(this.#cuts, value);
  }

  apply({ name, values }: Column): Column {
    return { name, type: 'ordered', levels: this.levels, values: values.map((value) => this.indexOf(value)) };
  }
}
