// The tables of contexts. A slot is one cache line: a tag and fifteen words.
//
// Slots are handed out in sequence and found through a small index, so a short input touches little memory and
// a context that is new costs no cache miss. When all are taken, the clock algorithm reuses those seen only once.
import { allocate, allocateZeroed } from '../memory';
import { frozen, memoryBudget } from '../settings';

const SLOT_BYTES: usize = 64;
/** An index entry is the slot's number in its low bits, and the low bits of the hash above them. */
const NUMBER_BITS: u32 = 20;
const NUMBER_MASK: u32 = (1 << NUMBER_BITS) - 1;
/** The low bit of a tag says that the slot was used again since the clock last passed it. */
const USED_AGAIN: u32 = 1;

/** Stands in for every context that a frozen model has not seen. */
const emptySlot = memory.data(64, 64);

/** Puts an entry first in a bucket of four, and drops the last. */
export function pushEntry(bucket: usize, entry: u32): void {
  v128.store(bucket, v128.shuffle<u32>(i32x4.splat(entry), v128.load(bucket), 0, 4, 5, 6));
}

@unmanaged
class SlotTable {
  slots: usize;
  count: u32;
  index: usize;
  bucketShift: u32;
  clock: u32;
  hasWrapped: bool;

  prepare(bytes: i32): void {
    this.count = u32(bytes) / u32(SLOT_BYTES);
    this.slots = allocate(bytes);
    this.index = allocateZeroed(this.count * 8);
    this.bucketShift = clz(this.count >> 1) + 1;
    this.clock = 0;
    this.hasWrapped = false;
  }

  /** The slot of a context, cleared if the context is new. */
  find(context: u32): usize {
    const hash = context * 0x2c1b3c6d;
    const bucket = this.index + (usize(hash >> this.bucketShift) << 4);
    const checks = i32x4.shr_u(v128.load(bucket), NUMBER_BITS);
    const matches = i32x4.bitmask(i32x4.eq(checks, i32x4.splat(hash & 0xfff)));
    if (matches === 0) return this.claim(bucket, hash);
    const place = bucket + (usize(ctz(matches)) << 2);
    const entry = load<u32>(place);
    const slot = this.slotAt(entry);
    if (entry === 0 || (load<u32>(slot) ^ hash) > USED_AGAIN) return this.claim(bucket, hash);
    if (frozen) return slot;
    store<u32>(slot, hash | USED_AGAIN);
    if (place !== bucket) {
      store<u32>(place, load<u32>(bucket));
      store<u32>(bucket, entry);
    }
    return slot;
  }

  private slotAt(entry: u32): usize {
    return this.slots + usize(entry & NUMBER_MASK) * SLOT_BYTES;
  }

  /** Slot 0 is never used, so an entry of 0 is a free one. */
  private advanceClock(): usize {
    if (++this.clock === this.count) {
      this.clock = 1;
      this.hasWrapped = true;
    }
    return this.slotAt(this.clock);
  }

  private claim(bucket: usize, hash: u32): usize {
    if (frozen) return emptySlot;
    let slot = this.advanceClock();
    while (this.hasWrapped && (load<u32>(slot) & USED_AGAIN) !== 0) {
      store<u32>(slot, load<u32>(slot) ^ USED_AGAIN);
      slot = this.advanceClock();
    }
    const zeros = i32x4.splat(0);
    v128.store(slot, i32x4.replace_lane(zeros, 0, hash & ~USED_AGAIN));
    v128.store(slot, zeros, 16);
    v128.store(slot, zeros, 32);
    v128.store(slot, zeros, 48);
    pushEntry(bucket, (hash << NUMBER_BITS) | this.clock);
    return slot;
  }
}

// Heads hold addresses. In a table of their own, no clash of hashes can make a counter pass for one.
export const headSlots = changetype<SlotTable>(memory.data(offsetof<SlotTable>(), 4));
export const counterSlots = changetype<SlotTable>(memory.data(offsetof<SlotTable>(), 4));

export function prepareSlots(): void {
  headSlots.prepare(memoryBudget >> 3);
  counterSlots.prepare(memoryBudget >> 1);
}
