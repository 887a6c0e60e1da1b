import { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { type Command, Option } from 'commander';
import { archive } from '../../adapters/kafka/archive.ts';
import { deliver, linesOf } from '../../adapters/kafka/deliver.ts';
import { withAdmin } from '../../adapters/kafka/model-topic.ts';
import { createProducer, MODES, type ProducerOptions } from '../../adapters/kafka/producer.ts';
import { MOST_VALUE_BYTES } from '../../adapters/kafka/wire.ts';
import { LF } from '../codec/bytes.ts';
import { LEVELS } from '../codec/options.ts';
import { BnstreamError } from '../errors.ts';
import { FORMATS } from '../records/format.ts';
import { IdleTimer } from '../streams/idle-timer.ts';
import { Input } from './input.ts';
import { addConnectionOptions, type ConnectionOptions, clientOf } from './kafka-connection.ts';
import { addTopicOptions, subscribe, type TopicOptions } from './kafka-topic.ts';
import { failure } from './messages.ts';
import { parseBytes, parsePositive, parseWhole } from './parsers.ts';
import { stopSignal } from './stop.ts';

interface ProduceOptions extends ConnectionOptions, Pick<ProducerOptions, 'level' | 'format' | 'maxMessageBytes'> {
  topic: string;
  mode: (typeof MODES)[number];
  modelTopic?: string;
  key?: string;
  count?: number;
  flushInterval?: number;
}

interface ConsumeOptions extends TopicOptions {
  count?: number;
  archive?: string;
  rotateBytes?: number;
  rotateSeconds?: number;
}

/** How much goes into one `send`. In message mode it must stay under the broker's limit even if it does not shrink. */
const SEND_BYTES = { message: 1 << 19, batch: 1 << 22 };
/** kafkajs takes time quadratic in the messages of a request, so a short line counts as this long. */
const LEAST_LINE_WEIGHT = { message: 256, batch: 32 };
/** With kafkajs's growing waits, about two minutes: enough for a broker to restart. */
const SEND_RETRIES = 10;

const EXAMPLES = `
Examples:
  tail -F app.ndjson | bnstream kafka produce --topic logs --mode batch
  bnstream kafka consume --topic logs --from-beginning --count 100
  bnstream kafka consume --topic logs --group archive --archive logs.bns --rotate-bytes 100M`;

/** The lines that each chunk completes, without their line feeds. */
async function* splitLines(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer[]> {
  let open: Buffer[] = [];
  let openBytes = 0;
  for await (const chunk of chunks) {
    const bytes = Buffer.from(chunk);
    const lines: Buffer[] = [];
    let start = 0;
    for (let end = bytes.indexOf(LF); end >= 0; start = end + 1, end = bytes.indexOf(LF, start)) {
      lines.push(bytes.subarray(start, end));
    }
    if (lines.length > 0) {
      lines[0] = Buffer.concat([...open, lines[0]]);
      [open, openBytes] = [[], 0];
      yield lines;
    }
    open.push(bytes.subarray(start));
    openBytes += bytes.length - start;
    if (openBytes > MOST_VALUE_BYTES) {
      throw new BnstreamError('BAD_DATA', `A line is longer than a record may be: ${MOST_VALUE_BYTES} bytes`);
    }
  }
  if (openBytes > 0) yield [Buffer.concat(open)];
}

/** The lines of each `send`: as many as fit, or those that have waited long enough. */
async function* gather(source: AsyncIterator<Buffer[]>, options: ProduceOptions): AsyncGenerator<Buffer[]> {
  const { mode, key = '', count = Number.POSITIVE_INFINITY } = options;
  const weightOf = (line: Buffer): number => LEAST_LINE_WEIGHT[mode] + line.length + Buffer.byteLength(key);
  const timer = new IdleTimer(options.flushInterval);
  const waiting: Buffer[] = [];
  let weight = 0;
  try {
    for (let left = count; left > 0; ) {
      const read = source.next();
      if (waiting.length > 0) {
        const isIdle = await new Promise((resolve) => {
          timer.start(() => resolve(true));
          read.then(
            () => resolve(false),
            () => resolve(false),
          );
        });
        timer.stop();
        if (isIdle) yield waiting.splice(0);
      }
      if (waiting.length === 0) {
        timer.reset();
        weight = 0;
      }
      const { done, value } = await read;
      if (done) break;
      for (const line of value.slice(0, left)) {
        if (weight + weightOf(line) > SEND_BYTES[mode] && waiting.length > 0) {
          yield waiting.splice(0);
          timer.reset();
          weight = 0;
        }
        waiting.push(line);
        weight += weightOf(line);
        left--;
      }
    }
  } catch (error) {
    yield waiting;
    throw error;
  }
  yield waiting;
}

async function produce(file: string | undefined, options: ProduceOptions): Promise<void> {
  const { topic, key, mode, level, format, modelTopic, maxMessageBytes } = options;
  const retry = { retries: SEND_RETRIES };
  const producer = createProducer(await clientOf(options), { mode, level, format, modelTopic, maxMessageBytes, retry });
  const input = new Input(file);
  let sent = 0;
  try {
    await producer.connect();
    // A file can be sent again, and an orderly end would pass off a part of it as the whole.
    const chunks = input.chunks(input.isFile ? undefined : stopSignal());
    for await (const lines of gather(splitLines(chunks), options)) {
      if (lines.length > 0) await producer.send({ topic, messages: lines.map((value) => ({ key, value })) });
      sent += lines.length;
    }
  } catch (cause) {
    throw failure(`Cannot send to "${topic}"${sent > 0 ? ` after line ${sent}` : ''}`, cause);
  } finally {
    input.close();
    await producer.disconnect();
  }
}

/** Resolves when the bytes have left this process, so that no offset is committed for bytes that it still holds. */
function writeOut(bytes: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(bytes, (error) => (error ? reject(error) : resolve())));
}

async function consume(options: ConsumeOptions): Promise<void> {
  const { archive: path, count, rotateBytes: maxBytes, rotateSeconds } = options;
  if (path === undefined && (maxBytes ?? rotateSeconds) !== undefined) {
    throw new BnstreamError('BAD_OPTION', '--rotate-bytes and --rotate-seconds need --archive');
  }
  if (path !== undefined && options.group === undefined) {
    throw new BnstreamError('BAD_OPTION', '--archive needs --group, which remembers how far the archive has got');
  }
  // Even a group of its own commits: after a broker's restart it would otherwise skip or repeat records.
  const group = options.group ?? `bnstream-${randomUUID()}`;
  const consumer = await subscribe({ ...options, group });
  const signal = stopSignal();
  if (path !== undefined) {
    const { createWriter } = await import('../../adapters/file/writer.ts');
    const writer = createWriter(path, { maxBytes, maxAge: rotateSeconds && 1000 * rotateSeconds });
    return archive(consumer, writer, { signal, count });
  }
  // The write's callback gets the same error.
  process.stdout.on('error', () => {});
  try {
    await deliver(consumer, (messages) => writeOut(linesOf(messages)), { signal, count });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
  } finally {
    // Where that is not allowed, the broker deletes the group once its offsets expire.
    if (!options.group)
      await withAdmin(await clientOf(options), (admin) => admin.deleteGroups([group])).catch(() => {});
  }
}

export function define(command: Command): void {
  const parseSize = (text: string): number => parsePositive(String(parseBytes(text)));
  const producing = command
    .command('produce')
    .description('send each line as a record')
    .argument('[file]', 'what to send (default: standard input)')
    .requiredOption('--topic <name>', 'where to send')
    .addOption(
      new Option('--mode <mode>', 'a message for each line, or many lines in one').choices(MODES).default('message'),
    )
    .option('--key <text>', 'the key of every record, which keeps them in one partition and so in order')
    .option('--count <n>', 'stop after this many lines', parseWhole)
    .option('--flush-interval <ms>', 'the longest that a line waits for more (default: 1000)', parseWhole)
    .addOption(new Option('-l, --level <level>', 'the trade between speed and size').choices(LEVELS))
    .addOption(new Option('--format <format>', 'how lines are written (default: detected)').choices(FORMATS))
    .option('--max-message-bytes <size>', 'in batch mode, the largest message (default: 1000000)', parseBytes)
    .option('--model-topic <name>', 'where to publish models (default: TOPIC.bnstream-models)');
  addConnectionOptions(producing).action(produce);

  const consuming = command
    .command('consume')
    .description("print each record's value as a line, or write them to an archive")
    .requiredOption('--topic <name>', 'what to read')
    .option('--count <n>', 'stop after this many records', parseWhole)
    .option('--archive <file>', 'append to this .bns file, and commit offsets once they are on disk')
    .option('--rotate-bytes <size>', 'start a new archive at this size', parseSize)
    .option('--rotate-seconds <n>', 'start a new archive at this age', parsePositive);
  addConnectionOptions(addTopicOptions(consuming)).action(consume);
  command.addHelpText('after', EXAMPLES);
}
