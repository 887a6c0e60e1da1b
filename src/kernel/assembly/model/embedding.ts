// A value that contains another field's value, as a URL contains a name, is coded with a hole in its place.
// What is left repeats far more often than the whole.
import { byteAt, copy, equal, find, hashBytes } from '../bytes';
import { damaged } from '../host';
import { HOLE, Item, SHAPE } from '../item';
import { decoding, MAX_VALUE_BYTES } from '../settings';
import { Field, fieldAt, IS_EMBEDDING } from './fields';
import { codeFlag } from './flags';
import { append, keepValue, Value } from './values';

const LONGEST_EMBEDDING: i32 = 1024;
const restBytes = memory.data(LONGEST_EMBEDDING + 32);
const rest = changetype<Item>(memory.data(offsetof<Item>(), 4));

/** The item with a hole for the first place that holds `part`, or the item itself if none does. */
export function cutOut(item: Item, part: usize, partLength: usize): Item {
  const length = usize(item.length);
  if (item.form === SHAPE || partLength < 2 || partLength > length || length > usize(LONGEST_EMBEDDING)) return item;
  const end = item.bytes + length;
  const searchEnd = end - partLength + 1;
  let place = find(item.bytes, searchEnd, byteAt(part));
  while (place < searchEnd && !equal(place, part, partLength)) place = find(place + 1, searchEnd, byteAt(part));
  if (place === searchEnd || find(item.bytes, place, HOLE) < place) return item;
  const before = place - item.bytes;
  copy(restBytes, item.bytes, before);
  store<u8>(restBytes + before, HOLE);
  copy(restBytes + before + 1, place + partLength, length - before - partLength);
  rest.bytes = restBytes;
  rest.length = u16(length - partLength + 1);
  rest.form = item.form;
  rest.hash = hashBytes(restBytes, rest.length, rest.form);
  return rest;
}

/** Codes whether the value contains its source. If so, returns another item: what is left to code. */
export function codeEmbedding(field: Field, item: Item): Item {
  const source = fieldAt(field.plan.source).value;
  const isEmbedding = !decoding && cutOut(item, source.bytes, source.length) !== item;
  return codeFlag(field.flag(IS_EMBEDDING), i32(isEmbedding)) ? rest : item;
}

export function fillIn(field: Field, value: Value): Value {
  const source = fieldAt(field.plan.source).value;
  const length = i32(value.length);
  const before = i32(find(value.bytes, value.bytes + length, HOLE) - value.bytes);
  if (value.form === SHAPE || before === length || length + i32(source.length) > MAX_VALUE_BYTES) damaged();
  const after = append(append(0, value.bytes, before), source.bytes, source.length);
  return keepValue(append(after, value.bytes + before + 1, length - before - 1), value.form);
}
