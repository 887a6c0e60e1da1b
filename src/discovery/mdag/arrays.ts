import { range } from '../../arrays.ts';
import type { Scatter } from '../bayesian-regression.ts';
import type { Budget } from '../budget.ts';

export type Precision = readonly Float64Array[];

/** Equal arrays, one after another. In each, the last axis varies fastest. */
export class Arrays {
  readonly sizes: readonly number[];
  readonly values: Float64Array;
  /** How many cells one array has, and how many arrays there are. */
  readonly cells: number;
  readonly count: number;
  readonly strides: readonly number[];
  readonly #budget: Budget;
  /** For each axis, the sums of products between two of its fibres. They make a round's cost independent of `count`. */
  readonly #blocks: Map<number, Float64Array>[];

  constructor(sizes: readonly number[], values: Float64Array, budget: Budget) {
    this.sizes = sizes;
    this.values = values;
    this.strides = sizes.map((_, axis) => sizes.slice(axis + 1).reduce((product, size) => product * size, 1));
    this.cells = this.strides[0] * sizes[0];
    this.count = values.length / this.cells;
    this.#budget = budget;
    this.#blocks = sizes.map(() => new Map());
  }

  /** Call this after changing the values. */
  forget(): void {
    for (const blocks of this.#blocks) blocks.clear();
  }

  /** Visits the non-zero entries of the Kronecker product of the given axes' precisions, as pairs of cells. */
  eachEntry(
    precisions: readonly Precision[],
    axes: readonly number[],
    visit: (a: number, b: number, entry: number) => void,
  ): void {
    const nonZero = axes.map((axis) =>
      precisions[axis].flatMap((row, a) =>
        range(row.length)
          .filter((b) => row[b] !== 0)
          .map((b) => [a * this.strides[axis], b * this.strides[axis], row[b]]),
      ),
    );
    const descend = (depth: number, a: number, b: number, product: number): void => {
      if (depth === axes.length) visit(a, b, product);
      else for (const entry of nonZero[depth]) descend(depth + 1, a + entry[0], b + entry[1], product * entry[2]);
    };
    descend(0, 0, 0, 1);
  }

  /** The scatter along one axis, given the precisions of the others (Ni et al. 2017, eq. 5). */
  scatter(axis: number, precisions: readonly Precision[]): Scatter {
    const size = this.sizes[axis];
    const half = new Float64Array(size * size);
    const others = range(this.sizes.length).filter((other) => other !== axis);
    this.eachEntry(precisions, others, (a, b, entry) => {
      if (a > b) return;
      const block = this.#block(axis, a, b);
      const factor = a === b ? entry / 2 : entry;
      for (let cell = 0; cell < half.length; cell++) half[cell] += factor * block[cell];
      this.#budget.spend(1 + half.length / 50);
    });
    const matrix = range(size).map((a) =>
      new Float64Array(size).map((_, b) => half[a * size + b] + half[b * size + a]),
    );
    return { matrix, count: this.values.length / size };
  }

  #block(axis: number, first: number, second: number): Float64Array {
    const { values, cells } = this;
    const known = this.#blocks[axis].get(first * cells + second);
    if (known) return known;
    const [size, stride] = [this.sizes[axis], this.strides[axis]];
    const block = new Float64Array(size * size);
    for (let start = 0; start < values.length; start += cells) {
      for (let a = 0; a < size; a++) {
        const value = values[start + first + a * stride];
        for (let b = 0; b < size; b++) block[a * size + b] += value * values[start + second + b * stride];
      }
    }
    this.#budget.spend((this.count * block.length) / 50);
    this.#blocks[axis].set(first * cells + second, block);
    return block;
  }
}
