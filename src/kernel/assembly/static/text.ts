// New text in a static block: runs of literals, and copies from earlier text or from the same place in a similar value.
import { byteAt, commonLength, copy } from '../bytes';
import { damaged } from '../host';
import { allocate, allocateTable } from '../memory';
import { Field } from '../model/fields';
import { Value } from '../model/values';
import { blockBytes, MAX_VALUE_BYTES, mayEncode } from '../settings';
import { codeSize, codeSymbol, decodes } from './ans';
import { COPY_DISTANCE, COPY_LENGTH, contextFor, LITERAL, RUN } from './columns';

const SHORTEST_COPY: i32 = 5;
const SHORTEST_ALIGNED: i32 = 3;
/** The distance that stands for the similar value. */
const ALIGNED: i32 = 0;
const PLACE_BITS: u64 = 16;
/** Its low zeros push the last three of eight bytes out of a product. */
const FIVE_BYTE_FACTOR: u64 = u64(0x9e3779b97f) << 24;
/** The history starts afresh with a block that finds more than so many blocks' worth in it. A block adds at most four. */
const KEPT_BLOCKS: usize = 2;

let history: usize = 0;
/** Where the next text goes. */
export let historyEnd: usize = 0;
let historyLimit: usize = 0;
/** The encoder's index: the last place of each hash of five bytes. */
let places: usize = 0;

/** What `findCopy` found. */
let copyLength: i32 = 0;
let copyDistance: i32 = 0;

export function prepareHistory(): void {
  const bytes = (KEPT_BLOCKS + 4) * usize(blockBytes);
  history = allocate(bytes);
  historyEnd = history;
  historyLimit = history + bytes;
  places = mayEncode ? allocateTable(4 << i32(PLACE_BITS)) : 0;
}

export function startHistory(): void {
  if (historyEnd - history > KEPT_BLOCKS * usize(blockBytes)) historyEnd = history;
}

/** Files a place under its next five bytes, and returns the one that was there. */
function exchange(place: usize): usize {
  const entry = places + (usize((load<u64>(place) * FIVE_BYTE_FACTOR) >> (64 - PLACE_BITS)) << 2);
  const earlier = load<usize>(entry);
  store<usize>(entry, place);
  return earlier;
}

/** A short copy from far back costs more than its literals. */
function shortestFrom(distance: usize): i32 {
  return SHORTEST_COPY + i32(distance > 1 << 12) + i32(distance > 1 << 18);
}

/** Takes the literals before a copy into it where they agree, and files a few places inside it. Returns its start. */
function widenCopy(earliest: i32, position: i32, length: i32): i32 {
  const end = min(position + copyLength, length - SHORTEST_COPY + 1);
  for (let inside = position + 1; inside < end; inside += 1 + ((inside - position) >> 2)) exchange(historyEnd + inside);
  let start = position;
  let source = historyEnd + position - copyDistance;
  while (start > earliest && source > history && byteAt(--source) === byteAt(historyEnd + start - 1)) start--;
  copyLength += position - start;
  return start;
}

/** Returns the first position from `start` on where a copy pays, or `length`. */
function findCopy(start: i32, length: i32, similar: Value): i32 {
  const alignedEnd = min(length, i32(similar.length));
  copyLength = 0;
  for (let position = start; position + SHORTEST_ALIGNED <= length; position++) {
    const place = historyEnd + position;
    const aligned = similar.bytes + position;
    if (position + SHORTEST_ALIGNED <= alignedEnd && (load<u32>(place) ^ load<u32>(aligned)) << 8 === 0) {
      copyLength = commonLength(place, aligned, alignedEnd - position);
      copyDistance = ALIGNED;
    }
    const source = position + SHORTEST_COPY <= length ? inline.always(exchange(place)) : 0;
    if (source - 1 < place - 1 && load<u32>(source) === load<u32>(place)) {
      const common = commonLength(place, source, length - position);
      if (common >= max(shortestFrom(place - source), copyLength + SHORTEST_ALIGNED)) {
        copyLength = common;
        copyDistance = i32(place - source);
        return widenCopy(start, position, length);
      }
    }
    if (copyLength > 0) return position;
  }
  return length;
}

function makeRoom(end: i32): void {
  if (end > MAX_VALUE_BYTES || historyEnd + end > historyLimit) damaged();
}

function decodeCopy(position: i32, count: i32, distance: i32, similar: Value): void {
  const place = historyEnd + position;
  makeRoom(position + count);
  if (distance === ALIGNED ? position + count > i32(similar.length) : usize(distance) > place - history) damaged();
  const source = distance === ALIGNED ? similar.bytes + position : place - distance;
  if (place - source >= 16) copy(place, source, count);
  else for (let index = 0; index < count; index++) store<u8>(place + index, byteAt(source + index));
}

/** Codes text and adds it to the history. Returns its length. */
export function codeText<Side>(field: Field, bytes: usize, length: i32, similar: Value): i32 {
  const runs = contextFor<Side>(field, RUN);
  const literals = contextFor<Side>(field, LITERAL);
  const lengths = contextFor<Side>(field, COPY_LENGTH);
  const text = historyEnd;
  if (!decodes<Side>()) copy(text, bytes, length);
  let position = 0;
  while (true) {
    let runEnd = length;
    if (!decodes<Side>() && !field.plan.isRandom) runEnd = findCopy(position, length, similar);
    const writtenCount = runEnd < length ? copyLength : 0;
    runEnd = position + codeSize<Side>(runs, runEnd - position);
    if (decodes<Side>()) makeRoom(runEnd);
    for (; position < runEnd; position++) {
      const written = decodes<Side>() ? 0 : byteAt(text + position);
      const byte = inline.always(codeSymbol<Side>(literals, written));
      if (decodes<Side>()) store<u8>(text + position, byte);
    }
    const count = codeSize<Side>(lengths, writtenCount);
    if (count === 0) break;
    const distance = codeSize<Side>(contextFor<Side>(field, COPY_DISTANCE), copyDistance);
    if (decodes<Side>()) decodeCopy(position, count, distance, similar);
    position += count;
  }
  // An id tends to come again, in another field or block.
  if (!decodes<Side>() && field.plan.isRandom && length >= SHORTEST_COPY) exchange(text);
  historyEnd += position;
  return position;
}
