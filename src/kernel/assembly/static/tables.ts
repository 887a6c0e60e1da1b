// The tables of a static block: which contexts have one, and how they are described at the block's start.
//
// Contexts are numbered as they first come. Each has a parent, up to one root for each kind of symbol, and uses its
// parent's table unless it has one of its own.
import { bitLength } from '../bytes';
import { damaged } from '../host';
import { allocate, allocateZeroed, setWord, wordAt } from '../memory';
import { COUNT_MODEL_BYTES, codeCount } from '../model/flags';
import { blockBytes, decoding } from '../settings';
import { Context, contexts, decodes, MOST_TABLE_BITS, SYMBOLS, Table } from './ans';

export const ROOTS: i32 = 8;
const WORDS_BYTES: usize = SYMBOLS * 4;
/** The square root of a count, which no block's count reaches. */
const LARGEST_LEVEL: i32 = 1 << 14;

// The models of a description.
const CONTEXT_GAP: i32 = 0;
const SYMBOL_COUNT: i32 = 1;
/** Three: for the first symbol, after a gap, and after none. */
const SYMBOL_GAP: i32 = 2;
/** One for each length of the level before. */
const LEVEL: i32 = 5;
const LEVEL_MODELS: i32 = 6;

export let tableLimit: i32 = 0;
export let contextCount: i32 = 0;
let models: usize = 0;
let space: usize = 0;
let spaceEnd: usize = 0;
/** A decoder's list of the contexts that have tables: a number and a table each. */
let owners: usize = 0;
let nextOwner: usize = 0;
const present = memory.data(SYMBOLS * 4);

export function prepareTables(): void {
  tableLimit = blockBytes >> 9;
  models = allocateZeroed((LEVEL + LEVEL_MODELS) * COUNT_MODEL_BYTES);
  space = allocate(usize(tableLimit) * (WORDS_BYTES + offsetof<Table>() + (1 << MOST_TABLE_BITS)));
  owners = allocate(usize(tableLimit + 1) * 8);
}

export function startTables(): void {
  spaceEnd = space;
  contextCount = 0;
  nextOwner = owners;
}

export function contextAt(number: i32): Context {
  return changetype<Context>(contexts + usize(number) * offsetof<Context>());
}

export function openContext<Side>(parent: usize, field: i32): usize {
  const number = contextCount++;
  if (decodes<Side>()) {
    if (load<i32>(nextOwner) !== number) return parent;
    nextOwner += 8;
    return load<usize>(nextOwner - 4);
  }
  const context = contextAt(number);
  context.uses = 0;
  context.parent = changetype<Context>(parent);
  context.field = field;
  return changetype<usize>(context);
}

/** A table with no counts. */
export function newTable(): Table {
  memory.fill(spaceEnd, 0, WORDS_BYTES);
  const table = changetype<Table>(spaceEnd + WORDS_BYTES);
  spaceEnd = table.slots;
  return table;
}

function codePart(model: i32, written: i32): i32 {
  return codeCount(models + usize(model * COUNT_MODEL_BYTES), written);
}

/** Gives each symbol one slot, and shares out the others by weight. */
function shareSlots(table: Table, symbols: i32, total: u64): void {
  table.bits = min(bitLength(total) + 2, MOST_TABLE_BITS);
  const spare = u64((1 << table.bits) - symbols);
  let weight: u64 = 0;
  let first = 0;
  for (let index = 0; index < symbols; index++) {
    const symbol = i32(wordAt(present, index));
    weight += table.wordOf(symbol);
    const next = i32((weight * spare) / total) + index + 1;
    table.setWord(symbol, (first << 16) | (next - first));
    if (decoding) memory.fill(table.slots + first, u8(symbol), next - first);
    first = next;
  }
  if (decoding) spaceEnd += 1 << table.bits;
}

/** Counts are known only to within their square roots, so those are what is kept. */
function codeTable(table: Table): void {
  let written = 0;
  for (let symbol = 0; symbol < SYMBOLS && !decoding; symbol++) {
    setWord(present, written, symbol);
    written += i32(table.wordOf(symbol) !== 0);
  }
  const symbols = 1 + codePart(SYMBOL_COUNT, written - 1);
  if (u32(symbols) > u32(SYMBOLS)) damaged();
  let total: u64 = 0;
  for (let index = 0, symbol = -1, gap = 0, level = 0; index < symbols; index++) {
    gap = codePart(SYMBOL_GAP + (index === 0 ? 0 : 1 + i32(gap === 0)), i32(wordAt(present, index)) - symbol - 1);
    if (gap >= SYMBOLS - 1 - symbol) damaged();
    symbol += gap + 1;
    const root = i32(nearest(sqrt(f32(table.wordOf(symbol)))));
    level = symbols === 1 ? 1 : 1 + codePart(LEVEL + min(bitLength(level), LEVEL_MODELS - 1), root - 1);
    if (u32(level) > u32(LARGEST_LEVEL)) damaged();
    setWord(present, index, symbol);
    table.setWord(symbol, level * level);
    total += level * level;
  }
  shareSlots(table, symbols, total);
}

/** Describes the roots' tables, then each other one behind its distance from the last. */
export function writeTables(): void {
  let last = ROOTS - 1;
  for (let number = 0; number < contextCount; number++) {
    const context = contextAt(number);
    if (number >= ROOTS) {
      if (context.table === context.parent.table) continue;
      codePart(CONTEXT_GAP, number - last);
      last = number;
    }
    codeTable(context.table);
  }
  codePart(CONTEXT_GAP, 0);
}

export function readTables(): void {
  let count = 0;
  for (let number = -1; ; count++) {
    const gap = count < ROOTS ? 1 : codePart(CONTEXT_GAP, 0);
    if (gap === 0) break;
    if (count === tableLimit) damaged();
    number += gap;
    const table = newTable();
    codeTable(table);
    setWord(owners, 2 * count, number);
    setWord(owners, 2 * count + 1, changetype<u32>(table));
  }
  setWord(owners, 2 * count, -1);
}
