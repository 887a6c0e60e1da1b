// A saved model is an archive of its sample. Decoding that archive leaves a kernel with everything learned from
// it, so a model is as small as the coder can make it.
import { BnstreamError } from '../errors.ts';
import { checksum, type Kernel } from '../kernel/kernel.ts';
import { FORMATS, type Syntax } from '../records/format.ts';
import { decodeBlock, parseBlock, type Steps, setSyntax, startModel } from './blocks.ts';
import { startsWith, toBytes } from './bytes.ts';
import { FORMAT_VERSION, type Frame, type HeaderFrame } from './container.ts';
import { FrameSplitter } from './frame-splitter.ts';
import type { Level } from './options.ts';

const MAGIC = [0x89, 0x42, 0x4e, 0x4d];
/** The magic, the version, the format, its separator, and the check of all that follows the check. */
const LEAD_BYTES = 11;
const CHECK_OFFSET = 5;

const damagedModel = (cause?: unknown): BnstreamError =>
  new BnstreamError('DAMAGED', 'The model is damaged or cut', { cause });

/** The file of a model whose sample has this archive. */
export function wrapModel(archive: Uint8Array, { format, separator }: Syntax): Uint8Array {
  const bytes = new Uint8Array(LEAD_BYTES + archive.length);
  bytes.set([...MAGIC, FORMAT_VERSION, 0, 0, 0, 0, FORMATS.indexOf(format), separator]);
  bytes.set(archive, LEAD_BYTES);
  new DataView(bytes.buffer).setUint32(CHECK_OFFSET, checksum(bytes.subarray(CHECK_OFFSET + 4), 0), true);
  return bytes;
}

function unwrapModel(bytes: Uint8Array): { header: HeaderFrame; frames: Frame[]; syntax: Syntax } {
  if (!startsWith(bytes, MAGIC)) throw new BnstreamError('NOT_AN_ARCHIVE', 'The input is not a bnstream model');
  if (bytes[4] > FORMAT_VERSION) {
    throw new BnstreamError('NEWER_VERSION', `The model has format version ${bytes[4]}: upgrade bnstream to read it`);
  }
  const isWhole = bytes.length > LEAD_BYTES && bytes[4] > 0;
  if (
    !isWhole ||
    new DataView(bytes.buffer).getUint32(CHECK_OFFSET, true) !== checksum(bytes.subarray(CHECK_OFFSET + 4), 0)
  ) {
    throw damagedModel();
  }
  const splitter = new FrameSplitter();
  const [header, ...frames] = [...splitter.split(bytes.subarray(LEAD_BYTES)), ...splitter.end()];
  const format = FORMATS[bytes[LEAD_BYTES - 2]];
  if (header.kind !== 'header' || !format || frames.some(({ kind }) => kind === 'header')) throw damagedModel();
  return { header, frames, syntax: { format, separator: bytes[LEAD_BYTES - 1] } };
}

/**
 * A saved model. It holds the records that it was learned from, so guard it as you guard them.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { learn, Model } from 'bnstream';
 *
 * const model = learn('GET /a 200\nGET /b 404\n');
 * assert.equal(new Model(model.bytes).id, model.id);
 * ```
 */
export class Model {
  /** Sixteen hexadecimal digits of the hash of `bytes`. Archives name their model by it. */
  readonly id: string;
  /** The model as a file. */
  readonly bytes: Uint8Array;
  readonly level: Level;
  /** The most memory that it takes in use, in MiB. */
  readonly memory: number;

  /** Opens the `bytes` of a model. */
  constructor(bytes: Uint8Array) {
    this.bytes = new Uint8Array(toBytes(bytes));
    const { header } = unwrapModel(this.bytes);
    this.id = [1, 2].map((seed) => checksum(this.bytes, seed).toString(16).padStart(8, '0')).join('');
    this.level = header.level;
    this.memory = 2 ** (header.memoryLog - 20);
  }
}

/** Starts a kernel with all that a model has learned. Returns the size and the syntax of its sample. */
export function* primeKernel(
  kernel: Kernel,
  model: Model,
  isEncoder: boolean,
): Steps<{ bytes: number; syntax: Syntax }> {
  const { header, frames, syntax } = unwrapModel(model.bytes);
  startModel(kernel, header.level, header.memoryLog, isEncoder);
  if (isEncoder) setSyntax(kernel, syntax);
  let check = header.check;
  let bytes = 0;
  for (const frame of frames) {
    if (frame.kind === 'coded') {
      const block = yield* decodeBlock(kernel, frame.payload);
      if (!block || kernel.checksum(block.byteOffset, block.length, check) !== frame.check) throw damagedModel();
      // The parser must give the same fields the same numbers as it did then.
      if (isEncoder) parseBlock(kernel, block, true);
      bytes += block.length;
    }
    check = frame.check;
  }
  if (isEncoder) kernel.exports.forgetRecords();
  return { bytes, syntax };
}
