import { toBytes } from '../codec/bytes.ts';
import type { Coder, Output } from '../codec/coder.ts';
import { IdleTimer } from './idle-timer.ts';

/** A coder on this thread, or one that waits for workers. */
export type AnyCoder = Coder<Output | AsyncIterable<Uint8Array>>;

export type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** In milliseconds. A step that starts just inside it still ends well within 50. */
const LONGEST_TURN = 8;

let turnStart = 0;

/** Lets timers and I/O run. Browsers have no `setImmediate`. */
async function nextTurn(): Promise<void> {
  await new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
  turnStart = performance.now();
}

/** The non-empty chunks of an output. At its pauses, the event loop gets a turn if it has waited long enough. */
export async function* paced(
  output: Output | AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  for await (const chunk of output) {
    if (chunk.length > 0) yield chunk;
    if (performance.now() - turnStart > LONGEST_TURN) await nextTurn();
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
    for (let isUnflushed = false; ; isUnflushed = true) {
      signal?.throwIfAborted();
      const read = Promise.resolve(iterator.next());
      let isSettled = false;
      const settle = (): void => {
        isSettled = true;
        wake(undefined);
      };
      read.then(settle, settle);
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
      const { done, value } = await read;
      if (done) break;
      isSourceOpen = true;
      for await (const chunk of paced(coder.write(toBytes(value)), signal)) {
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
