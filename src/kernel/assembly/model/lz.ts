// Plentiful text: the start shared with a similar value, then literals and copies from earlier text.
import { byteAt, commonLength, copy } from '../bytes';
import { damaged } from '../host';
import { allocateZeroed } from '../memory';
import { byLevel, decoding, FAST, frozen, level, MAX_VALUE_BYTES, mayEncode, memoryBudget } from '../settings';
import { Field, TEXT_ENDS } from './fields';
import { COUNT_MODEL_BYTES, codeCount, codeFlag, codeTree, leanOfFlag, trainFlag } from './flags';
import { exchange, file, longKey, shortKey } from './matches';
import { append, historyEnd, historyStart, needRoom, Value } from './values';

const SHORTEST_COPY: i32 = 5;
/** The encoder's search for a copy this long has a table of its own above the fast level. */
const LONG_COPY: i32 = 12;
const TREE_BYTES: i32 = 256 * 4;
/** Fields share this many models of their text's start, and of random text. */
const FIELD_MODELS: i32 = 32;
/** So many of a value's first bytes may be predicted by the same place in the similar value. */
const ALIGNED_BYTES: i32 = 48;
/** Below this lean, in 65,536ths from even odds, such a prediction is watched and not coded. */
const LEAST_ALIGNED_LEAN: i32 = -0x5000;

let literals: usize = 0;
let literalMask: i32 = 0;
let randomLiterals: usize = 0;
let alignedFlags: usize = 0;
let startModels: usize = 0;
let lengthModel: usize = 0;
let distanceModel: usize = 0;
let copyFlags: usize = 0;

/** What `searchCopy` found. */
let copySource: usize = 0;

export function prepareLz(): void {
  literalMask = min(256, memoryBudget >> 14) - 1;
  literals = allocateZeroed((literalMask + 1) * TREE_BYTES);
  randomLiterals = allocateZeroed(FIELD_MODELS * TREE_BYTES);
  alignedFlags = allocateZeroed(FIELD_MODELS * ALIGNED_BYTES * 8);
  startModels = allocateZeroed(FIELD_MODELS * COUNT_MODEL_BYTES);
  lengthModel = allocateZeroed(COUNT_MODEL_BYTES);
  distanceModel = allocateZeroed(2 * COUNT_MODEL_BYTES);
  copyFlags = allocateZeroed(FIELD_MODELS * 4 * 4);
}

/** The table also holds zeros, and mixed text files the byte before the history's first. */
function isEarlier(source: usize, place: usize): bool {
  return source - historyStart < place - historyStart;
}

/** Files the place, and returns the length of the longest copy that is known for it. */
function searchCopy(place: usize, longest: i32): i32 {
  if (longest < SHORTEST_COPY) return 0;
  const long = level !== FAST && longest >= LONG_COPY ? exchange(longKey(place), place) : 0;
  copySource = exchange(shortKey(place), place);
  const length = isEarlier(copySource, place) ? commonLength(place, copySource, longest) : 0;
  const longLength = isEarlier(long, place) && long !== copySource ? commonLength(place, long, longest) : 0;
  if (longLength <= length) return length;
  copySource = long;
  return longLength;
}

function fileCopied(place: usize, count: i32, left: i32): void {
  for (let index = 1; index < min(count, left - LONG_COPY); index += index < 8 ? 1 : byLevel(0x10000, 4, 4)) {
    file(shortKey(place + index), place + index);
    if (level !== FAST) file(longKey(place + index), place + index);
  }
}

/** An id tends to come again inside other text. An encoder that decodes a saved model must find its text later. */
function fileValue(length: i32, isRandom: bool): void {
  const places = isRandom ? 1 : decoding && mayEncode && !frozen ? length : 0;
  for (let place = historyEnd; i32(place - historyEnd) < min(places, length - SHORTEST_COPY + 1); place++) {
    file(shortKey(place), place);
    if (level !== FAST && !isRandom && i32(place - historyEnd) + LONG_COPY <= length) file(longKey(place), place);
  }
}

