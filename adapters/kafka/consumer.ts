import type {
  Batch,
  Consumer,
  ConsumerConfig,
  ConsumerRunConfig,
  EachBatchPayload,
  EachMessagePayload,
  KafkaMessage,
} from 'kafkajs';
import { BnstreamError } from '../../src/errors.ts';
import { type DecodedMessage, decodeMessage, type Wait } from './message-decoder.ts';
import { ModelCache } from './model-cache.ts';
import { type KafkaClient, MODEL_TOPIC_SUFFIX } from './model-topic.ts';

/** `eachBatch` gets a fetch in slices of about this size, since a megabyte may decode to a great many. */
const SLICE_BYTES = 8 << 20;
/** What a record's objects weigh beside its value. */
const RECORD_OVERHEAD = 200;
/** kafkajs sends a heartbeat only when one is due, so asking often is cheap. */
const HEARTBEAT_POLL_MS = 500;

/** A message that could not be decoded. */
export interface Undecodable {
  topic: string;
  partition: number;
  offset: string;
  /** As it was fetched, ready for a dead-letter topic. */
  message: KafkaMessage;
  /** Its text names the place too. */
  error: BnstreamError;
}

/** The settings of `kafka.consumer()`, and these. */
export interface ConsumerOptions extends ConsumerConfig {
  /** Return to go on after the message, or throw to stop before it. Without a handler the consumer crashes with `error`. */
  onError?: (undecodable: Undecodable) => void | Promise<void>;
  /** As the producers' setting. */
  modelTopic?: string;
  /** How many models of a model topic stay loaded. Allow two for each producer that writes at the time. @default 64 */
  cachedModels?: number;
}

type MessagePayload = EachMessagePayload & { message: DecodedMessage };
type BatchPayload = Omit<EachBatchPayload, 'batch'> & {
  batch: Omit<Batch, 'messages'> & { messages: DecodedMessage[] };
};

/** The settings of a kafkajs consumer's `run`, with handlers that see decoded messages. */
export interface RunOptions extends Omit<ConsumerRunConfig, 'eachMessage' | 'eachBatch'> {
  eachMessage?: (payload: MessagePayload) => Promise<void>;
  eachBatch?: (payload: BatchPayload) => Promise<void>;
}

/** A kafkajs consumer whose handlers get decoded messages. */
export type DecodingConsumer = Omit<Consumer, 'run'> & { run(options?: RunOptions): Promise<void> };

/** A failed heartbeat is left for the next one after the wait to report. */
export function waitingWith(heartbeat: () => Promise<void>): Wait {
  return (work) => {
    const timer = setInterval(() => heartbeat().catch(() => {}), HEARTBEAT_POLL_MS);
    return work.finally(() => clearInterval(timer));
  };
}

function sliceOf(batch: Batch, messages: DecodedMessage[]): Batch {
  const [first, last] = [messages[0], messages[messages.length - 1]].map((end) => end.packed?.offset ?? end.offset);
  const lagOf = (offset: string): string => String(BigInt(batch.highWatermark) - 1n - BigInt(offset));
  const { topic, partition, highWatermark } = batch;
  return {
    topic,
    partition,
    highWatermark,
    messages,
    isEmpty: () => false,
    firstOffset: () => first,
    lastOffset: () => last,
    offsetLag: () => lagOf(last),
    offsetLagLow: () => lagOf(first),
  };
}

class Decoding {
  readonly #kafka: KafkaClient;
  readonly #options: ConsumerOptions;
  readonly #caches = new Map<string, ModelCache>();

  constructor(kafka: KafkaClient, options: ConsumerOptions) {
    this.#kafka = kafka;
    this.#options = options;
  }

