// A bump allocator. Tables are laid out once for each segment, and pages cost nothing until they are touched.
import { memoryBudget } from './settings';

/** Loops over bytes may run this far past the end of their data. */
const SLACK: usize = 64;

let top: usize = 0;
let everUsed: usize = 0;

export function releaseAll(): void {
  everUsed = max(everUsed, top);
  top = (__heap_base + 127) & ~127;
}

/** Sets addresses aside, on the boundary of a pair of cache lines. They may be used up to `usableEnd`. */
export function setAside(size: usize): usize {
  const start = top;
  top = (start + size + SLACK + 127) & ~127;
  return start;
}

export function usableEnd(): usize {
  return (usize(memory.size()) << 16) - SLACK;
}

/** Makes all that was set aside usable. */
export function growMemory(): void {
  const missingPages = i32((top + 0xffff) >> 16) - memory.size();
  // Each growth makes the host collect garbage, which took a tenth of the time when it grew table by table.
  const step = memory.size() <= 1 ? memoryBudget - (memoryBudget >> 2) : memoryBudget >> 3;
  if (missingPages > 0 && memory.grow(max(missingPages, step >> 16)) < 0) unreachable();
}

/** The memory may hold an earlier segment's bytes. */
export function allocate(size: usize): usize {
  const start = setAside(size);
  growMemory();
  return start;
}

export function allocateZeroed(size: usize): usize {
  const start = allocate(size);
  if (start < everUsed) memory.fill(start, 0, size);
  return start;
}

/**
 * A table that is read at random. Clearing it first takes one page fault a page; a read and then a write take two,
 * and the second must interrupt the other cores.
 */
export function allocateTable(size: usize): usize {
  const start = allocate(size);
  memory.fill(start, 0, size);
  return start;
}

export function wordAt(array: usize, index: i32): u32 {
  return load<u32>(array + (usize(index) << 2));
}

export function setWord(array: usize, index: i32, word: u32): void {
  store<u32>(array + (usize(index) << 2), word);
}
