import type { Buffer } from 'node:buffer';
import type { ICustomPartitioner, Message, Producer, ProducerBatch, ProducerConfig, RecordMetadata } from 'kafkajs';
import kafkajs from 'kafkajs';
import { settingsOf } from '../../src/codec/options.ts';
import { BnstreamError } from '../../src/errors.ts';
import type { CodingOptions } from './archives.ts';
import { BatchEncoder } from './batch-encoder.ts';
import { type KafkaClient, MODEL_TOPIC_SUFFIX, publisherTo } from './model-topic.ts';
import { Placer } from './placer.ts';
import { ValueEncoder } from './value-encoder.ts';
import { toBuffer } from './wire.ts';

export const MODES = ['message', 'batch'] as const;
/** A broker's `message.max.bytes` is 1,048,588 unless set, and counts some 80 bytes of its own. */
const DEFAULT_MESSAGE_BYTES = 1_000_000;
const LEAST_MESSAGE_BYTES = 1024;

/** The settings of `kafka.producer()`, and these. */
export interface ProducerOptions extends ProducerConfig, CodingOptions {
  /**
   * `message` compresses each value by itself, so compaction and seeking work as ever. `batch` packs the records
   * that one `send` has for a partition into one Kafka message, which is smaller.
   * @default 'message'
   */
  mode?: (typeof MODES)[number];
  /** In batch mode, the largest value to send. @default 1000000 */
  maxMessageBytes?: number;
  /** Where models go. Consumers need the same setting. By default each topic has its own, `TOPIC.bnstream-models`. */
  modelTopic?: string;
}

type Sender = Pick<Producer, 'send' | 'sendBatch'>;

/** Turns the messages of one `send` into those of one or more requests, which must go out in turn. */
type TopicEncoder = (messages: Message[]) => Promise<Message[][]>;

const ORIGINAL = Symbol('original');

function messageEncoder(encoder: ValueEncoder): TopicEncoder {
  return async (messages) => {
    const values = await encoder.encode(messages.flatMap(({ value }) => (value === null ? [] : [toBuffer(value)])));
    let next = 0;
    const withValue = (message: Message, value: Buffer) => ({ ...message, value, [ORIGINAL]: message });
    return [messages.map((message) => (message.value === null ? message : withValue(message, values[next++])))];
  };
}

/** A partitioner may look at values, so it is shown them as they were given. */
function seeingOriginals(createPartitioner: ICustomPartitioner): ICustomPartitioner {
  return () => {
    const partitioner = createPartitioner();
    return (place) => partitioner({ ...place, message: Reflect.get(place.message, ORIGINAL) ?? place.message });
  };
}

function checkOptions({ mode, maxMessageBytes, level, format }: ProducerOptions): void {
  settingsOf({ level, format });
  if (mode !== undefined && !MODES.includes(mode)) {
    throw new BnstreamError('BAD_OPTION', `Unknown mode "${mode}": choose from ${MODES.join(', ')}`);
  }
  if (maxMessageBytes !== undefined && !(maxMessageBytes >= LEAST_MESSAGE_BYTES)) {
    const message = `The largest message must be at least ${LEAST_MESSAGE_BYTES} bytes, not "${maxMessageBytes}"`;
    throw new BnstreamError('BAD_OPTION', message);
  }
}

/**
 * A kafkajs producer that compresses values. It learns a model from the first records of each topic, and again when
 * they change, and publishes it before the first message that needs it.
 *
 * @example
 * ```js no-run
 * import { createProducer } from 'bnstream/kafka';
 * import { Kafka } from 'kafkajs';
 *
 * const producer = createProducer(new Kafka({ brokers: ['127.0.0.1:9092'] }), { mode: 'message' });
 * await producer.connect();
 * await producer.send({ topic: 'orders', messages: [{ key: 'ada', value: '{"id":1,"status":"paid"}' }] });
 * await producer.disconnect();
 * ```
 */
export function createProducer(kafka: KafkaClient, options: ProducerOptions = {}): Producer {
  checkOptions(options);
  const { mode, maxMessageBytes = DEFAULT_MESSAGE_BYTES, modelTopic, level, format, ...config } = options;
  const { createPartitioner = kafkajs.Partitioners.DefaultPartitioner } = config;
  const producer = kafka.producer({
    ...config,
    createPartitioner: mode === 'batch' ? kafkajs.Partitioners.DefaultPartitioner : seeingOriginals(createPartitioner),
  });

  function newEncoder(topic: string): TopicEncoder {
    const publish = publisherTo(kafka, modelTopic ?? topic + MODEL_TOPIC_SUFFIX);
    const values = new ValueEncoder(publish, { level, format });
    if (mode !== 'batch') return messageEncoder(values);
    const placer = new Placer(kafka, topic, config);
    const batches = new BatchEncoder(values, new ValueEncoder(publish, { level, format: 'ndjson' }), maxMessageBytes);
    return async (messages) => batches.encode(await placer.place(messages));
  }

  const encoders = new Map<string, TopicEncoder>();
  async function encodeRequests({ topicMessages = [], ...settings }: ProducerBatch): Promise<ProducerBatch[]> {
    const requests = [{ ...settings, topicMessages: [] as typeof topicMessages }];
    for (const topic of new Set(topicMessages.map((entry) => entry.topic))) {
      if (!topic) throw new BnstreamError('BAD_OPTION', 'Name the topic to send to');
      const encode = encoders.get(topic) ?? newEncoder(topic);
      encoders.set(topic, encode);
      const rounds = await encode(topicMessages.flatMap((entry) => (entry.topic === topic ? entry.messages : [])));
      for (const [round, messages] of rounds.entries()) {
        requests[round] ??= { ...settings, topicMessages: [] };
        requests[round].topicMessages.push({ topic, messages });
      }
    }
    return requests;
  }

  // Sends reach the client in the order of their calls. The next need not wait for the last one's answer.
  let lastTurn: Promise<unknown> = Promise.resolve();
  function compressing(sender: Sender): Sender {
    async function sendBatch(batch: ProducerBatch): Promise<RecordMetadata[]> {
      const turn = lastTurn.then(async () => {
        const answers: Promise<RecordMetadata[]>[] = [];
        for (const request of await encodeRequests(batch)) {
          await answers.at(-1);
          answers.push(sender.sendBatch(request));
        }
        return answers;
      });
      lastTurn = turn.catch(() => {});
      return (await Promise.all(await turn)).flat();
    }
    return {
      sendBatch,
      send: ({ topic, messages, ...rest }) => sendBatch({ ...rest, topicMessages: [{ topic, messages }] }),
    };
  }

  return {
    ...producer,
    ...compressing(producer),
    async transaction() {
      const transaction = await producer.transaction();
      return { ...transaction, ...compressing(transaction) };
    },
    disconnect: () => lastTurn.then(() => producer.disconnect()),
  };
}
