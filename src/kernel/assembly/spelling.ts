// Splits the text of a number or a time into an integer and its spelling, and puts them together again.
//
// A spelling is literal bytes and, below 0x20, digit groups. Each group takes the integer's remainder by its
// radix, from the right. So a difference of times is a duration, and no calendar is needed.
import { byteAt, find, isDigit, isLetter, skipDigits } from './bytes';

export const NOT_A_NUMBER: i32 = -1;
export const MAX_SPELLING_BYTES: i32 = 48;
export const MAX_DECIMALS: i32 = 24;
/** No spelling gives more text than this. */
export const MAX_NUMBER_BYTES: i32 = MAX_SPELLING_BYTES * 21;

// A group is its kind plus its least width, from 1 to 3.
const REST: i32 = 0;
const DECIMAL: i32 = 4;
const SIXTY: i32 = 8;
const HOURS: i32 = 12;
const THOUSAND: i32 = 16;
/** One byte of a big-endian integer. */
const BINARY: i32 = 20;
/** MessagePack's eight bytes of nanoseconds and seconds, from a number of milliseconds. */
const PACKED_TIME: i32 = 24;
const radixes = memory.data<u16>([0, 10, 60, 24, 1000]);

const MINUS: i32 = 0x2d;
const COLON: i32 = 0x3a;

/** The results of `readNumber`. */
export const spelling = memory.data(MAX_SPELLING_BYTES + 16);
export let spellingLength: i32 = 0;
export let integer: i64 = 0;
let overflowed = false;

function isDecimalPoint(byte: i32): bool {
  return byte === 0x2e || byte === 0x2c;
}

function spell(byte: i32): void {
  store<u8>(spelling + spellingLength++, byte);
}

function spellLiteral(start: usize, end: usize): void {
  for (let position = start; position < end; position++) {
    if (byteAt(position) < 0x20) overflowed = true;
    spell(byteAt(position));
  }
}

function takeDigit(position: usize): void {
  if (integer > (i64.MAX_VALUE - 9) / 10) overflowed = true;
  integer = integer * 10 + i64(byteAt(position) - 0x30);
}

function takeDigits(start: usize, end: usize): void {
  for (let position = start; position < end; position++) {
    takeDigit(position);
    spell(DECIMAL + 1);
  }
}

function takeGroup(start: usize, end: usize, kind: i32): void {
  const radix = i32(load<u16>(radixes + (kind >> 1)));
  let group = 0;
  for (let position = start; position < end; position++) group = group * 10 + byteAt(position) - 0x30;
  if (group >= radix) overflowed = true;
  integer = integer * radix + group;
  spell(kind + i32(end - start));
}

function isClock(start: usize, end: usize): bool {
  let position = start;
  for (let group = 0; group < 3; group++) {
    const groupEnd = skipDigits(position, end);
    if (groupEnd - position - 1 > 1) return false;
    if (group < 2 && (groupEnd === end || byteAt(groupEnd) !== COLON)) return false;
    position = groupEnd + 1;
  }
  return true;
}

/** Whether a word like "Mar" or "Tue" starts here. */
function isCalendarName(start: usize, end: usize): bool {
  if (start + 4 > end || u32(byteAt(start) - 0x41) >= 26 || isLetter(byteAt(start + 3))) return false;
  return u32(byteAt(start + 1) - 0x61) < 26 && u32(byteAt(start + 2) - 0x61) < 26;
}

/** Where "h:m:s" begins, if nothing but a date lies before it. Otherwise 0. */
export function findClock(start: usize, end: usize): usize {
  const reach = min(end, start + 24);
  if (find(start, reach, COLON) === reach) return 0;
  let digits: usize = 0;
  let groups = 0;
  let position = start;
  while (position < end && position - start < 20) {
    const byte = byteAt(position);
    if (isDigit(byte)) {
      if (isClock(position, end)) return position;
      const groupEnd = skipDigits(position, end);
      digits += groupEnd - position;
      if (digits > 8 || ++groups > 3) return 0;
      position = groupEnd;
    } else if (isCalendarName(position, end)) position += 3;
    else if (u32(byte - 0x2c) < 4 || byte === 0x20 || byte === COLON || byte === 0x54) position++;
    else return 0;
  }
  return 0;
}

/** Where the seconds of a clock end. */
function skipSeconds(clock: usize, end: usize): usize {
  return skipDigits(skipDigits(skipDigits(clock, end) + 1, end) + 1, end);
}