function codeCopy(position: i32, length: i32, writtenCount: i32): i32 {
  const place = historyEnd + position;
  const extra = codeCount(lengthModel, writtenCount - SHORTEST_COPY);
  const model = distanceModel + usize(i32(extra > 3) * COUNT_MODEL_BYTES);
  const distance = usize(codeCount(model, i32(place - copySource) - 1)) + 1;
  if (extra > MAX_VALUE_BYTES || distance > place - historyStart) damaged();
  const count = extra + SHORTEST_COPY;
  needRoom(position + count);
  if (!decoding) fileCopied(place, count, length - position);
  else if (distance >= 16) copy(place, place - distance, count);
  else for (let index = 0; index < count; index++) store<u8>(place + index, byteAt(place + index - distance));
  return count;
}

/** `predicted` is the similar value's byte at this position, and `flag` says how often that is right. */
function codeLiteral(tree: usize, written: i32, predicted: i32, flag: usize): i32 {
  if (flag === 0) return codeTree(tree, written, 8);
  if (leanOfFlag(flag) > LEAST_ALIGNED_LEAN)
    return codeFlag(flag, i32(written === predicted)) ? predicted : codeTree(tree, written, 8);
  const byte = codeTree(tree, written, 8);
  trainFlag(flag, i32(byte === predicted), 255);
  return byte;
}

/** A short copy from far back costs more than its literals. */
function isWorthCopying(place: usize, count: i32): bool {
  return count >= SHORTEST_COPY + i32(place - copySource > 1 << 12) + i32(place - copySource > 1 << 18);
}

/** Codes text, leaves it at `historyEnd` and returns its length. */
export function codeLzText(field: Field, bytes: usize, length: i32, similar: Value): i32 {
  const text = historyEnd;
  const model = field.index & (FIELD_MODELS - 1);
  const isRandom = field.plan.isRandom;
  if (!decoding) append(0, bytes, length);
  let position = 0;
  if (!isRandom) {
    const shared = decoding ? 0 : commonLength(text, similar.bytes, min(length, i32(similar.length)));
    position = codeCount(startModels + usize(model * COUNT_MODEL_BYTES), shared < 3 ? 0 : shared);
    if (position > i32(similar.length)) damaged();
    if (decoding) append(0, similar.bytes, position);
  }

  let recentCopies = i32(position > 0);
  let wasPredicted = false;
  while (position <= MAX_VALUE_BYTES) {
    const place = text + position;
    if (!isRandom) {
      const count = decoding ? 0 : searchCopy(place, length - position);
      const isCopy = codeFlag(copyFlags + usize(model * 4 + recentCopies) * 4, i32(isWorthCopying(place, count)));
      recentCopies = ((recentCopies << 1) | isCopy) & 3;
      if (isCopy) {
        position += codeCopy(position, length, count);
        continue;
      }
    }
    needRoom(position);
    const tree = isRandom
      ? randomLiterals + usize(model * TREE_BYTES)
      : literals + usize((byteAt(place - 1) & literalMask) * TREE_BYTES);
    const isAligned = position < ALIGNED_BYTES && position <= i32(similar.length) && (recentCopies & 1) === 0;
    const predicted = isAligned ? byteAt(similar.bytes + position) : -1;
    const flag = isAligned ? alignedFlags + usize((model * ALIGNED_BYTES + position) * 2 + i32(wasPredicted)) * 4 : 0;
    const byte = codeLiteral(tree, !decoding && position < length ? byteAt(place) : 0, predicted, flag);
    if (byte === 0 && codeFlag(field.flag(TEXT_ENDS), i32(position === length), 1023)) {
      fileValue(position, isRandom);
      return position;
    }
    wasPredicted = byte === predicted;
    store<u8>(place, byte);
    position++;
  }
  damaged();
  return 0;
}
