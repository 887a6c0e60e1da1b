// A consumer in a process of its own, so that the endurance test can kill it.
import { createWriter } from '../../dist/file.js';
import { archive, createConsumer } from '../../dist/kafka.js';
import { clientOf } from '../support/broker.js';

const [address, topic, groupId, path] = process.argv.slice(2);
const stopper = new AbortController();
process.stdin.on('end', () => stopper.abort()).resume();

const timing = { sessionTimeout: 10_000, heartbeatInterval: 500, maxWaitTimeInMs: 200 };
const consumer = createConsumer(clientOf({ address }), { groupId, ...timing });
await consumer.connect();
await consumer.subscribe({ topics: [topic], fromBeginning: true });
await archive(consumer, createWriter(path, { level: 'fast' }), {
  signal: stopper.signal,
  serialize: ({ key, headers, value }) => `${key} ${headers.shard} ${value}\n`,
});
// After the broker's restart, kafkajs may have left a connection open.
process.exit();
