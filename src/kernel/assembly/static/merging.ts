// The encoder's choice of tables. A context is merged into its parent unless a table of its own saves more than it costs.
import { log2 } from '../learn/score';
import { fieldAt } from '../model/fields';
import { Context, contextOf, isRaw, rawBitsOf, SYMBOLS, steps, stepsEnd } from './ans';
import { contextAt, contextCount, newTable, ROOTS, tableLimit } from './tables';

const LEAST_USES: i32 = 8;
/** About what a description costs in bits, for a table and for each of its symbols. */
const TABLE_BITS: f32 = 16;
const SYMBOL_BITS: f32 = 6;

function hasTable(context: Context): bool {
  return context.table !== context.parent.table;
}

/** Gives a table to each context that is used often enough. From here on, `uses` includes those of its children. */
function giveTables(): void {
  for (let number = contextCount - 1; number >= ROOTS; number--)
    contextAt(number).parent.uses += contextAt(number).uses;
  let leastUses = LEAST_USES >> 1;
  for (let tables = tableLimit + 1; tables > tableLimit; ) {
    leastUses *= 2;
    tables = ROOTS;
    for (let number = ROOTS; number < contextCount; number++) tables += i32(contextAt(number).uses >= leastUses);
  }
  for (let number = 0; number < contextCount; number++) {
    const context = contextAt(number);
    context.table = number < ROOTS || context.uses >= leastUses ? newTable() : context.parent.table;
  }
}

function countSteps(): void {
  for (let step = steps; step < stepsEnd; step += 4) {
    const word = load<u32>(step);
    if (isRaw(word)) continue;
    const table = contextOf(word).table;
    table.setWord(word & 255, table.wordOf(word & 255) + 1);
  }
}

/** Adds a context's counts to another's, or takes them away. */
function addCounts(target: Context, source: Context, sign: i32): void {
  const signs = i32x4.splat(sign);
  for (let back: usize = 16; back <= usize(SYMBOLS * 4); back += 16) {
    const place = changetype<usize>(target.table) - back;
    v128.store(place, i32x4.add(v128.load(place), i32x4.mul(signs, v128.load(changetype<usize>(source.table) - back))));
  }
}

function isWorthATable(context: Context): bool {
  const ratio = f32(context.parent.uses) / f32(context.uses);
  let saved = -TABLE_BITS;
  for (let symbol = 0; symbol < SYMBOLS; symbol++) {
    const count = f32(context.table.wordOf(symbol));
    if (count > 0) saved += count * log2((count * ratio) / f32(context.parent.table.wordOf(symbol))) - SYMBOL_BITS;
  }
  return saved > 0;
}

/** Leaves each context with its table, and each table with its counts. */
export function chooseTables(): void {
  giveTables();
  countSteps();
  for (let number = contextCount - 1; number >= ROOTS; number--) {
    const context = contextAt(number);
    if (hasTable(context)) addCounts(context.parent, context, 1);
  }
  // Children come first. One that keeps its table leaves its ancestors' counts, and `uses` marks the others.
  for (let number = contextCount - 1; number >= ROOTS; number--) {
    const context = contextAt(number);
    if (!hasTable(context) || !isWorthATable(context)) context.uses = 0;
    for (let above = context.parent; context.uses > 0 && changetype<usize>(above) !== 0; above = above.parent) {
      addCounts(above, context, -1);
      above.uses -= context.uses;
    }
  }
  for (let number = 0; number < contextCount; number++) {
    const context = contextAt(number);
    if (context.uses > 0) continue;
    // A root has a table even if it is not used, and no table is empty.
    if (number < ROOTS) context.table.setWord(0, 1);
    else context.table = context.parent.table;
  }
}

/** Adds what the steps cost to their fields, for `inspect`. The tables must be complete. */
export function countStepBits(): void {
  let context = contextAt(0);
  for (let step = steps; step < stepsEnd; step += 4) {
    const word = load<u32>(step);
    if (!isRaw(word)) context = contextOf(word);
    const share = f32(context.table.wordOf(word & 255) & 0xffff);
    fieldAt(context.field).bits += isRaw(word) ? f32(rawBitsOf(word)) : f32(context.table.bits) - log2(share);
  }
}