  /** A fault of the message is returned. One of the network is thrown, and kafkajs tries again. */
  async decode(topic: string, message: KafkaMessage, wait: Wait): Promise<DecodedMessage[] | BnstreamError> {
    // A pattern that subscribes to a topic often matches its model topic as well.
    if (topic.endsWith(MODEL_TOPIC_SUFFIX)) return [];
    try {
      return await decodeMessage(message, this.#modelsOf(topic), wait);
    } catch (error) {
      if (error instanceof BnstreamError) return error;
      throw error;
    }
  }

  async report(topic: string, partition: number, message: KafkaMessage, cause: BnstreamError): Promise<void> {
    const { offset } = message;
    const text = `Cannot decode offset ${offset} of "${topic}", partition ${partition}: ${cause.message}`;
    // Unless it is told otherwise, kafkajs tries a failed message again for ever.
    const error = Object.assign(new BnstreamError(cause.code, text), { retriable: false });
    if (!this.#options.onError) throw error;
    await this.#options.onError({ topic, partition, offset, message, error });
  }

  #modelsOf(dataTopic: string): ModelCache {
    const {
      groupId: groupPrefix,
      modelTopic: topic = dataTopic + MODEL_TOPIC_SUFFIX,
      cachedModels = 64,
    } = this.#options;
    const cache = this.#caches.get(topic) ?? new ModelCache(this.#kafka, { topic, groupPrefix }, cachedModels);
    this.#caches.set(topic, cache);
    return cache;
  }
}

function decodingEachMessage(decoding: Decoding, handle: NonNullable<RunOptions['eachMessage']>) {
  return async (payload: EachMessagePayload): Promise<void> => {
    const { topic, partition, message, heartbeat } = payload;
    const records = await decoding.decode(topic, message, waitingWith(heartbeat));
    if (records instanceof BnstreamError) return decoding.report(topic, partition, message, records);
    for (const [index, record] of records.entries()) {
      if (index > 0) await heartbeat();
      await handle({ ...payload, message: record });
    }
  };
}

function decodingEachBatch(
  decoding: Decoding,
  handle: NonNullable<RunOptions['eachBatch']>,
  { resolvesItself, isPaused }: { resolvesItself: boolean; isPaused: (batch: Batch) => boolean },
) {
  return async (payload: EachBatchPayload): Promise<void> => {
    const { batch, heartbeat } = payload;
    const wait = waitingWith(heartbeat);
    let slice: DecodedMessage[] = [];
    let sliceBytes = 0;
    let resolved: string | undefined;
    const resolveOffset = (offset: string): void => {
      resolved = offset;
      payload.resolveOffset(offset);
    };
    /** Says whether to go on. What is left is fetched again. */
    async function handleSlice(): Promise<boolean> {
      if (slice.length === 0) return true;
      const sliced = sliceOf(batch, slice);
      [slice, sliceBytes] = [[], 0];
      await handle({ ...payload, batch: sliced, resolveOffset });
      if (resolvesItself) resolveOffset(sliced.lastOffset());
      return resolved === sliced.lastOffset() && payload.isRunning() && !payload.isStale() && !isPaused(batch);
    }

    for (const message of batch.messages) {
      const records = await decoding.decode(batch.topic, message, wait);
      if (records instanceof BnstreamError || records.length === 0) {
        if (!(await handleSlice())) return;
        if (records instanceof BnstreamError) await decoding.report(batch.topic, batch.partition, message, records);
        resolveOffset(message.offset);
        continue;
      }
      for (const record of records) {
        slice.push(record);
        sliceBytes += (record.value?.length ?? 0) + RECORD_OVERHEAD;
      }
      if (sliceBytes < SLICE_BYTES) continue;
      if (!(await handleSlice())) return;
      await heartbeat();
    }
    await handleSlice();
  };
}

/**
 * A kafkajs consumer that decodes what `createProducer` wrote, in either mode, and passes other messages through.
 *
 * @example
 * ```js no-run
 * import { createConsumer } from 'bnstream/kafka';
 * import { Kafka } from 'kafkajs';
 *
 * const consumer = createConsumer(new Kafka({ brokers: ['127.0.0.1:9092'] }), {
 *   groupId: 'billing',
 *   onError: ({ error }) => console.error(error.message),
 * });
 * await consumer.connect();
 * await consumer.subscribe({ topics: ['orders'], fromBeginning: true });
 * await consumer.run({ eachMessage: async ({ message }) => console.log(String(message.value)) });
 * ```
 */
export function createConsumer(kafka: KafkaClient, options: ConsumerOptions): DecodingConsumer {
  const { onError, modelTopic, cachedModels, ...config } = options;
  if (cachedModels !== undefined && !(cachedModels >= 1)) {
    throw new BnstreamError('BAD_OPTION', `At least one model must stay loaded, not "${cachedModels}"`);
  }
  const consumer = kafka.consumer(config);
  const decoding = new Decoding(kafka, options);
  const isPaused = ({ topic, partition }: Batch): boolean =>
    consumer.paused().some((paused) => paused.topic === topic && paused.partitions.includes(partition));
  return {
    ...consumer,
    run: ({ eachMessage, eachBatch, eachBatchAutoResolve: resolvesItself = true, ...settings } = {}) =>
      consumer.run({
        ...settings,
        eachBatchAutoResolve: false,
        eachMessage: eachMessage && decodingEachMessage(decoding, eachMessage),
        eachBatch: eachBatch && decodingEachBatch(decoding, eachBatch, { resolvesItself, isPaused }),
      }),
  };
}
