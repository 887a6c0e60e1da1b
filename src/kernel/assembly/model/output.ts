// The bytes that a block decodes to.
import { copy } from '../bytes';
import { damaged } from '../host';
import { PACKED, QUOTED } from '../item';
import { allocate } from '../memory';
import { blockBytes } from '../settings';
import { Value } from './values';

export let output: usize = 0;
export let outputEnd: usize = 0;
let outputLimit: usize = 0;

export function prepareOutput(): void {
  output = allocate(blockBytes);
  outputLimit = output + usize(blockBytes);
}

export function startOutput(): void {
  outputEnd = output;
}

export function write(bytes: usize, length: usize): void {
  const start = outputEnd;
  outputEnd = start + length;
  if (start + length > outputLimit) damaged();
  inline.always(copy(start, bytes, length));
}

/** The next `write` checks the limit; the buffer has slack for these few bytes. */
function writeByte(byte: i32): void {
  store<u8>(outputEnd++, byte);
}

function writeStringHeader(length: i32): void {
  if (length < 32) writeByte(0xa0 | length);
  else {
    writeByte(length < 256 ? 0xd9 : 0xda);
    if (length >= 256) writeByte(length >> 8);
    writeByte(length);
  }
}

/** Writes a value that is no shape. */
export function writeValue(value: Value): void {
  if (value.form === PACKED) writeStringHeader(value.length);
  const quote = usize(value.form === QUOTED);
  const start = outputEnd + quote;
  const bytes = value.bytes;
  const end = start + usize(value.length);
  if (end + quote > outputLimit) damaged();
  store<u8>(outputEnd, 0x22);
  inline.always(copy(start, bytes, end - start));
  store<u8>(end, 0x22);
  outputEnd = end + quote;
}
