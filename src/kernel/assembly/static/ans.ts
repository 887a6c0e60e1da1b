// The entropy coder of static blocks: rANS with 64 bits of state.
//
// Tables come from the counts of a whole block, and rANS writes last what is read first. So the encoder only lists
// its steps, and codes them when the block is complete.
import { bitLength } from '../bytes';
import { allocate, setWord, wordAt } from '../memory';
import { blockBytes } from '../settings';

/** One source serves both directions, as in model/, but is compiled once for each, so neither tests for the other. */
export type Encoder = u8;
export type Decoder = i8;

export function decodes<Side>(): bool {
  return isSigned<Side>();
}

export const SYMBOLS: i32 = 256;
export const MOST_TABLE_BITS: i32 = 12;
const LEAST_STATE: u64 = u64(1) << 31;
const MOST_RAW_BITS: i32 = 24;
/** A step is a context and a symbol or, with this bit, a count of raw bits and those bits. */
const RAW_STEP: u32 = 0x80000000;

/** A word for each symbol lies before the header. In a decoder, the symbol of each slot follows it. */
@unmanaged
export class Table {
  /** There are 2^bits slots. */
  bits: i32;

  /** A symbol's count, and once the table is complete its first slot and its number of slots. */
  wordOf(symbol: i32): u32 {
    return wordAt(changetype<usize>(this), symbol - SYMBOLS);
  }

  setWord(symbol: i32, word: u32): void {
    setWord(changetype<usize>(this), symbol - SYMBOLS, word);
  }

  get slots(): usize {
    return changetype<usize>(this) + offsetof<Table>();
  }
}

/** What an encoder knows of a context. To a decoder, a context is its table. */
@unmanaged
export class Context {
  uses: i32;
  /** The context whose table it takes unless it gets its own. */
  parent: Context;
  table: Table;
  field: i32;
}

export let contexts: usize = 0;
export let steps: usize = 0;
export let stepsEnd: usize = 0;

let state: u64 = 0;
let cursor: usize = 0;
let end: usize = 0;

/** No byte of a block takes more than ten steps. Pages that are never touched cost nothing. */
export function prepareSteps(mostContexts: i32): void {
  contexts = allocate(usize(mostContexts) * offsetof<Context>());
  steps = allocate(usize(blockBytes) * 10 * 4);
}

export function startSteps(): void {
  stepsEnd = steps;
}

export function isRaw(step: u32): bool {
  return step >= RAW_STEP;
}

export function rawBitsOf(step: u32): i32 {
  return (step >> MOST_RAW_BITS) & 31;
}

export function contextOf(step: u32): Context {
  return changetype<Context>(contexts + usize(step >> 8) * offsetof<Context>());
}

function addStep(step: u32): void {
  store<u32>(stepsEnd, step);
  stepsEnd += 4;
}

/** Eight bytes behind the stream must be readable. */
export function startReading(start: usize, streamEnd: usize): void {
  end = streamEnd;
  state = load<u64>(min(start, end));
  cursor = start + 8;
}

function advance(next: u64): void {
  state = next;
  if (next >= LEAST_STATE) return;
  state = (next << 32) | u64(load<u32>(min(cursor, end)));
  cursor += 4;
}

export function codeSymbol<Side>(context: usize, written: i32): i32 {
  if (!decodes<Side>()) {
    changetype<Context>(context).uses++;
    addStep((u32((context - contexts) / offsetof<Context>()) << 8) | u32(written));
    return written;
  }
  const table = changetype<Table>(context);
  const slot = u32(state) & ((1 << table.bits) - 1);
  const symbol = i32(load<u8>(table.slots + slot));
  const range = table.wordOf(symbol);
  const next = u64(range & 0xffff) * (state >> u64(table.bits)) + u64(slot - (range >> 16));
  inline.always(advance(next));
  return symbol;
}

function codeRawBits<Side>(written: u64, count: i32): u64 {
  let value: u64 = 0;
  for (let done = 0; done < count; done += MOST_RAW_BITS) {
    const bits = min(count - done, MOST_RAW_BITS);
    const digit = u32(decodes<Side>() ? state : written >> u64(done)) & ((1 << bits) - 1);
    if (decodes<Side>()) inline.always(advance(state >> u64(bits)));
    else addStep(RAW_STEP | u32(bits << MOST_RAW_BITS) | digit);
    value |= u64(digit) << u64(done);
  }
  return value;
}

/** Sizes below 16 are classes of their own. Up to 16 bits there are four classes for each length, and then one. */
export function classOf(size: u64): i32 {
  const length = bitLength(size);
  if (length <= 4) return i32(size);
  return length <= 16 ? length * 4 - 8 + i32(size >> u64(length - 3)) : length + 47;
}

/** Codes what the class leaves open of a size. */
export function codeWithinClass<Side>(sizeClass: i32, written: u64): u64 {
  if (sizeClass < 16) return sizeClass;
  const noise = sizeClass < 64 ? (sizeClass >> 2) - 2 : min(sizeClass - 48, 63);
  const leading = sizeClass < 64 ? 4 + (sizeClass & 3) : 1;
  return (u64(leading) << u64(noise)) | inline.always(codeRawBits<Side>(written, noise));
}

/** Codes a number from 0 to 2^30 - 1. */
export function codeSize<Side>(context: usize, written: i32): i32 {
  const sizeClass = inline.always(codeSymbol<Side>(context, decodes<Side>() ? 0 : inline.always(classOf(written))));
  return sizeClass < 16 ? sizeClass : i32(codeWithinClass<Side>(sizeClass, written)) & 0x3fffffff;
}

/** Codes the steps under their contexts' tables, over themselves. Returns where the stream starts; it ends at `stepsEnd`. */
export function writeSteps(): usize {
  let code = LEAST_STATE;
  let step = stepsEnd;
  stepsEnd += 8;
  let position = stepsEnd;
  while (step > steps) {
    step -= 4;
    const word = load<u32>(step);
    let bits = u64(rawBitsOf(word));
    let first = u64(word & ((1 << MOST_RAW_BITS) - 1));
    let share: u64 = 1;
    if (!isRaw(word)) {
      const table = contextOf(word).table;
      bits = table.bits;
      first = table.wordOf(word & 255) >> 16;
      share = table.wordOf(word & 255) & 0xffff;
      if (share >> bits !== 0) continue;
    }
    if (code >= share << (63 - bits)) {
      position -= 4;
      store<u32>(position, u32(code));
      code >>= 32;
    }
    code += (code / share) * ((u64(1) << bits) - share) + first;
  }
  store<u64>(position - 8, code);
  return position - 8;
}
