import type { Command } from 'commander';
import { ByteQueue, LF } from '../codec/bytes.ts';
import { type LearnOptions, learn, MOST_SAMPLE_BYTES } from '../codec/learn.ts';
import { addLevelOptions, plainChunks } from './coding.ts';
import { type Input, openRecords } from './input.ts';
import { formatBytes, warn } from './messages.ts';
import { Output } from './output.ts';
import { parseBytes } from './parsers.ts';

interface Options extends LearnOptions {
  output: string;
  force?: boolean;
}

/** The end of the input, from the start of a line. */
async function readSample(input: Input): Promise<Uint8Array> {
  const queue = new ByteQueue();
  let isCut = false;
  for await (const chunk of plainChunks(input)) {
    queue.push(chunk);
    isCut ||= queue.length > MOST_SAMPLE_BYTES;
    queue.skip(Math.max(0, queue.length - MOST_SAMPLE_BYTES));
  }
  return queue.bytes.subarray(isCut ? queue.bytes.subarray(0, 1 << 20).indexOf(LF) + 1 : 0);
}

async function run(file: string | undefined, options: Options): Promise<void> {
  const input = openRecords(file);
  const output = new Output(options.output, input, options);
  try {
    if (!options.force) output.refuseTerminal();
    const model = learn(await readSample(input), options);
    await output.write(model.bytes);
    output.finish(false);
    warn(
      `Saved model ${model.id} (${formatBytes(model.bytes.length)}). It holds records of the sample: guard it as you guard them`,
    );
  } catch (error) {
    output.abandon();
    throw error;
  }
}

export function define(command: Command): void {
  addLevelOptions(command.argument('[file]', 'sample records, or an archive of them (default: standard input)'))
    .requiredOption('-o, --output <file>', 'where to save the model')
    .option('-f, --force', 'overwrite that file')
    .option(
      '--max-bytes <bytes>',
      "the model's largest size; the oldest records are left out (default: 256k)",
      parseBytes,
    )
    .addHelpText(
      'after',
      '\nExample:\n  bnstream learn yesterday.log -o app.bnm\n  bnstream encode --model app.bnm today.log',
    )
    .action(run);
}