/** Where a clock ends, with any fraction of a second. */
export function skipClock(clock: usize, end: usize): usize {
  const position = skipSeconds(clock, end);
  if (position + 1 >= end) return position;
  const digits = skipDigits(position + 1, end) - position - 1;
  const mostDigits: usize = byteAt(position) === COLON ? 3 : isDecimalPoint(byteAt(position)) ? 9 : 0;
  return digits > 0 && digits <= mostDigits ? position + 1 + digits : position;
}

/** Takes the last `digits` digits of a date, and leaves the rest as text. */
function takeDate(start: usize, end: usize, digits: i32): void {
  let first = end;
  for (let left = digits; left > 0 && first > start; left -= i32(isDigit(byteAt(first)))) first--;
  spellLiteral(start, first);
  for (let position = first; position < end; position++) {
    if (isDigit(byteAt(position))) takeDigits(position, position + 1);
    else spellLiteral(position, position + 1);
  }
}

function readTime(start: usize, clock: usize, end: usize): i32 {
  const secondsEnd = skipSeconds(clock, end);
  const clockEnd = skipClock(clock, end);
  if (end - clockEnd > 10) return NOT_A_NUMBER;
  let decimals = max(0, i32(clockEnd - secondsEnd) - 1);
  // A whole date with nanoseconds would overflow.
  takeDate(start, clock, decimals > 3 ? 4 : 8);
  for (let position = clock; position < secondsEnd; ) {
    const groupEnd = skipDigits(position, end);
    takeGroup(position, groupEnd, position === clock ? HOURS : SIXTY);
    if (groupEnd < clockEnd) spell(byteAt(groupEnd));
    position = groupEnd + 1;
  }
  if (decimals > 0 && byteAt(secondsEnd) === COLON) {
    takeGroup(secondsEnd + 1, clockEnd, THOUSAND);
    decimals = 3;
  } else takeDigits(secondsEnd + 1, clockEnd);
  spellLiteral(clockEnd, end);
  return decimals;
}

function isDate(start: usize, end: usize): bool {
  if (end - start !== 10 || skipDigits(start, end) !== start + 4 || skipDigits(start + 8, end) !== end) return false;
  return byteAt(start + 4) === byteAt(start + 7) && skipDigits(start + 5, end) === start + 7;
}

/** A MessagePack integer, float or 32-bit or 64-bit time. */
function readBinary(start: usize, end: usize): i32 {
  const type = byteAt(start);
  const header: usize = type >= 0xd6 ? 2 : 1;
  const size = end - start - header;
  if (size > 8 || popcnt(size) !== 1) return NOT_A_NUMBER;
  spellLiteral(start, start + header);
  const packed = bswap<u64>(load<u64>(start + header));
  if (load<u16>(start) === 0xffd7 && size === 8 && (packed >> 34) % 1_000_000 === 0 && packed >> 34 < 1_000_000_000) {
    integer = i64((packed & ((u64(1) << 34) - 1)) * 1000 + (packed >> 34) / 1_000_000);
    spell(PACKED_TIME);
    return 3;
  }
  for (let position = start + header; position < end; position++) {
    integer = (integer << 8) | i64(byteAt(position));
    spell(BINARY + 1);
  }
  return integer < 0 ? NOT_A_NUMBER : 0;
}

/**
 * Where a fraction's rounding error begins, as in 0.30000000000000004 and 12.899999999999999. As part of the spelling
 * it costs a few bits, where its digits would cost forty.
 */
function findRoundingError(fraction: usize, end: usize): usize {
  if (end - fraction < 11) return end;
  const filler = byteAt(end - 3);
  if (filler !== 0x30 && filler !== 0x39) return end;
  let start = end - 3;
  while (start > fraction + 1 && byteAt(start - 1) === filler) start--;
  return end - start >= 7 && byteAt(end - 1) !== 0x30 ? start : end;
}

