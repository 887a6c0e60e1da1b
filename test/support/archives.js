import { pack } from 'msgpackr';
import { sampleRecords } from '../../examples/sample-stream.js';
import { concat } from '../../src/arrays.ts';
import { spanEncoderOf } from '../../src/codec/any-order.ts';
import { toBytes } from '../../src/codec/bytes.ts';
import { coderOf } from '../../src/codec/coder.ts';
import { FrameSplitter } from '../../src/codec/frame-splitter.ts';
import { settingsOf } from '../../src/codec/options.ts';
import { SpanSplitter } from '../../src/codec/spans.ts';

export const packedRecords = (count, seed) =>
  Buffer.concat([...sampleRecords(count, seed)].map((record) => pack({ ...record, time: new Date(record.time) })));

/** Writes the chunks one by one, and with `flushes` makes a block of each. `options` may have `leastStaticBytes`. */
export function encodeChunks(chunks, options = {}, flushes = false) {
  const settings = { ...settingsOf(options), leastStaticBytes: options.leastStaticBytes };
  const encoder = coderOf(new SpanSplitter(settings.memoryLog), spanEncoderOf(settings));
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
