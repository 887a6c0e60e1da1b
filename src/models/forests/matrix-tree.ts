// Sums over all dependency forests of a record, by the matrix-tree theorem (Chu, Jiang and Tu 2017).

/** Holds the edge weights of one record at a time, and reuses its scratch space. */
export class ForestSum {
  readonly size: number;
  /** The weight of the edge from the root to each node. It must be positive. */
  readonly fromRoot: Float64Array;
  /** Row i, column j: the weight of the edge from node i to node j. The diagonal stays zero. */
  readonly edges: Float64Array;
  readonly #matrix: Float64Array;

  constructor(size: number) {
    this.size = size;
    this.fromRoot = new Float64Array(size);
    this.edges = new Float64Array(size * size);
    this.#matrix = new Float64Array(size * size);
  }

  /** ln Z: the logarithm of the sum over forests of the product of their edges' weights. */
  logTotal(): number {
    return this.#eliminate(false);
  }

  /** Returns ln Z, and readies `rootPosterior` and `posterior`. */
  solve(): number {
    return this.#eliminate(true);
  }

  /** The probability that a node hangs from the root, for each unit of weight on that edge. */
  rootPosterior(node: number): number {
    return this.#matrix[node * this.size + node];
  }

  /** The probability that the forest has the edge. Rounding can leave the difference just under zero. */
  posterior(from: number, to: number): number {
    const row = to * this.size;
    return Math.max(0, this.edges[from * this.size + to] * (this.#matrix[row + to] - this.#matrix[row + from]));
  }

  /** Elimination on the Laplacian, in place. Its columns are diagonally dominant, so it needs no pivoting. */
  #eliminate(isInverting: boolean): number {
    const { size, edges, fromRoot } = this;
    const matrix = this.#matrix;
    for (let to = 0; to < size; to++) {
      let entering = fromRoot[to];
      for (let from = 0; from < size; from++) {
        entering += edges[from * size + to];
        matrix[from * size + to] = -edges[from * size + to];
      }
      matrix[to * size + to] = entering;
    }
    let logDeterminant = 0;
    for (let step = 0; step < size; step++) {
      const pivotRow = step * size;
      const pivot = matrix[pivotRow + step];
      const first = isInverting ? 0 : step + 1;
      logDeterminant += Math.log(pivot);
      matrix[pivotRow + step] = 1;
      for (let column = first; column < size; column++) matrix[pivotRow + column] /= pivot;
      for (let row = first; row < size; row++) {
        if (row === step) continue;
        const factor = matrix[row * size + step];
        matrix[row * size + step] = 0;
        for (let column = first; column < size; column++)
          matrix[row * size + column] -= factor * matrix[pivotRow + column];
      }
    }
    return logDeterminant;
  }
}
