import { BnstreamError } from '../errors.ts';
import type { Crew } from './crew.ts';
import { type Outcome, type Piece, SLAB_BYTES } from './jobs.ts';

const MOST_PIECES = 1 << 16;

/** Gathers one run of pieces at a time, and holds what a worker makes of it. */
export class Lane {
  readonly #input = new Uint8Array(new SharedArrayBuffer(SLAB_BYTES));
  readonly #output = new SharedArrayBuffer(SLAB_BYTES);
  #pieces: Piece[] = [];
  #used = 0;
  #outcome: Promise<Outcome> | undefined;

  /** Keeps a copy of the piece, and says whether there was room. */
  add(piece: Piece): boolean {
    const [key, bytes] = 'payload' in piece ? ['payload', piece.payload] : ['bytes', 'bytes' in piece && piece.bytes];
    if (this.#pieces.length === MOST_PIECES || (bytes && this.#used + bytes.length > SLAB_BYTES)) return false;
    this.#pieces.push(bytes ? { ...piece, [key]: this.#keep(bytes) } : piece);
    return true;
  }

  /** Hands over the gathered pieces. They last until the next `add`. */
  take(): Piece[] {
    this.#used = 0;
    return this.#pieces.splice(0);
  }

  start(crew: Crew): void {
    this.#outcome = crew.code({ pieces: this.take(), output: this.#output });
    // A failure is reported when the lane's turn comes.
    this.#outcome.catch(() => {});
  }

  /** The output of the run that was started. A chunk lasts until the next `start`. */
  async *finish(): AsyncGenerator<Uint8Array> {
    const { lengths, error } = (await this.#outcome) as Outcome;
    let offset = 0;
    for (const length of lengths) {
      yield new Uint8Array(this.#output, offset, length);
      offset += length;
    }
    if (error) throw error.code ? new BnstreamError(error.code, error.message, error) : new Error(error.message);
  }

  #keep(bytes: Uint8Array): Uint8Array {
    this.#input.set(bytes, this.#used);
    this.#used += bytes.length;
    return this.#input.subarray(this.#used - bytes.length, this.#used);
  }
}
