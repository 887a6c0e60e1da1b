// Text as a template. Times, quoted strings and words with a digit are holes; so is a word that keeps changing
// between the same neighbours. A hole's field is named by the words before it.
import { byteAt, findEither, hashBytes, isAlphanumeric, isDigit, mix, skipDigits } from '../bytes';
import { PLAIN, QUOTED } from '../item';
import { allocateTable } from '../memory';
import { frozen, tableBytes } from '../settings';
import { findClock, skipClock } from '../spelling';
import { addField, findField, TOKEN } from './names';
import { pushString } from './strings';
import { pushWrapped } from './tree';

const QUOTE: i32 = 0x22;
const LF: i32 = 0x0a;
const SPACE: i32 = 0x20;

// The classes of bytes, as bits that are gathered over a token.
const WORD: i32 = 1;
const DIGIT: i32 = 2;
const byteClasses = memory.data(256);

/** For each pair of neighbours, 10 bits of hash of each of the last three different words, and a verdict. */
let variation: usize = 0;
let variationShift: u32 = 0;
const IS_VARIABLE: u32 = u32.MAX_VALUE;

export function prepareTemplates(): void {
  const joiners = '_-./\\$@+%~#*&?^';
  for (let byte = 0; byte < 256; byte++)
    store<u8>(byteClasses + byte, isDigit(byte) ? WORD | DIGIT : i32(isAlphanumeric(byte)));
  for (let index = 0; index < joiners.length; index++) store<u8>(byteClasses + joiners.charCodeAt(index), WORD);
  const bytes = tableBytes(8, 17, 17);
  variation = allocateTable(bytes);
  variationShift = clz(bytes >> 3) + 1;
}

function classOf(position: usize): i32 {
  return byteAt(byteClasses + byteAt(position));
}

/** The classes that `skipToken` met. */
let tokenClasses: i32 = 0;

function skipToken(start: usize, end: usize): usize {
  let position = start;
  tokenClasses = 0;
  for (; position < end && classOf(position) !== 0; position++) tokenClasses |= classOf(position);
  const isUrl = position + 3 < end && (load<u32>(position) & 0xffffff) === 0x2f2f3a;
  if (!isUrl) return position;
  tokenClasses |= DIGIT;
  return findEither(position, findEither(position, end, SPACE, LF), QUOTE, 0x0d);
}

function isVariable(neighbours: u32, word: u32): bool {
  const entry = variation + (usize(neighbours >> variationShift) << 3);
  const words = load<u32>(entry) === neighbours ? load<u32>(entry, 4) : 0;
  const mark = max<u32>(word >> 22, 1);
  if (words === IS_VARIABLE) return true;
  if (frozen || (words & 1023) === mark || ((words >> 10) & 1023) === mark || words >> 20 === mark) return false;
  store<u32>(entry, neighbours);
  store<u32>(entry, words >> 20 !== 0 ? IS_VARIABLE : (words << 10) | mark, 4);
  return words >> 20 !== 0;
}

/** What follows a word: the separators, and the next word unless it has a digit. */
function hashFollower(start: usize, end: usize): u32 {
  let position = start;
  while (position < end && position - start < 4 && classOf(position) === 0 && byteAt(position) !== LF) position++;
  const wordEnd = skipToken(position, end);
  return hashBytes(start, ((tokenClasses & DIGIT) !== 0 ? position : wordEnd) - start, 0);
}

/** The text before the next hole. */
@unmanaged
export class Lead {
  owner: i32;
  /** The last hole's field, or 0. */
  field: i32;
  /** Where the literal text began, and its last word. */
  start: usize;
  word: usize;
  wordEnd: usize;
  /** The hash of the last token. A hole counts as its field. */
  token: u32;

  begin(owner: i32, position: usize): void {
    this.owner = owner;
    this.token = u32(owner);
    this.passHole(0, position);
  }

