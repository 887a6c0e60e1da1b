// JSON: one shape for each object or array. It is lenient, since any text between values is kept as it stands.
import { byteAt, findEither, isDigit } from '../bytes';
import { QUOTED } from '../item';
import { ELEMENT, keyField, MAP_KEY, MAP_VALUE, noteObject, partField } from './names';
import { pushString } from './strings';
import { closeShape, isOverfull, pendingCount, pushPlain, pushWrapped } from './tree';

/** With two folds at each depth, a record stays within `MAX_DEPTH`. */
export const MAX_NESTING: i32 = 18;
export const FAILED: usize = 0;
/** The first numbers of an array often mean different things, as in [price, size]. */
const TUPLE_LENGTH: i32 = 4;

const QUOTE: i32 = 0x22;
const BACKSLASH: i32 = 0x5c;
const COMMA: i32 = 0x2c;

/** How far the parser looked, for a caller that limits the work spent on failures. */
export let reach: usize = 0;

function skipSpace(start: usize, end: usize): usize {
  let position = start;
  while (position < end && byteAt(position) <= 0x20) position++;
  return position;
}

/** Takes the opening quote's place, and returns the place behind the closing one. */
function skipString(start: usize, end: usize): usize {
  let position = start + 1;
  while (position < end) {
    position = inline.always(findEither(position, end, QUOTE, BACKSLASH));
    if (position === end) break;
    if (byteAt(position) === QUOTE) return position + 1;
    position += 2;
  }
  reach = end;
  return FAILED;
}

function skipScalar(start: usize, end: usize): usize {
  let position = start;
  for (; position < end; position++) {
    const byte = byteAt(position);
    if (byte <= 0x22 || byte === COMMA || byte === 0x3a || (byte | 0x20) === 0x7d || (byte | 0x20) === 0x7b) break;
  }
  return position;
}

export function elementField(array: i32, index: i32, isNumber: bool): i32 {
  return partField(array, ELEMENT, isNumber ? 1 + min(index, TUPLE_LENGTH - 1) : 0);
}

/** Parses `"key":`, and returns where the value starts. Sets `memberField`. */
let memberField: i32 = 0;
function parseKey(object: i32, start: usize, end: usize): usize {
  const keyEnd = byteAt(start) === QUOTE ? skipString(start, end) : FAILED;
  if (keyEnd === FAILED) return FAILED;
  const colon = skipSpace(keyEnd, end);
  if (colon === end || byteAt(colon) !== 0x3a) return FAILED;
  memberField = keyField(object, start + 1, keyEnd - start - 2);
  if (memberField === 0) {
    pushWrapped(partField(object, MAP_KEY), QUOTED, start, keyEnd, 1, 1);
    memberField = partField(object, MAP_VALUE);
  }
  return skipSpace(colon + 1, end);
}

function parseContainer(field: i32, start: usize, end: usize, nesting: i32): usize {
  const isObject = byteAt(start) === 0x7b;
  const closer = byteAt(start) + 2;
  const first = pendingCount;
  if (isObject) noteObject(field);
  let position = skipSpace(start + 1, end);
  for (let index = 0; position < end && byteAt(position) !== closer; index++) {
    reach = position;
    if (isObject) position = parseKey(field, position, end);
    else memberField = elementField(field, index, isDigit(byteAt(position)) || byteAt(position) === 0x2d);
    if (position !== FAILED) position = parseJson(memberField, position, end, nesting + 1);
    if (position === FAILED || isOverfull) return FAILED;
    position = skipSpace(position, end);
    if (position < end && byteAt(position) === COMMA) position = skipSpace(position + 1, end);
    else if (position < end && byteAt(position) !== closer) return FAILED;
  }
  if (position === end) return FAILED;
  closeShape(field, start, position + 1, first);
  return position + 1;
}

/** Finds the end of a value that is nested too deeply to be taken apart. */
function skipContainer(start: usize, end: usize): usize {
  let open = 0;
  for (let position = start; position < end && position !== FAILED; ) {
    const byte = byteAt(position);
    reach = position;
    position = byte === QUOTE ? skipString(position, end) : position + 1;
    open += i32((byte | 0x20) === 0x7b) - i32((byte | 0x20) === 0x7d);
    if (open === 0) return position;
  }
  return FAILED;
}

/** Pushes the value at `start` and returns its end, or `FAILED`. The caller then drops what was pushed. */
export function parseJson(field: i32, start: usize, end: usize, nesting: i32): usize {
  if (start >= end) return FAILED;
  const byte = byteAt(start);
  const isContainer = (byte | 0x20) === 0x7b;
  if (isContainer && nesting < MAX_NESTING) return parseContainer(field, start, end, nesting);
  const valueEnd =
    byte === QUOTE ? skipString(start, end) : isContainer ? skipContainer(start, end) : skipScalar(start, end);
  if (valueEnd <= start) return FAILED;
  if (byte === QUOTE) pushString(field, QUOTED, start, valueEnd);
  else pushPlain(field, start, valueEnd);
  return valueEnd;
}
