// Models travel through partition 0 of a compacted topic, each under its name.
import type { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import type { Admin, Kafka, KafkaMessage } from 'kafkajs';
import type { Model } from '../../src/codec/model.ts';
import { BnstreamError } from '../../src/errors.ts';
import { nameOf, toBuffer } from './wire.ts';

/** What is used of a kafkajs `Kafka`. */
export type KafkaClient = Pick<Kafka, 'producer' | 'consumer' | 'admin'>;

export const MODEL_TOPIC_SUFFIX = '.bnstream-models';
/** Kafka's number for a topic among the things that have settings. */
const TOPIC_RESOURCE = 2;
/** Compaction may have removed the last offsets, so a read that stays short of them ends after this many empty fetches. */
const MOST_EMPTY_FETCHES = 100;
const FETCH_WAIT_MS = 100;

/** Whether a Kafka error code, such as `UNKNOWN_TOPIC_OR_PARTITION`, is among an error's causes. */
export function isCausedBy(error: unknown, type: string): boolean {
  return error instanceof Error && (('type' in error && error.type === type) || isCausedBy(error.cause, type));
}

/** Names the model topic in an error of the client's, and leaves it as retriable as it was. */
function explained(doing: string, topic: string, cause: unknown): unknown {
  if (!(cause instanceof Error) || cause instanceof BnstreamError) return cause;
  const { errors, retriable } = cause as { errors?: Error[]; retriable?: boolean };
  const reason = (errors?.[0] ?? cause).message;
  return Object.assign(new Error(`Cannot ${doing} the model topic "${topic}": ${reason}`, { cause }), { retriable });
}

export async function withAdmin<Result>(kafka: KafkaClient, use: (admin: Admin) => Promise<Result>): Promise<Result> {
  // The admin's retries are what waits for a topic that does not exist.
  const admin = kafka.admin({ retry: { retries: 3 } });
  try {
    await admin.connect();
    return await use(admin);
  } finally {
    await admin.disconnect();
  }
}

/** Makes the topic, or checks that the one that exists keeps its messages for good. */
async function prepareTopic(admin: Admin, topic: string): Promise<void> {
  try {
    const resource = { type: TOPIC_RESOURCE, name: topic, configNames: ['cleanup.policy'] };
    const { resources } = await admin.describeConfigs({ includeSynonyms: false, resources: [resource] });
    const policy = resources[0].configEntries[0].configValue;
    if (policy === 'compact') return;
    const message = `The model topic "${topic}" would lose models: its cleanup.policy must be "compact", not "${policy}"`;
    throw new BnstreamError('BAD_OPTION', message);
  } catch (error) {
    // A producer that may write to the topic need not be allowed to see its settings.
    if (isCausedBy(error, 'TOPIC_AUTHORIZATION_FAILED')) return;
    if (!isCausedBy(error, 'UNKNOWN_TOPIC_OR_PARTITION')) throw error;
  }
  const configEntries = [{ name: 'cleanup.policy', value: 'compact' }];
  await admin.createTopics({ topics: [{ topic, numPartitions: 1, configEntries }], waitForLeaders: false });
}

/** Returns a function that resolves once every replica in step has the model. It works outside any transaction. */
export function publisherTo(kafka: KafkaClient, topic: string): (model: Model) => Promise<void> {
  let isPrepared = false;
  return async (model) => {
    const producer = kafka.producer({ allowAutoTopicCreation: false, createPartitioner: () => () => 0 });
    try {
      if (!isPrepared) await withAdmin(kafka, (admin) => prepareTopic(admin, topic));
      isPrepared = true;
      await producer.connect();
      await producer.send({ topic, acks: -1, messages: [{ key: nameOf(model), value: toBuffer(model.bytes) }] });
    } catch (error) {
      throw explained('write to', topic, error);
    } finally {
      await producer.disconnect();
    }
  };
}

export interface ModelEntry {
  name: string;
  offset: number;
  /** Nothing where the model has been deleted. */
  bytes: Buffer | null;
}

/** Offsets, both included. Without `last` the range goes to the end. */
export interface OffsetRange {
  first: number;
  last?: number;
}

/** The part of a range that the topic holds, if any. */
async function clip(
  admin: Admin,
  topic: string,
  { first, last }: OffsetRange,
): Promise<Required<OffsetRange> | undefined> {
  try {
    const [{ low, high }] = (await admin.fetchTopicOffsets(topic)).filter(({ partition }) => partition === 0);
    const range = { first: Math.max(first, Number(low)), last: last ?? Number(high) - 1 };
    return range.first <= range.last ? range : undefined;
  } catch (error) {
    if (isCausedBy(error, 'UNKNOWN_TOPIC_OR_PARTITION')) return undefined;
    throw error;
  }
}

/** kafkajs reads only as a member of a group. This one commits nothing, so the broker forgets it. */
async function readRange(
  kafka: KafkaClient,
  { topic, groupPrefix }: ModelSource,
  { first, last }: Required<OffsetRange>,
  take: (message: KafkaMessage) => void,
): Promise<void> {
  const consumer = kafka.consumer({
    groupId: `${groupPrefix}.bnstream-${randomUUID()}`,
    allowAutoTopicCreation: false,
    maxWaitTimeInMs: FETCH_WAIT_MS,
    retry: { restartOnFailure: async () => false },
  });
  try {
    await consumer.connect();
    await consumer.subscribe({ topics: [topic], fromBeginning: true });
    await new Promise<void>((resolve, reject) => {
      let emptyFetches = 0;
      consumer.on('consumer.crash', ({ payload }) => reject(payload.error));
      consumer.on('consumer.fetch', () => ++emptyFetches > MOST_EMPTY_FETCHES && resolve());
      const running = consumer.run({
        autoCommit: false,
        async eachBatch({ batch }) {
          if (batch.partition !== 0) return;
          emptyFetches = 0;
          batch.messages.forEach(take);
          if (Number(batch.lastOffset()) >= last) resolve();
        },
      });
      running.catch(reject);
      consumer.seek({ topic, partition: 0, offset: String(first) });
    });
  } finally {
    await consumer.disconnect();
  }
}

export interface ModelSource {
  topic: string;
  /** The reader's group starts with this, so that a rule that allows the prefix allows the reader too. */
  groupPrefix: string;
}

/** Gives `take` the entries of a range, and perhaps some after it. A topic that does not exist has none. */
export async function readModels(
  kafka: KafkaClient,
  source: ModelSource,
  range: OffsetRange,
  take: (entry: ModelEntry) => void,
): Promise<void> {
  try {
    const held = await withAdmin(kafka, (admin) => clip(admin, source.topic, range));
    if (!held) return;
    await readRange(kafka, source, held, ({ key, offset, value }) =>
      take({ name: String(key), offset: Number(offset), bytes: value }),
    );
  } catch (error) {
    throw explained('read', source.topic, error);
  }
}
