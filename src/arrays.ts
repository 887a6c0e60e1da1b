// Small jobs on arrays, for every layer.

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total;
}

/** Adds `source` times `factor` into `target`, and returns `target`. */
export function addInto(target: Float64Array, source: ArrayLike<number>, factor = 1): Float64Array {
  for (let index = 0; index < target.length; index++) target[index] += source[index] * factor;
  return target;
}

/** The index of the largest value, the first among equals. */
export function argMax(values: ArrayLike<number>): number {
  let best = 0;
  for (let index = 1; index < values.length; index++) if (values[index] > values[best]) best = index;
  return best;
}

/** 0, 1, … up to `length - 1`. */
export function range(length: number): number[] {
  // Array.from takes ten times as long.
  const indices: number[] = [];
  for (let index = 0; index < length; index++) indices.push(index);
  return indices;
}

export function concat(parts: Iterable<Uint8Array>): Uint8Array<ArrayBuffer> {
  const list = [...parts];
  const whole = new Uint8Array(list.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of list) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}
