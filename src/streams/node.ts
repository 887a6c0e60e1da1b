import { Transform, type TransformCallback, type TransformOptions } from 'node:stream';
import { BnstreamError } from '../errors.ts';
import { FLUSH } from './drive.ts';
import { type DecoderOptions, decoder, type EncoderOptions, encoder } from './iterable.ts';
import { FLUSH_CHUNK, Flusher } from './node-flush.ts';
import { Pump } from './pump.ts';

type StreamOptions = Pick<TransformOptions, 'highWaterMark'>;
type WriteCallback = (error?: Error | null) => void;

/** A `Transform` that waits for its reader in the middle of a chunk, since a short one can stand for megabytes. */
class PumpTransform<In> extends Transform {
  readonly #pump: Pump<In, unknown>;
  #isWanted = true;
  #isPouring = false;
  /** Whether the reader has asked in vain for more than is buffered. */
  #isStarved = false;
  #failure: Error | undefined;
  #callback: TransformCallback | undefined;

  constructor(pump: Pump<In, unknown>, options: TransformOptions) {
    super(options);
    this.#pump = pump;
    // A signal that was already aborted has destroyed the stream.
    if (this.destroyed) pump.abort(this.errored);
  }

  override _transform(chunk: unknown, _encoding: BufferEncoding, callback: TransformCallback): void {
    this.#await(this.#pump.write((chunk === FLUSH_CHUNK ? FLUSH : chunk) as In), callback);
  }

  override _flush(callback: TransformCallback): void {
    this.#await(this.#pump.end(), callback);
  }

  override _read(size: number): void {
    this.#isWanted = true;
    void this.#pour();
    super._read(size);
  }

  override read(size?: number): unknown {
    const chunk = super.read(size);
    if (size !== 0) this.#isStarved = chunk === null;
    this.#failOnceRead();
    return chunk;
  }

  override _destroy(error: Error | null, callback: WriteCallback): void {
    if (#pump in this) {
      const reason = error ?? new Error('The stream was destroyed');
      this.#pump.abort(reason);
      // Node fails the writes that are queued only when the one in progress has been answered.
      if (this.#callback) process.nextTick(this.#callback, reason);
      this.#callback = undefined;
    }
    callback(error);
  }

  #await(coded: Promise<void>, callback: TransformCallback): void {
    this.#callback = callback;
    const answer = (): void => {
      if (this.#callback !== callback) return;
      this.#callback = undefined;
      callback();
    };
    // A failure is seen by `#pour` too.
    coded.then(answer, () => {});
    void this.#pour();
  }

  async #pour(): Promise<void> {
    if (this.#isPouring) return;
    this.#isPouring = true;
    try {
      while (this.#isWanted) {
        const { done, value } = await this.#pump.read();
        if (done) return;
        if (value === null) throw new BnstreamError('BAD_DATA', 'A value is null, which a Node stream cannot carry');
        this.#isWanted = this.#isStarved = false;
        if (this.push(value)) this.#isWanted = true;
      }
      this.#isPouring = false;
    } catch (error) {
      this.#failure = error as Error;
      this.#failOnceRead();
    }
  }

  /** Destroying a stream drops what it has buffered, so a reader first gets the output that was sound. */
  #failOnceRead(): void {
    const isBeingRead = this.readableFlowing !== null && this.readableLength > 0 && !this.#isStarved;
    if (this.#failure && !isBeingRead) this.destroy(this.#failure);
  }
}

/** What `createEncoder` returns. */
class Encoder extends PumpTransform<unknown> {
  readonly #flusher = new Flusher(this);

  override write(chunk: unknown, encoding?: BufferEncoding | WriteCallback, callback?: WriteCallback): boolean {
    this.#flusher.noteWrite();
    return super.write(chunk === FLUSH ? FLUSH_CHUNK : chunk, encoding as BufferEncoding, callback);
  }

  /** Resolves, and calls back, when all that was written before can be read. The model is kept. */
  flush(callback?: WriteCallback): Promise<void>;
  /** As zlib's streams take it. Every kind of flush is the same here. */
  flush(kind: number, callback?: WriteCallback): Promise<void>;
  flush(kind?: number | WriteCallback, callback = typeof kind === 'function' ? kind : undefined): Promise<void> {
    const flushed = this.#flusher.flush();
    if (callback) flushed.then(() => callback(), callback);
    return flushed;
  }
}

export type { Encoder };

/**
 * A compressing `Transform`, to use wherever `zlib.createGzip()` goes.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { buffer } from 'node:stream/consumers';
 * import { decode } from 'bnstream';
 * import { createEncoder } from 'bnstream/node';
 *
 * const archive = await buffer(createEncoder().end('a,1\nb,2\n'));
 * assert.equal(new TextDecoder().decode(decode(archive)), 'a,1\nb,2\n');
 * ```
 */
export function createEncoder(options: EncoderOptions & StreamOptions = {}): Encoder {
  const { objectMode, highWaterMark, signal } = options;
  const pump = new Pump((source, stop) => encoder({ ...options, signal: stop })(source));
  return new Encoder(pump, { writableObjectMode: objectMode, highWaterMark, signal });
}

/**
 * The reverse of `createEncoder`.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { createDecoder, createEncoder } from 'bnstream/node';
 *
 * const order = { id: 7n, placed: new Date(0), tags: ['new'] };
 * const values = createEncoder({ objectMode: true }).end(order).pipe(createDecoder({ objectMode: true }));
 * assert.deepEqual(await values.toArray(), [order]);
 * ```
 */
export function createDecoder(options: DecoderOptions & StreamOptions = {}): Transform {
  const { objectMode, highWaterMark, signal } = options;
  const pump = new Pump<Uint8Array, unknown>((source, stop) => decoder({ ...options, signal: stop })(source));
  return new PumpTransform(pump, { readableObjectMode: objectMode, highWaterMark, signal });
}
