import { countLines, LF } from './bytes.ts';
import type { Splitter } from './coder.ts';
import type { Position } from './container.ts';
import { blockBytesOf, spanBytesOf } from './options.ts';

export type SpanPiece =
  { kind: 'start'; start: Position } | { kind: 'bytes'; bytes: Uint8Array } | { kind: 'end'; isLast: boolean };

/**
 * Cuts the input into spans: each ends at the first line end past its length, or a block later. The cuts depend on
 * the bytes alone, so neither chunking nor threads change the archive.
 */
export class SpanSplitter implements Splitter<SpanPiece> {
  readonly #shortest: number;
  readonly #longest: number;
  readonly #position: Position = { bytes: 0, lines: 0 };
  /** The open span's length. Undefined before the first. */
  #length: number | undefined;
  /** A complete span stays open until it is known whether another follows. */
  #isComplete = false;

  constructor(memoryLog: number) {
    this.#shortest = spanBytesOf(memoryLog);
    this.#longest = this.#shortest + blockBytesOf(memoryLog);
  }

  *split(chunk: Uint8Array): Iterable<SpanPiece> {
    for (let rest = chunk; rest.length > 0; ) {
      if (this.#isComplete) yield { kind: 'end', isLast: false };
      if (this.#isComplete || this.#length === undefined) yield this.#start();
      const length = this.#length ?? 0;
      const allowed = rest.subarray(0, this.#longest - length);
      const lineEnd = allowed.indexOf(LF, Math.max(0, this.#shortest - 1 - length));
      const bytes = lineEnd < 0 ? allowed : allowed.subarray(0, lineEnd + 1);
      this.#length = length + bytes.length;
      this.#isComplete = lineEnd >= 0 || this.#length === this.#longest;
      this.#position.bytes += bytes.length;
      this.#position.lines += countLines(bytes);
      rest = rest.subarray(bytes.length);
      yield { kind: 'bytes', bytes };
    }
  }

  *end(): Iterable<SpanPiece> {
    if (this.#length === undefined) yield this.#start();
    yield { kind: 'end', isLast: true };
  }

  endsRun(piece: SpanPiece): boolean {
    return piece.kind === 'end';
  }

  #start(): SpanPiece {
    this.#length = 0;
    this.#isComplete = false;
    return { kind: 'start', start: { ...this.#position } };
  }
}
