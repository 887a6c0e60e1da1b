// Mixes the predictions of several contexts for one binary decision, four contexts to a SIMD vector.
//
// Each context is a lane that points at a counter. A counter is a word: 18 signed bits of probability less one
// half, 8 bits of count, and its last five outcomes behind a leading one. A lane gives two inputs: the counter's
// own probability, and what has followed that history of outcomes before. The second tells how far to trust a
// context that has been seen only once or twice.
//
// Only + - * / touch floats. IEEE 754 fixes their results, so every runtime computes the same bits.
import { allocate, setWord } from '../memory';
import { frozen, tableBytes } from '../settings';
import { codeBit } from './range-coder';

export const MAX_LANES: i32 = 16;
/** The address of each lane's counter. */
export const lanes = memory.data(MAX_LANES * 4, 16);

const HISTORIES: i32 = 64;
const HALF: f32 = 131072;
const SUREST: f32 = 131066;

const FRESH_MAP_COUNT: i32 = 3;
const FRESH_WEIGHT: f32 = 0.17;
const SETTLED_RATE: f32 = 0.002;
const YOUNG_RATE: f32 = 2;
const YOUTH: f32 = 200;
const SHARED_RATE: f32 = 0.0012;

// A mixer is a header with its number of uses, then for each four lanes their weights and their history maps.
const HEADER_BYTES: usize = 16;
const WEIGHT_BYTES: usize = 32;
const GROUP_BYTES: usize = WEIGHT_BYTES + 4 * HISTORIES * 4;
/** A second set of weights is added to the mixer's own. Fields share it, so a new field starts out trained. */
export const SHARED_WEIGHT_BYTES: i32 = (MAX_LANES / 4) * 32;

const SQUASH_STEPS: i32 = 128;
const SQUASH_REACH: i32 = 16 * SQUASH_STEPS;
const squashTable = memory.data((2 * SQUASH_REACH + 1) * 2);
const freshMap = memory.data(HISTORIES * 4);
/** What the prediction read, kept for the update: counters, map addresses, map entries and both inputs. */
const scratch = memory.data((MAX_LANES / 4) * 80, 16);

let poolCursor: usize = 0;
let poolEnd: usize = 0;

export function prepareMixers(): void {
  const stepRatio = 1.0054299011128027; // 2^(1/128)
  let odds = 1.0;
  for (let step = 0; step <= SQUASH_REACH; step++) {
    const probability = min(65535, i32((65536 * odds) / (1 + odds) + 0.5));
    store<u16>(squashTable + usize(SQUASH_REACH + step) * 2, probability);
    store<u16>(squashTable + usize(SQUASH_REACH - step) * 2, 65536 - probability);
    odds *= stepRatio;
  }
  for (let history = 2; history < HISTORIES; history++) {
    const outcomes = 31 - clz(history);
    const lean = ((2 * (popcnt(history) - 1) - outcomes) * 2 * i32(HALF)) / (2 * outcomes + 1);
    setWord(freshMap, history, (lean << 14) | (FRESH_MAP_COUNT << 6));
  }
  const bytes = tableBytes(3, 16, 22);
  poolCursor = allocate(bytes);
  poolEnd = poolCursor + usize(bytes);
}

/** Returns a fresh mixer for `groups` times four lanes, or 0 when there is no room for one. */
export function newMixer(groups: i32): usize {
  const mixer = poolCursor;
  const size = HEADER_BYTES + usize(groups) * GROUP_BYTES;
  if (mixer + size > poolEnd) return 0;
  poolCursor += size;
  store<f32>(mixer, 0);
  const weight = f32x4.splat(FRESH_WEIGHT / f32(groups));
  for (let group = mixer + HEADER_BYTES; group < poolCursor; group += GROUP_BYTES) {
    v128.store(group, weight);
    v128.store(group, weight, 16);
    for (let lane: usize = 0; lane < 4; lane++) {
      memory.copy(group + WEIGHT_BYTES + lane * HISTORIES * 4, freshMap, HISTORIES * 4);
    }
  }
  return mixer;
}

function gather(addresses: usize): v128 {
  let words = v128.load32_zero(load<usize>(addresses));
  words = v128.load32_lane(load<usize>(addresses, 4), words, 1);
  words = v128.load32_lane(load<usize>(addresses, 8), words, 2);
  return v128.load32_lane(load<usize>(addresses, 12), words, 3);
}

function scatter(addresses: usize, words: v128): void {
  v128.store32_lane(load<usize>(addresses), words, 0);
  v128.store32_lane(load<usize>(addresses, 4), words, 1);
  v128.store32_lane(load<usize>(addresses, 8), words, 2);
  v128.store32_lane(load<usize>(addresses, 12), words, 3);
}

function leanOf(counters: v128): v128 {
  return f32x4.convert_i32x4_s(i32x4.shr_s(counters, 14));
}

/** log2(p / (1 - p)). A float's bits, read as an integer, are its logarithm to within 0.09. */
function stretch(counters: v128): v128 {
  const lean = leanOf(counters);
  const half = f32x4.splat(HALF);
  const difference = i32x4.sub(f32x4.add(half, lean), f32x4.sub(half, lean));
  return f32x4.mul(f32x4.convert_i32x4_s(difference), f32x4.splat(1.0 / 8388608));
}

