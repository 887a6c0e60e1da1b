import type { Buffer } from 'node:buffer';
import type { KafkaMessage } from 'kafkajs';
import { BnstreamError } from '../../src/errors.ts';
import { decodeArchive } from './archives.ts';
import { splitParts, unpack } from './batch.ts';
import type { ModelCache } from './model-cache.ts';
import { isMarked, MODEL_NAME_BYTES, toBuffer, unmark } from './wire.ts';

/** A message as a consumer's handlers get it. */
export type DecodedMessage = KafkaMessage & {
  /**
   * Where a record of a batch lies: the offset of its Kafka message, and its place among `count` records. Its own
   * `offset` is one less for all but the last, so that no way of committing gets past a batch that is half handled.
   */
  packed?: { offset: string; index: number; count: number };
};

/** Awaits slow work while the consumer stays in its group. */
export type Wait = <Result>(work: Promise<Result>) => Promise<Result>;

async function decodeValue(value: Buffer, models: ModelCache, wait: Wait): Promise<Buffer> {
  if (!isMarked(value)) return value;
  const { kind, body } = unmark(value);
  if (kind === 'stored') return body;
  if (kind === 'archive') return wait(decodeArchive(body));
  if (kind === 'batch') throw new BnstreamError('DAMAGED', 'The batch is damaged: it holds another');
  if (body.length < MODEL_NAME_BYTES) throw new BnstreamError('TRUNCATED', 'The value is cut: it names no model');
  const name = body.toString('hex', 0, MODEL_NAME_BYTES);
  const codec = models.loaded(name) ?? (await wait(models.load(name)));
  return toBuffer(codec.decode(body.subarray(MODEL_NAME_BYTES)));
}

/** The records that a Kafka message stands for. One that is not ours stands for itself. */
export async function decodeMessage(message: KafkaMessage, models: ModelCache, wait: Wait): Promise<DecodedMessage[]> {
  const { value, offset } = message;
  if (!value || !isMarked(value)) return [message];
  const { kind, body } = unmark(value);
  if (kind !== 'batch') return [{ ...message, value: await decodeValue(value, models, wait) }];
  const { values, envelopes } = splitParts(body);
  const records = unpack({
    values: await decodeValue(values, models, wait),
    envelopes: await decodeValue(envelopes, models, wait),
  });
  const offsetBefore = String(BigInt(offset) - 1n);
  return records.map(({ key, value, headers, timestamp = message.timestamp }, index) => ({
    key,
    value,
    headers,
    timestamp,
    attributes: message.attributes,
    offset: index === records.length - 1 ? offset : offsetBefore,
    packed: { offset, index, count: records.length },
  }));
}
