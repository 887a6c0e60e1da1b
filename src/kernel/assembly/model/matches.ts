// Two predictions of the next byte of new text: from the latest place where the last bytes stood before, and from
// the same place in a similar value.
import { byteAt, isAlphanumeric } from '../bytes';
import { allocateTable } from '../memory';
import { knob, tableBytes } from '../settings';
import { remember } from './journal';
import { Value } from './values';

const SHORT_ORDER: i32 = 4;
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
  const bytes = tableBytes(4, i32(knob(27, 19)), i32(knob(27, 20)));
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

/** Files `position` under a hash, and returns what was filed there before. */
export function exchange(hash: u32, position: usize): usize {
  const entry = table + (usize((hash * 0x9e3779b1) >> tableShift) << 2);
  const earlier = load<usize>(entry);
  remember(entry);
  store<usize>(entry, position);
  return earlier;
}

function consider(candidate: usize, position: usize): void {
  if (candidate === 0 || candidate === match || matchLength >= LONGEST_VERIFIED) return;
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
  const recent = load<u32>(position - 4);
  if (count >= LONG_ORDER) {
    const older = load<u32>(position - 8) * 0x2c1b3c6d + load<u32>(position - 12) * 0x297a2d39;
    consider(exchange(recent + rotl<u32>(older, 13), position), position);
  }
  consider(exchange(recent, position), position);
}
