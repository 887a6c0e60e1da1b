// The broker's bytes on disk and records a second, for both modes beside Kafka's own codecs.
// Usage: npm run bench:kafka [-- FILE…], with names from ../shared/corpus.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import * as zstd from '@bokuweb/zstd-wasm';
import kafkajs, { type CompressionTypes, type Kafka } from 'kafkajs';
import { createConsumer, createProducer } from '../adapters/kafka/index.ts';
import { MODEL_TOPIC_SUFFIX } from '../adapters/kafka/model-topic.ts';
import { Broker, fetchJars } from '../scripts/broker/broker.js';
import { clientOf } from '../test/support/broker.js';
import { readShared } from '../test/support/needs.js';
import { markdownTable } from './measure.ts';

const DEFAULT_FILES = ['ndjson-wikiticker.ndjson', 'text-hdfs.log', 'csv-earthquakes.csv'];
const MOST_RECORDS = 20_000;
const BATCH_SIZES = [20, 1000];
/** Kafka's default for `compression.zstd.level`. */
const ZSTD_LEVEL = 3;

interface Codec {
  compression?: CompressionTypes;
  mode?: 'message' | 'batch';
}

const CODECS: Record<string, Codec> = {
  none: {},
  gzip: { compression: kafkajs.CompressionTypes.GZIP },
  zstd: { compression: kafkajs.CompressionTypes.ZSTD },
  'bnstream, message': { mode: 'message' },
  'bnstream, batch': { mode: 'batch' },
};

interface Result {
  records: number;
  /** With the models. */
  bytes: number;
  modelBytes: number;
  sendSeconds: number;
  readSeconds: number;
}

/** kafkajs has no zstd of its own. */
async function registerZstd(): Promise<void> {
  await zstd.init();
  kafkajs.CompressionCodecs[kafkajs.CompressionTypes.ZSTD] = () => ({
    compress: async ({ buffer }: { buffer: Buffer }) => Buffer.from(zstd.compress(buffer, ZSTD_LEVEL)),
    decompress: async (buffer: Buffer) => Buffer.from(zstd.decompress(buffer)),
  });
}

function bytesOnDisk(broker: Broker, topic: string): number {
  return readdirSync(broker.dataDirectory, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.startsWith(`${topic}-`) && path.endsWith('.log'))
    .reduce((sum, path) => sum + statSync(join(broker.dataDirectory, path)).size, 0);
}

async function seconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

async function send(kafka: Kafka, topic: string, lines: Buffer[], size: number, codec: Codec): Promise<number> {
  const { mode, compression } = codec;
  const producer = mode ? createProducer(kafka, { mode }) : kafka.producer();
  await producer.connect();
  await producer.send({ topic, messages: [] });
  return seconds(async () => {
    for (let start = 0; start < lines.length; start += size) {
      await producer.send({
        topic,
        compression,
        messages: lines.slice(start, start + size).map((value) => ({ value })),
      });
    }
  }).finally(() => producer.disconnect());
}

async function read(kafka: Kafka, topic: string, lines: Buffer[], { mode }: Codec): Promise<number> {
  const config = { groupId: topic, maxWaitTimeInMs: 50 };
  const consumer = mode ? createConsumer(kafka, config) : kafka.consumer(config);
  await consumer.connect();
  await consumer.subscribe({ topics: [topic], fromBeginning: true });
  let next = 0;
  let finished!: Promise<void>;
  await new Promise((joined) => {
    finished = new Promise((resolve, reject) => {
      const running = consumer.run({
        async eachBatch({ batch }) {
          if (!batch.messages.every(({ value }) => value?.equals(lines[next++]))) reject(new Error(`${topic} differs`));
          if (next === lines.length) resolve();
        },
      });
      joined(running);
    });
  });
  return seconds(() => finished).finally(() => consumer.disconnect());
}

let topics = 0;

async function measure(broker: Broker, lines: Buffer[], size: number, codec: Codec): Promise<Result> {
  const kafka = clientOf(broker);
  const topic = `run${topics++}`;
  const sendSeconds = await send(kafka, topic, lines, size, codec);
  const readSeconds = await read(kafka, topic, lines, codec);
  const modelBytes = bytesOnDisk(broker, topic + MODEL_TOPIC_SUFFIX);
  return {
    records: lines.length,
    bytes: bytesOnDisk(broker, topic) + modelBytes,
    modelBytes,
    sendSeconds,
    readSeconds,
  };
}

function rowOf(results: Result[], peers: Result[]): string[] {
  const total = (field: keyof Result): number => results.reduce((sum, result) => sum + result[field], 0);
  const ratios = results.map(({ bytes }, file) => bytes / peers[file].bytes);
  const mean = Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
  const rates = [total('records') / total('sendSeconds'), total('records') / total('readSeconds')];
  return [
    ...[total('bytes'), total('modelBytes')].map((bytes) => bytes.toLocaleString('en')),
    `${mean.toFixed(2)} (${ratios.map((ratio) => ratio.toFixed(2)).join(', ')})`,
    ...rates.map((rate) => Number(rate.toPrecision(2)).toLocaleString('en')),
  ];
}

const files = process.argv.length > 2 ? process.argv.slice(2) : DEFAULT_FILES;
const inputs = files.map((file) => {
  const lines = readShared(`corpus/${file}`).toString('latin1').split('\n', MOST_RECORDS);
  return lines.map((line: string) => Buffer.from(line, 'latin1'));
});
await registerZstd();
fetchJars();
const broker = await Broker.start({ settings: { 'message.max.bytes': 16 << 20 } });
const rows = [['Records a send', 'Codec', 'Bytes on disk', 'Of those, models', 'Size / zstd', 'Sent / s', 'Read / s']];
try {
  // Warms both compilers, so that the first row is not the slowest for being first.
  await measure(broker, inputs[0].slice(0, 5000), 5, CODECS.none);
  for (const size of BATCH_SIZES) {
    const results: Record<string, Result[]> = {};
    for (const [name, codec] of Object.entries(CODECS)) {
      results[name] = [];
      for (const lines of inputs) results[name].push(await measure(broker, lines, size, codec));
    }
    for (const name in results) rows.push([String(size), name, ...rowOf(results[name], results.zstd)]);
  }
} finally {
  await broker.stop();
}
console.log(`${markdownTable(rows)}\nSize / zstd is the geometric mean, and then each of: ${files.join(', ')}.`);
