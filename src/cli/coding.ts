// Runs an input through the codec, on one thread or on several.
import { type Command, Option } from 'commander';
import { concat } from '../arrays.ts';
import { spanEncoderOf } from '../codec/any-order.ts';
import { coderOf, type Processor, type Splitter } from '../codec/coder.ts';
import { isArchive, MAGIC } from '../codec/container.ts';
import { FrameSplitter } from '../codec/frame-splitter.ts';
import type { Model } from '../codec/model.ts';
import { LEVELS, type Settings, spanBytesOf } from '../codec/options.ts';
import { SegmentDecoder } from '../codec/segment-decoder.ts';
import { SpanSplitter } from '../codec/spans.ts';
import { BnstreamError } from '../errors.ts';
import { FORMATS } from '../records/format.ts';
import { drive } from '../streams/drive.ts';
import type { Piece, Task } from '../workers/jobs.ts';
import { Pool } from '../workers/pool.ts';
import { type Input, readModel } from './input.ts';
import { failure } from './messages.ts';
import { parseWhole } from './parsers.ts';

type Chunks = AsyncIterable<Uint8Array>;

/** A decoder's flush changes no byte. It only ends the wait for a whole segment, in milliseconds. */
const DECODER_PATIENCE = 20;

export function addLevelOptions(command: Command): Command {
  return command
    .addOption(new Option('-l, --level <level>', 'the trade between speed and size').choices(LEVELS))
    .addOption(new Option('--format <format>', 'how records are written (default: detected)').choices(FORMATS))
    .option('--memory <MiB>', "the model's size: 1, 2, 4 and so on to 128 (default: 64, and 128 at max)", parseWhole);
}

export function addModelsOption(command: Command): Command {
  const add = (path: string, earlier: Model[] = []): Model[] => [...earlier, readModel(path)];
  return command.option('--model <file>', 'a saved model that an archive was made with; may be repeated', add);
}

async function* code<Part extends Piece>(
  [splitter, processor, task]: [Splitter<Part>, Processor<Part>, Task],
  source: Chunks,
  threads: number,
  flushInterval: number | undefined,
): Chunks {
  const pool = threads > 1 ? new Pool(splitter, processor, task, threads) : undefined;
  try {
    yield* drive(pool ?? coderOf(splitter, processor), source, { flushInterval });
  } finally {
    await pool?.close();
  }
}

export function encodeInput(
  input: Input,
  settings: Settings,
  threads: number,
  flushInterval?: number,
  stop?: AbortSignal,
): Chunks {
  const { model, ...rest } = settings;
  const isSmall = input.isFile && input.stats.size <= spanBytesOf(settings.memoryLog);
  return code(
    [
      new SpanSplitter(settings.memoryLog),
      spanEncoderOf(settings),
      { settings: rest, models: model ? [model.bytes] : [] },
    ],
    input.chunks(stop),
    isSmall ? 1 : threads,
    input.isFile ? Number.POSITIVE_INFINITY : flushInterval,
  );
}

/** A chunk lasts until the next is asked for. With `offset`, the source starts at that segment of the archive. */
export function decodeChunks(source: Chunks, models: Model[] = [], threads = 1, offset?: number): Chunks {
  const task = { models: models.map(({ bytes }) => bytes) };
  const decoder = new SegmentDecoder(models, { lendsOutput: true });
  return code([new FrameSplitter(offset), decoder, task], source, threads, DECODER_PATIENCE);
}

/** Puts the input's name into the errors of its archive. */
export async function* blaming({ name }: Input, chunks: Chunks): Chunks {
  try {
    yield* chunks;
  } catch (error) {
    if (!(error instanceof BnstreamError) || error.code === 'BAD_DATA') throw error;
    const advice = { TRUNCATED: '--salvage keeps what is sound', MISSING_MODEL: 'give it with --model' }[
      error.code as string
    ];
    const { code, message } = failure(`Cannot decode ${name}`, error);
    throw new BnstreamError(code, `${message} (${code}${advice ? `; ${advice}` : ''})`, error);
  }
}

/** The bytes of an input, decoded if it is an archive. */
export async function* plainChunks(input: Input, models?: Model[]): Chunks {
  const chunks = input.chunks();
  let start = new Uint8Array(0);
  while (start.length < MAGIC.length) {
    const { done, value } = await chunks.next();
    if (done) break;
    start = concat([start, value]);
  }
  async function* whole(): Chunks {
    yield start;
    yield* chunks;
  }
  yield* isArchive(start) ? blaming(input, decodeChunks(whole(), models)) : whole();
}
