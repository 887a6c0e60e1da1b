// What encode and decode share: each input goes through a conversion to its output, as with gzip.
import { fstatSync, statSync, unlinkSync } from 'node:fs';
import { availableParallelism, constants } from 'node:os';
import type { Command } from 'commander';
import { BnstreamError } from '../errors.ts';
import { Input, isStandard } from './input.ts';
import { failure, report, warn } from './messages.ts';
import { ClosedPipe, Output } from './output.ts';
import { numberParser } from './parsers.ts';
import { showProgress } from './progress.ts';

export const SUFFIX = '.bns';

export interface TransferOptions {
  stdout?: boolean;
  output?: string;
  force?: boolean;
  rm?: boolean;
  threads?: number;
}

export interface Conversion {
  /** The output's name for an input's. */
  rename(path: string): string;
  /** Whether the input has no end but a signal, so that all that came out of it must stay. */
  isLive(input: Input): boolean;
  /** Ends early, and cleanly, on `stop`. */
  convert(input: Input, stop: AbortSignal): AsyncIterable<Uint8Array>;
  prepare?(input: Input, output: Output): void;
  /** Called when the output is whole. Returns whether it holds all of the input. */
  conclude(input: Input, output: Output): boolean;
}

const parseThreads = numberParser(
  'a whole number up to 256',
  (value) => Number.isInteger(value) && value >= 0 && value <= 256,
);

export function addThreadsOption(command: Command): Command {
  return command.option(
    '-T, --threads <n>',
    'threads for input over 16 MiB (default: one for each core)',
    parseThreads,
  );
}

export const threadsOf = ({ threads }: TransferOptions): number => threads || availableParallelism();

export function addTransferOptions(command: Command): Command {
  return addThreadsOption(command)
    .option('-c, --stdout', 'write to standard output')
    .option('-o, --output <file>', 'write to this file')
    .option('-f, --force', 'overwrite files, and use a terminal for binary data')
    .option('-k, --keep', 'keep each input (the default)')
    .option('--rm', 'remove each input once its output is safely on disk');
}

/** Aborts on the first signal to end, with its name as the reason. Later ones change nothing. */
function listenForStop(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM'] as const) process.on(name, () => controller.abort(name));
  return controller.signal;
}

function removeInput({ path, name, stats }: Input): void {
  try {
    const now = statSync(path as string);
    if (now.ino === stats.ino && now.size === stats.size && now.mtimeMs === stats.mtimeMs) unlinkSync(path as string);
    else throw new Error('it changed while it was read');
  } catch (cause) {
    throw failure(`Did not remove ${name}`, cause);
  }
}

async function transferOne(
  input: Input,
  options: TransferOptions,
  conversion: Conversion,
  stop: AbortSignal,
): Promise<void> {
  const target =
    options.output ?? (options.stdout || input.path === undefined ? undefined : conversion.rename(input.path));
  const isLive = conversion.isLive(input);
  const output = new Output(target, input, { force: options.force, isLive });
  const isOnScreen = output.isStandard && fstatSync(1).isCharacterDevice() && process.stdout.isTTY;
  const hideProgress = input.isFile && !isLive && !isOnScreen ? showProgress(input) : () => {};
  const removes = options.rm === true && output.isFile && input.isFile && input.path !== undefined;
  try {
    conversion.prepare?.(input, output);
    for await (const chunk of conversion.convert(input, stop)) await output.write(chunk);
    if (!isLive) stop.throwIfAborted();
    output.finish(removes);
  } catch (error) {
    output.abandon();
    throw error;
  } finally {
    hideProgress();
  }
  if (conversion.conclude(input, output) && removes) removeInput(input);
  else if (options.rm && input.path !== undefined) warn(`Kept ${input.name}, since no file holds all of it`);
}

/** A file that fails is reported, and the rest are still done. */
export async function transfer(files: string[], options: TransferOptions, conversion: Conversion): Promise<void> {
  if (!isStandard(options.output) && (files.length > 1 || options.stdout)) {
    throw new BnstreamError(
      'BAD_OPTION',
      options.stdout ? 'Give -c or -o, not both' : '-o takes one input, not several',
    );
  }
  const stop = listenForStop();
  for (const file of files.length > 0 ? files : [undefined]) {
    let input: Input | undefined;
    try {
      stop.throwIfAborted();
      input = new Input(file);
      await transferOne(input, options, conversion, stop);
    } catch (error) {
      if (error instanceof ClosedPipe) return;
      if (error === stop.reason) {
        process.exitCode = 128 + constants.signals[error as NodeJS.Signals];
        return;
      }
      report(error);
    } finally {
      input?.close();
    }
  }
}
