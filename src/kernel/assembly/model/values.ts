// The store of a segment's values. Their bytes grow upwards, each followed by a zero, and are the history that
// text is matched against. Their headers and all lists grow downwards.
import { agreement, copy, equal, hashBytes } from '../bytes';
import { full } from '../host';
import { Item } from '../item';
import { allocate } from '../memory';
import { memoryBudget } from '../settings';
import { NOT_A_NUMBER } from '../spelling';

@unmanaged
export class Value {
  /** A number is `number` / 10^`decimals`. */
  number: i64;
  hash: u32;
  bytes: usize;
  /** A shape's layout; see shapes.ts. */
  layout: usize;
  length: u16;
  form: u8;
  decimals: i8;

  matches(item: Item): bool {
    if (this.hash !== item.hash || this.length !== item.length || u16(this.form) !== item.form) return false;
    // Most values fit in one step, which needs no call.
    return item.length <= 16
      ? agreement(this.bytes, item.bytes) >= i32(item.length)
      : equal(this.bytes, item.bytes, item.length);
  }
}

/** Address 0 is never written, so this reads as an empty value. */
export const NO_VALUE = changetype<Value>(0);

/** Keeps the two ends apart by more than `copy` overruns. */
const GAP: usize = 32;

export let historyStart: usize = 0;
/** Where the next value's bytes go. */
export let historyEnd: usize = 0;
let headers: usize = 0;
let markedHistoryEnd: usize = 0;
let markedHeaders: usize = 0;

export function prepareValues(): void {
  const start = allocate(memoryBudget >> 2);
  memory.fill(start, 0, GAP);
  historyStart = start + GAP;
  historyEnd = historyStart;
  headers = start + usize(memoryBudget >> 2);
}

export function markValues(): void {
  markedHistoryEnd = historyEnd;
  markedHeaders = headers;
}

export function rewindValues(): void {
  historyEnd = markedHistoryEnd;
  headers = markedHeaders;
}

/** Makes sure that `length` bytes can be written at `historyEnd`. */
export function needRoom(length: usize): void {
  if (historyEnd + length + GAP > headers) full();
}

export function reserve(size: usize): usize {
  const rounded = (size + 7) & ~7;
  needRoom(rounded);
  headers -= rounded;
  return headers;
}

/** Writes bytes at `historyEnd + offset`, and returns the offset behind them. */
export function append(offset: i32, bytes: usize, length: i32): i32 {
  needRoom(offset + length);
  copy(historyEnd + offset, bytes, length);
  return offset + length;
}

/** Makes a value of the `length` bytes that were written at `historyEnd`. */
export function keepValue(length: i32, form: i32): Value {
  const bytes = historyEnd;
  needRoom(length + 1);
  store<u8>(bytes + length, 0);
  historyEnd += length + 1;
  const value = changetype<Value>(reserve(offsetof<Value>()));
  value.number = 0;
  value.hash = hashBytes(bytes, length, form);
  value.bytes = bytes;
  value.layout = 0;
  value.length = u16(length);
  value.form = u8(form);
  value.decimals = i8(NOT_A_NUMBER);
  return value;
}
