// MessagePack: one shape for each map or array. Headers and string keys are literal text.
import { byteAt } from '../bytes';
import { PACKED } from '../item';
import { elementField, FAILED, MAX_NESTING } from './json';
import { keyField, MAP_KEY, MAP_VALUE, noteObject, partField } from './names';
import { closeShape, isOverfull, pendingCount, pushPlain, pushWrapped } from './tree';

// For the types from 0xc0 to 0xdf: the bytes of the length that follows the type, and the fixed bytes after that.
// biome-ignore format: eight types a row
const lengthBytes = memory.data<u8>([
  0, 0, 0, 0, 1, 2, 4, 1,
  2, 4, 0, 0, 0, 0, 0, 0,
  0, 0, 0, 0, 0, 0, 0, 0,
  0, 1, 2, 4, 2, 4, 2, 4,
]);
// biome-ignore format: eight types a row
const fixedBytes = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 0, 1,
  1, 1, 4, 8, 1, 2, 4, 8,
  1, 2, 4, 8, 2, 3, 5, 9,
  17, 0, 0, 0, 0, 0, 0, 0,
]);

/** What `readHeader` found: a count of bytes, elements or entries. */
let count: usize = 0;

function isMap(type: i32): bool {
  return type >> 4 === 8 || type === 0xde || type === 0xdf;
}

function isArray(type: i32): bool {
  return type >> 4 === 9 || type === 0xdc || type === 0xdd;
}

function isString(type: i32): bool {
  return type >> 5 === 5 || u32(type - 0xd9) < 3;
}

/** Returns where the header ends, or `FAILED` if what it announces cannot fit. */
function readHeader(start: usize, end: usize): usize {
  if (start >= end) return FAILED;
  const type = byteAt(start);
  let body = start + 1;
  count = type >> 5 === 5 ? type & 31 : type >> 5 === 4 ? type & 15 : 0;
  if (type >> 5 === 6) {
    for (let left = byteAt(lengthBytes + (type & 31)); left > 0; left--) count = (count << 8) | usize(byteAt(body++));
    body += byteAt(fixedBytes + (type & 31));
  }
  return body <= end && count <= end - body ? body : FAILED;
}

function parseEntry(map: i32, start: usize, end: usize, nesting: i32): usize {
  const key = readHeader(start, end);
  if (key === FAILED) return FAILED;
  const field = isString(byteAt(start)) ? keyField(map, key, count) : 0;
  if (field !== 0) return parseMessagePack(field, key + count, end, nesting);
  const value = parseMessagePack(partField(map, MAP_KEY), start, end, nesting);
  return value === FAILED ? FAILED : parseMessagePack(partField(map, MAP_VALUE), value, end, nesting);
}

/** Pushes the value at `start` and returns its end, or `FAILED`. */
export function parseMessagePack(field: i32, start: usize, end: usize, nesting: i32): usize {
  const body = readHeader(start, end);
  if (body === FAILED || isOverfull) return FAILED;
  const type = byteAt(start);
  const size = count;
  if (!isMap(type) && !isArray(type)) {
    const shortestHeader: usize = size < 32 ? 1 : size < 256 ? 2 : 3;
    if (isString(type) && body - start === shortestHeader)
      pushWrapped(field, PACKED, start, body + size, shortestHeader, 0);
    else pushPlain(field, start, body + size);
    return body + size;
  }
  if (nesting === MAX_NESTING) return FAILED;
  if (isMap(type)) noteObject(field);
  const first = pendingCount;
  let position = body;
  for (let index = 0; index < i32(size) && position !== FAILED; index++) {
    if (isMap(type)) position = parseEntry(field, position, end, nesting + 1);
    else {
      const isNumber = position < end && (byteAt(position) < 0x80 || u32(byteAt(position) - 0xca) < 10);
      position = parseMessagePack(elementField(field, index, isNumber), position, end, nesting + 1);
    }
  }
  if (position !== FAILED) closeShape(field, start, position, first);
  return position;
}
