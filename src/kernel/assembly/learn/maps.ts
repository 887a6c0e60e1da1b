// What the host needs to learn context maps: one field's rows in a context, and a way to put a map into its plan.
import { setWord, wordAt } from '../memory';
import { hashContext, valueGroups } from '../model/contexts';
import { featureValue, fieldAt } from '../model/fields';
import { KEYED_BASE, MAX_PARENTS, PLAN_BYTES, Plan } from '../plan';
import { columnOf, proposalCount, proposalOf, proposals, sampleItems } from './sample';
import { linkRows, scoreContext, symbols } from './score';
import { bitsUnder } from './search';
import { allocateRows, readFeature, rowAt, rowLimit, rows, setTarget, target } from './target';

const scratchPlan = changetype<Plan>(memory.data(PLAN_BYTES, 4));
const heldFeatures = memory.data(MAX_PARENTS * 4);
let parentValues: usize = 0;
let hashes: usize = 0;
let levels: usize = 0;

export function prepareMaps(): void {
  parentValues = allocateRows(4 * MAX_PARENTS);
  hashes = allocateRows(4);
  levels = allocateRows(4);
}

export function proposedFields(): i32 {
  return proposalCount;
}

/** A keyed base is kept by the first context, which a map would take over. */
export function canTakeMap(field: i32): bool {
  return proposalOf(field).base !== KEYED_BASE;
}

/** Makes a field's first occurrences the rows, and returns their estimated cost under its plan. */
export function openMapTarget(field: i32): f32 {
  const column = columnOf(field);
  if (column.bits === 0) return 0;
  // The search takes a field's last rows. A map must know the contexts from the start of the block.
  const count = column.count;
  column.count = min(count, rowLimit);
  setTarget(field, rowLimit);
  column.count = count;
  return bitsUnder(proposalOf(field));
}

/** How many of the target's rows lie in the first `share` of the sample. */
export function rowsWithin(share: f64): i32 {
  let count = rows;
  while (count > 0 && f64(rowAt(count - 1).time) >= share * f64(sampleItems)) count--;
  return count;
}

export function proposedParent(context: i32, index: i32): i32 {
  return proposalOf(target).parent(context, index);
}

export function symbolsAddress(): usize {
  return symbols;
}

function valuesOfParent(index: i32): usize {
  return parentValues + usize(index * rowLimit) * 4;
}

function overwriteFeature(feature: i32, value: u32): void {
  setWord(changetype<usize>(fieldAt(feature >> 2)), feature & 3, value);
}

/** Returns the address of each row's context with these parents, hashed as the coder will hash it. */
export function hashRows(first: i32, second: i32, third: i32): usize {
  const plan = scratchPlan;
  plan.clearContexts();
  plan.addContext(first, second, third);
  for (let index = 0; index < MAX_PARENTS; index++) {
    readFeature(valuesOfParent(index), plan.parent(0, index), rows);
    setWord(heldFeatures, index, featureValue(plan.parent(0, index)));
  }
  for (let row = 0; row < rows; row++) {
    for (let index = 0; index < MAX_PARENTS; index++)
      overwriteFeature(plan.parent(0, index), wordAt(valuesOfParent(index), row));
    setWord(hashes, row, hashContext(fieldAt(target), plan, 0));
  }
  for (let index = 0; index < MAX_PARENTS; index++)
    overwriteFeature(plan.parent(0, index), wordAt(heldFeatures, index));
  return hashes;
}

export function levelsAddress(): usize {
  return levels;
}

/** Numbers the first `count` words at `keys` in the order of their first use, into the levels. Returns how many differ. */
export function numberRows(keys: usize, count: i32): i32 {
  linkRows(keys, levels, count);
  let distinct = 0;
  for (let row = 0; row < count; row++) {
    const link = i32(wordAt(levels, row));
    setWord(levels, row, link < 0 ? distinct++ : wordAt(levels, link));
  }
  return distinct;
}

/** The bits that the levels, as one more context, are estimated to save on the first `count` rows. */
export function scoreLevels(count: i32): f32 {
  return scoreContext(levels, count, false);
}

/** Puts a mapped context before a field's others. When the mixer has no lane left, the last one goes. */
export function proposeMap(field: i32, stages: i32, first: i32, second: i32, third: i32): void {
  const plan = proposalOf(field);
  const old = scratchPlan;
  old.copyFrom(plan);
  plan.clearContexts();
  plan.stages = stages;
  plan.addContext(first, second, third);
  for (let context = 0; context < min(i32(old.contextCount), valueGroups * 4 - 2); context++) {
    plan.addContext(old.parent(context, 0), old.parent(context, 1), old.parent(context, 2));
  }
}

export function proposalsAddress(): usize {
  return proposals;
}

export function proposalBytes(): i32 {
  return proposalCount * PLAN_BYTES;
}
