// Codes new text byte by byte, mixing byte contexts with the predictions of matches.ts. A zero ends the text.
import { bitLength, byteAt, isAlphanumeric, isDigit, isLetter, mix } from '../bytes';
import { damaged } from '../host';
import { ROOT_FIELD } from '../item';
import { allocateTable, allocateZeroed, setWord, wordAt } from '../memory';
import { decoding, FAST, frozen, level, MAX, MAX_VALUE_BYTES, tableBytes } from '../settings';
import { aimLanes } from './contexts';
import { Field, groupsOf, MATCH_GOES_ON, RANDOM_TEXT, sharedWeightsOf, TEXT, TEXT_ENDS } from './fields';
import { codeFlag } from './flags';
import { codeLzText } from './lz';
import { aligned, alignedHits, alignedLength, followMatches, match, matchLength, startMatches } from './matches';
import { decide, lanes, MAX_LANES, SHARED_WEIGHT_BYTES } from './mixer';
import { counterSlots } from './slots';
import { historyEnd, needRoom, Value } from './values';

/** Lanes 0 and 1 are the two matches; byte contexts take the rest. */
const MATCH_LANES: i32 = 2;
const NO_PREDICTION: i32 = 0;

const hashes = memory.data(MAX_LANES * 4, 16);
const slots = memory.data(MAX_LANES * 4, 16);

/** Counters that are found by a hash alone. They are too few to be worth a slot's check. */
let counters: usize = 0;
let counterShift: u32 = 0;
/** Weights for each state of the two matches, added to the field's own. */
let matchWeights: usize = 0;

/** Mixing takes five times as long as copying. The default level mixes while text is scarce: while this is above 0. */
let allowance: i32 = 0;
const FIRST_ALLOWANCE: i32 = 100_000;
const ALLOWANCE_A_RECORD: i32 = 2;
/** A whole record's text, unparsed or a template, has only mixing to gain from, so it is charged an eighth. */
const ROOT_CHARGE_SHIFT: i32 = 3;

// The text so far.
let fieldHash: u32 = 0;
let parentHash: u32 = 0;
let recent: u64 = 0;
let prefix: u32 = 0;
let word: u32 = 0;
let lastWord: u32 = 0;
let classes: u32 = 0;

export function prepareText(): void {
  const bytes = tableBytes(7, 6, 18);
  counters = allocateTable(bytes);
  counterShift = clz(bytes >> 2) + 1;
  allowance = level === FAST ? 0 : FIRST_ALLOWANCE;
  matchWeights = allocateZeroed(64 * SHARED_WEIGHT_BYTES);
}

export function hashedCounter(context: u32, detail: u32): usize {
  return counters + (usize((mix(context, detail) * 0x9e3779b1) >> counterShift) << 2);
}

function lengthBucket(length: i32): u32 {
  return length < 8 ? length : min(15, 4 + bitLength(length));
}

function lastBytes(count: i32): u32 {
  const bytes = recent << u64(64 - 8 * count);
  return mix(mix(u32(count), u32(bytes >> 32)), u32(bytes));
}

function setByteContexts(isRandom: bool, position: i32): void {
  if (isRandom) {
    setWord(hashes, 2, fieldHash);
    setWord(hashes, 3, mix(fieldHash, u32(position)));
    return;
  }
  setWord(hashes, 2, mix(fieldHash, lastBytes(1)));
  setWord(hashes, 3, lastBytes(3));
  if (level !== MAX) return;
  setWord(hashes, 4, lastBytes(2));
  setWord(hashes, 5, lastBytes(5));
  setWord(hashes, 6, word !== 0 ? word : mix(lastWord, lastBytes(1)));
  setWord(hashes, 7, position < 8 ? mix(prefix, parentHash) : mix(parentHash, lastBytes(2)));
  setWord(hashes, 8, lastBytes(4));
  setWord(hashes, 9, lastBytes(8));
  setWord(hashes, 10, mix(word + 1, lastWord));
  setWord(hashes, 11, position < 24 ? prefix : mix(fieldHash, lastBytes(3)));
  setWord(hashes, 12, mix(fieldHash, classes & 0xffffff));
  setWord(hashes, 13, mix(fieldHash + 1, u32((byteAt(aligned) << 8) | ((alignedHits & 3) << 16) | min(position, 31))));
  setWord(hashes, 14, mix(lastBytes(1), match === 0 ? 0 : u32(byteAt(match)) + 1));
  setWord(hashes, 15, mix(fieldHash, 0x51ed270b));
}

function takeByte(byte: i32): void {
  recent = (recent << 8) | u64(byte);
  prefix = mix(prefix, u32(byte));
  if (isAlphanumeric(byte)) word = mix(word, u32(isLetter(byte) ? byte | 0x20 : byte));
  else if (word !== 0) {
    lastWord = word;
    word = 0;
  }
  const kind = isDigit(byte) ? 0x30 : isLetter(byte) ? (byte & 0x20) | 0x41 : byte >= 0x80 ? byte & 0xe0 : byte;
  if (u32(kind) !== (classes & 0xff) || kind === 0x30) classes = (classes << 8) | u32(kind);
}

/** 1 or 2 for the next bit of a predicted byte with a leading one, while the bits so far agree with it. */
function predictedBit(predicted: i32, partial: i32, index: i32): i32 {
  return predicted >> (index + 1) === partial ? 1 + ((predicted >> index) & 1) : NO_PREDICTION;
}

