import t from 'tap';
import { createProducer } from '../adapters/kafka/producer.ts';
import { Member } from '../src/monitor/group/member.ts';
import { Merger } from '../src/monitor/group/merger.ts';
import { BlockOrder } from '../src/monitor/group/order.ts';
import { Random } from '../src/stats/random.ts';
import { clientOf, needsKafka, startBroker } from './support/broker.js';
import { requests } from './support/changes.ts';
import { near } from './support/near.js';
import { startWatch } from './support/watch.js';

const START = Date.now() - 60_000;
/** Partition 0 is twice as busy as 1, and 2 has no records. An edge appears halfway. */
const sent = requests(new Random(1), 12_000, (record) => ({ diskOnMs: record < 6000 ? 0 : 0.6 })).map(
  (record, index) => ({
    partition: Number(Math.floor(index / 100) % 3 === 2),
    value: JSON.stringify({ ...record, zone: (record.region === 'eu') !== (index === 11_999) ? 'near' : 'far' }),
    timestamp: String(START + index),
  }),
);

t.test('blocks give the same windows in whatever order they come, and however often', async (t) => {
  const options = { window: 2000, effects: [{ cause: 'load', outcome: 'ms' }] };
  const logs = [0, 1].map((partition) =>
    sent
      .filter((message) => message.partition === partition)
      .map(({ value, timestamp }, offset) => ({ text: value, offset, time: Number(timestamp), isLast: true })),
  );
  const extents = [...logs, []].map(({ length }, partition) => ({ partition, low: 0, high: length }));
  const merged = async (news) => {
    const [order, merger, events] = [new BlockOrder(async () => extents), new Merger(options), []];
    for (const progress of news) {
      order.add(JSON.parse(JSON.stringify(progress)));
      for await (const block of order.release()) events.push(...merger.push(block));
    }
    return events;
  };
  const [first, second] = logs.map((log, partition) => new Member(options).push(partition, log));
  const events = await merged([...first, ...second]);
  const states = events.filter(({ type }) => type === 'window');
  t.equal(states.length, 6);
  near(t, states[0].effects[0].range, [0.6, 0.6], 0.2);
  t.match(
    events.filter(({ type }) => type === 'graph'),
    { length: 2, 1: { added: [{ from: 'disk', to: 'ms' }] } },
  );

  const member = new Member(options);
  const before = member.push(0, logs[0].slice(0, 3500));
  member.forget();
  const again = [logs[0].slice(1000, 1001), logs[0].slice(1001)].flatMap((part) => member.push(0, part));
  t.strictSame(await merged([...second, ...before, ...again]), events);
  t.ok((await merged(first)).length < events.length / 2, 'a partition that is behind is waited for');
});

t.test('on a real broker', needsKafka(), async (t) => {
  t.setTimeout(900_000);
  const broker = await startBroker(t);
  const kafka = clientOf(broker);
  const admin = kafka.admin();
  const producer = createProducer(kafka, {
    mode: 'batch',
    createPartitioner:
      () =>
      ({ message }) =>
        message.partition,
  });
  await Promise.all([admin.connect(), producer.connect()]);
  await admin.createTopics({ topics: [{ topic: 'logs', numPartitions: 3 }], waitForLeaders: false });
  const send = async (messages) => {
    for (let start = 0; start < messages.length; start += 300) {
      await producer.send({ topic: 'logs', messages: messages.slice(start, start + 300) });
    }
  };
  const shared = `--brokers ${broker.address} --topic logs --from-beginning --window 2000 --all-windows
    --effect load:ms --arms cache --reward ms --minimize`.split(/\s+/);
  const partitionsOf = ({ output }) => output.stderr.match(/(?<=partitions ).*/g)?.at(-1);
  const mergedBy = (watcher) => watcher.events().filter(({ window }) => window);

  const merger = startWatch(t, [...shared, '--group', 'watchers']);
  const worker = startWatch(t, [...shared, '--group', 'watchers', '--no-merge']);
  await merger.until(() => [merger, worker].map(partitionsOf).sort().join(' | ') === '0, 2 | 1');
  await send(sent.slice(0, 5100));
  await merger.until(() => merger.events('window').length === 2);
  const lost = Number(partitionsOf(worker)[0]);
  await worker.stop('SIGKILL');
  const [{ partitions }] = await admin.fetchOffsets({ groupId: 'watchers', topics: ['logs'] });
  const offsetIn = (all) => Number(all.find(({ partition }) => partition === lost).offset);
  t.ok(offsetIn(partitions) < offsetIn(await admin.fetchTopicOffsets('logs')), 'some of its records must come again');
  await send(sent.slice(5100));
  await merger.until(() => merger.events('bandit').length === 6);
  t.equal(partitionsOf(merger), '0, 1, 2');
  t.same(mergedBy(worker), []);

  const alone = startWatch(t, shared);
  await alone.until(() => alone.events('bandit').length === 6);
  t.strictSame(mergedBy(merger), mergedBy(alone), 'two members give the graph, effects and advice of one process');
  t.match(merger.events('graph'), { length: 2, 1: { added: [{ from: 'disk', to: 'ms' }] } });
  const isPlanted = ({ fields }) => fields.some(({ field }) => field === 'zone');
  t.match(await alone.until(() => alone.events('anomaly').find(isPlanted)), { partition: 1, offset: '39' });
  t.same([await merger.stop(), await alone.stop()], [0, 0]);
  await Promise.all([admin.disconnect(), producer.disconnect()]);
});
