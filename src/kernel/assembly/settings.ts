// What a segment's header fixes: the level and the size of every table.

export const FAST: i32 = 0;
export const DEFAULT: i32 = 1;
export const MAX: i32 = 2;

export const MAX_VALUE_BYTES: i32 = 0xffff;
export const MAX_HOLES: i32 = 64;
export const MAX_DEPTH: i32 = 64;

export let level: i32 = DEFAULT;
/** The model's size in bytes, a power of two. Each table is a fixed share of it. */
export let memoryBudget: i32 = 0;
export let blockBytes: i32 = 0;
export let blockItems: i32 = 0;
export let fieldLimit: i32 = 0;
/** Only an encoder has a parser, a learner and the indexes that find earlier values. */
export let mayEncode = false;

/** One piece of model code serves both directions: it takes a value to write, and returns the value read. */
export let decoding = false;
/** While a message is coded, the model learns nothing. */
export let frozen = false;

export function configure(newLevel: i32, memoryLog: i32, isEncoder: bool): void {
  mayEncode = isEncoder;
  level = newLevel;
  memoryBudget = 1 << memoryLog;
  blockBytes = memoryBudget >> 6;
  blockItems = blockBytes >> 2;
  fieldLimit = min(4096, memoryBudget >> 12);
}

export function setMode(isDecoding: bool, isFrozen: bool): void {
  decoding = isDecoding;
  frozen = isFrozen;
}

export function byLevel<T>(atFast: T, atDefault: T, atMax: T): T {
  return level === FAST ? atFast : level === DEFAULT ? atDefault : atMax;
}

/** A table's size in bytes: a share of the budget, and below `max` no more than the caches hold well. */
export function tableBytes(shareLog: i32, fastLog: i32, defaultLog: i32): i32 {
  return min(memoryBudget >> shareLog, 1 << byLevel(fastLog, defaultLog, 30));
}
