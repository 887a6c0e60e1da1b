import { BnstreamError } from '../errors.ts';
import { ByteQueue, startsWith } from './bytes.ts';
import type { Splitter } from './coder.ts';
import {
  damage,
  endsSegment,
  type Frame,
  type HeaderFrame,
  MAGIC,
  type Position,
  readFrame,
  readHeader,
  readPosition,
} from './container.ts';

/** A long chunk is taken in slices, so that the queue never holds a second copy of it. */
export const SLICE_BYTES = 1 << 20;

const OTHER_FORMATS: [string, number[]][] = [
  ['gzip data', [0x1f, 0x8b]],
  ['zstd data', [0x28, 0xb5, 0x2f, 0xfd]],
  ['xz data', [0xfd, 0x37, 0x7a, 0x58]],
  ['bzip2 data', [0x42, 0x5a, 0x68]],
  ['a zip file', [0x50, 0x4b, 0x03, 0x04]],
  ['a bnstream model', [0x89, 0x42, 0x4e, 0x4d]],
];

export function notAnArchive(start: Uint8Array): BnstreamError {
  const other = OTHER_FORMATS.find(([, magic]) => startsWith(start, magic))?.[0];
  const reason = start.length === 0 ? ': it is empty' : other ? `: it is ${other}` : '';
  return new BnstreamError('NOT_AN_ARCHIVE', `The input is not a bnstream archive${reason}`, { offset: 0 });
}

/** Cuts an archive, or several joined, into frames, and checks that its segments follow one another. */
export class FrameSplitter implements Splitter<Frame> {
  readonly #queue = new ByteQueue();
  #offset: number;
  #header: HeaderFrame | undefined;
  /** Where the next segment must start: at 0 between archives, and anywhere if this is undefined. */
  #expected: Position | undefined;
  #mayEnd = false;

  /** With `offset`, the input starts at that byte of the archive, at any segment's header. */
  constructor(offset?: number) {
    this.#offset = offset ?? 0;
    this.#expected = offset === undefined ? { bytes: 0, lines: 0 } : undefined;
  }

  *split(chunk: Uint8Array): Iterable<Frame> {
    for (let start = 0; start < chunk.length; start += SLICE_BYTES) {
      this.#queue.push(chunk.subarray(start, start + SLICE_BYTES));
      for (let frame = this.#read(); frame; frame = this.#read()) {
        this.#queue.skip(frame.size);
        this.#offset += frame.size;
        yield frame;
      }
    }
  }

  end(): Iterable<Frame> {
    const rest = this.#queue.bytes;
    if (this.#mayEnd && rest.length === 0) return [];
    if (!this.#header) this.#checkMagic(rest, true);
    const offset = this.#offset + rest.length;
    throw new BnstreamError('TRUNCATED', `The archive is cut: it ends at byte ${offset}, unfinished`, { offset });
  }

  endsRun(frame: Frame): boolean {
    return endsSegment(frame);
  }

  #checkMagic(bytes: Uint8Array, isAll: boolean): void {
    if (bytes.length < MAGIC.length && !isAll) return;
    const isEmptyInput = this.#offset === 0 && bytes.length === 0;
    if (!isEmptyInput && startsWith(bytes, MAGIC.slice(0, bytes.length))) return;
    if (this.#offset === 0) throw notAnArchive(bytes);
    throw damage(this.#offset, this.#mayEnd ? 'other data follows its end' : 'a segment header is missing');
  }

  #read(): Frame | undefined {
    const bytes = this.#queue.bytes;
    if (!this.#header) return this.#readHeader(bytes);
    const frame = readFrame(bytes, this.#offset, this.#header.memoryLog);
    if (frame && endsSegment(frame)) {
      const { start } = this.#header;
      const size = readPosition(frame.payload);
      this.#mayEnd = frame.kind === 'archive-end';
      this.#expected = this.#mayEnd
        ? { bytes: 0, lines: 0 }
        : { bytes: start.bytes + size.bytes, lines: start.lines + size.lines };
      this.#header = undefined;
    }
    return frame;
  }

  #readHeader(bytes: Uint8Array): HeaderFrame | undefined {
    this.#checkMagic(bytes, false);
    const header = readHeader(bytes, this.#offset);
    if (!header) return undefined;
    const expected = this.#expected ?? header.start;
    if (header.start.bytes !== expected.bytes || header.start.lines !== expected.lines) {
      throw damage(
        this.#offset,
        `a segment starts at byte ${header.start.bytes} of the data, not at ${expected.bytes}`,
      );
    }
    this.#header = header;
    this.#mayEnd = false;
    return header;
  }
}
