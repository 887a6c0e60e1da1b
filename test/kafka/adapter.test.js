import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import t from 'tap';
import { createWriter } from '../../adapters/file/index.ts';
import { archive, createConsumer, createProducer } from '../../adapters/kafka/index.ts';
import { Learner } from '../../adapters/kafka/learner.ts';
import { decode, MessageCodec, Model } from '../../src/index.ts';
import { clientOf, needsKafka, startBroker, until } from '../support/broker.js';
import { range, reading, request, toolsFor } from './support.js';

const MODES = ['message', 'batch'];
const MARK = Buffer.of(0xc1, 0x62, 0x6e);
const valuesOf = (messages) => messages.map(({ value }) => String(value));
const requests = (count, first) => range(count, first).map((id) => ({ value: request(id) }));
const bytesOf = (messages) => messages.reduce((sum, { value }) => sum + (value?.length ?? 0), 0);
const contentOf = ({ partition, key, value, headers, timestamp }) =>
  JSON.stringify([partition, key?.toString('latin1'), value?.toString('latin1'), headers, timestamp]);

/** Names only the first message that differs: tap takes minutes over a long difference. */
function sameMessages(t, found, wanted, title) {
  const index = wanted.findIndex((message, index) => contentOf(message) !== contentOf(found[index] ?? {}));
  t.strictSame([found.length, found[index]], [wanted.length, wanted[index]], title);
}

t.test('bad options are refused at once', async (t) => {
  const kafka = clientOf({ address: '127.0.0.1:9092' });
  for (const options of [{ mode: 'bulk' }, { level: 'best' }, { maxMessageBytes: 10 }]) {
    t.throws(() => createProducer(kafka, options), { code: 'BAD_OPTION' });
  }
  t.throws(() => createConsumer(kafka, { groupId: 'g', cachedModels: 0 }), { code: 'BAD_OPTION' });
});

t.test('models are learned as the sample grows and when the records change, and not in between', async (t) => {
  const learner = new Learner({ memory: 16 });
  let codec;
  let models = 0;
  async function feed(record, ids) {
    const before = models;
    let bytes = 0;
    for (let start = 0; start < ids.length; start += 200) {
      const values = ids.slice(start, start + 200).map((id) => Buffer.from(record(id)));
      learner.add(values);
      await learner.learnIfDue(async (model) => {
        codec = new MessageCodec(model);
        models++;
      });
      for (const value of values) {
        bytes = codec.encode(value).length;
        learner.note(value.length, bytes);
      }
    }
    return { models: models - before, lastBytes: bytes };
  }
  const steady = (id) => request(id % 100);
  t.equal((await feed(steady, range(16_000))).models, 3);
  t.equal((await feed(steady, range(16_000))).models, 0);
  const unfit = codec.encode(reading(7)).length;
  const changed = await feed((id) => reading(id % 100), range(4000));
  t.ok(changed.models > 0 && changed.lastBytes < unfit / 3, `${unfit} bytes became ${changed.lastBytes}`);
});

