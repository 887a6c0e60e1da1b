import { toBytes } from '../codec/bytes.ts';
import type { Coder, Output } from '../codec/coder.ts';
import { IdleTimer } from './idle-timer.ts';
import { isTurnOver, nextTurn } from './turns.ts';

/** A coder on this thread, or one that waits for workers. */
export type AnyCoder = Coder<Output | AsyncIterable<Uint8Array>>;

/**
 * Among the input of an encoder, this asks it to give out all that came before. The model is kept.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { decoder, encoder, FLUSH } from 'bnstream';
 *
 * const { value } = await decoder()(encoder()(['a,1\n', FLUSH, 'b,2\n'])).next();
 * assert.equal(new TextDecoder().decode(value), 'a,1\n');
 * ```
 */
export const FLUSH: unique symbol = Symbol.for('bnstream.flush');

export type Chunk = Uint8Array | string | typeof FLUSH;
export type Source<Item> = AsyncIterable<Item> | Iterable<Item>;
export type Chunks = Source<Chunk>;

/** The non-empty chunks of an output. At its pauses, the event loop gets a turn if it has waited long enough. */
export async function* paced(
  output: Output | AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  if (isTurnOver()) await nextTurn();
  if (Symbol.asyncIterator in output) {
    for await (const chunk of output) {
      if (chunk.length > 0) yield chunk;
      if (isTurnOver()) await nextTurn();
      signal?.throwIfAborted();
    }
    return;
  }
  // No await may lie between the clock and the step, or every waiting stream would take its step at once.
  for (const chunk of output) {
    if (chunk.length > 0) yield chunk;
    if (isTurnOver()) await nextTurn();
    signal?.throwIfAborted();
  }
}

export interface DriveOptions {
  /** In milliseconds. */
  flushInterval?: number;
  signal?: AbortSignal;
}

const IDLE = Symbol('idle');

/** Feeds a source to a coder as its output is asked for, and flushes when the source keeps it waiting. */
export async function* drive(coder: AnyCoder, source: Chunks, options: DriveOptions = {}): AsyncGenerator<Uint8Array> {
  const { signal } = options;
  const timer = new IdleTimer(options.flushInterval);
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  // One promise for each wait, where racing the pending read would pile up a reaction for each flush.
  let wake: (event: typeof IDLE | undefined) => void = () => {};
  const onAbort = (): void => wake(undefined);
  signal?.addEventListener('abort', onAbort);
  let isSourceOpen = true;
  try {
    for (let isUnflushed = false; ; ) {
      signal?.throwIfAborted();
      const read = Promise.resolve(iterator.next());
      let isSettled = false;
      const settle = (): void => {
        isSettled = true;
        wake(undefined);
      };
      let hasFailed = false;
      read.then(settle, () => {
        hasFailed = true;
        settle();
      });
      while (!isSettled) {
        const event = await new Promise<typeof IDLE | undefined>((resolve) => {
          wake = resolve;
          if (isUnflushed) timer.start(() => resolve(IDLE));
        });
        timer.stop();
        signal?.throwIfAborted();
        if (event !== IDLE) continue;
        timer.reset();
        isUnflushed = false;
        yield* paced(coder.flush(), signal);
        signal?.throwIfAborted();
      }
      isSourceOpen = false;
      // What a failing source gave before it failed can still be decoded.
      if (hasFailed && isUnflushed) yield* paced(coder.flush(), signal);
      const { done, value } = await read;
      if (done) break;
      isSourceOpen = true;
      isUnflushed = value !== FLUSH;
      for await (const chunk of paced(value === FLUSH ? coder.flush() : coder.write(toBytes(value)), signal)) {
        timer.reset();
        yield chunk;
      }
    }
    yield* paced(coder.end(), signal);
  } finally {
    timer.stop();
    signal?.removeEventListener('abort', onAbort);
    // Not awaited: a source that is blocked in a read would answer only after its next chunk.
    if (isSourceOpen) Promise.resolve(iterator.return?.()).catch(() => {});
  }
}
