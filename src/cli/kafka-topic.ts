// The options that say which topic to read and from where, for every command that does.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { createConsumer, type DecodingConsumer, type Undecodable } from '../../adapters/kafka/consumer.ts';
import { isCausedBy } from '../../adapters/kafka/model-topic.ts';
import { type ConnectionOptions, clientOf } from './kafka-connection.ts';
import { warn } from './messages.ts';

/** A consumer stops only between fetches, so this is how long Ctrl-C may take. */
const FETCH_WAIT_MS = 500;
const TOPIC_POLL_MS = 500;

/** What `addTopicOptions` parses, and the topic. */
export interface TopicOptions extends ConnectionOptions {
  topic: string;
  group?: string;
  fromBeginning?: boolean;
  modelTopic?: string;
  skipUndecodable?: boolean;
}

export function addTopicOptions(command: Command): Command {
  return command
    .option('--group <id>', 'share the partitions with this group, and carry on where it stopped')
    .option('--from-beginning', 'where the group has no offset, start with the oldest records')
    .option('--model-topic <name>', "the producers' --model-topic (default: TOPIC.bnstream-models)")
    .option('--skip-undecodable', 'report a message that cannot be decoded, go on, and fail only at the end');
}

function skip({ error }: Undecodable): void {
  warn(error.message);
  process.exitCode = 1;
}

/** A topic that is yet to be made is waited for, and all of it is new. */
async function subscribeWhenThere(consumer: DecodingConsumer, options: TopicOptions): Promise<void> {
  const { topic, fromBeginning } = options;
  for (let hasWaited = false; ; hasWaited = true) {
    try {
      return await consumer.subscribe({ topics: [topic], fromBeginning: fromBeginning || hasWaited });
    } catch (error) {
      if (!isCausedBy(error, 'UNKNOWN_TOPIC_OR_PARTITION')) throw error;
      if (!hasWaited) warn(`There is no topic "${topic}" yet: waiting for it`);
      await sleep(TOPIC_POLL_MS);
    }
  }
}

/** A decoding consumer that has subscribed, ready for `deliver`. Without `--group` it has a group of its own. */
export async function subscribe(options: TopicOptions): Promise<DecodingConsumer> {
  const consumer = createConsumer(await clientOf(options), {
    groupId: options.group ?? `bnstream-${randomUUID()}`,
    allowAutoTopicCreation: false,
    maxWaitTimeInMs: FETCH_WAIT_MS,
    modelTopic: options.modelTopic,
    onError: options.skipUndecodable ? skip : undefined,
  });
  consumer.on('consumer.crash', ({ payload }) => payload.restart && warn(`${payload.error.message}. Trying again`));
  try {
    await consumer.connect();
    await subscribeWhenThere(consumer, options);
    return consumer;
  } catch (error) {
    await consumer.disconnect();
    throw error;
  }
}
