// Two predictions of the next byte of new text: from the latest place where the last bytes stood before, and from
// the same place in a similar value.
import { byteAt, isAlphanumeric } from '../bytes';
import { allocateTable } from '../memory';
import { tableBytes } from '../settings';
import { remember } from './journal';
import { Value } from './values';

const SHORT_ORDER: i32 = 5;
const LONG_ORDER: i32 = 12;
const LONGEST_VERIFIED: i32 = 32;

let table: usize = 0;
let tableShift: u32 = 0;

/** Where the match goes on, or 0, and how many bytes before it agree. */
export let match: usize = 0;
export let matchLength: i32 = 0;
/** Where the similar value goes on, its last four hits and misses, and its hits in a row. */
export let aligned: usize = 0;
export let alignedHits: i32 = 0;
export let alignedLength: i32 = 0;
let alignedEnd: usize = 0;

export function prepareMatches(): void {
  const bytes = tableBytes(4, 19, 20);
  table = allocateTable(bytes);
  tableShift = clz(bytes >> 2) + 1;
}

export function startMatches(similar: Value): void {
  match = 0;
  matchLength = 0;
  aligned = similar.bytes;
  alignedEnd = similar.bytes + usize(similar.length);
  alignedHits = 1;
  alignedLength = 0;
}

export function shortKey(place: usize): u32 {
  return load<u32>(place) + u32(byteAt(place + 4)) * 0x2c1b3c6d;
}

export function longKey(place: usize): u32 {
  return load<u32>(place) + rotl<u32>(load<u32>(place, 4) * 0x2c1b3c6d + load<u32>(place, 8) * 0x297a2d39, 13);
}

function entryOf(key: u32): usize {
  return table + (usize((key * 0x9e3779b1) >> tableShift) << 2);
}

/** Files a place in the history under the key of the bytes that start there. */
export function file(key: u32, place: usize): void {
  remember(entryOf(key));
  store<usize>(entryOf(key), place);
}

/** Files a place, and returns what was filed there before. */
export function exchange(key: u32, place: usize): usize {
  const earlier = load<usize>(entryOf(key));
  file(key, place);
  return earlier;
}

function lookUp(key: u32, position: usize, order: usize): void {
  const candidate = exchange(key, position - order) + order;
  if (matchLength >= LONGEST_VERIFIED || candidate === order || candidate === match || candidate >= position) return;
  let length = 0;
  while (length < LONGEST_VERIFIED && byteAt(candidate - length - 1) === byteAt(position - length - 1)) length++;
  if (length >= SHORT_ORDER && length > matchLength) {
    match = candidate;
    matchLength = length;
  }
}

/** Words line up with words: the similar value waits at a separator, or skips to the one just coded. */
function realign(byte: i32): void {
  const expected = byteAt(aligned);
  alignedHits = ((alignedHits << 1) | i32(byte === expected)) & 15;
  alignedLength = byte === expected ? alignedLength + 1 : 0;
  if (byte !== expected) {
    if (isAlphanumeric(byte)) {
      if (!isAlphanumeric(expected)) return;
    } else {
      let ahead = aligned;
      while (ahead < alignedEnd && ahead - aligned < 32 && byteAt(ahead) !== byte) ahead++;
      if (byteAt(ahead) !== byte) return;
      aligned = ahead;
    }
  }
  if (aligned < alignedEnd) aligned++;
}

/** Takes in the byte just before `position`, which is the `count`th of its value. */
export function followMatches(position: usize, count: i32): void {
  const byte = byteAt(position - 1);
  realign(byte);
  if (match !== 0 && byteAt(match) === byte) {
    match++;
    matchLength++;
  } else {
    match = 0;
    matchLength = 0;
  }
  if (count < SHORT_ORDER - 1) return;
  if (count >= LONG_ORDER) lookUp(longKey(position - LONG_ORDER), position, LONG_ORDER);
  lookUp(shortKey(position - SHORT_ORDER), position, SHORT_ORDER);
}