t.setTimeout(900_000);
t.test('on a real broker', needsKafka(), async (t) => {
  const kafka = clientOf(await startBroker(t));

  for (const mode of MODES) {
    await t.test(`pitfall 17: ${mode} mode changes nothing but the size of values`, async (t) => {
      const { createTopic, producer, plainProducer, read, readRaw } = toolsFor(t, kafka);
      const odd = [null, '', '\n', 'two\nlines\n', 'é\r', randomBytes(300), Buffer.concat([MARK, Buffer.of(0xb1, 1)])];
      const long = range(4000).map(reading).join('\n');
      const headers = [undefined, { trace: 'a' }, { many: ['x', Buffer.of(0xff, 0)], empty: '' }];
      const messages = [...range(1500).map(request), ...odd, long, ...range(1500, 1500).map(request)].map(
        (value, id) => ({
          value,
          ...(id % 50 ? { key: id % 7 ? `user-${id % 13}` : Buffer.of(0xfe, id % 5) } : { partition: id % 3 }),
          headers: headers[id % 3],
          timestamp: String(Date.now() - id),
        }),
      );
      const [topic, plain] = [`same-${mode}`, `same-${mode}-plain`];
      await Promise.all([createTopic(topic, 3), createTopic(plain, 3)]);
      await (await plainProducer()).send({ topic: plain, messages });
      const ours = await producer({ mode, maxInFlightRequests: 1 });
      await ours.send({ topic, messages: messages.slice(0, 10) });
      await Promise.all(
        range(7).map((part) => ours.send({ topic, messages: messages.slice(10 + 500 * part, 510 + 500 * part) })),
      );

      const [expected, raw] = [await readRaw(plain), await readRaw(topic)];
      sameMessages(t, await read(topic, messages.length), expected, 'the consumer gets what kafkajs alone would');
      t.ok(bytesOf(raw) < bytesOf(expected) / 4, `${bytesOf(raw)} bytes for ${bytesOf(expected)}`);
      if (mode === 'batch') return t.ok(raw.length <= 8 * 3);
      const envelopesOf = (list) => list.map((message) => ({ ...message, value: message.value && '' }));
      sameMessages(t, envelopesOf(raw), envelopesOf(expected), 'the broker sees keys, headers and tombstones');
    });

    await t.test(`${mode} mode shows a partitioner the values, and keeps models out of transactions`, async (t) => {
      const { createTopic, producer, read } = toolsFor(t, kafka);
      const topic = `own-${mode}`;
      await createTopic(topic, 2);
      const byId = ({ message }) => JSON.parse(message.value).id % 2;
      const ours = await producer({ mode, createPartitioner: () => byId, transactionalId: topic, idempotent: true });
      for (const [first, end] of [
        [0, 'abort'],
        [300, 'commit'],
      ]) {
        const transaction = await ours.transaction();
        await transaction.sendBatch({ topicMessages: [{ topic, messages: requests(300, first) }] });
        await transaction[end]();
      }
      const got = (await read(topic, 300)).map(({ partition, value }) => [partition, JSON.parse(value).id]);
      t.strictSame(
        got,
        [0, 1].flatMap((odd) => range(150).map((half) => [odd, 300 + 2 * half + odd])),
      );
    });
  }

  await t.test("pitfall 18: other people's messages pass through, between ours of both modes", async (t) => {
    const { producer, plainProducer, read } = toolsFor(t, kafka);
    const topic = 'mixed';
    const foreign = [Buffer.from('plain'), Buffer.of(0, 0, 0, 0, 7, 2), MARK, Buffer.alloc(0), null];
    const expected = [];
    for (const mode of MODES.toReversed()) {
      await (await producer({ mode })).send({ topic, messages: requests(200) });
      await (await plainProducer()).send({ topic, messages: foreign.map((value) => ({ value })) });
      expected.push(...range(200).map((id) => Buffer.from(request(id))), ...foreign);
    }
    const got = await read(topic, expected.length);
    t.strictSame(
      got.map(({ value }) => value),
      expected,
    );
  });

  await t.test('pitfall 19: any message decodes after a seek, with its model from a compacted topic', async (t) => {
    const { admin, producer, subscribed, readRaw } = toolsFor(t, kafka);
    const [topic, modelTopic] = ['seek', 'all-models'];
    const ours = await producer({ modelTopic });
    for (const first of [0, 1000, 2000]) {
      await ours.send({
        topic,
        messages: range(1000, first).map((id) => ({ value: (first ? reading : request)(id) })),
      });
    }
    const models = await readRaw(modelTopic);
    t.ok(models.length > 1 && models.every(({ key, value }) => new Model(value).id.startsWith(key)));
    const { resources } = await (await admin).describeConfigs({ resources: [{ type: 2, name: modelTopic }] });
    t.equal(
      resources[0].configEntries.find(({ configName }) => configName === 'cleanup.policy').configValue,
      'compact',
    );

    const consumer = await subscribed(topic, { modelTopic, cachedModels: 1 });
    const seen = new Map();
    const running = consumer.run({
      eachMessage: async ({ message }) => void seen.set(Number(message.offset), message),
    });
    for (const offset of [2990, 1500, 3]) {
      consumer.seek({ topic, partition: 0, offset: String(offset) });
      t.notOk(seen.has(offset));
      const { value } = await until(`offset ${offset} has come`, () => seen.get(offset));
      t.equal(String(value), (offset < 1000 ? request : reading)(offset));
    }
    await running;
  });

  await t.test('pitfall 19: what cannot be decoded is named with its place', async (t) => {
    const { producer, plainProducer, subscribed, readRaw, committed } = toolsFor(t, kafka);
    const [topic, modelTopic] = ['faults', 'sound.bnstream-models'];
    await (await producer()).send({ topic: 'sound', messages: requests(200) });
    const [{ value: sound }] = await readRaw('sound');
    const flipped = (index) => Buffer.from(sound.map((byte, at) => (at === index ? byte ^ 8 : byte)));
    const marked = (kind, ...bytes) => Buffer.of(...MARK, 0xb0 + kind, ...bytes);
    const faults = [
      ['MISSING_MODEL', flipped(5)],
      ['DAMAGED', flipped(12)],
      ['TRUNCATED', sound.subarray(0, 6)],
      ['NEWER_VERSION', flipped(3)],
      ['NOT_AN_ARCHIVE', marked(2, 1, 2, 3, 4, 5)],
      ['DAMAGED', marked(3, 200, 0, 0, 0)],
      ['DAMAGED', marked(3, 2, 0, 0, 0, ...Buffer.from('{\na\n'))],
      ['DAMAGED', Buffer.concat([marked(3, 0, 0, 0, 0), Buffer.alloc(100_001, '\n')])],
    ];
    const values = [sound, ...faults.flatMap(([, value]) => [value, sound])];
    await (await plainProducer()).send({ topic, messages: values.map((value) => ({ value })) });

    for (const handler of ['eachMessage', 'eachBatch']) {
      const events = [];
      const onError = ({ topic, partition, offset, message, error }) => {
        events.push([topic, partition, offset, error.code, message.value.toString('hex')]);
      };
      const consumer = await subscribed(topic, { groupId: handler, modelTopic, onError });
      await consumer.run({
        [handler]: async ({ message, batch }) => void events.push(...valuesOf(batch?.messages ?? [message])),
      });
      await until('all is committed', async () => (await committed(handler, topic))[0] === values.length);
      const reports = faults.map(([code, value], index) => [
        topic,
        0,
        String(2 * index + 1),
        code,
        value.toString('hex'),
      ]);
      t.strictSame(events, [request(0), ...reports.flatMap((report) => [report, request(0)])], handler);
    }

    const consumer = await subscribed(topic, { groupId: 'unhandled' });
    const crashed = new Promise((resolve) => consumer.on(consumer.events.CRASH, resolve));
    await consumer.run({ eachMessage: async () => t.fail('no message has its model') });
    const name = sound.toString('hex', 4, 10);
    const message = `offset 0 of "faults", partition 0: The model ${name} is not in the topic "faults.bnstream-models"`;
    t.match((await crashed).payload, { restart: false, error: { message } }, 'without a handler the consumer stops');
  });

  await t.test('nothing is sent under a model that its topic would lose', async (t) => {
    const { createTopic, producer, ends } = toolsFor(t, kafka);
    await Promise.all([createTopic('lossy'), createTopic('lossy.bnstream-models')]);
    await t.rejects(
      (await producer()).send({ topic: 'lossy', messages: requests(200) }),
      /must be "compact", not "delete"/,
    );
    t.strictSame(await ends('lossy'), [0]);
  });

  await t.test("batches stay under the broker's limit, and reach a handler in bounded slices", async (t) => {
    const { createTopic, producer, subscribed } = toolsFor(t, kafka);
    const topic = 'limit';
    await createTopic(topic, 1, { 'max.message.bytes': 20_100 });
    const ours = await producer({ mode: 'batch', maxMessageBytes: 20_000, level: 'fast' });
    await t.rejects(ours.send({ topic, messages: [{ value: 'a' }, { value: randomBytes(30_000) }] }), {
      code: 'BAD_DATA',
    });
    const values = [...range(1000).map(() => randomBytes(60).toString('hex')), ...range(60_000).map(() => 'a')];
    await ours.send({ topic, messages: values.map((value) => ({ value })) });
    const slices = [];
    await (await subscribed(topic)).run({ eachBatch: async ({ batch }) => void slices.push(valuesOf(batch.messages)) });
    await until('all have come', () => slices.reduce((sum, { length }) => sum + length, 0) >= values.length);
    t.ok(slices.length > 1 && slices.flat().join() === values.join());
  });

  await t.test('however offsets are committed, they never pass a batch that is half handled', async (t) => {
    const { producer, subscribed, committed } = toolsFor(t, kafka);
    const topic = 'halves';
    const ours = await producer({ mode: 'batch' });
    for (const first of [0, 10, 20]) await ours.send({ topic, messages: requests(10, first) });
    const handle = ({ packed }) => {
      if (packed.offset === '1' && packed.index === 9) throw Object.assign(new Error('Stop'), { retriable: false });
    };
    const ways = {
      automatic: () => ({ eachMessage: async ({ message }) => handle(message) }),
      resolved: () => ({
        eachBatchAutoResolve: false,
        async eachBatch({ batch, resolveOffset }) {
          for (const message of batch.messages) {
            handle(message);
            resolveOffset(message.offset);
          }
        },
      }),
      manual: (consumer) => ({
        autoCommit: false,
        async eachMessage({ message }) {
          handle(message);
          await consumer.commitOffsets([{ topic, partition: 0, offset: String(Number(message.offset) + 1) }]);
        },
      }),
    };
    for (const [groupId, settingsFor] of Object.entries(ways)) {
      const consumer = await subscribed(topic, { groupId });
      const crashed = new Promise((resolve) => consumer.on(consumer.events.CRASH, resolve));
      await consumer.run(settingsFor(consumer));
      await crashed;
      t.strictSame(await committed(groupId, topic), [1], groupId);
    }
  });

  await t.test('an archive commits only what is on disk, and carries on from there', async (t) => {
    const { producer, subscribed, committed } = toolsFor(t, kafka);
    const [topic, groupId, path] = ['archived', 'archiver', `${t.testdir()}/topic.bns`];
    await (await producer()).send({ topic, messages: [...requests(500), { key: 'gone', value: null }] });

    const full = Object.assign(new Writable({ write: (_chunk, _encoding, done) => done() }), {
      flush: () => Promise.reject(new Error('The disk is full')),
    });
    await t.rejects(archive(await subscribed(topic, { groupId }), full), /The disk is full/);
    await t.rejects(archive(await subscribed(topic, { groupId }), createWriter(t.testdirName)), { code: /EISDIR|BAD/ });
    t.ok((await committed(groupId, topic))[0] <= 0);

    await archive(await subscribed(topic, { groupId }), createWriter(path), { count: 120 });
    t.strictSame(await committed(groupId, topic), [120]);
    const stopper = new AbortController();
    const serialize = ({ key, value }, { topic }) => `${value ?? `${topic} ${key}`}\n`;
    const rest = archive(await subscribed(topic, { groupId }), createWriter(path), {
      signal: stopper.signal,
      serialize,
    });
    await until('all is committed', async () => (await committed(groupId, topic))[0] === 501);
    stopper.abort();
    await rest;
    t.equal(String(Buffer.from(decode(readFileSync(path)))), `${range(500).map(request).join('\n')}\narchived gone\n`);
  });
});
