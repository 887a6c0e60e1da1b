/**
 * A seeded source of random draws: xoshiro128** (Blackman and Vigna 2021). Not for secrets.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Random } from 'bnstream/causal';
 *
 * assert.equal(new Random(7).normal(), new Random(7).normal());
 * ```
 */
export class Random {
  readonly #state = new Int32Array(4);
  #spareNormal = Number.NaN;

  /** Any number is a seed. Nearby seeds give unrelated sequences. */
  constructor(seed = 1) {
    const bits = new DataView(new ArrayBuffer(8));
    bits.setFloat64(0, seed);
    let counter = scramble(bits.getInt32(0)) ^ bits.getInt32(4);
    for (let word = 0; word < 4; word++) {
      counter = (counter + 0x9e3779b9) | 0;
      this.#state[word] = scramble(counter);
    }
  }

  /** A draw from the open interval (low, high), so that its logarithm is finite by default. */
  uniform(low = 0, high = 1): number {
    const fraction = ((this.#next() >>> 6) * 2 ** 26 + (this.#next() >>> 6) + 0.5) / 2 ** 52;
    return low + (high - low) * fraction;
  }

  /** One of 0, 1, …, count - 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** A normal draw, by Marsaglia's polar method. */
  normal(mean = 0, deviation = 1): number {
    const spare = this.#spareNormal;
    if (!Number.isNaN(spare)) {
      this.#spareNormal = Number.NaN;
      return mean + deviation * spare;
    }
    for (;;) {
      const x = this.uniform(-1, 1);
      const y = this.uniform(-1, 1);
      const radiusSquared = x * x + y * y;
      if (radiusSquared >= 1) continue;
      const factor = Math.sqrt((-2 * Math.log(radiusSquared)) / radiusSquared);
      this.#spareNormal = y * factor;
      return mean + deviation * x * factor;
    }
  }

  /** A gamma draw with mean `shape * scale`. */
  gamma(shape: number, scale = 1): number {
    return scale * Math.exp(this.#logGamma(shape));
  }

  /** A beta draw with mean `a / (a + b)`. */
  beta(a: number, b: number): number {
    return 1 / (1 + Math.exp(this.#logGamma(b) - this.#logGamma(a)));
  }

  /** Probabilities that sum to one, with means in proportion to `concentrations`. */
  dirichlet(concentrations: ArrayLike<number>): number[] {
    const logs = Array.from(concentrations, (concentration) => this.#logGamma(concentration));
    const largest = logs.reduce((a, b) => Math.max(a, b));
    const draws = logs.map((log) => Math.exp(log - largest));
    const total = draws.reduce((a, b) => a + b);
    return draws.map((draw) => draw / total);
  }

  /** An index, drawn in proportion to `weights`, which need not sum to one. */
  categorical(weights: ArrayLike<number>): number {
    let total = 0;
    for (let index = 0; index < weights.length; index++) total += weights[index];
    if (!(total > 0 && total < Infinity)) throw new RangeError(`Weights must have a positive sum, not ${total}`);
    let remaining = this.uniform(0, total);
    let chosen = 0;
    for (let index = 0; index < weights.length && remaining > 0; index++) {
      if (weights[index] > 0) chosen = index;
      remaining -= weights[index];
    }
    return chosen;
  }

  /** Puts `items` in a random order, in place, and returns them. */
  shuffle<Items extends { length: number; [index: number]: unknown }>(items: Items): Items {
    for (let last = items.length - 1; last > 0; last--) {
      const other = this.integer(last + 1);
      [items[last], items[other]] = [items[other], items[last]];
    }
    return items;
  }

  /** The logarithm of a gamma draw (Marsaglia and Tsang 2000). The draw itself underflows for small shapes. */
  #logGamma(shape: number): number {
    if (!(shape > 0 && shape < Infinity)) throw new RangeError(`A shape must be positive and finite, not ${shape}`);
    if (shape < 1) return this.#logGamma(shape + 1) + Math.log(this.uniform()) / shape;
    const d = shape - 1 / 3;
    const c = 1 / Math.sqrt(9 * d);
    for (;;) {
      const x = this.normal();
      const root = 1 + c * x;
      if (root <= 0) continue;
      const v = root * root * root;
      if (Math.log(this.uniform()) < (x * x) / 2 + d * (1 - v + Math.log(v))) return Math.log(d * v);
    }
  }

  #next(): number {
    const state = this.#state;
    const result = Math.imul(rotate(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 11);
    return result;
  }
}

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}

/** MurmurHash3's finaliser. It is one to one, so at most one word of the state is zero. */
function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
