// Short runs of bytes, sixteen at a time. Each function may read, and `copy` may write, 15 bytes past the end.

export function byteAt(address: usize): i32 {
  return i32(load<u8>(address));
}

export function isDigit(byte: i32): bool {
  return u32(byte - 0x30) < 10;
}

export function isLetter(byte: i32): bool {
  return u32((byte | 0x20) - 0x61) < 26;
}

/** Whether the byte can be part of a word in any script. */
export function isAlphanumeric(byte: i32): bool {
  return isDigit(byte) || isLetter(byte) || byte >= 0x80;
}

export function skipDigits(start: usize, end: usize): usize {
  let position = start;
  while (position < end && isDigit(byteAt(position))) position++;
  return position;
}

/** `memory.copy` leaves WebAssembly for a library call, which costs more than most values take to move. */
export function copy(target: usize, source: usize, length: usize): void {
  let offset: usize = 0;
  do {
    v128.store(target + offset, v128.load(source + offset));
    offset += 16;
  } while (offset < length);
}

export function equal(a: usize, b: usize, length: usize): bool {
  let offset: usize = 0;
  let differences = 0;
  do {
    differences = i8x16.bitmask(i8x16.ne(v128.load(a + offset), v128.load(b + offset)));
    offset += 16;
  } while (differences === 0 && offset < length);
  return offset - 16 + usize(ctz(differences)) >= length;
}

/** The first place that holds either byte, or `end`. */
export function findEither(start: usize, end: usize, first: i32, second: i32): usize {
  const firsts = i8x16.splat(i8(first));
  const seconds = i8x16.splat(i8(second));
  for (let position = start; position < end; position += 16) {
    const chunk = v128.load(position);
    const found = i8x16.bitmask(v128.or(i8x16.eq(chunk, firsts), i8x16.eq(chunk, seconds)));
    if (found !== 0) return min(position + usize(ctz(found)), end);
  }
  return end;
}

export function find(start: usize, end: usize, byte: i32): usize {
  return findEither(start, end, byte, byte);
}

export function countByte(start: usize, length: usize, byte: i32): i32 {
  const wanted = i8x16.splat(i8(byte));
  let count = 0;
  for (let offset: usize = 0; offset < length; offset += 16) {
    const found = i8x16.bitmask(i8x16.eq(v128.load(start + offset), wanted));
    count += popcnt(found & ((1 << i32(min<usize>(16, length - offset))) - 1));
  }
  return count;
}

export function mix(hash: u32, word: u32): u32 {
  const product = (hash ^ word) * 0x9e3779b1;
  return rotl<u32>(product, 15) + 0x7f4a7c15;
}

const GOLDEN: u64 = (u64(0x9e3779b9) << 32) | u64(0x7f4a7c15);

export function hashBytes(start: usize, length: usize, seed: u32): u32 {
  let hash = (u64(seed) << 32) | u64(length + 1);
  let position = start;
  for (const end = start + length; position + 8 <= end; position += 8) {
    hash = rotl<u64>((hash ^ load<u64>(position)) * GOLDEN, 29);
  }
  const tail = load<u64>(position) & ((u64(1) << (u64(length & 7) << 3)) - 1);
  return u32(((rotl<u64>(hash * GOLDEN, 29) ^ tail) * GOLDEN) >> 32);
}

export function bitLength(value: u64): i32 {
  return 64 - i32(clz(value));
}

/** How many of sixteen bytes agree, from the first on. */
export function agreement(a: usize, b: usize): i32 {
  return ctz(i8x16.bitmask(i8x16.ne(v128.load(a), v128.load(b))) | 0x10000);
}

export function commonLength(a: usize, b: usize, longest: i32): i32 {
  let length = 0;
  let step = 16;
  for (; step === 16 && length < longest; length += step) {
    step = agreement(a + length, b + length);
  }
  return min(length, longest);
}
