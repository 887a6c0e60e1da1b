import kafkajs from 'kafkajs';
import { createConsumer, createProducer } from '../../adapters/kafka/index.ts';
import { until } from '../support/broker.js';

const scramble = (id) => Math.imul(id + 1, 0x9e3779b1) >>> 8;

export const request = (id) =>
  JSON.stringify({
    id,
    method: ['GET', 'GET', 'POST'][scramble(id) % 3],
    path: `/items/${scramble(id) % 40}`,
    status: scramble(id) % 11 ? 200 : 503,
    region: 'eu-west-1',
  });

/** Another kind of record, which a model of requests fits badly. */
export const reading = (id) =>
  JSON.stringify({
    id,
    sensor: `boiler-${scramble(id) % 9}`,
    celsius: 60 + (scramble(id) % 50) / 10,
    firmware: '4.2.1',
  });

export const range = (count, first = 0) => Array.from({ length: count }, (_, index) => first + index);

/** What the tests do with one broker. All that it connects is disconnected when the test `t` ends. */
export function toolsFor(t, kafka) {
  async function connected(client) {
    await client.connect();
    t.teardown(() => client.disconnect());
    return client;
  }
  const admin = connected(kafka.admin());
  const createPartitioner = kafkajs.Partitioners.DefaultPartitioner;
  let groups = 0;

  async function subscribed(topic, options = {}, create = createConsumer) {
    const groupId = `${t.name}-${groups++}`;
    const consumer = await connected(create(kafka, { groupId, maxWaitTimeInMs: 100, ...options }));
    await consumer.subscribe({ topics: [topic], fromBeginning: true });
    return consumer;
  }

  /** The first `count` messages, with their partitions, in the order of those. */
  async function read(topic, count, options, create) {
    const consumer = await subscribed(topic, options, create);
    const messages = [];
    await consumer.run({
      eachMessage: async ({ message, partition }) => void messages.push({ ...message, partition }),
    });
    await until(`${count} messages of ${topic} have come`, () => messages.length >= count);
    await consumer.disconnect();
    return messages.sort((a, b) => a.partition - b.partition);
  }

  const ends = async (topic) => (await (await admin).fetchTopicOffsets(topic)).map(({ high }) => Number(high));

  return {
    subscribed,
    read,
    ends,
    producer: (options) => connected(createProducer(kafka, options)),
    plainProducer: (options) => connected(kafka.producer({ createPartitioner, ...options })),
    /** All of a topic as the broker has it. */
    async readRaw(topic) {
      const count = (await ends(topic)).reduce((sum, end) => sum + end);
      return read(topic, count, {}, (kafka, config) => kafka.consumer(config));
    },
    async createTopic(topic, numPartitions = 1, settings = {}) {
      const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value: String(value) }));
      await (await admin).createTopics({ topics: [{ topic, numPartitions, configEntries }], waitForLeaders: false });
      await until(`${topic} has leaders`, () => ends(topic).catch(() => false));
    },
    /** By partition. -1 where nothing is committed. */
    async committed(groupId, topic) {
      const [{ partitions }] = await (await admin).fetchOffsets({ groupId, topics: [topic] });
      return partitions.sort((a, b) => a.partition - b.partition).map(({ offset }) => Number(offset));
    },
    admin,
  };
}
