// Lets the host read names and plans without knowing how they lie in memory.

import { setWord } from './memory';
import { fieldAt, fieldCount } from './model/fields';
import { Name, nameAt, nameCount } from './parse/names';
import { MAX_CONTEXTS, MAX_PARENTS } from './plan';

const report = memory.data((12 + MAX_CONTEXTS * MAX_PARENTS) * 4, 4);
let reported: i32 = 0;

function put(word: u32): void {
  setWord(report, reported++, word);
}

export function namedFields(): i32 {
  return min(nameCount, fieldCount);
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
  const field = fieldAt(index);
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