/** Moves each probability 1 / (count + 1.5) of the way to the target. The history bits come back clear. */
function adapt(counters: v128, target: v128): v128 {
  const countBits = i32x4.splat(0xff << 6);
  const counts = v128.and(counters, countBits);
  const divisor = f32x4.add(f32x4.convert_i32x4_s(i32x4.shr_u(counts, 6)), f32x4.splat(1.5));
  const lean = leanOf(counters);
  const moved = f32x4.add(lean, f32x4.div(f32x4.sub(target, lean), divisor));
  // Adding 1.5 * 2^23 rounds to an integer in the low bits, in one instruction where a conversion takes six.
  const rounded = i32x4.shl(f32x4.add(moved, f32x4.splat(12582912)), 14);
  return v128.or(rounded, i32x4.min_s(i32x4.add(counts, i32x4.splat(1 << 6)), countBits));
}

function nextHistories(counters: v128, bits: v128): v128 {
  const histories = i32x4.max_s(v128.and(counters, i32x4.splat(HISTORIES - 1)), i32x4.splat(1));
  const longer = i32x4.add(i32x4.add(histories, histories), bits);
  return i32x4.min_s(longer, v128.or(v128.and(longer, i32x4.splat(HISTORIES - 1)), i32x4.splat(HISTORIES / 2)));
}

/** Codes one bit from the counters of the first `groups` times four lanes, and trains all that took part. */
export function decide(mixer: usize, sharedWeights: usize, groups: i32, written: i32): i32 {
  const lanesEnd = lanes + usize(groups) * 16;
  let sums = f32x4.splat(0);
  let own = mixer + HEADER_BYTES;
  let shared = sharedWeights;
  let kept = scratch;
  for (let group = lanes; group < lanesEnd; group += 16) {
    const counters = gather(group);
    const histories = i32x4.shl(v128.and(counters, i32x4.splat(HISTORIES - 1)), 2);
    const maps = i32x4.add(i32x4.splat(i32(own + WEIGHT_BYTES)), i32x4(0, 256, 512, 768));
    v128.store(kept, i32x4.add(maps, histories));
    const mapped = gather(kept);
    const direct = inline.always(stretch(counters));
    const indirect = inline.always(stretch(mapped));
    v128.store(kept, counters, 16);
    v128.store(kept, mapped, 32);
    v128.store(kept, direct, 48);
    v128.store(kept, indirect, 64);
    const directTerms = f32x4.mul(direct, f32x4.add(v128.load(own), v128.load(shared)));
    const indirectTerms = f32x4.mul(indirect, f32x4.add(v128.load(own, 16), v128.load(shared, 16)));
    sums = f32x4.add(sums, f32x4.add(directTerms, indirectTerms));
    own += GROUP_BYTES;
    shared += WEIGHT_BYTES;
    kept += 80;
  }
  sums = f32x4.add(sums, v128.shuffle<f32>(sums, sums, 2, 3, 0, 1));
  const logOdds = f32x4.extract_lane(sums, 0) + f32x4.extract_lane(sums, 1);
  const step = reinterpret<i32>(logOdds * f32(SQUASH_STEPS) + 12582912) - 0x4b400000;
  const probability = load<u16>(squashTable + usize(max(-SQUASH_REACH, min(SQUASH_REACH, step)) + SQUASH_REACH) * 2);
  const bit = inline.always(codeBit(written, probability));
  if (frozen) return bit;

  // A young mixer learns quickly, and settles as it is used.
  const uses = load<f32>(mixer);
  store<f32>(mixer, uses + 1);
  const error = f32((bit << 16) - i32(probability)) * (1.0 / 65536);
  const ownStep = f32x4.splat(error * (SETTLED_RATE + YOUNG_RATE / (uses + YOUTH)));
  const sharedStep = f32x4.splat(error * SHARED_RATE);
  const target = f32x4.splat(select<f32>(SUREST, -SUREST, bit));
  const bits = i32x4.splat(bit);
  own = mixer + HEADER_BYTES;
  shared = sharedWeights;
  kept = scratch;
  for (let group = lanes; group < lanesEnd; group += 16) {
    const direct = v128.load(kept, 48);
    const indirect = v128.load(kept, 64);
    v128.store(own, f32x4.add(v128.load(own), f32x4.mul(direct, ownStep)));
    v128.store(own, f32x4.add(v128.load(own, 16), f32x4.mul(indirect, ownStep)), 16);
    v128.store(shared, f32x4.add(v128.load(shared), f32x4.mul(direct, sharedStep)));
    v128.store(shared, f32x4.add(v128.load(shared, 16), f32x4.mul(indirect, sharedStep)), 16);
    const counters = v128.load(kept, 16);
    scatter(group, v128.or(inline.always(adapt(counters, target)), inline.always(nextHistories(counters, bits))));
    scatter(kept, inline.always(adapt(v128.load(kept, 32), target)));
    own += GROUP_BYTES;
    shared += WEIGHT_BYTES;
    kept += 80;
  }
  return bit;
}