/** Digits with an optional sign, fraction and exponent, between a short prefix such as "id_" and a unit. */
function readDecimal(start: usize, end: usize): i32 {
  let first = start;
  for (; first < end && !isDigit(byteAt(first)); first++) {
    if (first - start > 12 || (first > start + 3 && u32(byteAt(first) - 0x41) < 26)) return NOT_A_NUMBER;
  }
  if (first === end) return NOT_A_NUMBER;
  const wholeEnd = skipDigits(first, end);
  let digitsEnd = wholeEnd;
  if (wholeEnd + 1 < end && isDecimalPoint(byteAt(wholeEnd)) && isDigit(byteAt(wholeEnd + 1))) {
    digitsEnd = skipDigits(wholeEnd + 1, end);
  }
  if (digitsEnd < end) {
    const hasExponent = digitsEnd > wholeEnd && (byteAt(digitsEnd) | 0x20) === 0x65;
    if (end - digitsEnd > (hasExponent ? 5 : 3)) return NOT_A_NUMBER;
    for (let position = digitsEnd; position < end && !hasExponent; position++) {
      if (isDigit(byteAt(position))) return NOT_A_NUMBER;
    }
  }

  if (digitsEnd > wholeEnd) digitsEnd = findRoundingError(wholeEnd + 1, digitsEnd);

  const hasMinus =
    first > start && byteAt(first - 1) === MINUS && (first - 1 === start || !isLetter(byteAt(first - 2)));
  spellLiteral(start, first - usize(hasMinus));
  const restIndex = spellingLength;
  spell(REST + 1);
  const restEnd = byteAt(first) === 0x30 ? first + 1 : wholeEnd;
  for (let position = first; position < restEnd; position++) takeDigit(position);
  takeDigits(restEnd, wholeEnd);
  if (digitsEnd > wholeEnd) spell(byteAt(wholeEnd));
  takeDigits(wholeEnd + 1, digitsEnd);
  spellLiteral(digitsEnd, end);
  if (hasMinus) {
    // No integer is minus zero, so there the sign is text.
    if (integer === 0) {
      memory.copy(spelling + restIndex + 1, spelling + restIndex, spellingLength++ - restIndex);
      store<u8>(spelling + restIndex, MINUS);
    }
    integer = -integer;
  }
  return max(0, i32(digitsEnd - wholeEnd) - 1);
}

/** Sets `spelling` and `integer`, and returns the number of decimals, or `NOT_A_NUMBER`. */
export function readNumber(start: usize, length: i32): i32 {
  if (length === 0 || length > MAX_SPELLING_BYTES) return NOT_A_NUMBER;
  const end = start + length;
  spellingLength = 0;
  integer = 0;
  overflowed = false;
  const clock = length >= 7 ? findClock(start, end) : 0;
  let decimals = 0;
  if (clock !== 0) decimals = readTime(start, clock, end);
  else if (isDate(start, end)) takeDate(start, end, 8);
  else if (u32(byteAt(start) - 0xca) < 14) decimals = readBinary(start, end);
  else decimals = readDecimal(start, end);
  return overflowed || decimals > MAX_DECIMALS ? NOT_A_NUMBER : decimals;
}

/** Writes a number so that it ends at `end`, and returns where it starts. */
export function writeNumber(end: usize, pattern: usize, patternLength: i32, number: i64): usize {
  let position = end;
  let left = u64(abs(number));
  for (let index = patternLength - 1; index >= 0; index--) {
    const code = byteAt(pattern + index);
    if (code >= 0x20) store<u8>(--position, code);
    else if (code === DECIMAL + 1) {
      store<u8>(--position, 0x30 + u32(left % 10));
      left /= 10;
    } else if (code >= PACKED_TIME) {
      position -= 8;
      store<u64>(position, bswap<u64>((((left % 1000) * 1_000_000) << 34) | (left / 1000)));
    } else if (code >= BINARY) {
      store<u8>(--position, u32(left));
      left >>= 8;
    } else {
      const radix = u64(load<u16>(radixes + ((code >> 2) << 1)));
      let group = radix === 0 ? left : left % radix;
      left = radix === 0 ? 0 : left / radix;
      for (let width = code & 3; width > 0 || group !== 0; width--) {
        store<u8>(--position, 0x30 + u32(group % 10));
        group /= 10;
      }
      if (radix === 0 && number < 0) store<u8>(--position, MINUS);
    }
  }
  return position;
}

function shiftPoint(number: i64, places: i32): i64 {
  if (places === 0) return number;
  return places > 0 ? shiftPoint(number * 10, places - 1) : shiftPoint(number / 10, places + 1);
}

/** The same number with another count of decimals. */
export function rescale(number: i64, from: i32, to: i32): i64 {
  return from === to ? number : shiftPoint(number, to - from);
}

/** A number's coarse view: the leading bits of the nearest 32-bit float. */
export function coarseView(number: i64, decimals: i32, shift: i32): u32 {
  let real = f64(number);
  for (let index = 0; index < decimals; index++) real *= 0.1;
  return reinterpret<u32>(f32(real)) >> shift;
}

/** A change's view: exact below 8, and above that its sign and its power of two. */
export function stepView(step: i64): u32 {
  const size = u64(abs(step));
  return u32(((size < 8 ? size : 68 - clz(size)) << 1) | u64(step < 0)) + 2;
}
