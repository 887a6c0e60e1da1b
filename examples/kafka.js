// Sends records through a Kafka topic in both modes, and reads them back. `npm run broker` starts a broker.
import assert from 'node:assert/strict';
import { createConsumer, createProducer } from 'bnstream/kafka';
import { Kafka, logLevel } from 'kafkajs';
import { requests } from './records.js';

const [address] = process.argv.slice(2);
if (!address) {
  console.log('Usage: node examples/kafka.js 127.0.0.1:9092');
  process.exit();
}

const kafka = new Kafka({ brokers: [address], logLevel: logLevel.NOTHING });
const topic = `requests-${Date.now()}`;
const messages = Array.from(requests(2000), (request) => ({ key: request.path, value: JSON.stringify(request) }));

for (const mode of ['message', 'batch']) {
  const producer = createProducer(kafka, { mode });
  await producer.connect();
  await producer.send({ topic, messages });
  await producer.disconnect();
}

// The consumer needs neither the mode nor a model file.
const consumer = createConsumer(kafka, {
  groupId: topic,
  maxWaitTimeInMs: 200,
  onError: ({ error }) => console.error(error.message),
});
await consumer.connect();
await consumer.subscribe({ topics: [topic], fromBeginning: true });

const checkouts = [];
let left = 2 * messages.length;
await new Promise((resolve) => {
  consumer.run({
    async eachMessage({ message }) {
      if (String(message.key) === '/checkout') checkouts.push(JSON.parse(message.value));
      if (--left === 0) resolve();
    },
  });
});
await consumer.disconnect();

const sent = [...requests(2000)].filter(({ path }) => path === '/checkout');
assert.deepEqual(checkouts, [...sent, ...sent]);
console.log(`${2 * messages.length} records came back from ${topic}.`);
