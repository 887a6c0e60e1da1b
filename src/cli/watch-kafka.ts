// `watch --topic`: a member of a consumer group, which may also merge what all members publish.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs, { type Admin, type Kafka, type Producer } from 'kafkajs';
import { deliver, type Take } from '../../adapters/kafka/deliver.ts';
import type { DecodedMessage } from '../../adapters/kafka/message-decoder.ts';
import { BnstreamError } from '../errors.ts';
import type { WatchEvent } from '../monitor/events.ts';
import type { Progress } from '../monitor/group/blocks.ts';
import type { Member, Message } from '../monitor/group/member.ts';
import { Merger } from '../monitor/group/merger.ts';
import { BlockOrder, type Extent } from '../monitor/group/order.ts';
import { PATIENCE, type WatchOptions } from '../monitor/watch.ts';
import { clientOf } from './kafka-connection.ts';
import { subscribe, type TopicOptions } from './kafka-topic.ts';
import { warn } from './messages.ts';

export interface GroupOptions extends TopicOptions {
  merge?: boolean;
  summaryTopic?: string;
}

/** Where the results go, and when to stop. */
export interface Outlet {
  report(event: WatchEvent): Promise<void>;
  count(records: number): void;
  signal: AbortSignal;
}

interface SummarySource {
  topic: string;
  group: string;
  offset: number;
}

type Sink = (progress: Progress[]) => Promise<void>;

/** A block of wide records passes Kafka's usual limit of a megabyte. A day is enough for a merger to come back. */
const SUMMARY_TOPIC_CONFIG = [
  { name: 'max.message.bytes', value: String(64 << 20) },
  { name: 'retention.ms', value: String(86_400_000) },
];

/** Returns a function that runs the work that it is given, one piece at a time. */
function inTurns(): (work: () => Promise<void>) => Promise<void> {
  let last = Promise.resolve();
  return (work) => {
    last = last.then(work);
    return last;
  };
}

async function repeatUntil(signal: AbortSignal, work: () => Promise<void>): Promise<void> {
  while (await sleep(PATIENCE, true, { signal }).catch(() => false)) await work();
}

async function extentsOf(admin: Admin, topic: string): Promise<Extent[]> {
  const offsets = await admin.fetchTopicOffsets(topic);
  return offsets.map(({ partition, low, high }) => ({ partition, low: Number(low), high: Number(high) }));
}

const toMessage = ({ value, offset, timestamp, packed }: DecodedMessage): Message => ({
  text: String(value ?? ''),
  offset: Number(packed?.offset ?? offset),
  time: Number(timestamp),
  isLast: !packed || packed.index === packed.count - 1,
});

function parseProgress({ value, offset }: DecodedMessage): Progress {
  if (String(value?.subarray(0, 13)) === '{"version":1,') return JSON.parse(String(value));
  const message = `Offset ${offset} of the summary topic is no summary of this version: name another --summary-topic`;
  throw new BnstreamError('BAD_DATA', message);
}

async function mergingSink(admin: Admin, options: GroupOptions & WatchOptions, { report }: Outlet): Promise<Sink> {
  const merger = new Merger(options);
  const order = new BlockOrder(() => extentsOf(admin, options.topic), warn);
  // What came before the start is not waited for.
  for (const { partition, high } of options.fromBeginning ? [] : await extentsOf(admin, options.topic)) {
    order.add({ version: 1, partition, read: high });
  }
  const inTurn = inTurns();
  return (news) =>
    inTurn(async () => {
      for (const progress of news) order.add(progress);
      for await (const block of order.release()) for (const event of merger.push(block)) await report(event);
    });
}

function publishingSink(producer: Producer, topic: string): Sink {
  return async (news) => {
    for (const progress of news) {
      const messages = [{ partition: 0, value: JSON.stringify(progress) }];
      await producer.send({ topic, messages, compression: kafkajs.CompressionTypes.GZIP });
    }
  };
}

