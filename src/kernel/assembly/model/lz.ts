// The fast level's text: the start shared with a similar value, then literals and copies from earlier text.
import { byteAt } from '../bytes';
import { damaged } from '../host';
import { allocateZeroed } from '../memory';
import { decoding, MAX_VALUE_BYTES, memoryBudget } from '../settings';
import { Field, TEXT_ENDS } from './fields';
import { COUNT_MODEL_BYTES, codeCount, codeFlag, codeTree } from './flags';
import { exchange } from './matches';
import { append, historyEnd, historyStart, needRoom, Value } from './values';

const SHORTEST_COPY: i32 = 5;
const TREE_BYTES: i32 = 256 * 4;
/** Fields share this many models of their text's start, and of random text. */
const FIELD_MODELS: i32 = 32;

let literals: usize = 0;
let literalMask: i32 = 0;
let randomLiterals: usize = 0;
let startModels: usize = 0;
let lengthModel: usize = 0;
let distanceModel: usize = 0;
let copyFlags: usize = 0;

export function prepareLz(): void {
  literalMask = min(256, memoryBudget >> 13) - 1;
  literals = allocateZeroed((literalMask + 1) * TREE_BYTES);
  randomLiterals = allocateZeroed(FIELD_MODELS * TREE_BYTES);
  startModels = allocateZeroed(FIELD_MODELS * COUNT_MODEL_BYTES);
  lengthModel = allocateZeroed(COUNT_MODEL_BYTES);
  distanceModel = allocateZeroed(COUNT_MODEL_BYTES);
  copyFlags = allocateZeroed(FIELD_MODELS * 4 * 4);
}

function commonLength(a: usize, b: usize, longest: i32): i32 {
  let length = 0;
  while (length < longest && byteAt(a + length) === byteAt(b + length)) length++;
  return length;
}

/** Files the place under its next five bytes, and returns the last place that had them, or 0. */
function findCopy(place: usize): usize {
  return exchange(load<u32>(place) + u32(byteAt(place + 4)) * 0x2c1b3c6d, place);
}

/** Codes text, leaves it at `historyEnd` and returns its length. */
export function codeLzText(field: Field, bytes: usize, length: i32, similar: Value): i32 {
  const text = historyEnd;
  const model = field.index & (FIELD_MODELS - 1);
  if (!decoding) append(0, bytes, length);
  const writtenStart = decoding ? 0 : commonLength(text, similar.bytes, min(length, i32(similar.length)));
  let position = codeCount(startModels + usize(model * COUNT_MODEL_BYTES), writtenStart < 3 ? 0 : writtenStart);
  if (position > i32(similar.length)) damaged();
  if (decoding) append(0, similar.bytes, position);

  let recentCopies = i32(position > 0);
  while (position <= MAX_VALUE_BYTES) {
    const place = text + position;
    const source = !decoding && position + SHORTEST_COPY <= length ? findCopy(place) : 0;
    let count = source !== 0 && source < place ? commonLength(place, source, length - position) : 0;
    const isCopy = codeFlag(copyFlags + usize(model * 4 + recentCopies) * 4, i32(count >= SHORTEST_COPY));
    recentCopies = ((recentCopies << 1) | isCopy) & 3;
    if (isCopy) {
      count = codeCount(lengthModel, count - SHORTEST_COPY);
      const distance = usize(codeCount(distanceModel, i32(place - source) - 1)) + 1;
      if (count > MAX_VALUE_BYTES || distance > place - historyStart) damaged();
      count += SHORTEST_COPY;
      needRoom(position + count);
      if (decoding)
        for (let index = 0; index < count; index++) store<u8>(place + index, byteAt(place + index - distance));
      else
        for (let index = 1; index < min(count, 16) && position + index + SHORTEST_COPY <= length; index++)
          findCopy(place + index);
      position += count;
      continue;
    }
    needRoom(position);
    const tree = field.plan.isRandom
      ? randomLiterals + usize(model * TREE_BYTES)
      : literals + usize((byteAt(place - 1) & literalMask) * TREE_BYTES);
    const byte = codeTree(tree, !decoding && position < length ? byteAt(place) : 0, 8);
    if (byte === 0 && codeFlag(field.flag(TEXT_ENDS), i32(position === length), 1023)) return position;
    store<u8>(place, byte);
    position++;
  }
  damaged();
  return 0;
}
