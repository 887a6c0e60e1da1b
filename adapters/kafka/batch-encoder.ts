import type { Message } from 'kafkajs';
import { BnstreamError } from '../../src/errors.ts';
import { joinParts, MOST_BATCH_RECORDS, type Packable, pack, packedSizeOf, toPackable } from './batch.ts';
import type { ValueEncoder } from './value-encoder.ts';
import { runsOf } from './wire.ts';

/** Before compression. A longer batch gains little, and keeps a consumer from its heartbeat. */
const MOST_BATCH_BYTES = 4 << 20;
const LEAST_RECORD_WEIGHT = Math.ceil(MOST_BATCH_BYTES / MOST_BATCH_RECORDS);

/** A batch takes the time of its latest record, so that retention and a search by time pass over none too early. */
function latestTimestampOf(records: readonly Packable[]): string | undefined {
  if (records.some(({ timestamp }) => !timestamp)) return undefined;
  return String(records.reduce((latest, { timestamp }) => Math.max(latest, Number(timestamp)), 0));
}

/** Packs the records of one topic into Kafka messages that stay under a size. */
export class BatchEncoder {
  readonly #values: ValueEncoder;
  readonly #envelopes: ValueEncoder;
  readonly #mostBytes: number;

  constructor(values: ValueEncoder, envelopes: ValueEncoder, mostBytes: number) {
    this.#values = values;
    this.#envelopes = envelopes;
    this.#mostBytes = mostBytes;
  }

  /** The messages of each request. A broker's limit holds for all that a request has for a partition, so it has one. */
  async encode(recordsByPartition: Map<number, Message[]>): Promise<Message[][]> {
    const requests: Message[][] = [];
    const weightOf = (record: Packable): number => Math.max(LEAST_RECORD_WEIGHT, packedSizeOf(record));
    for (const [partition, records] of recordsByPartition) {
      const messages: Message[] = [];
      for (const run of runsOf(records.map(toPackable), MOST_BATCH_BYTES, weightOf)) {
        messages.push(...(await this.#encodeRun(run)));
      }
      for (const [index, message] of messages.entries()) {
        requests[index] ??= [];
        requests[index].push({ ...message, partition });
      }
    }
    return requests;
  }

  async #encodeRun(records: Packable[]): Promise<Message[]> {
    const plain = pack(records);
    const [values] = await this.#values.encode([plain.values]);
    const [envelopes] = await this.#envelopes.encode([plain.envelopes]);
    const value = joinParts({ values, envelopes });
    if (value.length <= this.#mostBytes) return [{ value, timestamp: latestTimestampOf(records) }];
    if (records.length === 1) {
      const message = `A record takes ${value.length} bytes when compressed, and a message may take ${this.#mostBytes}`;
      throw new BnstreamError('BAD_DATA', message);
    }
    const count = Math.ceil(records.length / (Math.ceil(value.length / this.#mostBytes) + 1));
    const messages: Message[] = [];
    for (const run of runsOf(records, count, () => 1)) messages.push(...(await this.#encodeRun(run)));
    return messages;
  }
}