/** `ruledOut` is a byte that was refused already, or -1. */
function codeByte(field: Field, kind: i32, written: i32, ruledOut: i32): i32 {
  const groups = groupsOf(kind);
  const mixer = field.mixer(kind);
  const isSecondTry = ruledOut >= 0;
  const byMatch = isSecondTry ? 0x100 | ruledOut : match === 0 ? 0 : 0x100 | byteAt(match);
  const byAlignment = aligned === 0 ? 0 : 0x100 | byteAt(aligned);
  const matchState = isSecondTry ? 1 : lengthBucket(matchLength);
  const alignedState = u32(alignedHits | (min(alignedLength >> 2, 3) << 4) | (i32(byAlignment === byMatch) << 6));
  const trust = isSecondTry ? 0 : matchLength < 6 ? 1 : matchLength < 12 ? 2 : 3;
  let partial = 1;
  let node = 1;
  for (let index = 7; index >= 0; index--) {
    if ((index & 3) === 3) {
      const salt = u32(partial) * 0x632be5ab;
      for (let lane = MATCH_LANES; lane < groups * 4; lane++) counterSlots.touch(wordAt(hashes, lane) + salt);
      for (let lane = MATCH_LANES; lane < groups * 4; lane++) {
        setWord(slots, lane, counterSlots.find(wordAt(hashes, lane) + salt));
      }
      node = 1;
    }
    aimLanes(slots, groups, node);
    const matchBit = predictedBit(byMatch, partial, index);
    const alignedBit = predictedBit(byAlignment, partial, index);
    setWord(lanes, 0, hashedCounter(u32(kind), matchBit === 0 ? 0 : (matchState << 8) | u32((index << 2) | matchBit)));
    setWord(lanes, 1, hashedCounter(fieldHash, alignedBit === 0 ? 0 : (alignedState << 8) | u32(alignedBit)));
    const state = (matchBit === 0 ? 4 : trust) * 3 + (alignedBit === 0 ? 0 : 1 + (alignedHits & 1));
    const weights = matchWeights + usize(((kind - RANDOM_TEXT) * 32 + state * 2 + (index >> 2)) * SHARED_WEIGHT_BYTES);
    const bit = decide(mixer, weights, groups, (written >> index) & 1);
    partial = (partial << 1) | bit;
    node = (node << 1) | bit;
  }
  return partial & 0xff;
}

/** Inside a long match one decision stands for eight, which doubles the speed on logs. */
function codeMatchGoesOn(field: Field, expected: i32, written: i32): i32 {
  const agreement = u32(match !== 0 && byteAt(match) === byteAt(aligned));
  const lengths = (lengthBucket(matchLength) << 8) | (lengthBucket(alignedLength) << 1) | agreement;
  setWord(lanes, 0, hashedCounter(fieldHash + 1, lengths));
  setWord(lanes, 1, hashedCounter(lastBytes(1), u32(expected)));
  setWord(lanes, 2, hashedCounter(lastBytes(3), u32(expected)));
  setWord(lanes, 3, hashedCounter(lastBytes(8), u32(expected)));
  return decide(field.mixer(MATCH_GOES_ON), sharedWeightsOf(MATCH_GOES_ON), 1, i32(written === expected));
}

function codeMixedText(field: Field, bytes: usize, length: i32, similar: Value, context: u32): i32 {
  const kind = field.plan.isRandom ? RANDOM_TEXT : TEXT;
  const longMatch = level === MAX ? 32 : 8;
  fieldHash = mix(u32(field.index), 0x1b873593);
  parentHash = context;
  prefix = fieldHash;
  recent = 0;
  word = 0;
  lastWord = 0;
  classes = 0;
  startMatches(similar);
  for (let position = 0; position <= MAX_VALUE_BYTES; position++) {
    needRoom(position);
    let byte = !decoding && position < length ? byteAt(bytes + position) : 0;
    const expected = matchLength >= longMatch ? byteAt(match) : alignedLength >= longMatch ? byteAt(aligned) : -1;
    if (expected >= 0 && codeMatchGoesOn(field, expected, byte)) byte = expected;
    else {
      setByteContexts(kind === RANDOM_TEXT, position);
      byte = codeByte(field, kind, byte, expected);
    }
    if (byte === 0 && codeFlag(field.flag(TEXT_ENDS), i32(position === length), 1023)) return position;
    store<u8>(historyEnd + position, byte);
    takeByte(byte);
    followMatches(historyEnd + position + 1, position + 1);
  }
  damaged();
  return 0;
}

/** Once spent, the allowance stays so: the search for copies files places that the decoder's table lacks. */
export function noteRecord(): void {
  if (!frozen && allowance > 0) allowance += ALLOWANCE_A_RECORD;
}

/**
 * Codes text, leaves it at `historyEnd` and returns its length. `similar` is a value that it may resemble, and
 * `context` the hash of its parents.
 */
export function codeText(field: Field, bytes: usize, length: i32, similar: Value, context: u32): i32 {
  if (level === MAX) return codeMixedText(field, bytes, length, similar, context);
  if (allowance <= 0 || field.plan.isRandom) return codeLzText(field, bytes, length, similar);
  const coded = codeMixedText(field, bytes, length, similar, context);
  if (!frozen) allowance -= field.index === ROOT_FIELD ? coded >> ROOT_CHARGE_SHIFT : coded;
  return coded;
}
