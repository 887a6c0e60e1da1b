import { pack } from 'msgpackr';
import { sampleRecords } from '../../examples/sample-stream.js';
import { concat } from '../../src/arrays.ts';
import { toBytes } from '../../src/codec/bytes.ts';
import { openEncoder } from '../../src/codec/codec.ts';
import { FrameSplitter } from '../../src/codec/frame-splitter.ts';

export const packedRecords = (count, seed) =>
  Buffer.concat([...sampleRecords(count, seed)].map((record) => pack({ ...record, time: new Date(record.time) })));

/** Writes the chunks one by one, and with `flushes` makes a block of each. */
export function encodeChunks(chunks, options, flushes = false) {
  const encoder = openEncoder(options);
  const output = chunks.flatMap((chunk) => [...encoder.write(toBytes(chunk)), ...(flushes ? encoder.flush() : [])]);
  return Buffer.from(concat([...output, ...encoder.end()]));
}

export const framesOf = (archive) => [...new FrameSplitter().split(archive)];
export const headersOf = (archive) => framesOf(archive).filter(({ kind }) => kind === 'header');
export const linesOf = (text) => text.split(/(?<=\n)/);

/** A copy with one byte changed. */
export function changed(bytes, offset, mask = 0xff) {
  const copy = Buffer.from(bytes);
  copy[offset] ^= mask;
  return copy;
}
