// A binary range coder. It keeps 64 bits and moves 32 at a time, so its one hard-to-predict branch is rare.
// A carry runs back through the words that are already written.
import { decoding } from '../settings';

/** Probabilities are in 65,536ths. */
export const EVEN_ODDS: u32 = 0x8000;
const MOST_RAW_BITS: i32 = 16;

/** The encoder's lower bound. In the decoder, how far the code lies above that bound. */
let low: u64 = 0;
let range: u64 = 0;
let start: usize = 0;
let cursor: usize = 0;
let end: usize = 0;

/** Eight bytes behind the buffer must be free: the decoder reads zeros there. */
export function startCoder(buffer: usize, length: usize): void {
  low = 0;
  range = u64.MAX_VALUE;
  start = buffer;
  cursor = buffer;
  end = buffer + length;
  if (!decoding) return;
  store<u64>(end, 0);
  moveWord();
  moveWord();
}

/** Words past the buffer's end are counted and dropped: such a block is stored instead. */
function moveWord(): void {
  if (decoding) low = (low << 32) | u64(bswap<u32>(load<u32>(min(cursor, end))));
  else {
    store<u32>(min(cursor, end), bswap<u32>(u32(low >> 32)));
    low <<= 32;
  }
  cursor += 4;
}

/** Adds 1 or -1 to the number that the written bytes make. */
function carry(step: i32): void {
  for (let position = min(cursor, end) - 1; position >= start; position--) {
    const sum = i32(load<u8>(position)) + step;
    store<u8>(position, sum);
    if (sum >> 8 === 0) return;
  }
}

function raiseLow(distance: u64): void {
  low += distance;
  if (low < distance) carry(1);
}

function narrowTo(newRange: u64): void {
  range = newRange;
  if (newRange >> 32 !== 0) return;
  range <<= 32;
  moveWord();
}

export function codeBit(written: i32, probabilityOfOne: u32): i32 {
  const bound = (range >> 16) * u64(probabilityOfOne);
  let bit = written;
  if (decoding) {
    bit = i32(low < bound);
    low -= bound & u64(i64(bit - 1));
  } else inline.always(raiseLow(bound & u64(i64(bit - 1))));
  inline.always(narrowTo(bound + ((range - 2 * bound) & u64(i64(bit - 1)))));
  return bit;
}

export function codeRawBits(written: u64, count: i32): u64 {
  let value: u64 = 0;
  for (let left = count; left > 0; ) {
    const bits = u64(min(left, MOST_RAW_BITS));
    const mask = (u64(1) << bits) - 1;
    const share = range >> bits;
    left -= i32(bits);
    const digit = decoding ? min(low / share, mask) : (written >> u64(left)) & mask;
    if (decoding) low -= digit * share;
    else raiseLow(digit * share);
    narrowTo(share);
    value = (value << bits) | digit;
  }
  return value;
}

/** Ends on the code in the range that has most zero bytes at its end, and returns the length without them. */
export function finishCoder(): i32 {
  let mask = u64.MAX_VALUE;
  while (((0 - low) & mask) >= range) mask >>= 8;
  raiseLow((0 - low) & mask);
  moveWord();
  moveWord();
  while (cursor > start && cursor <= end && load<u8>(cursor - 1) === 0) cursor--;
  return i32(cursor - start);
}

/** Ends the code in full, so that other bytes can follow it. Returns the length with those. */
export function appendToPayload(bytes: usize, length: usize): i32 {
  moveWord();
  moveWord();
  if (cursor + length <= end) memory.copy(cursor, bytes, length);
  return i32(cursor + length - start);
}

/** Where a decoder finds the bytes that were appended, and where they end. */
export function endOfCoder(): usize {
  return cursor;
}

export function payloadEnd(): usize {
  return end;
}

/** The bits written so far, to within a tenth. */
export function bitsWritten(): f64 {
  const rangeLog = f64(reinterpret<i32>(f32(range))) / f64(1 << 23) - 127;
  return f64(cursor - start) * 8 + 64 - rangeLog;
}

let markedLow: u64 = 0;
let markedRange: u64 = 0;
let markedCursor: usize = 0;
let markedByte: u8 = 0;

function lastByte(): u8 {
  return load<u8>(min(cursor, end) - 1);
}

export function markCoder(): void {
  markedLow = low;
  markedRange = range;
  markedCursor = cursor;
  markedByte = lastByte();
}

export function rewindCoder(): void {
  low = markedLow;
  range = markedRange;
  cursor = markedCursor;
  // At most one carry can have reached the bytes before the mark.
  if (lastByte() !== markedByte) carry(-1);
}
