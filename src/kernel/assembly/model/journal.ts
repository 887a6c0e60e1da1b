// What a message must change while it is coded, so that it can be put back for the next one.
import { full } from '../host';
import { allocate } from '../memory';
import { blockBytes, frozen } from '../settings';

const ENTRY_BYTES: usize = 20;

let journal: usize = 0;
let cursor: usize = 0;
let end: usize = 0;

export function prepareJournal(): void {
  journal = allocate(usize(blockBytes) * ENTRY_BYTES);
  cursor = journal;
  end = journal + usize(blockBytes) * ENTRY_BYTES;
}

function record(address: usize): void {
  if (cursor === end) full();
  store<usize>(cursor, address);
  v128.store(cursor, v128.load(address), 4);
  cursor += ENTRY_BYTES;
}

/** Call before changing any of the sixteen bytes at `address`. */
export function remember(address: usize): void {
  if (frozen) record(address);
}

export function undo(): void {
  while (cursor > journal) {
    cursor -= ENTRY_BYTES;
    v128.store(load<usize>(cursor), v128.load(cursor, 4));
  }
}
