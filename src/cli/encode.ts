import type { Command } from 'commander';
import { type EncodeOptions, settingsOf } from '../codec/options.ts';
import { BnstreamError } from '../errors.ts';
import { addLevelOptions, encodeInput } from './coding.ts';
import { type Input, readModel } from './input.ts';
import { formatBytes, warn } from './messages.ts';
import { parseWhole } from './parsers.ts';
import { addTransferOptions, SUFFIX, type TransferOptions, threadsOf, transfer } from './transfer.ts';

interface Options extends EncodeOptions, TransferOptions {
  flushInterval?: number;
  stats?: boolean;
}

function formatStats({ name, bytesRead }: Input, archiveBytes: number, milliseconds: number): string {
  const ratio = (bytesRead / archiveBytes).toFixed(1);
  const speed = formatBytes(Math.round((1000 * bytesRead) / milliseconds));
  return `${name}: ${bytesRead} bytes to ${archiveBytes} (ratio ${ratio}) in ${(milliseconds / 1000).toFixed(2)} s, ${speed}/s`;
}

function run(files: string[], options: Options): Promise<void> {
  const settings = settingsOf(options);
  let started = 0;
  return transfer(files, options, {
    rename(path) {
      if (!path.endsWith(SUFFIX) || options.force) return path + SUFFIX;
      throw new BnstreamError('BAD_DATA', `"${path}" ends in ${SUFFIX} already: use -f to compress it again`);
    },
    isLive: (input) => !input.isFile,
    prepare(_input, output) {
      if (!options.force) output.refuseTerminal();
      started = performance.now();
    },
    convert: (input, stop) => encodeInput(input, settings, threadsOf(options), options.flushInterval, stop),
    conclude(input, { bytesWritten }) {
      if (options.stats) warn(formatStats(input, bytesWritten, performance.now() - started));
      return true;
    },
  });
}

export function define(command: Command): void {
  addLevelOptions(
    addTransferOptions(command.argument('[file...]', `each becomes FILE${SUFFIX} (default: standard input)`)),
  )
    .option('--model <file>', 'start from a saved model, which decoding needs too', readModel)
    .option('--flush-interval <ms>', 'live input comes out within this time (default: 1000)', parseWhole)
    .option('--any-order', 'allow records to be reordered where that saves bytes')
    .option('--stats', 'print sizes and speed to standard error')
    .addHelpText('after', '\nExamples:\n  bnstream encode app.log\n  tail -f app.log | bnstream encode >> app.log.bns')
    .action(run);
}
