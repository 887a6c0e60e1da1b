// Estimates what a context saves, by coding the rows in sequence with a cheap stand-in for the real model.
//
// Each row has a probability under the contexts chosen so far. A new context blends that with two experts of its
// own: how often it has seen the row's symbol, and whether its last value comes again.
import { bitLength, mix } from '../bytes';
import { setWord, wordAt } from '../memory';
import { allocateRows, rowLimit, spend } from './target';

/** What a context is to predict: the value's hash, or for a number the size of its difference. */
export let symbols: usize = 0;
/** The hash of the whole value. */
export let identities: usize = 0;
/** The value's probability given its symbol, as f32. */
export let shares: usize = 0;
/** The value's probability under the contexts chosen so far, as f32. */
export let chances: usize = 0;

/** The least chance of a row: new text costs the same in every context, however long it is. */
export const LEAST_CHANCE: f32 = 1e-24;

@unmanaged
class ContextEntry {
  key: u32;
  count: i32;
  last: u32;
  repeats: i32;
}

let contextTable: usize = 0;
let pairTable: usize = 0;
const STATES: i32 = 16;
/** For each state of a context, the running credit of the earlier contexts and the two experts. */
const credits = memory.data(STATES * 16, 16);

/** From 0 to 1: how much more the late rows count than the early ones, in which a context is still learning. */
let foresight: f32 = 0;

/** `horizon` is how many times the rows' number of values a plan is expected to code. */
export function setHorizon(horizon: f32): void {
  foresight = 1 - 1 / max<f32>(1, horizon);
}

function weightOf(row: i32, slope: f32): f32 {
  return slope * f32(row) + 1 - foresight;
}

export function prepareScores(): void {
  foresight = 0;
  symbols = allocateRows(4);
  identities = allocateRows(4);
  shares = allocateRows(4);
  chances = allocateRows(4);
  contextTable = allocateRows(4 * offsetof<ContextEntry>());
  pairTable = allocateRows(4 * 8);
}

export function floatAt(array: usize, row: i32): f32 {
  return reinterpret<f32>(wordAt(array, row));
}

export function setFloat(array: usize, row: i32, value: f32): void {
  setWord(array, row, reinterpret<u32>(value));
}

/** log2 to within 0.005, from the float's own bits. */
export function log2(value: f32): f32 {
  const bits = reinterpret<i32>(value);
  const fraction = f32(bits & 0x7fffff) * (1.0 / 8388608);
  return f32((bits >> 23) - 127) + fraction + 0.346 * fraction * (1 - fraction);
}

export function powerOfHalf(bits: i32): f32 {
  return reinterpret<f32>((127 - min(bits, 80)) << 23);
}

/** Clears tables for `count` rows and returns the shift that takes a hash to a place in them. */
function clearTables(count: i32): u32 {
  const bits = bitLength(count) + i32(count < rowLimit);
  memory.fill(contextTable, 0, offsetof<ContextEntry>() << bits);
  memory.fill(pairTable, 0, 8 << bits);
  return 32 - bits;
}

/** Linear probing for a key, which is claimed if it is new. Keys are odd, so 0 is free. */
function claim(table: usize, entryShift: u32, shift: u32, hash: u32): usize {
  const key = (hash * 0x9e3779b1) | 1;
  let index = key >> shift;
  let entry = table + usize(index << entryShift);
  while (load<u32>(entry) !== key && load<u32>(entry) !== 0) {
    index = (index + 1) & (u32.MAX_VALUE >> shift);
    entry = table + usize(index << entryShift);
  }
  store<u32>(entry, key);
  return entry;
}

/** Returns the bits that the context with the hashes `keys` saves on `count` rows. `isKept` updates `chances`. */
export function scoreContext(keys: usize, count: i32, isKept: bool): f32 {
  const shift = clearTables(count);
  for (let state: usize = 0; state < usize(STATES); state++) v128.store(credits + state * 16, f32x4(1.5, 0.5, 0.5, 0));
  let saved: f32 = 0;
  const slope = (foresight * 2) / f32(count);
  for (let row = 0; row < count; row++) {
    const key = wordAt(keys, row);
    const context = changetype<ContextEntry>(inline.always(claim(contextTable, 4, shift, key)));
    const pair = inline.always(claim(pairTable, 3, shift, mix(key, 0x68e31da4) + wordAt(symbols, row)));
    const identity = wordAt(identities, row);
    const isRepeat = context.last === identity;
    const seen = context.count;
    if (seen > 0) {
      const chance = floatAt(chances, row);
      const frequency = (f32(load<i32>(pair, 4)) * floatAt(shares, row)) / f32(seen);
      const state = credits + usize((min(bitLength(seen) >> 1, 3) << 2) | min(context.repeats, 3)) * 16;
      const credit = v128.load(state);
      const terms = f32x4.mul(credit, f32x4(chance, frequency, f32(isRepeat), 0));
      const sum = f32x4.extract_lane(terms, 0) + f32x4.extract_lane(terms, 1) + f32x4.extract_lane(terms, 2);
      const total = f32x4.extract_lane(credit, 0) + f32x4.extract_lane(credit, 1) + f32x4.extract_lane(credit, 2);
      v128.store(
        state,
        f32x4.add(
          f32x4.mul(credit, f32x4.splat(0.995)),
          f32x4.add(f32x4.div(terms, f32x4.splat(sum)), f32x4.splat(1e-5)),
        ),
      );
      saved += inline.always(log2(sum / (total * chance))) * weightOf(row, slope);
      if (isKept) setFloat(chances, row, max(sum / total, LEAST_CHANCE));
    }
    context.count = seen + 1;
    context.repeats = isRepeat ? context.repeats + 1 : 0;
    context.last = identity;
    store<i32>(pair, load<i32>(pair, 4) + 1, 4);
  }
  spend(count);
  return saved;
}

export function bitsOfRows(count: i32): f32 {
  const slope = (foresight * 2) / f32(count);
  let bits: f32 = 0;
  for (let row = 0; row < count; row++) bits -= log2(floatAt(chances, row)) * weightOf(row, slope);
  return bits;
}

/** Writes to `earlier` the last row before each that has the same key, or -1. Returns the number of keys. */
export function linkRows(keys: usize, earlier: usize, count: i32): i32 {
  const shift = clearTables(count);
  let distinct = 0;
  for (let row = 0; row < count; row++) {
    const entry = claim(pairTable, 3, shift, wordAt(keys, row));
    const link = load<i32>(entry, 4) - 1;
    distinct += i32(link < 0);
    setWord(earlier, row, link);
    store<i32>(entry, row + 1, 4);
  }
  spend(count >> 1);
  return distinct;
}
