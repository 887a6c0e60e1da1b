// Finds what a field's numbers are best written as differences from.
import { bitLength } from '../bytes';
import { setWord, wordAt } from '../memory';
import {
  ADD_STEP,
  FIELD_BASE,
  featureOf,
  KEYED_BASE,
  LATEST,
  NO_ADDEND,
  NO_BASE,
  PATH,
  Plan,
  SUBTRACT_NUMBER,
} from '../plan';
import { before, columnOf, Occurrence } from './sample';
import { linkRows, log2 } from './score';
import {
  align,
  alignedAt,
  allocateRows,
  candidateCount,
  candidates,
  isNumber,
  isNumeric,
  numberOf,
  readFeature,
  rowAt,
  rows,
  spend,
  stepOf,
  target,
} from './target';

/** The sizes of differences: the length in bits, the sign, and the next two bits. */
const SIZES: i32 = 65 * 8;
const histogram = memory.data(SIZES * 4);

/** Each row's number less its reference. */
let differences: usize = 0;
let trials: usize = 0;
let keys: usize = 0;
/** The first context that a keyed base needs. */
export let baseKey: i32 = 0;

export function prepareReferences(): void {
  differences = allocateRows(8);
  trials = allocateRows(8);
  keys = allocateRows(4);
}

export function differenceAt(row: i32): i64 {
  return load<i64>(differences + (usize(row) << 3));
}

/** The bits of a difference below those that `sizeOf` keeps. */
export function noiseBits(difference: i64): i32 {
  return max(0, bitLength(abs(difference)) - 3);
}

export function sizeOf(difference: i64): i32 {
  const size = u64(abs(difference));
  return (bitLength(size) << 3) | (i32(difference < 0) << 2) | (i32(size >> u64(noiseBits(difference))) & 3);
}

/** The entropy of the sizes, their noise, and a charge for each size that has to be learned. */
function bitsOf(list: usize, count: i32): f32 {
  memory.fill(histogram, 0, SIZES * 4);
  let bits: f32 = 0;
  let numbers = 0;
  for (let row = 1; row < count; row++) {
    if (!isNumber(rowAt(row))) continue;
    const difference = load<i64>(list + (usize(row) << 3));
    const size = inline.always(sizeOf(difference));
    const seen = wordAt(histogram, size);
    setWord(histogram, size, seen + 1);
    bits += f32(noiseBits(difference)) + inline.always(log2((f32(numbers++) + 8) / (f32(seen) + 0.1)));
  }
  spend(count);
  return bits;
}

function subtractBase(list: usize, base: i32, source: i32, count: i32): void {
  if (base === FIELD_BASE) align(source, count);
  else if (base === KEYED_BASE) {
    readFeature(keys, source, count);
    linkRows(keys, keys, count);
  }
  let known = changetype<Occurrence>(0);
  for (let row = 0; row < count; row++) {
    const occurrence = rowAt(row);
    if (base === FIELD_BASE) {
      if (isNumber(alignedAt(row))) known = alignedAt(row);
    } else if (base === KEYED_BASE) {
      const link = i32(wordAt(keys, row));
      known = link >= 0 && isNumber(rowAt(link)) ? rowAt(link) : before(occurrence);
    }
    const difference = isNumber(occurrence) ? occurrence.number - numberOf(known, occurrence.decimals) : 0;
    store<i64>(list + (usize(row) << 3), difference);
  }
}

/** Writes `differences` less the addend to `list`. The addend's field must be lined up already. */
function subtractAddend(list: usize, addend: i32, count: i32): void {
  for (let row = 0; row < count; row++) {
    const decimals = max(0, i32(rowAt(row).decimals));
    const amount = addend === ADD_STEP ? stepOf(alignedAt(row), decimals) : numberOf(alignedAt(row), decimals);
    store<i64>(list + (usize(row) << 3), differenceAt(row) + (addend === SUBTRACT_NUMBER ? amount : -amount));
  }
}

/** Fills `differences` for a plan's reference. */
export function applyReference(plan: Plan, key: i32, count: i32): void {
  subtractBase(differences, plan.base, plan.base === KEYED_BASE ? key : plan.baseField, count);
  if (plan.addend === NO_ADDEND) return;
  align(plan.addendField, count);
  subtractAddend(differences, plan.addend, count);
}

let fewestBits: f32 = 0;

/** A more involved reference must earn its description, and a margin against luck. */
function isBetter(count: i32, charge: f32): bool {
  const bits = bitsOf(trials, count) + charge;
  if (bits >= fewestBits) return false;
  fewestBits = bits;
  return true;
}

function tryBase(plan: Plan, base: i32, source: i32, count: i32, charge: f32): void {
  subtractBase(trials, base, source, count);
  if (!isBetter(count, charge)) return;
  plan.base = u8(base);
  plan.baseField = u16(base === FIELD_BASE ? source : 0);
  baseKey = base === KEYED_BASE ? source : 0;
}

function greatestCommonDivisor(a: u64, b: u64): u64 {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** A number that divides the differences, but for a few. */
function findUnit(): i32 {
  let unit: u64 = 0;
  let exceptions = 0;
  let changes = 0;
  for (let row = rows - 1; row > 0 && changes < 128; row--) {
    const size = u64(abs(differenceAt(row)));
    if (size === 0) continue;
    const common = greatestCommonDivisor(size, unit);
    changes++;
    if (common > 1 || unit === 0) unit = common;
    else if (++exceptions > 3) return 1;
  }
  return changes >= 24 && unit <= u64(i32.MAX_VALUE) ? i32(unit) : 1;
}

/** Chooses the plan's base, addend and unit on `count` rows, and leaves `differences` filled for all rows. */
export function chooseReference(plan: Plan, count: i32): void {
  const margin: f32 = 8 + f32(count) * 0.1;
  fewestBits = f32.MAX_VALUE;
  plan.addend = u8(NO_ADDEND);
  plan.addendField = 0;
  tryBase(plan, NO_BASE, 0, count, 0);
  tryBase(plan, FIELD_BASE, target, count, margin);
  tryBase(plan, KEYED_BASE, PATH, count, 2 * margin);
  for (let index = 0; index < candidateCount; index++) {
    const field = i32(wordAt(candidates, index));
    if (field === target) continue;
    if (isNumeric(columnOf(field))) tryBase(plan, FIELD_BASE, field, count, 2 * margin);
    tryBase(plan, KEYED_BASE, featureOf(field, LATEST), count, 3 * margin);
  }

  applyReference(plan, baseKey, count);
  fewestBits = bitsOf(differences, count);
  for (let index = 0; index < candidateCount; index++) {
    const field = i32(wordAt(candidates, index));
    if (!isNumeric(columnOf(field)) || plan.base === NO_BASE) continue;
    align(field, count);
    for (let addend = ADD_STEP; addend <= SUBTRACT_NUMBER; addend++) {
      subtractAddend(trials, addend, count);
      if (!isBetter(count, 3 * margin)) continue;
      plan.addend = u8(addend);
      plan.addendField = u16(field);
    }
  }
  applyReference(plan, baseKey, rows);
  plan.unit = findUnit();
}
