import type { Command } from 'commander';
import { countLines } from '../codec/bytes.ts';
import { isArchive, readHeader } from '../codec/container.ts';
import type { Model } from '../codec/model.ts';
import { BnstreamError } from '../errors.ts';
import { printable } from '../text.ts';
import { addModelsOption, blaming, decodeChunks } from './coding.ts';
import { type Input, openRecords } from './input.ts';
import { print, printJson, report } from './messages.ts';
import { addThreadsOption, threadsOf } from './transfer.ts';

interface Options {
  model?: Model[];
  threads?: number;
  json?: boolean;
}

async function verify(input: Input, options: Options): Promise<{ bytes: number; lines: number; isReordered: boolean }> {
  const totals = { bytes: 0, lines: 0, isReordered: false };
  async function* source(): AsyncGenerator<Uint8Array> {
    for await (const chunk of input.chunks()) {
      const isFirst = input.bytesRead === chunk.length && isArchive(chunk);
      if (isFirst) totals.isReordered = readHeader(chunk, 0)?.isReordered ?? false;
      yield chunk;
    }
  }
  for await (const chunk of blaming(input, decodeChunks(source(), options.model, threadsOf(options)))) {
    totals.bytes += chunk.length;
    totals.lines += countLines(chunk);
  }
  return totals;
}

async function run(files: string[], options: Options): Promise<void> {
  for (const file of files.length > 0 ? files : ['-']) {
    let input: Input | undefined;
    try {
      input = openRecords(file);
      const { bytes, lines, isReordered } = await verify(input, options);
      if (options.json) await printJson({ file, ok: true, bytes, lines, reordered: isReordered });
      else await print(`${printable(file)}: OK, ${bytes} bytes in ${lines} lines${isReordered ? ', reordered' : ''}\n`);
    } catch (error) {
      report(error);
      if (options.json && error instanceof BnstreamError) {
        await printJson({ file, ok: false, code: error.code, offset: error.offset, message: error.message });
      }
    } finally {
      input?.close();
    }
  }
}

export function define(command: Command): void {
  addModelsOption(addThreadsOption(command.argument('[file...]', 'archives (default: standard input)')))
    .option('--json', 'print one JSON object for each file')
    .action(run);
}
