import { BnstreamError } from '../errors.ts';
import { Kernel } from '../kernel/kernel.ts';
import { decodeBlock, type Steps, startModel } from './blocks.ts';
import { LF } from './bytes.ts';
import { type Output, PAUSE, type Processor } from './coder.ts';
import {
  type BodyFrame,
  damage,
  endCheck,
  endsSegment,
  type Frame,
  type HeaderFrame,
  MOST_EXPANSION,
  type Position,
  readPosition,
} from './container.ts';
import { type Model, primeKernel } from './model.ts';
import { blockBytesOf, spanBytesOf } from './options.ts';

/** Decodes frames. No byte comes out before its block's check has passed. */
export class SegmentDecoder implements Processor<Frame> {
  readonly #models: readonly Model[];
  readonly #lendsOutput: boolean;
  /** Made by the first header, which comes before any block. */
  #kernel!: Kernel;
  #size: Position = { bytes: 0, lines: 0 };
  #mostBytes = 0;
  #check = 0;

  /** With `lendsOutput`, a chunk lasts only until the next is asked for. That spares a copy into fresh pages. */
  constructor(models: readonly Model[], { lendsOutput = false } = {}) {
    this.#models = models;
    this.#lendsOutput = lendsOutput;
  }

  *process(frame: Frame): Output {
    if (frame.kind === 'header') yield* this.#open(frame);
    else if (endsSegment(frame)) this.#close(frame);
    else yield yield* this.#decode(frame);
  }

  flush(): Output {
    return [];
  }

  *#open({ level, memoryLog, modelId, check, offset }: HeaderFrame): Output {
    const model = this.#models.find(({ id }) => id === modelId);
    if (modelId && !model) {
      const given = this.#models.length > 0 ? `, not ${this.#models.map(({ id }) => id).join(' or ')}` : '';
      throw new BnstreamError('MISSING_MODEL', `The archive needs the saved model ${modelId}${given}`, { offset });
    }
    if (model && (model.level !== level || model.memory !== 2 ** (memoryLog - 20))) {
      throw damage(offset, 'a segment header disagrees with its model');
    }
    this.#kernel ??= new Kernel(memoryLog);
    if (model) yield* primeKernel(this.#kernel, model, false);
    else startModel(this.#kernel, level, memoryLog, false);
    this.#size = { bytes: 0, lines: 0 };
    this.#mostBytes = spanBytesOf(memoryLog) + blockBytesOf(memoryLog);
    this.#check = check;
    yield PAUSE;
  }

  *#decode({ kind, payload, check, offset }: BodyFrame): Steps<Uint8Array> {
    const kernel = this.#kernel;
    let bytes: Uint8Array | undefined;
    if (kind === 'coded') bytes = yield* decodeBlock(kernel, payload);
    else {
      bytes = kernel.view(kernel.exports.payloadAddress(), payload.length);
      bytes.set(payload);
    }
    if (!bytes || kernel.checksum(bytes.byteOffset, bytes.length, this.#check) !== check) {
      throw damage(offset, 'a block fails its check');
    }
    this.#check = check;
    this.#size.bytes += bytes.length;
    this.#size.lines += kernel.exports.countByte(bytes.byteOffset, bytes.length, LF);
    if (bytes.length > payload.length * MOST_EXPANSION || this.#size.bytes > this.#mostBytes) {
      throw damage(offset, 'a block or a segment is longer than the format allows');
    }
    if (kind !== 'coded') return payload;
    return this.#lendsOutput ? bytes : bytes.slice();
  }

  #close({ kind, payload, check, offset }: BodyFrame): void {
    const { bytes, lines } = readPosition(payload);
    if (check !== endCheck(kind, payload, this.#check) || bytes !== this.#size.bytes || lines !== this.#size.lines) {
      throw damage(offset, 'the end of a segment fails its check, so a block may be missing');
    }
  }
}
