// Penalties that pull linked values together: the two graph terms of glm-funk (Sondhi 2019, eq. 3.1).
import { dot } from '../../stats/linear.ts';

/** Two records or two predictors that should be alike, and how strongly. */
export type Link = readonly [a: number, b: number, weight: number];

/** Where the absolute value is rounded off into a parabola. */
const ROUNDING = 0.001;

/** ½γ βᵀLβ, or γ‖Jβ‖₁ with its corners rounded, over a graph of predictors. */
export class PredictorSmoothing {
  readonly #links: readonly Link[];
  readonly #strength: number;
  readonly #isAbsolute: boolean;

  constructor(links: readonly Link[], strength: number, norm: 'l1' | 'l2') {
    this.#links = links;
    this.#strength = strength;
    this.#isAbsolute = norm === 'l1';
  }

  value(beta: Float64Array): number {
    let total = 0;
    for (const [a, b, weight] of this.#links) {
      const gap = Math.abs(beta[a] - beta[b]);
      if (!this.#isAbsolute) total += (weight * gap * gap) / 2;
      else total += weight * gap > ROUNDING ? weight * gap - ROUNDING / 2 : (weight * gap) ** 2 / (2 * ROUNDING);
    }
    return this.#strength * total;
  }

  /** The links of the squared penalty that has this one's slope at `beta` and lies above it everywhere. */
  springs(beta: Float64Array): Link[] {
    return this.#links.map(([a, b, weight]) => {
      const softening = this.#isAbsolute ? Math.max(Math.abs(beta[a] - beta[b]), ROUNDING / weight) : 1;
      return [a, b, (this.#strength * weight) / softening];
    });
  }
}

/** ½γ aᵀ(L + δI)a over a graph of records, each with an intercept a of its own. */
export class RecordSmoothing {
  readonly #links: readonly Link[];
  readonly #strength: number;
  readonly #ridge: number;

  constructor(links: readonly Link[], strength: number, ridge: number) {
    this.#links = links;
    this.#strength = strength;
    this.#ridge = ridge;
  }

  gradient(intercepts: Float64Array): Float64Array {
    const gradient = intercepts.map((intercept) => this.#strength * this.#ridge * intercept);
    for (const [a, b, weight] of this.#links) {
      const force = this.#strength * weight * (intercepts[a] - intercepts[b]);
      gradient[a] += force;
      gradient[b] -= force;
    }
    return gradient;
  }

  value(intercepts: Float64Array): number {
    return dot(intercepts, this.gradient(intercepts)) / 2;
  }

  /**
   * Factors diag(`curvatures`) + γ(L + δI), and returns what solves it for a vector, in place. Each row of the
   * factor is stored from its earliest link onwards, so a chain costs O(n) and a run of linked records its own cube.
   */
  solver(curvatures: Float64Array): (vector: Float64Array) => Float64Array {
    const size = curvatures.length;
    const first = Int32Array.from(curvatures.keys());
    for (const [a, b] of this.#links) first[Math.max(a, b)] = Math.min(first[Math.max(a, b)], a, b);
    // The cell (row, column) lies at origin[row] + column.
    const origin = new Int32Array(size);
    let length = 0;
    for (let row = 0; row < size; row++) {
      origin[row] = length - first[row];
      length += row - first[row] + 1;
    }
    const cells = new Float64Array(length);
    for (let row = 0; row < size; row++) cells[origin[row] + row] = curvatures[row] + this.#strength * this.#ridge;
    for (const [a, b, weight] of this.#links) {
      cells[origin[a] + a] += this.#strength * weight;
      cells[origin[b] + b] += this.#strength * weight;
      cells[origin[Math.max(a, b)] + Math.min(a, b)] -= this.#strength * weight;
    }
    for (let row = 0; row < size; row++) {
      for (let column = first[row]; column <= row; column++) {
        let rest = cells[origin[row] + column];
        for (let k = Math.max(first[row], first[column]); k < column; k++) {
          rest -= cells[origin[row] + k] * cells[origin[column] + k];
        }
        cells[origin[row] + column] = column === row ? Math.sqrt(rest) : rest / cells[origin[column] + column];
      }
    }
    return (vector) => {
      for (let row = 0; row < size; row++) {
        for (let k = first[row]; k < row; k++) vector[row] -= cells[origin[row] + k] * vector[k];
        vector[row] /= cells[origin[row] + row];
      }
      for (let row = size - 1; row >= 0; row--) {
        vector[row] /= cells[origin[row] + row];
        for (let k = first[row]; k < row; k++) vector[k] -= cells[origin[row] + k] * vector[row];
      }
      return vector;
    };
  }
}
