import { concat } from '../arrays.ts';
import type { Kernel } from '../kernel/kernel.ts';
import { fieldNames } from '../kernel/names.ts';
import { type FieldReport, reportField } from '../network/inspection.ts';
import type { Format, Syntax } from '../records/format.ts';
import { countLines, LF, NO_BYTES, toBytes } from './bytes.ts';
import { decode } from './codec.ts';
import { type Coder, coderOf } from './coder.ts';
import { isArchive } from './container.ts';
import { type EncodeOptions, settingsOf } from './options.ts';
import { SpanEncoder } from './span-encoder.ts';
import { SpanSplitter } from './spans.ts';

/** What compressing a stream found. */
export interface Inspection {
  format: Format;
  bytes: number;
  lines: number;
  archiveBytes: number;
  /** From the costliest down. A field's parents are those of the last network that had it. */
  fields: FieldReport[];
}

const LONGEST_HEADER = 1 << 16;

/** The cells of a first line that has no number and no repeat. */
function headerNames(start: Uint8Array, { format, separator }: Syntax): string[] {
  if (format !== 'csv') return [];
  const line = new TextDecoder().decode(start.subarray(0, start.indexOf(LF) >>> 0));
  const cells = line.split(String.fromCharCode(separator)).map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
  return cells.some((cell) => /^[-+]?\d[\d.:/-]*/.test(cell)) || new Set(cells).size < cells.length ? [] : cells;
}

/** Compresses a stream and keeps nothing but the account of where the bytes went. */
export class Inspector {
  readonly #coder: Coder;
  readonly #fields = new Map<string, FieldReport>();
  readonly #totals = { format: 'raw' as Format, bytes: 0, lines: 0, archiveBytes: 0 };
  #start = NO_BYTES;

  constructor(options: EncodeOptions = {}) {
    const settings = settingsOf(options);
    const encoder = new SpanEncoder(settings, {
      started: (kernel) => kernel.exports.countBitsByField(),
      ended: (kernel, syntax) => syntax && this.#collect(kernel, syntax),
    });
    this.#coder = coderOf(new SpanSplitter(settings.memoryLog), encoder);
  }

  write(chunk: Uint8Array): void {
    if (this.#start.length < LONGEST_HEADER) this.#start = concat([this.#start, chunk.subarray(0, LONGEST_HEADER)]);
    this.#totals.bytes += chunk.length;
    this.#totals.lines += countLines(chunk);
    for (const { length } of this.#coder.write(chunk)) this.#totals.archiveBytes += length;
  }

  end(): Inspection {
    for (const { length } of this.#coder.end()) this.#totals.archiveBytes += length;
    const fields = [...this.#fields.values()].filter(({ bytes }) => bytes > 0);
    return { ...this.#totals, fields: fields.sort((first, second) => second.bytes - first.bytes) };
  }

  #collect(kernel: Kernel, syntax: Syntax): void {
    if (this.#fields.size === 0) this.#totals.format = syntax.format;
    const names = fieldNames(kernel, headerNames(this.#start, syntax));
    for (let field = 1; field < names.length; field++) {
      const report = reportField(kernel, names, field);
      const earlier = this.#fields.get(report.name);
      // A short last segment knows less than the one before it.
      const better = earlier && earlier.bytes > 4 * report.bytes ? earlier : report;
      this.#fields.set(report.name, { ...better, bytes: report.bytes + (earlier?.bytes ?? 0) });
    }
  }
}

/**
 * Shows each field's share of the compressed bytes, and its parents in the coding network. An archive is decoded
 * and compressed again, since it does not hold the fields' names.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { inspect } from 'bnstream';
 *
 * const rows = Array.from({ length: 500 }, (_, row) => `${(row * row) % 97},ok\n`);
 * assert.equal(inspect(`size,status\n${rows.join('')}`).fields[0].name, 'size');
 * ```
 */
export function inspect(input: Uint8Array | string, options: EncodeOptions = {}): Inspection {
  const bytes = toBytes(input);
  const inspector = new Inspector(options);
  inspector.write(isArchive(bytes) ? decode(bytes, options) : bytes);
  return inspector.end();
}
