import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { BnstreamError } from '../errors.ts';
import { type Outcome, type Piece, SLAB_BYTES, type Task, type WorkerData } from './jobs.ts';

const MOST_PIECES = 1 << 16;

/** Gathers one run of pieces at a time, for a worker of its own that starts when it is first needed. */
export class Lane {
  readonly #task: Task;
  readonly #input = new Uint8Array(new SharedArrayBuffer(SLAB_BYTES));
  readonly #output = new SharedArrayBuffer(SLAB_BYTES);
  #pieces: Piece[] = [];
  #used = 0;
  #worker: Worker | undefined;
  #outcome: Promise<Outcome[]> | undefined;

  constructor(task: Task) {
    this.#task = task;
  }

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

  async start(): Promise<void> {
    if (!this.#worker) {
      // Loaded late: it adds 5 ms to a start-up that most inputs do not need it for.
      const { Worker } = await import('node:worker_threads');
      const workerData: WorkerData = { ...this.#task, output: this.#output };
      const resourceLimits = { maxYoungGenerationSizeMb: 2 };
      this.#worker = new Worker(new URL('./worker.js', import.meta.url), { workerData, resourceLimits });
    }
    this.#outcome = once(this.#worker, 'message');
    // A failure is reported when the lane's turn comes.
    this.#outcome.catch(() => {});
    this.#worker.postMessage(this.take());
  }

  /** The output of the run that was started. A chunk lasts until the next `start`. */
  async *finish(): AsyncGenerator<Uint8Array> {
    const [{ lengths, error }] = (await this.#outcome) as Outcome[];
    let offset = 0;
    for (const length of lengths) {
      yield new Uint8Array(this.#output, offset, length);
      offset += length;
    }
    if (error) throw error.code ? new BnstreamError(error.code, error.message, error) : new Error(error.message);
  }

  async close(): Promise<void> {
    await this.#worker?.terminate();
  }

  #keep(bytes: Uint8Array): Uint8Array {
    this.#input.set(bytes, this.#used);
    this.#used += bytes.length;
    return this.#input.subarray(this.#used - bytes.length, this.#used);
  }
}
