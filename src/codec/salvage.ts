import { BnstreamError } from '../errors.ts';
import { ByteQueue, countLines, startsWith } from './bytes.ts';
import type { Coder, Output } from './coder.ts';
import { endsSegment, type HeaderFrame, MAGIC, type Position, readFrame, readHeader } from './container.ts';
import { notAnArchive } from './frame-splitter.ts';
import type { Model } from './model.ts';
import { SegmentDecoder } from './segment-decoder.ts';

/** A stretch of an archive that could not be decoded. */
export interface Loss {
  /** In bytes of the archive. The end is exclusive. */
  archive: { start: number; end: number };
  /** Where the lost data starts, and where it ends if a later segment of the same archive tells. */
  start: Position;
  end?: Position;
}

/** Decodes all that is sound in a damaged archive. After a fault it goes on at the next segment's header. */
export class Salvager implements Coder {
  readonly #decoder: SegmentDecoder;
  readonly #onLoss: (loss: Loss) => void;
  /** Starts at the first frame that is not decoded yet, since a damaged length may have swallowed a header. */
  readonly #queue = new ByteQueue();
  #offset = 0;
  #header: HeaderFrame | undefined;
  #position: Position = { bytes: 0, lines: 0 };
  /** Where the last sound frame ended, and whether it ended an archive. */
  #soundEnd = 0;
  #mayEnd = false;
  #firstBytes: Uint8Array | undefined;

  constructor(models: readonly Model[], onLoss: (loss: Loss) => void) {
    this.#decoder = new SegmentDecoder(models);
    this.#onLoss = onLoss;
  }

  write(chunk: Uint8Array): Output {
    this.#firstBytes ??= Uint8Array.from(chunk.subarray(0, MAGIC.length));
    this.#queue.push(chunk);
    return this.#advance(false);
  }

  flush(): Output {
    return [];
  }

  *end(): Output {
    yield* this.#advance(true);
    this.#skip(this.#queue.length);
    if (this.#soundEnd === 0 && !startsWith(this.#firstBytes ?? new Uint8Array(), MAGIC)) {
      throw notAnArchive(this.#firstBytes ?? new Uint8Array());
    }
    if (!this.#mayEnd || this.#soundEnd < this.#offset) this.#lose(undefined);
  }

  *#advance(isEnd: boolean): Output {
    while (this.#queue.length > 0) {
      const offset = this.#offset;
      try {
        const frame = this.#header ? readFrame(this.#queue.bytes, offset, this.#header.memoryLog) : this.#findHeader();
        if (!frame && !isEnd) return;
        if (!frame) throw new BnstreamError('TRUNCATED', 'The frame is cut');
        if (frame.kind === 'header') this.#open(frame);
        for (const chunk of this.#decoder.process(frame)) {
          this.#position = {
            bytes: this.#position.bytes + chunk.length,
            lines: this.#position.lines + countLines(chunk),
          };
          yield chunk;
        }
        this.#skip(frame.size);
        this.#soundEnd = this.#offset;
        this.#mayEnd = frame.kind === 'archive-end';
        if (this.#mayEnd) this.#position = { bytes: 0, lines: 0 };
        if (endsSegment(frame)) this.#header = undefined;
      } catch (error) {
        if (!(error instanceof BnstreamError) || error.code === 'MISSING_MODEL') throw error;
        // What failed as a block may be the header of an archive that was appended after a crash.
        if (!this.#header || this.#header.offset === this.#offset) this.#skip(Math.min(1, this.#queue.length));
        this.#header = undefined;
      }
    }
  }

  #findHeader(): HeaderFrame | undefined {
    const bytes = this.#queue.bytes;
    let start = bytes.indexOf(MAGIC[0]);
    while (start >= 0 && !startsWith(bytes.subarray(start), MAGIC.slice(0, bytes.length - start))) {
      start = bytes.indexOf(MAGIC[0], start + 1);
    }
    this.#skip(start < 0 ? bytes.length : start);
    return readHeader(this.#queue.bytes, this.#offset);
  }

  #open(header: HeaderFrame): void {
    const { start } = header;
    const isNewArchive = start.bytes === 0 && this.#soundEnd > 0 && !this.#mayEnd;
    if (this.#soundEnd < this.#offset || start.bytes !== this.#position.bytes || isNewArchive) {
      this.#lose(start.bytes >= this.#position.bytes && !isNewArchive ? start : undefined);
    }
    this.#header = header;
    this.#position = start;
  }

  #lose(end: Position | undefined): void {
    this.#onLoss({ archive: { start: this.#soundEnd, end: this.#offset }, start: this.#position, end });
  }

  #skip(length: number): void {
    this.#queue.skip(length);
    this.#offset += length;
  }
}
