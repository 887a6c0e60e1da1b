// Decisions that one adaptive probability predicts well enough, at a third of the cost of a mixed one.
import { bitLength } from '../bytes';
import { frozen } from '../settings';
import { codeBit, codeRawBits, EVEN_ODDS } from './range-coder';

const COUNT_MASK: i32 = 0x3ff;
/** 65536 / (count + 1.5): a flag follows the frequency of its bits at first, then their recent average. */
const rates = memory.data((COUNT_MASK + 1) * 2);

export function prepareFlags(): void {
  for (let count = 0; count <= COUNT_MASK; count++) store<u16>(rates + usize(count) * 2, 131072 / (2 * count + 3));
}

/** A flag's probability less one half, in 65,536ths. */
export function leanOfFlag(flag: usize): i32 {
  return load<i32>(flag) >> 16;
}

/** Whether a flag has seen enough to say that more than one bit in twelve is a zero. */
export function isDoubtful(flag: usize): bool {
  return leanOfFlag(flag) < 0x6aaa && (load<i32>(flag) & COUNT_MASK) > 32;
}

/** The same probability, still quick to adapt. */
export function youngCopyOf(state: i32): i32 {
  return (state & ~COUNT_MASK) | min(state & COUNT_MASK, 5);
}

export function trainFlag(flag: usize, bit: i32, countLimit: i32): void {
  if (frozen) return;
  const state = load<i32>(flag);
  const count = state & COUNT_MASK;
  const lean = state >> 10;
  const distance = select<i32>(0x1fffff, -0x1fffff, bit) - lean;
  const step = i32((i64(distance) * i64(load<u16>(rates + usize(count) * 2))) >> 16);
  store<i32>(flag, ((lean + step) << 10) | (count + i32(count < countLimit)));
}

/** A flag is a word: 22 signed bits of probability less one half, and 10 bits of count. Zero is a fresh one. */
export function codeFlag(flag: usize, written: i32, countLimit: i32 = 255): i32 {
  const bit = inline.always(codeBit(written, u32(leanOfFlag(flag) + i32(EVEN_ODDS)) | 1));
  inline.always(trainFlag(flag, bit, countLimit));
  return bit;
}

/** Codes `bits` bits from the top, through a tree of `1 << bits` flags. */
export function codeTree(tree: usize, written: i32, bits: i32): i32 {
  let node = 1;
  for (let index = bits - 1; index >= 0; index--) {
    node = (node << 1) | inline.always(codeFlag(tree + (usize(node) << 2), (written >> index) & 1));
  }
  return node - (1 << bits);
}

/** The flags of one kind of count: 32 for the length in bits, and 4 for the first two bits at each length. */
export const COUNT_MODEL_BYTES: i32 = 32 * 4 + 32 * 16;

/** Codes a number from 0 to 2^31 - 1. */
export function codeCount(model: usize, written: i32): i32 {
  const length = codeTree(model, bitLength(u64(written)), 5);
  if (length < 2) return length;
  const modelled = min(2, length - 1);
  const raw = length - 1 - modelled;
  const leading = codeTree(model + 128 + usize(length) * 16, written >> raw, modelled);
  return (((1 << modelled) | leading) << raw) | i32(codeRawBits(u64(written), raw));
}

export function codeSignedCount(model: usize, written: i32): i32 {
  const folded = codeCount(model, (written << 1) ^ (written >> 31));
  return (folded >> 1) ^ -(folded & 1);
}
