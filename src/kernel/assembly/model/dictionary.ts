// Each field's list of the values that it has held, and the coding of a place in such a list.
import { bitLength, mix } from '../bytes';
import { damaged } from '../host';
import { Item } from '../item';
import { allocateTable, allocateZeroed, setWord, wordAt } from '../memory';
import { decoding, frozen, mayEncode, tableBytes } from '../settings';
import { codeSymbol } from './contexts';
import { Field, fieldAt, fieldCount, ID_HIGH_BITS, ID_LENGTH, ID_LOW_BITS, IS_SAME_LENDER } from './fields';
import { COUNT_MODEL_BYTES, codeCount, codeFlag, codeSignedCount } from './flags';
import { reserve, Value } from './values';

/** Past this many values, each new one takes the place of the oldest. */
const DICTIONARY_SIZE: i32 = 0xffff;
/** A shorter value is cheaper to spell than to find in another field. */
const SHORTEST_BORROWED: i32 = 5;
export const NOT_FOUND: i32 = -1;

/** The encoder's index: buckets of four entries, each 4 bits of hash, 12 of field and 16 of id. */
let lookup: usize = 0;
let lookupShift: u32 = 0;
let lenderModel: usize = 0;
let ageModels: usize = 0;

export function prepareDictionaries(): void {
  const bytes = tableBytes(5, 19, 20);
  lookup = mayEncode ? allocateTable(bytes) : 0;
  lookupShift = clz(bytes >> 4) + 1;
  lenderModel = allocateZeroed(COUNT_MODEL_BYTES);
  ageModels = allocateZeroed(16 * COUNT_MODEL_BYTES);
}

function sizeOf(field: Field): i32 {
  return min(field.added, DICTIONARY_SIZE);
}

function entryOf(field: Field, id: i32): Value {
  if (u32(id) >= u32(sizeOf(field))) damaged();
  return changetype<Value>(wordAt(field.dictionary, id));
}

/** Owner 0 files a value for every field to find. */
function keyOf(hash: u32, owner: i32): u32 {
  return (hash + u32(owner) * 0x632be5ab) * 0x9e3779b1;
}

function bucketOf(key: u32): usize {
  return lookup + (usize(key >> lookupShift) << 4);
}

/** Puts the entry first in its bucket, and drops the last. */
function fileUnder(key: u32, field: Field, id: i32): void {
  const entry = i32x4.splat((key << 28) | u32(field.index << 16) | u32(id));
  v128.store(bucketOf(key), v128.shuffle<u32>(entry, v128.load(bucketOf(key)), 0, 4, 5, 6));
}

export function addToDictionary(field: Field, value: Value): void {
  if (frozen) return;
  const added = field.added++;
  if (added < DICTIONARY_SIZE && (added === 0 || (added >= 4 && popcnt(added) === 1))) {
    const grown = reserve(usize(max(4, added * 2)) << 2);
    memory.copy(grown, field.dictionary, usize(added) << 2);
    field.dictionary = grown;
  }
  const id = added % DICTIONARY_SIZE;
  setWord(field.dictionary, id, changetype<u32>(value));
  if (!mayEncode) return;
  fileUnder(keyOf(value.hash, field.index), field, id);
  if (i32(value.length) >= SHORTEST_BORROWED) fileUnder(keyOf(value.hash, 0), field, id);
}

/** The field and id, as `field << 16 | id`, under which `owner` has the item's value, or `NOT_FOUND`. */
export function findValue(item: Item, owner: i32): i32 {
  if (decoding || (owner === 0 && i32(item.length) < SHORTEST_BORROWED)) return NOT_FOUND;
  const key = keyOf(item.hash, owner);
  const bucket = bucketOf(key);
  for (let way = 0; way < 4; way++) {
    const entry = wordAt(bucket, way);
    const holder = i32(entry >> 16) & 0xfff;
    if (holder === 0 || entry >> 28 !== (key & 15) || (owner !== 0 && holder !== owner)) continue;
    if (entryOf(fieldAt(holder), entry & 0xffff).matches(item)) return entry & 0xfffffff;
  }
  return NOT_FOUND;
}

/** Codes id + 1 as its length in bits and then the bits below the first, leaving out those that can only be 0. */
export function codeKnownValue(field: Field, found: i32): Value {
  const size = sizeOf(field);
  if (size === 0) damaged();
  const written = (found & 0xffff) + 1;
  let left = codeSymbol(field, ID_LENGTH, 1, bitLength(written) - 1, 4, bitLength(size) - 1);
  const length = left;
  let prefix = 1;
  while (left > 0) {
    const bits = min(4, left);
    const mask = (1 << bits) - 1;
    left -= bits;
    const largest = min(mask, (size >> left) - (prefix << bits));
    const key = mix(u32(prefix), u32(length) << 20);
    const kind = prefix === 1 ? ID_HIGH_BITS : ID_LOW_BITS;
    prefix = (prefix << bits) | codeSymbol(field, kind, key, (written >> left) & mask, bits, largest);
  }
  return entryOf(field, prefix - 1);
}

/** Codes a value of another field's dictionary: that field, and how many values it has added since. */
export function codeBorrowedValue(field: Field, found: i32): Value {
  let index = field.lender;
  if (!codeFlag(field.flag(IS_SAME_LENDER), i32(found >> 16 === index))) {
    index = field.index + codeSignedCount(lenderModel, (found >> 16) - field.index);
  }
  if (u32(index) >= u32(fieldCount)) damaged();
  if (!frozen) field.lender = index;
  const lender = fieldAt(index);
  const newest = lender.added - 1;
  const model = ageModels + usize(((field.index * 5 + index) & 15) * COUNT_MODEL_BYTES);
  const age = codeCount(model, decoding ? 0 : (newest - (found & 0xffff)) % DICTIONARY_SIZE);
  return entryOf(lender, (newest - age) % DICTIONARY_SIZE);
}
