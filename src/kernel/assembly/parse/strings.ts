// Decides for each field whether its strings are taken apart. That pays where they seldom repeat as wholes, while
// what is left without their numbers does: messages inside JSON, paths with ids, names with counters.
import { byteAt, hashBytes, isAlphanumeric, isDigit, mix, skipDigits } from '../bytes';
import { QUOTED } from '../item';
import { allocateZeroed } from '../memory';
import { frozen } from '../settings';
import { NOT_A_NUMBER, readNumber } from '../spelling';
import { ELEMENT, Name, nameAt, partField } from './names';
import { Lead, takeToken } from './template';
import { closeShape, pendingCount, pushPlain, pushWrapped } from './tree';

const UNDECIDED: i32 = 0;
const WHOLE: i32 = 1;
/** As a line of a log is. */
const BY_WORDS: i32 = 2;
/** Around each run of digits. */
const BY_DIGITS: i32 = 3;

const SHORTEST_SPLIT: usize = 10;
const LONGEST_SPLIT: usize = 2048;
const TRIALS_A_ROUND: i32 = 50;
const LAST_TRIAL: i32 = 250;
const SEEN_BITS: u32 = 13;

let seen: usize = 0;
const lead = changetype<Lead>(memory.data(offsetof<Lead>(), 4));
let isSplitting = false;

export function prepareStrings(): void {
  seen = allocateZeroed(2 << SEEN_BITS);
}

function wasSeen(field: i32, hash: u32): bool {
  const key = mix(hash, u32(field));
  const entry = seen + (usize(key >> (32 - SEEN_BITS)) << 1);
  const isKnown = load<u16>(entry) === u16(key);
  store<u16>(entry, key);
  return isKnown;
}

function vote(field: i32, name: Name, start: usize, end: usize): void {
  let withoutDigits: u32 = 1;
  let withoutWords: u32 = 2;
  let word: u32 = 0;
  let wordHasDigit = false;
  let spaces = 0;
  let letters = 0;
  for (let position = start; position < end; position++) {
    const byte = byteAt(position);
    spaces += i32(byte === 0x20);
    if (isDigit(byte)) wordHasDigit = true;
    else {
      withoutDigits = mix(withoutDigits, byte);
      letters += i32(byte !== 0x2e);
    }
    if (isAlphanumeric(byte)) word = mix(word, byte);
    else {
      withoutWords = mix(mix(withoutWords, wordHasDigit ? 0 : word), byte);
      word = 0;
      wordHasDigit = false;
    }
  }
  const isRepeat = wasSeen(field, hashBytes(start, end - start, 0));
  const wordsRepeat = wasSeen(field, mix(withoutWords, wordHasDigit ? 0 : word));
  const digitsRepeat = wasSeen(field, withoutDigits);
  if (!isRepeat && readNumber(start, i32(end - start)) === NOT_A_NUMBER) {
    name.wordVotes += u8(wordsRepeat && spaces > 0);
    name.digitVotes += u8(digitsRepeat && letters > 1);
  }

  const trials = i32(++name.trials);
  if (trials % TRIALS_A_ROUND !== 0) return;
  if (f32(name.wordVotes) >= f32(trials) * 0.25) name.splitting = u8(BY_WORDS);
  else if (f32(name.digitVotes) >= f32(trials) * 0.6) name.splitting = u8(BY_DIGITS);
  else if (trials === LAST_TRIAL) name.splitting = u8(WHOLE);
}

function pushDigitRuns(field: i32, start: usize, end: usize): void {
  let ordinal = 0;
  for (let position = start; position < end; position++) {
    const runEnd = skipDigits(position, end);
    if (runEnd === position) continue;
    pushPlain(partField(field, ELEMENT, min(++ordinal, 16)), position, runEnd);
    position = runEnd;
  }
}

function split(field: i32, splitting: i32, start: usize, end: usize, quote: usize): void {
  const first = pendingCount;
  if (splitting === BY_DIGITS) pushDigitRuns(field, start + quote, end - quote);
  else {
    isSplitting = true;
    lead.begin(field, start + quote);
    for (let position = start + quote; position < end - quote; ) position = takeToken(lead, position, end - quote);
    isSplitting = false;
  }
  closeShape(field, start, end, first);
}

/** Pushes a plain or quoted string, whole or as a shape. */
export function pushString(field: i32, form: i32, start: usize, end: usize): void {
  const quote = usize(form === QUOTED);
  if (end - start - SHORTEST_SPLIT <= LONGEST_SPLIT) {
    const name = nameAt(field);
    const splitting = i32(name.splitting);
    if (splitting === UNDECIDED && !frozen) vote(field, name, start + quote, end - quote);
    else if (splitting === BY_DIGITS || (splitting === BY_WORDS && !isSplitting)) {
      split(field, splitting, start, end, quote);
      return;
    }
  }
  pushWrapped(field, form, start, end, quote, quote);
}
