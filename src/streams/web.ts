import { type Chunk, FLUSH } from './drive.ts';
import { type DecoderOptions, decoder, type EncoderOptions, encoder } from './iterable.ts';
import { Pump } from './pump.ts';

const QUEUED_BYTES: QueuingStrategy = { highWaterMark: 1 << 16, size: (chunk: Uint8Array) => chunk.length };
const QUEUED_VALUES: QueuingStrategy = { highWaterMark: 16 };

/** Where a pair of streams hands its input. */
interface Intake<In> {
  /** Sees each write as it is made, which may be long before `write` gets it. */
  onQueued?(): void;
  write(chunk: In): Promise<void>;
  end(): Promise<void>;
  onStopped?(reason: unknown): void;
}

/**
 * A pair of streams, as `CompressionStream` is. The `TransformStream` constructor will not do: it cannot wait for
 * the reader in the middle of a chunk, and a short chunk of an archive can stand for many megabytes.
 */
function streamsOf<In, Out>(
  pump: Pump<In, Out>,
  intake: Intake<In>,
  queue: QueuingStrategy,
  signal?: AbortSignal,
): ReadableWritablePair<Out, In> {
  let input: WritableStreamDefaultController;
  let output: ReadableStreamDefaultController<Out>;
  const onAbort = (): void => abort(signal?.reason);
  function stop(reason: unknown): void {
    signal?.removeEventListener('abort', onAbort);
    pump.abort(reason);
    input.error(reason);
    intake.onStopped?.(reason);
  }
  function abort(reason: unknown): void {
    stop(reason);
    output.error(reason);
  }
  function size(): number {
    intake.onQueued?.();
    return 1;
  }
  const sink: UnderlyingSink<In> = {
    start(controller) {
      input = controller;
      // The sink's `abort` waits for the write in progress, and that for a reader who may never come.
      controller.signal?.addEventListener('abort', () => queueMicrotask(() => abort(controller.signal.reason)));
    },
    write: (chunk) => intake.write(chunk),
    close: () => intake.end(),
    abort,
  };
  const source: UnderlyingDefaultSource<Out> = {
    start(controller) {
      output = controller;
    },
    async pull() {
      try {
        const { done, value } = await pump.read();
        if (!done) return output.enqueue(value);
        signal?.removeEventListener('abort', onAbort);
        output.close();
      } catch (error) {
        stop(error);
        // An error empties the queue, so it waits until the sound output has been read. Each read comes back here.
        if (output.desiredSize === queue.highWaterMark) throw error;
      }
    },
    cancel: stop,
  };
  const pair = { writable: new WritableStream(sink, { size }), readable: new ReadableStream(source, queue) };
  if (signal?.aborted) onAbort();
  else signal?.addEventListener('abort', onAbort);
  return pair;
}

/** A call of `flush`, which is due once `after` writes have been coded. */
interface Flush {
  after: number;
  promise: Promise<void>;
  settle(outcome: Promise<void>): void;
}

/** Puts flushes among the writes, which wait in a queue that only the holder of the stream's writer can add to. */
class FlushingIntake implements Intake<unknown> {
  readonly #pump: Pump<unknown, Uint8Array>;
  readonly #flushes: Flush[] = [];
  /** Flushes with no write between them are one. */
  #newest: Flush | undefined;
  #queued = 0;
  #written = 0;
  /** The last thing that the pump was given, which the next must wait for. */
  #last = Promise.resolve();
  #isEnding = false;

  constructor(pump: Pump<unknown, Uint8Array>) {
    this.#pump = pump;
  }

  onQueued(): void {
    this.#queued++;
  }

  write(chunk: unknown): Promise<void> {
    const written = this.#send(chunk);
    this.#written++;
    const due = this.#flushes[0];
    if (due?.after === this.#written) this.#flushes.shift()?.settle(this.#send(FLUSH));
    return written;
  }

  end(): Promise<void> {
    this.#isEnding = true;
    this.#last = this.#last.then(() => this.#pump.end());
    return this.#last;
  }

  onStopped(reason: unknown): void {
    this.#isEnding = true;
    this.#last = Promise.reject(reason);
    this.#last.catch(() => {});
    for (const { settle } of this.#flushes.splice(0)) settle(this.#last);
  }

  flush(): Promise<void> {
    if (this.#isEnding) return this.#last;
    if (this.#newest?.after === this.#queued) return this.#newest.promise;
    let settle: Flush['settle'] = () => {};
    const promise = new Promise<void>((resolve) => {
      settle = resolve;
    });
    // A caller need not wait for a flush: the streams report the failure too.
    promise.catch(() => {});
    this.#newest = { after: this.#queued, promise, settle };
    if (this.#written === this.#queued) settle(this.#send(FLUSH));
    else this.#flushes.push(this.#newest);
    return promise;
  }

  #send(chunk: unknown): Promise<void> {
    this.#last = this.#last.then(() => this.#pump.write(chunk));
    return this.#last;
  }
}

/**
 * A compressing Web stream, to use wherever a `CompressionStream` goes.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { decode, EncoderStream } from 'bnstream';
 *
 * const body = new Blob(['a,1\nb,2\n']).stream().pipeThrough(new EncoderStream());
 * const archive = new Uint8Array(await new Response(body).arrayBuffer());
 * assert.equal(new TextDecoder().decode(decode(archive)), 'a,1\nb,2\n');
 * ```
 */
export class EncoderStream<In = Chunk | BufferSource> implements TransformStream<In, Uint8Array<ArrayBuffer>> {
  readonly readable: ReadableStream<Uint8Array<ArrayBuffer>>;
  readonly writable: WritableStream<In>;
  readonly #intake: FlushingIntake;

  constructor(options: EncoderOptions = {}) {
    const pump = new Pump((source, signal) => encoder({ ...options, signal })(source));
    this.#intake = new FlushingIntake(pump);
    const { readable, writable } = streamsOf(pump, this.#intake, QUEUED_BYTES, options.signal);
    this.readable = readable as typeof this.readable;
    this.writable = writable;
  }

  /** Resolves when all that was written before the call can be read. The model is kept. */
  flush(): Promise<void> {
    return this.#intake.flush();
  }
}

/**
 * The reverse of `EncoderStream`.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { DecoderStream, encode } from 'bnstream';
 *
 * const body = new Blob([encode('a,1\nb,2\n')]).stream().pipeThrough(new DecoderStream());
 * assert.equal(await new Response(body).text(), 'a,1\nb,2\n');
 * ```
 */
export class DecoderStream<Out = Uint8Array<ArrayBuffer>> implements TransformStream<Uint8Array | BufferSource, Out> {
  readonly readable: ReadableStream<Out>;
  readonly writable: WritableStream<Uint8Array | BufferSource>;

  constructor(options: DecoderOptions = {}) {
    const pump = new Pump<Uint8Array, Out>((source, signal) => decoder<Out>({ ...options, signal })(source));
    const { readable, writable } = streamsOf(
      pump,
      pump,
      options.objectMode ? QUEUED_VALUES : QUEUED_BYTES,
      options.signal,
    );
    this.readable = readable;
    this.writable = writable as typeof this.writable;
  }
}
