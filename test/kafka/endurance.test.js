import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { decode } from '../../src/index.ts';
import { clientOf, needsKafka, startBroker, until } from '../support/broker.js';
import { range, reading, request, toolsFor } from './support.js';

const ARCHIVER = fileURLToPath(new URL('archiver.js', import.meta.url));
const [TOPIC, GROUP] = ['events', 'archivers'];
const RECORDS = 200_000;
const CHANGE = 100_000;
/** Sends take turns between the two modes, so each mode meets every event. */
const SEND = 2000;
const KEYS = 16;

const keyOf = (id) => `user-${id % KEYS}`;
const recordOf = (id) => ({
  key: keyOf(id),
  headers: { shard: `s${id % 3}` },
  value: (id < CHANGE ? request : reading)(id),
});
const lineOf = ({ key, headers, value }) => `${key} ${headers.shard} ${value}`;
const idOf = (line) => Number(/"id":(\d+)/.exec(line)?.[1]);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

t.test('200,000 records outlast a rebalance, a killed consumer, a new model and a restart', needsKafka(), async (t) => {
  const broker = await startBroker(t);
  const { admin, committed, createTopic, ends, producer, subscribed } = toolsFor(t, clientOf(broker));
  const folder = t.testdir();
  await createTopic(TOPIC, 4);
  const producers = [await producer({ mode: 'message' }), await producer({ mode: 'batch' })];

  let sent = 0;
  async function sendUpTo(end) {
    for (; sent < end; sent += SEND) {
      await producers[(sent / SEND) % 2].send({ topic: TOPIC, messages: range(SEND, sent).map(recordOf) });
    }
  }
  function startArchiver(name) {
    const args = [ARCHIVER, broker.address, TOPIC, GROUP, `${folder}/${name}.bns`];
    const child = spawn(process.execPath, args, { stdio: ['pipe', 'ignore', 'inherit'] });
    t.teardown(() => child.kill('SIGKILL'));
    return { child, exit: once(child, 'exit') };
  }
  const lag = async () => sum(await ends(TOPIC)) - sum(await committed(GROUP, TOPIC));
  const modelCount = async () => sum(await ends(`${TOPIC}.bnstream-models`));
  const twoMembers = () =>
    until('two consumers share the partitions', async () => {
      const [{ state, members }] = (await (await admin).describeGroups([GROUP])).groups;
      return state === 'Stable' && members.length === 2;
    });

  const first = startArchiver('first');
  await sendUpTo(30_000);
  await until('the first consumer commits', async () => sum(await committed(GROUP, TOPIC)) > 0);
  const second = startArchiver('second');
  await Promise.all([sendUpTo(60_000), twoMembers()]);

  await sendUpTo(80_000);
  first.child.kill('SIGKILL');
  await sendUpTo(CHANGE);
  t.ok((await lag()) > 0, "the dead consumer's partitions fall behind");

  const [modelsBefore, middle] = [await modelCount(), await (await admin).fetchTopicOffsets(TOPIC)];
  await sendUpTo(140_000);
  t.ok((await modelCount()) > modelsBefore, 'the new kind of record brings a new model');
  await until('the second consumer has taken over', async () => (await lag()) === 0);
  const successor = startArchiver('first');
  await twoMembers();

  await sendUpTo(160_000);
  await Promise.all([broker.restart(), sendUpTo(190_000)]);
  await sendUpTo(RECORDS);
  await until('all is committed', async () => (await lag().catch(() => 1)) === 0);
  for (const { child, exit } of [second, successor]) {
    child.stdin.end();
    t.strictSame(await exit, [0, null]);
  }

  const files = ['first', 'second'].map((name) =>
    new TextDecoder().decode(decode(readFileSync(`${folder}/${name}.bns`))),
  );
  const lines = files.join('').split('\n').slice(0, -1);
  t.ok(files.every((text) => text.length > 0));
  t.equal(lines.filter((line) => line !== lineOf(recordOf(idOf(line)))).length, 0, 'none is altered');
  t.equal(new Set(lines).size, RECORDS, `none is lost, and ${lines.length - RECORDS} came twice`);

  const newcomer = await subscribed(TOPIC);
  const seen = new Set();
  const running = newcomer.run({
    eachBatch: async ({ batch }) => {
      for (const message of batch.messages) seen.add(lineOf(message));
    },
  });
  for (const { partition, high } of middle) newcomer.seek({ topic: TOPIC, partition, offset: high });
  await running;
  await until('a new consumer has read from the middle', () => seen.size >= RECORDS - CHANGE);
  const byKey = (lines) => lines.sort((a, b) => (idOf(a) % KEYS) - (idOf(b) % KEYS)).join('\n');
  t.ok(
    byKey([...seen]) ===
      byKey(
        range(RECORDS - CHANGE, CHANGE)
          .map(recordOf)
          .map(lineOf),
      ),
    'each key is in order',
  );
});
