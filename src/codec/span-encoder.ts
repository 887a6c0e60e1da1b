import { concat } from '../arrays.ts';
import { Kernel } from '../kernel/kernel.ts';
import { LearningSchedule } from '../network/schedule.ts';
import { DETECTION_BYTES, detectFormat, type Syntax } from '../records/format.ts';
import {
  encodeBlock,
  type ParsedBlock,
  parseBlock,
  type Steps,
  searchNetwork,
  setSyntax,
  startModel,
} from './blocks.ts';
import { ByteQueue, LF, NO_BYTES } from './bytes.ts';
import { type Output, PAUSE, type Processor } from './coder.ts';
import {
  endCheck,
  MOST_EXPANSION,
  PAYLOAD_SLACK,
  type Position,
  writeFrame,
  writeHeader,
  writePosition,
} from './container.ts';
import { chooseMaps } from './map-trial.ts';
import { primeKernel } from './model.ts';
import { isNoise } from './noise.ts';
import { blockBytesOf, LEAST_STATIC_BYTES, MIN_MEMORY_LOG, type Settings } from './options.ts';
import { Reorderer } from './reorder.ts';
import type { SpanPiece } from './spans.ts';

/** The segment being written. */
interface Segment {
  readonly size: Position;
  readonly schedule: LearningSchedule;
  /** The last frame's check, which seeds the next. */
  check: number;
  /** Set when the model can go no further: it is full, or has seen bytes that the decoder's will not. */
  isSpent: boolean;
  /** Whether the last block was static. */
  isStatic: boolean;
}

/** Lets `inspect` look into the kernel at both ends of each segment. */
export interface SegmentObserver {
  started(kernel: Kernel): void;
  ended(kernel: Kernel, syntax: Syntax | undefined): void;
}

/** Encodes spans, each as one segment, or as several when the model fills up. */
export class SpanEncoder implements Processor<SpanPiece> {
  readonly #settings: Settings;
  readonly #observer?: SegmentObserver;
  readonly #queue = new ByteQueue();
  #madeKernel: Kernel | undefined;
  #memoryLog: number;
  #position: Position = { bytes: 0, lines: 0 };
  #segment: Segment | undefined;
  #reorderer: Reorderer | undefined;
  #syntax: Syntax | undefined;
  /** The start of the span, kept until there is enough of it to be sure of the format. */
  #head = NO_BYTES;
  #detectedFrom = 0;
  #isSpanStart = true;

  constructor(settings: Settings, observer?: SegmentObserver) {
    this.#settings = settings;
    this.#observer = observer;
    this.#memoryLog = settings.memoryLog;
  }

