// A binary arithmetic coder without carries: it keeps [low, high] and shifts out each byte that they share.
import { decoding } from '../settings';

/** Probabilities are in 65,536ths. */
export const EVEN_ODDS: u32 = 0x8000;

let low: u32 = 0;
let high: u32 = 0;
let code: u32 = 0;
let start: usize = 0;
let cursor: usize = 0;
let end: usize = 0;

export function startCoder(buffer: usize, length: usize): void {
  low = 0;
  high = u32.MAX_VALUE;
  start = buffer;
  cursor = buffer;
  end = buffer + length;
  if (decoding) for (let index = 0; index < 4; index++) readByte();
}

function readByte(): void {
  code = (code << 8) | (cursor < end ? u32(load<u8>(cursor)) : 0);
  cursor++;
}

/** Bytes past the buffer's end are counted and dropped: such a block is stored instead. */
function writeByte(byte: u32): void {
  if (cursor < end) store<u8>(cursor, byte);
  cursor++;
}

function shiftOut(): void {
  do {
    if (decoding) readByte();
    else writeByte(low >> 24);
    low <<= 8;
    high = (high << 8) | 0xff;
  } while ((low ^ high) >> 24 === 0);
}

export function codeBit(written: i32, probabilityOfOne: u32): i32 {
  const middle = low + u32((u64(high - low) * u64(probabilityOfOne)) >> 16);
  const bit = decoding ? i32(code <= middle) : written;
  high = select<u32>(middle, high, bit);
  low = select<u32>(low, middle + 1, bit);
  if ((low ^ high) >> 24 === 0) shiftOut();
  return bit;
}

export function codeRawBits(written: u64, count: i32): u64 {
  let value: u64 = 0;
  for (let index = count - 1; index >= 0; index--) {
    value = (value << 1) | u64(codeBit(i32(written >> u64(index)) & 1, EVEN_ODDS));
  }
  return value;
}

/** Returns the payload's length. The decoder reads zeros past the end, so one more byte always settles the code. */
export function finishCoder(): i32 {
  if (low !== 0) writeByte((low >> 24) + 1);
  return i32(cursor - start);
}

/** The bits written so far, to within a tenth. */
export function bitsWritten(): f64 {
  const rangeLog = f64(reinterpret<i32>(f32(high - low) + 1)) / f64(1 << 23) - 127;
  return f64(cursor - start) * 8 + 32 - rangeLog;
}

let markedLow: u32 = 0;
let markedHigh: u32 = 0;
let markedCursor: usize = 0;

export function markCoder(): void {
  markedLow = low;
  markedHigh = high;
  markedCursor = cursor;
}

export function rewindCoder(): void {
  low = markedLow;
  high = markedHigh;
  cursor = markedCursor;
}