/** Reads the summary topic from an offset, in a group of its own that commits nothing. */
async function readSummaries(kafka: Kafka, { topic, group, offset }: SummarySource, sink: Sink, signal: AbortSignal) {
  const groupId = `${group}.bnstream-${randomUUID()}`;
  const consumer = kafka.consumer({ groupId, allowAutoTopicCreation: false, maxWaitTimeInMs: PATIENCE / 2 });
  // After a rebalance it would start anew, having committed nothing.
  let next = offset;
  consumer.on('consumer.group_join', () => consumer.seek({ topic, partition: 0, offset: String(next) }));
  await consumer.connect();
  await consumer.subscribe({ topics: [topic], fromBeginning: true });
  const take: Take = async (messages) => {
    await sink(messages.map(parseProgress));
    next = Number(messages[messages.length - 1].offset) + 1;
  };
  await deliver(consumer, take, { signal, autoCommit: false });
}

/** Watches a topic until the signal. An offset is committed only at the end of a block that has been published. */
export async function watchTopic(member: Member, options: GroupOptions & WatchOptions, outlet: Outlet): Promise<void> {
  const { topic, group, merge = true, fromBeginning } = options;
  const kafka = await clientOf(options);
  const consumer = await subscribe(options);
  const [admin, producer] = [kafka.admin(), kafka.producer({ createPartitioner: () => () => 0 })];
  const failed = new AbortController();
  const signal = AbortSignal.any([outlet.signal, failed.signal]);
  const tasks: Promise<void>[] = [];
  const start = (task: Promise<void>): number => tasks.push(task.catch((error) => failed.abort(error)));
  try {
    await admin.connect();
    const merging = merge ? await mergingSink(admin, options, outlet) : undefined;
    let publish = merging as Sink;
    if (group !== undefined) {
      const { summaryTopic = `${topic}.bnstream-summaries.${group.replace(/[^\w.-]/g, '-')}` } = options;
      if (!(await admin.listTopics()).includes(summaryTopic)) {
        const topics = [{ topic: summaryTopic, numPartitions: 1, configEntries: SUMMARY_TOPIC_CONFIG }];
        await admin.createTopics({ topics, waitForLeaders: false });
      }
      const [{ low, high }] = (await extentsOf(admin, summaryTopic)).filter(({ partition }) => partition === 0);
      await producer.connect();
      publish = publishingSink(producer, summaryTopic);
      const source = { topic: summaryTopic, group, offset: fromBeginning ? low : high };
      if (merging) start(readSummaries(kafka, source, merging, signal));
    }

    const inTurn = inTurns();
    const alert = async (hasPaused: boolean): Promise<void> => {
      for (const event of member.alerts(hasPaused)) await outlet.report(event);
    };
    let isBusy = false;
    const take: Take = async (messages, { partition }) => {
      outlet.count(messages.length);
      const blocks = member.push(partition, messages.map(toMessage));
      await publish(blocks);
      isBusy ||= blocks.length > 0;
      const last = group === undefined ? undefined : blocks.at(-1);
      // A commit that a rebalance refuses only means that the blocks are made again.
      if (last) await consumer.commitOffsets([{ topic, partition, offset: String(last.read) }]).catch(() => {});
      await alert(false);
    };
    const tick = async (): Promise<void> => {
      await publish(member.progress());
      await merging?.([]);
      if (!isBusy) await alert(true);
      isBusy = false;
    };
    consumer.on('consumer.group_join', ({ payload }) => {
      member.forget();
      warn(`Reading partitions ${payload.memberAssignment[topic]?.toSorted((a, b) => a - b).join(', ') ?? '(none)'}`);
    });
    start(repeatUntil(signal, () => inTurn(tick)));
    start(deliver(consumer, (...batch) => inTurn(() => take(...batch)), { signal, autoCommit: false }));
    await Promise.all(tasks);
    failed.signal.throwIfAborted();
    await alert(true);
  } finally {
    failed.abort();
    await Promise.all([consumer, admin, producer].map((client) => client.disconnect()));
  }
}
