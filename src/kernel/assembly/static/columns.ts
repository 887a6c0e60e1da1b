// What a static block knows of each field: its contexts, and the values that it has held in this block.
import { hashBytes } from '../bytes';
import { damaged } from '../host';
import { Item } from '../item';
import { allocate, growMemory, setAside, setWord, usableEnd, wordAt } from '../memory';
import { COLUMN_BYTES, Field, fieldAt, fieldCount } from '../model/fields';
import { NO_VALUE, Value } from '../model/values';
import { blockBytes, mayEncode } from '../settings';
import { NOT_A_NUMBER } from '../spelling';
import { decodes } from './ans';
import { openContext, ROOTS } from './tables';

// The kinds of symbol. A field has a context for each, and each has a root.
/** A value whose parents have held their values before. The contexts of those are its children. */
export const VALUE: i32 = 0;
export const VALUE_OF_NEW_PARENTS: i32 = 1;
/** What the first symbol of a value has no room for: a number among known values, or the reverse. */
export const SECOND: i32 = 2;
export const SPELLING: i32 = 3;
export const RUN: i32 = 4;
export const LITERAL: i32 = 5;
export const COPY_LENGTH: i32 = 6;
export const COPY_DISTANCE: i32 = 7;

const DICTIONARY_SIZE: i32 = 0xffff;
export const NOT_FOUND: i32 = -1;

/** The state of one set of values of a field's parents, laid out like a slot. */
@unmanaged
export class Head {
  tag: u32;
  latest: Value;
  earlier: Value;
  context: usize;
}

/** It begins with the head of a plan that has no parents, and ends with a context for each kind. */
@unmanaged
export class Column extends Head {
  dictionary: usize;
  added: i32;
  spellings: usize;
  spellingsAdded: i32;
  spelling: Value;
}

const roots = memory.data(ROOTS * 4);
let space: usize = 0;
let spaceEnd: usize = 0;
let spaceLimit: usize = 0;
/** Few blocks need much of the space, so memory grows for it only when one does. */
let usableLimit: usize = 0;
/** The encoder's index of all dictionaries: 16 bits of hash and an id plus one, by linear probing. */
let index: usize = 0;
let indexBytes: usize = 0;
let indexRoom: i32 = 0;
/** Where the last search ended in vain, and its part of the hash. */
let freeEntry: usize = 0;
let freeTag: u32 = 0;

export function prepareColumns(): void {
  indexBytes = blockBytes >> 1;
  index = mayEncode ? allocate(indexBytes) : 0;
  // No value takes more than 96 bytes here.
  space = setAside(usize(blockBytes) * 24);
  spaceLimit = space + usize(blockBytes) * 24;
  usableLimit = min(spaceLimit, usableEnd());
}

export function startColumns<Side>(): void {
  spaceEnd = space;
  for (let field = 0; field < fieldCount; field++) memory.fill(fieldAt(field).column, 0, COLUMN_BYTES);
  for (let kind = 0; kind < ROOTS; kind++) setWord(roots, kind, openContext<Side>(0, 0));
  if (decodes<Side>()) return;
  memory.fill(index, 0, indexBytes);
  indexRoom = i32(indexBytes >> 4) * 3;
}

/** The block's values end with it, so no later block may guess them. */
export function endColumns(): void {
  for (let field = 0; field < fieldCount; field++) fieldAt(field).value = NO_VALUE;
}

export function columnOf(field: Field): Column {
  return changetype<Column>(field.column);
}

function openKind<Side>(field: Field, kind: i32): usize {
  const context = openContext<Side>(wordAt(roots, kind), field.index);
  setWord(field.column + offsetof<Column>(), kind, context);
  return context;
}

export function contextFor<Side>(field: Field, kind: i32): usize {
  const context = wordAt(field.column + offsetof<Column>(), kind);
  return context !== 0 ? context : openKind<Side>(field, kind);
}

function extendSpace(): void {
  if (spaceEnd > spaceLimit) damaged();
  growMemory();
  usableLimit = spaceLimit;
}

/** Room that lasts until the block ends. */
export function take(size: usize): usize {
  const start = spaceEnd;
  spaceEnd += (size + 7) & ~7;
  if (spaceEnd > usableLimit) extendSpace();
  return start;
}

/** The encoder passes the item, which has the hash already. */
export function newValue<Side>(item: Item, bytes: usize, length: i32, form: i32): Value {
  const value = changetype<Value>(inline.always(take(offsetof<Value>())));
  value.number = 0;
  value.hash = decodes<Side>() ? inline.always(hashBytes(bytes, length, form)) : item.hash;
  value.bytes = bytes;
  value.layout = 0;
  value.length = u16(length);
  value.form = u8(form);
  value.decimals = i8(NOT_A_NUMBER);
  return value;
}

export function entryOf(column: Column, id: i32): Value {
  if (u32(id) >= u32(column.added)) damaged();
  return changetype<Value>(wordAt(column.dictionary, id));
}

/** The id of the item's value in its field's dictionary. */
export function findValue(field: Field, item: Item): i32 {
  const column = columnOf(field);
  const key = (item.hash + u32(field.index) * 0x632be5ab) * 0x9e3779b1;
  freeTag = key << 16;
  let offset = usize(key >> 12) << 2;
  while (true) {
    freeEntry = index + (offset & (indexBytes - 1));
    offset += 4;
    const entry = load<u32>(freeEntry);
    if (entry === 0) return NOT_FOUND;
    const id = (entry ^ freeTag) - 1;
    if (id < u32(column.added) && entryOf(column, id).matches(item)) return id;
  }
}

/** The encoder has just looked for the value. */
export function addToDictionary<Side>(column: Column, value: Value): void {
  const id = column.added;
  if (id === DICTIONARY_SIZE) return;
  if (id === 0 || (id >= 4 && popcnt(id) === 1)) {
    const grown = take(usize(max(4, id * 2)) << 2);
    memory.copy(grown, column.dictionary, usize(id) << 2);
    column.dictionary = grown;
  }
  setWord(column.dictionary, column.added++, changetype<u32>(value));
  if (!decodes<Side>() && indexRoom-- > 0) setWord(freeEntry, 0, freeTag | u32(id + 1));
}
