// The tables of contexts. A slot is one cache line: a tag and fifteen words.
//
// A context lives in one of two neighbouring slots. A new one takes the place of the less used, and ages the other.
import { allocateTable } from '../memory';
import { frozen, tableBytes } from '../settings';

export const SLOT_BYTES: usize = 64;
/** The low bits of a tag count the slot's uses. */
export const MOST_USES: u32 = 15;

/** Stands in for every context that a frozen model has not seen. */
const emptySlot = memory.data(64, 64);
const touched = memory.data(4);

/** How often a slot was found before, up to `MOST_USES`. */
export function usesOf(slot: usize): u32 {
  return load<u32>(slot) & MOST_USES;
}

@unmanaged
export class SlotTable {
  slots: usize;
  shift: u32;

  prepare(bytes: i32): void {
    this.slots = allocateTable(bytes);
    this.shift = clz(u32(bytes) / u32(SLOT_BYTES)) + 1;
  }

  clear(): void {
    memory.fill(this.slots, 0, SLOT_BYTES << (32 - this.shift));
  }

  private homeOf(context: u32): usize {
    return this.slots + usize((context * 0x2c1b3c6d) >> this.shift) * SLOT_BYTES;
  }

  /** WebAssembly has no prefetch, but loads that nothing waits for overlap their cache misses just as well. */
  touch(context: u32): void {
    store<u32>(touched, load<u32>(this.homeOf(context)));
  }

  /** The slot of a context, cleared if the context is new. */
  find(context: u32): usize {
    const tag = context | MOST_USES;
    let slot = this.homeOf(context);
    if ((load<u32>(slot) | MOST_USES) !== tag) {
      slot ^= SLOT_BYTES;
      if ((load<u32>(slot) | MOST_USES) !== tag) return claim(slot ^ SLOT_BYTES, tag);
    }
    if (load<u32>(slot) !== tag && !frozen) store<u32>(slot, load<u32>(slot) + 1);
    return slot;
  }
}

function claim(home: usize, tag: u32): usize {
  if (frozen) return emptySlot;
  const slot = usesOf(home) <= usesOf(home ^ SLOT_BYTES) ? home : home ^ SLOT_BYTES;
  const other = slot ^ SLOT_BYTES;
  store<u32>(other, load<u32>(other) - u32(usesOf(other) > 1));
  const zeros = i32x4.splat(0);
  v128.store(slot, i32x4.replace_lane(zeros, 0, tag - MOST_USES + 1));
  v128.store(slot, zeros, 16);
  v128.store(slot, zeros, 32);
  v128.store(slot, zeros, 48);
  return slot;
}

// Heads hold addresses. In a table of their own, no clash of hashes can make a counter pass for one.
export const headSlots = changetype<SlotTable>(memory.data(offsetof<SlotTable>(), 4));
export const counterSlots = changetype<SlotTable>(memory.data(offsetof<SlotTable>(), 4));

export function prepareSlots(): void {
  headSlots.prepare(tableBytes(3, 19, 20));
  counterSlots.prepare(tableBytes(1, 18, 21));
}
