import { Buffer } from 'node:buffer';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { DecodingConsumer } from './consumer.ts';
import { deliver, linesOf, type StopOptions, type Take } from './deliver.ts';
import type { DecodedMessage } from './message-decoder.ts';
import { toBuffer } from './wire.ts';

/** What `createWriter` of `bnstream/file` returns: `flush` resolves when all that was written is on disk. */
export type ArchiveWriter = Writable & { flush(): Promise<void> };

/** What to write, and when to stop. */
export interface ArchiveOptions extends StopOptions {
  /** What stands for a record in the file. By default its value and a line end, and nothing for a tombstone. */
  serialize?: (message: DecodedMessage, place: { topic: string; partition: number }) => Uint8Array | string;
}

/**
 * Writes what a subscribed consumer reads to `.bns` files, and commits offsets only once their records are on disk.
 * After a crash the last records may be written twice. It ends by disconnecting the consumer and ending the writer.
 *
 * @example
 * ```js no-run
 * import { createWriter } from 'bnstream/file';
 * import { archive, createConsumer } from 'bnstream/kafka';
 * import { Kafka } from 'kafkajs';
 *
 * const consumer = createConsumer(new Kafka({ brokers: ['127.0.0.1:9092'] }), { groupId: 'archive' });
 * await consumer.connect();
 * await consumer.subscribe({ topics: ['logs'], fromBeginning: true });
 * await archive(consumer, createWriter('logs.bns', { maxBytes: 100e6 }));
 * ```
 */
export async function archive(
  consumer: DecodingConsumer,
  writer: ArchiveWriter,
  { serialize, signal, count }: ArchiveOptions = {},
): Promise<void> {
  const stopper = new AbortController();
  const stop = (): void => stopper.abort();
  const closed = finished(writer);
  // A file that cannot be opened is reported at once, even if the topic is quiet.
  closed.then(stop, stop);
  signal?.addEventListener('abort', stop);
  if (signal?.aborted) stop();
  const write: Take = async (messages, { topic, partition }) => {
    const parts = serialize && messages.map((message) => toBuffer(serialize(message, { topic, partition })));
    writer.write(parts ? Buffer.concat(parts) : linesOf(messages));
    await writer.flush();
  };
  try {
    await deliver(consumer, write, { signal: stopper.signal, count });
  } finally {
    signal?.removeEventListener('abort', stop);
    writer.end();
    await closed;
  }
}
