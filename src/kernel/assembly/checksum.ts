// XXH32, as its specification (version 0.1.1) defines it.

const PRIME_1: u32 = 0x9e3779b1;
const PRIME_2: u32 = 0x85ebca77;
const PRIME_3: u32 = 0xc2b2ae3d;
const PRIME_4: u32 = 0x27d4eb2f;
const PRIME_5: u32 = 0x165667b1;

function round(accumulator: u32, lane: u32): u32 {
  return rotl<u32>(accumulator + lane * PRIME_2, 13) * PRIME_1;
}

export function checksum(start: usize, length: usize, seed: u32): u32 {
  const end = start + length;
  let position = start;
  let hash = seed + PRIME_5;
  if (length >= 16) {
    let a = seed + PRIME_1 + PRIME_2;
    let b = seed + PRIME_2;
    let c = seed;
    let d = seed - PRIME_1;
    for (; position + 16 <= end; position += 16) {
      a = round(a, load<u32>(position));
      b = round(b, load<u32>(position, 4));
      c = round(c, load<u32>(position, 8));
      d = round(d, load<u32>(position, 12));
    }
    hash = rotl<u32>(a, 1) + rotl<u32>(b, 7) + rotl<u32>(c, 12) + rotl<u32>(d, 18);
  }
  hash += u32(length);
  for (; position + 4 <= end; position += 4) hash = rotl<u32>(hash + load<u32>(position) * PRIME_3, 17) * PRIME_4;
  for (; position < end; position++) hash = rotl<u32>(hash + u32(load<u8>(position)) * PRIME_5, 11) * PRIME_1;
  hash = (hash ^ (hash >> 15)) * PRIME_2;
  hash = (hash ^ (hash >> 13)) * PRIME_3;
  return hash ^ (hash >> 16);
}
