// Codes a number or a time: its spelling, then its difference from the plan's reference.
import { bitLength, equal, mix } from '../bytes';
import { damaged } from '../host';
import { Item, PLAIN, QUOTED } from '../item';
import { allocateZeroed, setWord, wordAt } from '../memory';
import { ADD_STEP, FIELD_BASE, KEYED_BASE, NO_ADDEND, NO_BASE, SUBTRACT_NUMBER } from '../plan';
import { byLevel, decoding, frozen } from '../settings';
import {
  integer,
  MAX_DECIMALS,
  MAX_NUMBER_BYTES,
  MAX_SPELLING_BYTES,
  NOT_A_NUMBER,
  rescale,
  spelling,
  spellingLength,
  writeNumber,
} from '../spelling';
import { codeHeadDecision, codeSymbol, heads } from './contexts';
import {
  Field,
  fieldAt,
  IS_MULTIPLE,
  IS_NUMBER_QUOTED,
  NUMBER_HIGH_BITS,
  NUMBER_LENGTH,
  NUMBER_LOW_BITS,
  SPELLING,
  USUAL_SPELLING,
} from './fields';
import { COUNT_MODEL_BYTES, codeCount, codeFlag } from './flags';
import { recentValue, SAME_SPELLING_COUNTER } from './heads';
import { remember } from './journal';
import { codeRawBits } from './range-coder';
import { codeText } from './text';
import { append, keepValue, NO_VALUE, reserve, Value } from './values';

/** How many spellings a field remembers. */
const SPELLINGS: i32 = 15;

const rendered = memory.data(MAX_NUMBER_BYTES + 16);
/** The spellings that the segment has met lately, in any field. */
let recentSpellings: usize = 0;
let recentAdded: i32 = 0;
const RECENT_SPELLINGS: i32 = 64;
let recentModel: usize = 0;
let decimalsModel: usize = 0;

export function prepareNumbers(): void {
  recentSpellings = allocateZeroed(RECENT_SPELLINGS * 4);
  recentAdded = 0;
  recentModel = allocateZeroed(COUNT_MODEL_BYTES);
  decimalsModel = allocateZeroed(COUNT_MODEL_BYTES);
}

function spellingAt(list: usize, index: i32): Value {
  return changetype<Value>(wordAt(list, index));
}

function isWanted(known: Value): bool {
  return !decoding && i32(known.length) === spellingLength && equal(known.bytes, spelling, spellingLength);
}

/** The wanted spelling's place in a list plus one, or 0. */
function findSpelling(list: usize, count: i32): i32 {
  for (let index = 0; index < count; index++) if (isWanted(spellingAt(list, index))) return index + 1;
  return 0;
}

/** A spelling that is new to its field. Field 0 lends its text model, which thus sees nothing but spellings. */
function codeNewSpelling(decimals: i32): Value {
  const count = min(recentAdded, RECENT_SPELLINGS);
  const place = codeCount(recentModel, findSpelling(recentSpellings, count));
  if (place > count) damaged();
  if (place > 0) return spellingAt(recentSpellings, place - 1);
  const similar = spellingAt(recentSpellings, (recentAdded - 1) & (RECENT_SPELLINGS - 1));
  const value = keepValue(codeText(fieldAt(0), spelling, spellingLength, similar, 0), PLAIN);
  const codedDecimals = codeCount(decimalsModel, decimals);
  if (i32(value.length) > MAX_SPELLING_BYTES || codedDecimals > MAX_DECIMALS) damaged();
  value.decimals = i8(codedDecimals);
  if (!frozen) setWord(recentSpellings, recentAdded++ & (RECENT_SPELLINGS - 1), changetype<u32>(value));
  return value;
}

function codeSpelling(field: Field, decimals: i32): Value {
  const count = min(field.spellingsAdded, SPELLINGS);
  if (count > 0) {
    const latest = spellingAt(field.spellings, field.spelling);
    if (codeHeadDecision(field, SPELLING, SAME_SPELLING_COUNTER, USUAL_SPELLING, isWanted(latest))) return latest;
  }
  const key = 0x100 + u32(field.spelling);
  const place = codeSymbol(field, SPELLING, key, findSpelling(field.spellings, count), 4, count);
  if (place > 0) {
    remember(changetype<usize>(field) + offsetof<Field>('spelling'));
    field.spelling = place - 1;
    return spellingAt(field.spellings, place - 1);
  }
  const value = codeNewSpelling(decimals);
  if (frozen) return value;
  if (count === 0) field.spellings = reserve(SPELLINGS * 4);
  field.spelling = field.spellingsAdded++ % SPELLINGS;
  setWord(field.spellings, field.spelling, changetype<u32>(value));
  return value;
}