  /** Made late, since a short input gets a smaller model. */
  get #kernel(): Kernel {
    this.#madeKernel ??= new Kernel(this.#memoryLog);
    return this.#madeKernel;
  }

  *process(piece: SpanPiece): Output {
    if (piece.kind === 'start') this.#startSpan(piece.start);
    else if (piece.kind === 'bytes') yield* this.#write(piece.bytes);
    else yield* this.#endSpan(piece.isLast);
  }

  *flush(): Output {
    while (this.#queue.length > 0) yield* this.#encodeNext(true, false);
  }

  #startSpan(start: Position): void {
    this.#queue.skip(this.#queue.length);
    this.#segment = undefined;
    this.#syntax = undefined;
    this.#position = { ...start };
    this.#memoryLog = this.#settings.memoryLog;
    this.#head = NO_BYTES;
    this.#detectedFrom = 0;
    this.#isSpanStart = true;
    this.#reorderer = this.#settings.anyOrder ? new Reorderer(this.#settings) : undefined;
  }

  *#write(bytes: Uint8Array): Output {
    const blockBytes = blockBytesOf(this.#memoryLog);
    for (let offset = 0; offset < bytes.length; offset += blockBytes) {
      this.#queue.push(bytes.subarray(offset, offset + blockBytes));
      while (this.#queue.length > blockBytes) yield* this.#encodeNext(false, false);
    }
  }

  *#endSpan(isLast: boolean): Output {
    if (this.#isSpanStart && !this.#settings.model && !this.#settings.isModel) {
      // Touching the pages of a large index would take longer than coding a short input.
      const enough = Math.max(MIN_MEMORY_LOG, 32 - Math.clz32(this.#queue.length) + 10);
      this.#memoryLog = Math.min(this.#memoryLog, enough);
    }
    while (this.#queue.length > 0) yield* this.#encodeNext(true, true);
    yield this.#closeSegment(this.#segment ?? (yield* this.#openSegment()), isLast);
  }

  *#openSegment(): Steps<Segment> {
    const { level, model, anyOrder } = this.#settings;
    const memoryLog = this.#memoryLog;
    const learnedBytes = model ? (yield* primeKernel(this.#kernel, model, true)).bytes : 0;
    if (!model) startModel(this.#kernel, level, memoryLog, true);
    this.#observer?.started(this.#kernel);
    if (this.#syntax) setSyntax(this.#kernel, this.#syntax);
    const header = writeHeader({ level, memoryLog, isReordered: anyOrder, modelId: model?.id, start: this.#position });
    const schedule = new LearningSchedule(level, blockBytesOf(memoryLog), learnedBytes);
    this.#segment = { size: { bytes: 0, lines: 0 }, schedule, check: header.check, isSpent: false, isStatic: false };
    yield header.bytes;
    return this.#segment;
  }

  #closeSegment({ size, check }: Segment, isLast: boolean): Uint8Array {
    this.#observer?.ended(this.#kernel, this.#syntax);
    this.#segment = undefined;
    const kind = isLast ? 'archive-end' : 'segment-end';
    const payload = writePosition(size);
    return writeFrame(kind, payload, endCheck(kind, payload, check));
  }

  /** A stream that starts a line at a time is looked at again each time its start has doubled. */
  #detectSyntax(window: Uint8Array): Syntax {
    const start =
      this.#detectedFrom < DETECTION_BYTES ? concat([this.#head, window.subarray(0, DETECTION_BYTES)]) : NO_BYTES;
    if (this.#syntax && start.length <= 2 * this.#detectedFrom) return this.#syntax;
    this.#detectedFrom = start.length;
    this.#syntax = detectFormat(start, this.#settings.format);
    setSyntax(this.#kernel, this.#syntax);
    return this.#syntax;
  }

  /** Encodes one block from the front of the queue. `isDrained`: nothing follows the queue for now, or ever. */
  *#encodeNext(isDrained: boolean, isEnd: boolean): Output {
    if (this.#segment?.isSpent) yield this.#closeSegment(this.#segment, false);
    const segment = this.#segment ?? (yield* this.#openSegment());
    const window = this.#queue.bytes.subarray(0, blockBytesOf(this.#memoryLog));
    const isFinal = isDrained && window.length === this.#queue.length;
    if (isNoise(window)) {
      yield this.#store(segment, window);
      return;
    }
    const syntax = this.#detectSyntax(window);
    if (this.#reorderer) yield* this.#reorderer.reorder(window, syntax, isFinal);
    const block = parseBlock(this.#kernel, window, isFinal);
    yield* this.#code(segment, block, window, isEnd && !this.#settings.isModel && block.length === this.#queue.length);
  }

  *#code(segment: Segment, block: ParsedBlock, window: Uint8Array, isLast: boolean): Output {
    const kernel = this.#kernel;
    const sampleBytes = block.address + block.length - kernel.exports.recordEnd(-1);
    const search = segment.schedule.searchBefore(block.length, sampleBytes, isLast);
    if (search) yield* searchNetwork(kernel, search);
    if (search && segment.size.bytes === 0) yield* this.#addMaps(window.subarray(0, block.length), isLast);
    yield PAUSE;
    segment.isStatic = this.#isStatic(block.length, segment.isStatic && isLast);
    const { length, payloadLength, isModelFull } = yield* encodeBlock(kernel, block, !!search, segment.isStatic);
    segment.isSpent = isModelFull;
    if (length === 0 && segment.size.bytes > 0) return;
    if (length === 0 || payloadLength > length + (isLast ? 0 : PAYLOAD_SLACK)) {
      segment.isSpent = true;
      yield this.#store(segment, window.subarray(0, length || block.length));
      return;
    }
    segment.schedule.noteBlock(length, payloadLength);
    // The decoder reads zeros past the end, so padding changes nothing.
    const payload = kernel.view(
      kernel.exports.payloadAddress(),
      Math.max(payloadLength, Math.ceil(length / MOST_EXPANSION)),
    );
    payload.fill(0, payloadLength);
    yield writeFrame('coded', payload, this.#advance(segment, block.address, window.subarray(0, length)));
  }

  /** A model's sample must train the adaptive coder. A tail after static blocks would find that coder untrained. */
  #isStatic(length: number, isTail: boolean): boolean {
    const { level, isModel, leastStaticBytes = LEAST_STATIC_BYTES } = this.#settings;
    return level === 'fast' && !isModel && (length >= leastStaticBytes || isTail);
  }

  /** A saved model has its maps already. */
  *#addMaps(bytes: Uint8Array, isLast: boolean): Output {
    const { level, model, isModel } = this.#settings;
    const syntax = this.#syntax;
    if (model || !syntax || !(level === 'max' || isModel)) return;
    yield* chooseMaps(this.#kernel, { bytes, syntax, level, memoryLog: this.#memoryLog, isLast });
  }

  #store(segment: Segment, bytes: Uint8Array): Uint8Array {
    const address = this.#kernel.exports.payloadAddress();
    this.#kernel.memory.set(bytes, address);
    return writeFrame('stored', bytes, this.#advance(segment, address, bytes));
  }

  /** Takes a block's bytes off the queue, and returns their check. The kernel has a copy at `address`. */
  #advance(segment: Segment, address: number, bytes: Uint8Array): number {
    const lines = this.#kernel.exports.countByte(address, bytes.length, LF);
    for (const position of [segment.size, this.#position]) {
      position.bytes += bytes.length;
      position.lines += lines;
    }
    if (this.#head.length < DETECTION_BYTES && this.#detectedFrom < DETECTION_BYTES) {
      this.#head = concat([this.#head, bytes.subarray(0, DETECTION_BYTES)]);
    } else this.#detectedFrom = DETECTION_BYTES;
    this.#reorderer?.noteTaken(bytes);
    this.#isSpanStart = false;
    this.#queue.skip(bytes.length);
    segment.check = this.#kernel.checksum(address, bytes.length, segment.check);
    return segment.check;
  }
}
