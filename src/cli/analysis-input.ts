import { tables } from '../input.ts';
import type { Table } from '../records/table.ts';
import { type SummaryWindow, Windower } from '../stats/windows/windower.ts';
import type { AnalysisOptions } from './analysis.ts';
import { formatTypes } from './analysis-text.ts';
import { openRecords } from './input.ts';
import { print, warn } from './messages.ts';

/**
 * The typed records of a file, of standard input, or of bytes that the command opened itself, in tables of up to 1,024.
 * With `--show-types` it prints the types and yields nothing.
 */
export async function* readTables(
  input: string | undefined | AsyncIterable<Uint8Array>,
  options: AnalysisOptions,
): AsyncGenerator<Table> {
  const opened = typeof input === 'object' ? undefined : openRecords(input);
  // A file never keeps records waiting, so its answer cannot depend on the speed of the disk.
  const read = tables({ onNote: warn, ...(opened?.isFile && { flushInterval: Number.POSITIVE_INFINITY }), ...options });
  try {
    for await (const table of read(opened?.stream() ?? (input as AsyncIterable<Uint8Array>))) {
      if (options.showTypes) return await print(formatTypes(table));
      yield table;
    }
  } finally {
    opened?.close();
  }
}

/** The windows of the input, each with its summary. To see the records too, push `readTables` into a `Windower`. */
export async function* readWindows(
  input: string | undefined | AsyncIterable<Uint8Array>,
  options: AnalysisOptions,
): AsyncGenerator<SummaryWindow> {
  const windower = new Windower({ onNote: warn, ...options });
  for await (const table of readTables(input, options)) yield* windower.push(table);
  if (!options.showTypes) yield* windower.end();
}
