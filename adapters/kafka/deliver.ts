import { Buffer } from 'node:buffer';
import { LF } from '../../src/codec/bytes.ts';
import { BnstreamError } from '../../src/errors.ts';
import { type DecodingConsumer, waitingWith } from './consumer.ts';
import type { DecodedMessage } from './message-decoder.ts';

const NEWLINE = Buffer.of(LF);

/** When to stop. By default, never. */
export interface StopOptions {
  /** Stops after the records in hand. That is no error. */
  signal?: AbortSignal;
  /** Stops after this many records. */
  count?: number;
}

export type Take = (messages: DecodedMessage[], place: { topic: string; partition: number }) => Promise<void>;

/** Each value and a line end. A tombstone has no line. */
export const linesOf = (messages: readonly DecodedMessage[]): Buffer =>
  Buffer.concat(messages.flatMap(({ value }) => (value ? [value, NEWLINE] : [])));

/**
 * Runs a subscribed consumer to its end, and disconnects it. An offset is committed only when `take` has resolved
 * for it. Rejects when `take` does, or when the consumer crashes for good.
 */
export async function deliver(
  consumer: DecodingConsumer,
  take: Take,
  { signal, count = Number.POSITIVE_INFINITY, autoCommit = true }: StopOptions & { autoCommit?: boolean },
): Promise<void> {
  let left = count;
  let failure: { error: unknown } | undefined;
  let stop = (): void => {};
  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  function fail(error: unknown): void {
    failure ??= { error };
    left = 0;
    stop();
  }
  signal?.addEventListener('abort', stop);
  consumer.on('consumer.crash', ({ payload: { error, restart } }) => {
    if (!restart) fail(error.cause instanceof BnstreamError ? error.cause : error);
  });
  try {
    if (signal?.aborted || left === 0) return;
    await consumer.run({
      autoCommit,
      eachBatchAutoResolve: false,
      async eachBatch({ batch, resolveOffset, heartbeat }) {
        const messages = batch.messages.slice(0, left);
        if (messages.length === 0) return;
        left -= messages.length;
        try {
          await waitingWith(heartbeat)(take(messages, batch));
          resolveOffset(messages[messages.length - 1].offset);
        } catch (error) {
          fail(error);
        }
        if (left === 0) stop();
      },
    });
    await stopped;
  } finally {
    signal?.removeEventListener('abort', stop);
    await consumer.disconnect();
  }
  if (failure) throw failure.error;
}
