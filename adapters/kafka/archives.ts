// Codes one archive after another in kernels that are kept. Each new kernel makes the runtime collect all its
// garbage, which took two fifths of the time of sending and reading batches.
import { Buffer } from 'node:buffer';
import { outputLimiter } from '../../src/codec/codec.ts';
import { coderOf, codeWhole, type Output } from '../../src/codec/coder.ts';
import { FrameSplitter } from '../../src/codec/frame-splitter.ts';
import { blockBytesOf, type EncodeOptions, settingsOf } from '../../src/codec/options.ts';
import { SegmentDecoder } from '../../src/codec/segment-decoder.ts';
import { SpanEncoder } from '../../src/codec/span-encoder.ts';
import { SpanSplitter } from '../../src/codec/spans.ts';
import { paced } from '../../src/streams/drive.ts';
import { MOST_VALUE_BYTES } from './wire.ts';

export type CodingOptions = Pick<EncodeOptions, 'level' | 'format'>;

/** For a value that fits in one of its blocks. Clearing a larger model would take longer than coding the value. */
const SMALL_MEMORY_LOG = 23;

// A coder is taken out while it works, and one that has failed does not come back.
const idleEncoders = new Map<string, SpanEncoder>();
let idleDecoder: SegmentDecoder | undefined;

async function collect(output: Output, check = (chunk: Uint8Array) => chunk): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of paced(output)) chunks.push(check(chunk));
  return Buffer.concat(chunks);
}

export async function encodeArchive(value: Uint8Array, options: CodingOptions): Promise<Buffer> {
  const isSmall = value.length <= blockBytesOf(SMALL_MEMORY_LOG);
  const settings = { ...settingsOf(options), ...(isSmall && { memoryLog: SMALL_MEMORY_LOG }) };
  const key = JSON.stringify(settings);
  const encoder = idleEncoders.get(key) ?? new SpanEncoder(settings);
  idleEncoders.delete(key);
  const archive = await collect(codeWhole(coderOf(new SpanSplitter(settings.memoryLog), encoder), value));
  idleEncoders.set(key, encoder);
  return archive;
}

export async function decodeArchive(archive: Uint8Array): Promise<Buffer> {
  const decoder = idleDecoder ?? new SegmentDecoder([]);
  idleDecoder = undefined;
  const output = codeWhole(coderOf(new FrameSplitter(), decoder), archive);
  const value = await collect(output, outputLimiter(MOST_VALUE_BYTES));
  idleDecoder = decoder;
  return value;
}
