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

/** At most `size` of the values, the same rows for any values of the same length. */
export function sampleOf<Values extends Int32Array | Float64Array>(values: Values, size: number): Values {
  if (values.length <= size) return values;
  // The golden ratio spreads the rows evenly, and falls in step with no cycle in the stream.
  const sample = values.slice(0, size) as Values;
  for (let index = 0; index < size; index++) {
    const turns = index * 0.6180339887;
    sample[index] = values[Math.floor((turns - Math.floor(turns)) * values.length)];
  }
  return sample;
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

/** The values at `places`, in that order. */
export function takeValues(values: Float64Array, places: ArrayLike<number>): Float64Array {
  const taken = new Float64Array(places.length);
  for (let index = 0; index < taken.length; index++) taken[index] = values[places[index]];
  return taken;
}
