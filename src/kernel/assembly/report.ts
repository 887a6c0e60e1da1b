// Lets the host read names and plans without knowing how they lie in memory.

import { Item, SHAPE } from './item';
import { setWord } from './memory';
import { fieldAt, nameField } from './model/fields';
import { Name, nameAt, nameCount } from './parse/names';
import { rootOf } from './parse/records';
import { MAX_PARENTS } from './plan';

const MOST_LEAVES: i32 = 256;
const report = memory.data((1 + 3 * MOST_LEAVES) * 4, 4);
let reported: i32 = 0;

function put(word: u32): void {
  setWord(report, reported++, word);
}

export function namedFields(): i32 {
  return nameCount;
}

/** Words: parent, role, ordinal, the label's address and its length. */
export function describeName(field: i32): usize {
  const name = nameAt(field);
  reported = 0;
  put(name.parent);
  put(name.role);
  put(name.ordinal);
  put(changetype<usize>(name) + offsetof<Name>());
  put(name.labelLength);
  return report;
}

/** Words: bytes coded, source, embeds, base, its field, addend, its field, stages, contexts, and their parents. */
export function describeField(index: i32): usize {
  const field = fieldAt(nameField(index));
  const plan = field.plan;
  reported = 0;
  put(u32(field.bits / 8 + 0.5));
  put(plan.source);
  put(plan.embeds);
  put(plan.base);
  put(plan.baseField);
  put(plan.addend);
  put(plan.addendField);
  put(plan.stages);
  put(plan.contextCount);
  for (let parent = 0; parent < i32(plan.contextCount) * MAX_PARENTS; parent++) put(plan.parent(0, parent));
  return report;
}

function putLeaves(item: Item): void {
  for (let hole = 0; hole < i32(item.holes); hole++) putLeaves(item.child(hole));
  if (item.form === SHAPE || reported > 3 * MOST_LEAVES) return;
  put(item.field);
  put(item.bytes);
  put(item.length);
}

/** Words: how many of a parsed record's values follow, then the field, address and length of each. */
export function describeLeaves(record: i32): usize {
  reported = 1;
  putLeaves(rootOf(record));
  setWord(report, 0, reported / 3);
  return report;
}