  passWord(start: usize, end: usize, hash: u32): void {
    this.word = start;
    this.wordEnd = end;
    this.token = hash;
  }

  passHole(field: i32, end: usize): void {
    this.passWord(0, 0, u32(field));
    this.field = field;
    this.start = end;
  }

  /** The field of a hole at `position`. With no word before it, it is known by the hole before it. */
  fieldAt(position: usize): i32 {
    const hasWord = this.word !== 0;
    let from = hasWord ? this.wordEnd : this.start;
    let hash = mix(u32(this.owner), this.token);
    // Padding comes and goes with the width of a number.
    for (; from < position; from++) if (byteAt(from) !== SPACE) hash = mix(hash, byteAt(from));
    const field = findField(hash);
    if (field !== 0) return field;
    return addField(
      hash,
      hasWord || this.field === 0 ? this.owner : this.field,
      TOKEN,
      0,
      this.word,
      this.wordEnd - this.word,
    );
  }
}

function pushHole(lead: Lead, start: usize, end: usize): usize {
  const field = lead.fieldAt(start);
  pushString(field, PLAIN, start, end);
  lead.passHole(field, end);
  return end;
}

/** An HTTP request line is three holes; any other quoted text is one. */
function pushQuoted(lead: Lead, start: usize, end: usize): usize {
  const close = findEither(start + 1, end, QUOTE, LF);
  if (close === end || byteAt(close) !== QUOTE) return start + 1;
  const space = findEither(start, close, SPACE, SPACE);
  const version = close - 8;
  if (close - start > 12 && space + 2 < version && load<u32>(version) === 0x50545448 && byteAt(version - 1) === SPACE) {
    pushHole(lead, start + 1, space);
    pushHole(lead, space + 1, version - 1);
    return pushHole(lead, version, close) + 1;
  }
  const field = lead.fieldAt(start);
  pushWrapped(field, QUOTED, start, close + 1, 1, 1);
  lead.passHole(field, close + 1);
  return close + 1;
}

/** Syslog's `program[123]:` names a process id, whatever the program. */
function isProcessId(start: usize, end: usize): bool {
  return byteAt(start - 1) === 0x5b && load<u16>(end) === 0x3a5d;
}

/** Takes one token, separator or quoted string, pushes it if it is a hole, and returns its end. */
export function takeToken(lead: Lead, start: usize, end: usize): usize {
  const byte = byteAt(start);
  if (byte === QUOTE) return pushQuoted(lead, start, end);
  if (classOf(start) === 0) return start + 1;

  const clock = isDigit(byte) || u32(byte - 0x41) < 26 ? findClock(start, end) : 0;
  let tokenEnd = skipToken(clock !== 0 ? skipClock(clock, end) : start, end);
  if (clock !== 0) {
    // The minutes of a zone such as +02:00.
    if (tokenEnd + 2 < end && byteAt(tokenEnd) === 0x3a && byteAt(tokenEnd - 3) < 0x2e)
      tokenEnd = skipDigits(tokenEnd + 1, end);
    return pushHole(lead, start, tokenEnd);
  }
  while (tokenEnd - start > 1 && byteAt(tokenEnd - 1) === 0x2e) tokenEnd--;
  if ((tokenClasses & DIGIT) !== 0) {
    if (lead.word !== 0 && tokenEnd + 1 < end && isProcessId(start, tokenEnd)) lead.token = 0x9d;
    return pushHole(lead, start + usize(byte === 0x2f && isDigit(byteAt(start + 1))), tokenEnd);
  }
  const word = hashBytes(start, tokenEnd - start, 0);
  const before = mix(lead.token, u32(lead.start === start ? 0 : byteAt(start - 1)));
  if (isVariable(mix(before, hashFollower(tokenEnd, end)), word)) return pushHole(lead, start, tokenEnd);
  lead.passWord(start, tokenEnd, word);
  return tokenEnd;
}
