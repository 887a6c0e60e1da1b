import { Buffer } from 'node:buffer';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';

/** Stands for a flush in a stream's queue of writes, which outside object mode takes nothing but bytes. */
export const FLUSH_CHUNK = Buffer.alloc(0);

/** Puts flushes among the writes of a Node stream. Those with no write between them are one, so they never pile up. */
export class Flusher {
  readonly #stream: Writable;
  #newest: Promise<void> | undefined;
  #finished: Promise<void> | undefined;

  constructor(stream: Writable) {
    this.#stream = stream;
  }

  noteWrite(): void {
    this.#newest = undefined;
  }

  /** A caller need not wait for the promise: the stream reports a failure too. */
  flush(): Promise<void> {
    const stream = this.#stream;
    if (stream.writableEnded) {
      this.#finished ??= unwatched(finished(stream, { readable: false }));
      return this.#finished;
    }
    this.#newest ??= unwatched(
      new Promise((resolve, reject) => {
        stream.write(FLUSH_CHUNK, (error) => (error ? reject(stream.errored ?? error) : resolve()));
      }),
    );
    return this.#newest;
  }
}

function unwatched(promise: Promise<void>): Promise<void> {
  promise.catch(() => {});
  return promise;
}