function numberOf(field: Field, decimals: i32): i64 {
  return rescale(field.number, field.decimals, decimals);
}

function isNumber(value: Value): bool {
  return value !== NO_VALUE && i32(value.decimals) !== NOT_A_NUMBER;
}

/** `keyed` is the field's last value in its first context. */
export function referenceOf(field: Field, decimals: i32, keyed: Value): i64 {
  const plan = field.plan;
  let base: i64 = 0;
  if (plan.base === FIELD_BASE) base = numberOf(fieldAt(plan.baseField), decimals);
  else if (plan.base !== NO_BASE) {
    base = isNumber(keyed) ? rescale(keyed.number, keyed.decimals, decimals) : numberOf(field, decimals);
  }
  if (plan.addend === NO_ADDEND) return base;
  const other = fieldAt(plan.addendField);
  if (plan.addend === ADD_STEP) return base + rescale(other.step, other.decimals, decimals);
  return plan.addend === SUBTRACT_NUMBER ? base - numberOf(other, decimals) : base + numberOf(other, decimals);
}

/** Codes the length in bits, then the sign and the leading bits under the contexts. The last bits are noise. */
function codeDifference(field: Field, scale: u32, written: i64): i64 {
  const size = u64(abs(written));
  const writtenLength = bitLength(size);
  let length = codeSymbol(field, NUMBER_LENGTH, mix(scale, 1), min(writtenLength, 15), 4, 15);
  if (length === 0) return 0;
  if (length === 15) {
    const quarter = codeSymbol(field, NUMBER_LENGTH, mix(scale, 2), (writtenLength - 15) >> 2, 4, 12);
    const rest = codeSymbol(field, NUMBER_LENGTH, mix(scale, 3 + quarter), (writtenLength - 15) & 3, 2, 3);
    length = min(64, 15 + quarter * 4 + rest);
  }

  // The sign takes the place of the leading one.
  const leadingOne = u64(1) << u64(length - 1);
  const writtenBits = written < 0 ? size : size ^ leadingOne;
  const noise = length <= byLevel(8, 10, 20) ? 0 : length - byLevel(4, 6, 12);
  let key = mix(scale, 0x100 + length);
  let bits: u64 = 0;
  for (let left = length; left > noise; ) {
    const kind = left === length ? NUMBER_HIGH_BITS : NUMBER_LOW_BITS;
    const count = min(4, left - noise);
    const mask = (1 << count) - 1;
    left -= count;
    const symbol = codeSymbol(field, kind, key, i32(writtenBits >> u64(left)) & mask, count, mask);
    bits = (bits << u64(count)) | u64(symbol);
    key = mix(key, u32(symbol));
  }
  bits = (bits << u64(noise)) | codeRawBits(writtenBits, noise);
  return (bits & leadingOne) !== 0 ? -i64(bits) : i64(bits | leadingOne);
}

function render(pattern: Value, number: i64): i32 {
  const end = rendered + MAX_NUMBER_BYTES;
  const start = writeNumber(end, pattern.bytes, pattern.length, number);
  return append(0, start, i32(end - start));
}

/** The encoder has called `readNumber` on the item, and passes its decimals. */
export function codeNumber(field: Field, item: Item, writtenDecimals: i32): Value {
  const form = codeFlag(field.flag(IS_NUMBER_QUOTED), i32(item.form === QUOTED), 1023) ? QUOTED : PLAIN;
  const pattern = codeSpelling(field, writtenDecimals);
  const decimals = i32(pattern.decimals);
  const keyed = recentValue(wordAt(heads, 1), 0);
  const reference = referenceOf(field, decimals, keyed);
  const difference = integer - reference;
  let unit = i64(field.plan.unit);
  if (unit > 1 && !codeFlag(field.flag(IS_MULTIPLE), i32(difference % unit === 0))) unit = 1;
  // Counters are kept apart for differences that mean different things.
  const plan = field.plan;
  const isUnkeyed = plan.base === KEYED_BASE && !isNumber(keyed);
  const meaning = (decimals << 4) | (i32(plan.base) << 2) | (i32(isUnkeyed) << 1) | i32(unit > 1);
  const scale = mix(u32(meaning), u32(plan.baseField) << 16);
  const number = reference + codeDifference(field, scale, unit > 1 ? difference / unit : difference) * unit;

  const value = keepValue(decoding ? render(pattern, number) : append(0, item.bytes, item.length), form);
  value.number = number;
  value.decimals = i8(decimals);
  return value;
}
