// Gives each name a field. Names stay in the encoder: an archive knows fields by number only.
import { hashBytes, mix } from '../bytes';
import { allocateZeroed } from '../memory';
import { fieldLimit, frozen } from '../settings';

/** Takes the values of every name that comes after the last field was given out. */
const OVERFLOW_FIELD: i32 = 2;
const NAME_BYTES: usize = 64;

// What a field is to its parent. `inspect` builds names from these.
export const KEY: i32 = 0;
export const COLUMN: i32 = 1;
export const ELEMENT: i32 = 2;
export const MAP_KEY: i32 = 3;
export const MAP_VALUE: i32 = 4;
/** A hole in a line of text, named by the word before it. */
export const TOKEN: i32 = 5;
/** Holes that were folded into a shape of their own. */
export const GROUP: i32 = 6;
/** A JSON value in a line, or a MessagePack record. */
export const DOCUMENT: i32 = 7;
/** Bytes that are not parsed. */
export const RAW: i32 = 8;

@unmanaged
export class Name {
  parent: u16;
  role: u16;
  ordinal: u16;
  labelLength: u16;
  keys: u16;
  /** The objects that the field has held, up to 255. */
  objects: u8;
  /** How its strings are split; see strings.ts. */
  splitting: u8;
  trials: u8;
  wordVotes: u8;
  digitVotes: u8;
  repeatVotes: u8;
}

const LABEL_BYTES: usize = NAME_BYTES - offsetof<Name>();

export let nameCount: i32 = 0;
let names: usize = 0;
/** Open addressing over pairs of a hash and a field. It is never more than half full. */
let table: usize = 0;
let tableMask: u32 = 0;

export function prepareNames(): void {
  names = allocateZeroed(usize(fieldLimit) * NAME_BYTES);
  tableMask = u32(fieldLimit) * 2 - 1;
  table = allocateZeroed(usize(tableMask + 1) * 8);
  nameCount = OVERFLOW_FIELD + 1;
  nameAt(OVERFLOW_FIELD).role = u16(RAW);
}

export function nameAt(field: i32): Name {
  return changetype<Name>(names + usize(field) * NAME_BYTES);
}

function pairOf(hash: u32): usize {
  let index = (hash >> 8) & tableMask;
  while (true) {
    const pair = table + (usize(index) << 3);
    if (load<u32>(pair) === hash || load<i32>(pair, 4) === 0) return pair;
    index = (index + 1) & tableMask;
  }
}

/** The field with this hash, or 0. */
export function findField(hash: u32): i32 {
  return load<i32>(pairOf(hash), 4);
}

function hasFreeField(): bool {
  return nameCount < fieldLimit && !frozen;
}

export function addField(hash: u32, parent: i32, role: i32, ordinal: i32, label: usize, labelLength: usize): i32 {
  if (!hasFreeField()) return OVERFLOW_FIELD;
  const pair = pairOf(hash);
  store<u32>(pair, hash);
  store<i32>(pair, nameCount, 4);
  const name = nameAt(nameCount);
  name.parent = u16(parent);
  name.role = u16(role);
  name.ordinal = u16(ordinal);
  name.labelLength = u16(min(labelLength, LABEL_BYTES));
  memory.copy(changetype<usize>(name) + offsetof<Name>(), label, name.labelLength);
  return nameCount++;
}

/** The field of a parent's unnamed part. */
export function partField(parent: i32, role: i32, ordinal: i32 = 0): i32 {
  const hash = mix(mix(u32(parent), u32(role + 1) << 16), u32(ordinal));
  const field = findField(hash);
  return field !== 0 ? field : addField(hash, parent, role, ordinal, 0, 0);
}

function looksLikeId(key: usize, length: usize): bool {
  let digits: usize = 0;
  for (let index: usize = 0; index < length; index++) digits += usize(u32(load<u8>(key + index)) - 0x30 < 10);
  return length > 64 || (digits >= 3 && digits * 3 >= length);
}

/**
 * The field of an object's key, or 0 when the key is data and not a name: it looks like an id, or the object
 * goes on bringing new keys, as a map does.
 */
export function keyField(parent: i32, key: usize, length: usize): i32 {
  const hash = hashBytes(key, length, u32(parent));
  const field = findField(hash);
  if (field !== 0) return field;
  const owner = nameAt(parent);
  const mostKeys = owner.objects <= 1 ? fieldLimit >> 2 : owner.objects < 16 ? 48 : 192;
  if (i32(owner.keys) >= mostKeys || !hasFreeField() || looksLikeId(key, length)) return 0;
  owner.keys++;
  return addField(hash, parent, KEY, 0, key, length);
}

export function noteObject(field: i32): void {
  const name = nameAt(field);
  if (name.objects < 255) name.objects++;
}
