import { concat } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { Kernel } from '../kernel/kernel.ts';
import { detectFormat, type Syntax } from '../records/format.ts';
import { finish, parseBlock, recordsOf, type Steps, setSyntax, startModel } from './blocks.ts';
import { LF, toBytes } from './bytes.ts';
import { PAUSE } from './coder.ts';
import { isArchive } from './container.ts';
import { Model, wrapModel } from './model.ts';
import { blockBytesOf, type EncodeOptions, type Settings, settingsOf, spanBytesOf } from './options.ts';
import { SpanEncoder } from './span-encoder.ts';

/** How to learn a saved model. */
export interface LearnOptions extends Pick<EncodeOptions, 'level' | 'format' | 'memory'> {
  /** The largest size of the model's file. The oldest records of a larger sample are left out. @default 262144 */
  maxBytes?: number;
}

/** Records, as one run of bytes or one by one. */
export type Sample = Uint8Array | string | readonly (Uint8Array | string)[];

/** The most bytes of a sample that are used: its last ones. */
export const MOST_SAMPLE_BYTES = 15 << 20;
const SMALLEST_MODEL = 1024;
/** The share of the sample, from its end, that is coded last, so that the model expects what is recent. */
const RECENT_SHARE = 0.15;

const NEWLINE = Uint8Array.of(LF);

function joinSample(sample: Sample, { format }: LearnOptions): Uint8Array {
  if (!Array.isArray(sample)) return toBytes(sample as Uint8Array | string);
  const messages = sample.map(toBytes);
  const isBinary = detectFormat(concat(messages.slice(0, 100)), format).format === 'msgpack';
  return concat(messages.flatMap((message) => (isBinary || message.at(-1) === LF ? [message] : [message, NEWLINE])));
}

function* splitRecords(bytes: Uint8Array, syntax: Syntax, memoryLog: number): Steps<Uint8Array[]> {
  const kernel = new Kernel();
  startModel(kernel, 'fast', memoryLog, true);
  setSyntax(kernel, syntax);
  const blocks: Uint8Array[][] = [];
  for (let rest = bytes; rest.length > 0; yield PAUSE) {
    const window = rest.subarray(0, blockBytesOf(memoryLog));
    const block = parseBlock(kernel, window, window.length === rest.length);
    blocks.push(recordsOf(kernel, block, window));
    rest = rest.subarray(block.length);
  }
  return blocks.flat();
}

/**
 * A message has no record before it. In a shuffled sample that record tells nothing either, so the learner does
 * not lean on it. The newest record stays last: times and counters are coded as differences from it.
 */
function shuffled(records: Uint8Array[]): Uint8Array[] {
  const order = [...records];
  const firstRecent = Math.floor(order.length * (1 - RECENT_SHARE));
  let state = 1;
  for (let index = order.length - 2; index > 0; index--) {
    state = (state * 48271) % 0x7fffffff;
    const first = index >= firstRecent ? firstRecent : 0;
    const other = first + (state % (index - first + 1));
    [order[index], order[other]] = [order[other], order[index]];
  }
  return order;
}

/** The archive of the records, or the share of them that the model had room for. */
function* encodeSample(records: Uint8Array[], settings: Settings): Steps<Uint8Array | number> {
  const encoder = new SpanEncoder({ ...settings, isModel: true });
  const frames: Uint8Array[] = [];
  const pieces = [
    { kind: 'start', start: { bytes: 0, lines: 0 } },
    { kind: 'bytes', bytes: concat(shuffled(records)) },
    { kind: 'end', isLast: true },
  ] as const;
  for (const piece of pieces) {
    for (const frame of encoder.process(piece)) {
      frames.push(frame);
      yield PAUSE;
    }
  }
  const segments = frames.filter(isArchive).length;
  return segments === 1 ? concat(frames) : 1 / segments;
}

/** `learn`, with pauses. */
export function* learnInSteps(sample: Sample, options: LearnOptions = {}): Steps<Model> {
  const { maxBytes = 1 << 18, level, memory } = options;
  if (!(maxBytes >= SMALLEST_MODEL)) {
    throw new BnstreamError('BAD_OPTION', `A model needs at least ${SMALLEST_MODEL} bytes, not "${maxBytes}"`);
  }
  const { memoryLog, ...rest } = settingsOf({ level, memory, format: options.format });
  const bytes = joinSample(sample, options);
  if (bytes.length === 0)
    throw new BnstreamError('BAD_DATA', 'The sample is empty: a model needs records to learn from');
  const syntax = detectFormat(bytes, options.format);
  let records = yield* splitRecords(
    bytes.subarray(-Math.min(MOST_SAMPLE_BYTES, spanBytesOf(memoryLog))),
    syntax,
    memoryLog,
  );
  while (true) {
    const archive = yield* encodeSample(records, { ...rest, memoryLog, format: syntax.format });
    const file = typeof archive === 'number' ? undefined : wrapModel(archive, syntax);
    if (file && file.length <= maxBytes) return new Model(file);
    const share = file ? (0.95 * maxBytes) / file.length : Number(archive);
    records = records.slice(Math.ceil(records.length * (1 - share)));
  }
}

/**
 * Learns a model from sample records, for `MessageCodec` or to give short streams a head start.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { decode, encode, learn } from 'bnstream';
 *
 * const model = learn(Array.from({ length: 200 }, (_, id) => `{"id":${id},"service":"checkout","ok":true}`));
 * const line = '{"id":201,"service":"checkout","ok":true}\n';
 * assert.ok(encode(line, { model }).length < encode(line).length);
 * assert.equal(new TextDecoder().decode(decode(encode(line, { model }), { model })), line);
 * ```
 */
export function learn(sample: Sample, options?: LearnOptions): Model {
  return finish(learnInSteps(sample, options));
}
