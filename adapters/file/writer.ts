import { resolve } from 'node:path';
import { Writable } from 'node:stream';
import { LF } from '../../src/codec/bytes.ts';
import { BnstreamError } from '../../src/errors.ts';
import { FLUSH } from '../../src/streams/drive.ts';
import { type EncoderOptions, encoder } from '../../src/streams/iterable.ts';
import { FLUSH_CHUNK, Flusher } from '../../src/streams/node-flush.ts';
import { ArchiveFile, type ArchiveFileOptions, rotateAway } from './archive-file.ts';

/** How to write and rotate an archive. */
export interface WriterOptions extends EncoderOptions {
  /** Rotates once the file has this many compressed bytes. By default there is no limit. */
  maxBytes?: number;
  /** Rotates this many milliseconds after the file got its first record. By default there is no limit. */
  maxAge?: number;
  /** The permissions of new files. @default 0o666 */
  mode?: number;
}

type Callback = (error?: Error | null) => void;

/** A long write is taken in pieces, so that the file can rotate within it. */
const PIECE_BYTES = 1 << 16;
/** A rotation that is due waits for a line to end, but for no more bytes than this. */
const LONGEST_LINE = 64 << 20;
const LONGEST_TIMEOUT = 2 ** 31 - 1;

function checkLimit(name: string, value: number): number {
  if (typeof value === 'number' && value > 0) return value;
  throw new BnstreamError('BAD_OPTION', `${name} must be a number above 0, not "${value}"`);
}

/** What `createWriter` returns. It emits `ready` once the file is open, and `rotate` with each finished file's path. */
class Writer extends Writable {
  readonly #path: string;
  readonly #options: ArchiveFileOptions;
  readonly #maxBytes: number;
  readonly #maxAge: number;
  /** Whether records are lines. If not, each write is taken to be whole records. */
  readonly #hasLines: boolean;
  readonly #flusher = new Flusher(this);
  #file!: ArchiveFile;
  #openLineBytes = 0;
  #ageTimer: NodeJS.Timeout | undefined;

  constructor(path: string, options: WriterOptions) {
    const { maxBytes = Number.POSITIVE_INFINITY, maxAge = Number.POSITIVE_INFINITY, objectMode, format } = options;
    checkLimit('maxBytes', maxBytes);
    checkLimit('maxAge', maxAge);
    // For its checks, before the file is touched.
    encoder(options);
    super({ objectMode, signal: options.signal, highWaterMark: objectMode ? 1024 : 1 << 20 });
    this.#path = resolve(path);
    this.#maxBytes = maxBytes;
    this.#maxAge = maxAge;
    this.#hasLines = !objectMode && format !== 'msgpack' && format !== 'raw';
    this.#options = {
      ...options,
      onWarning: (message) => process.emitWarning(message, 'BnstreamWarning'),
      onError: (error) => this.destroy(error),
    };
  }

  override write(chunk: unknown, encoding?: BufferEncoding | Callback, callback?: Callback): boolean {
    this.#flusher.noteWrite();
    return super.write(chunk === FLUSH ? FLUSH_CHUNK : chunk, encoding as BufferEncoding, callback);
  }

  /** Resolves when all that was written before is on disk. Flushes that wait together share one block and one sync. */
  flush(): Promise<void> {
    return this.#flusher.flush();
  }

  override _construct(callback: Callback): void {
    this.#open().then(() => {
      callback();
      this.emit('ready');
    }, callback);
  }

  override _writev(writes: { chunk: unknown }[], callback: Callback): void {
    this.#writeAll(writes.map(({ chunk }) => chunk)).then(() => callback(), callback);
  }

  override _final(callback: Callback): void {
    clearTimeout(this.#ageTimer);
    this.#file.finish().then(() => callback(), callback);
  }

  override _destroy(error: Error | null, callback: Callback): void {
    clearTimeout(this.#ageTimer);
    const closed = this.#file?.abort(error ?? new Error('The writer was destroyed')) ?? Promise.resolve();
    closed.then(() => callback(error), callback);
  }

  async #open(): Promise<void> {
    this.#file = await ArchiveFile.open(this.#path, this.#options);
    this.#openLineBytes = 0;
    if (this.destroyed) await this.#file.abort(this.errored);
    else await this.#rotateIfDue();
  }

  async #writeAll(chunks: unknown[]): Promise<void> {
    const records = chunks.filter((chunk) => chunk !== FLUSH_CHUNK);
    if (this.#hasLines) {
      await this.#writeLines(records.length === 1 ? (records[0] as Buffer) : Buffer.concat(records as Buffer[]));
    } else {
      for (const record of records) {
        await this.#file.write(record);
        await this.#rotateIfDue();
      }
    }
    if (records.length < chunks.length) await this.#file.flush();
    await this.#rotateIfDue();
  }

  async #writeLines(bytes: Buffer): Promise<void> {
    for (let rest = bytes; rest.length > 0; ) {
      const window = rest.subarray(0, PIECE_BYTES);
      const lineEnd = window.lastIndexOf(LF);
      const piece = lineEnd < 0 ? window : window.subarray(0, lineEnd + 1);
      await this.#file.write(piece);
      this.#openLineBytes = lineEnd < 0 ? this.#openLineBytes + piece.length : 0;
      rest = rest.subarray(piece.length);
      await this.#rotateIfDue();
    }
  }

  async #rotateIfDue(): Promise<void> {
    const { size, startedAt } = this.#file;
    if (startedAt === undefined || this.destroyed) return;
    const timeLeft = startedAt + this.#maxAge - Date.now();
    if (size < this.#maxBytes && timeLeft > 0) return this.#wakeIn(timeLeft);
    if (this.#openLineBytes > 0 && this.#openLineBytes < LONGEST_LINE) return;
    clearTimeout(this.#ageTimer);
    this.#ageTimer = undefined;
    await this.#file.finish();
    const rotated = await rotateAway(this.#path);
    await this.#open();
    this.emit('rotate', rotated);
  }

  /** A flush takes its place among the writes, and looks at the age when it gets there. */
  #wakeIn(milliseconds: number): void {
    if (milliseconds === Number.POSITIVE_INFINITY) return;
    const wake = (): void => {
      this.#ageTimer = undefined;
      this.#flusher.noteWrite();
      void this.flush();
    };
    this.#ageTimer ??= setTimeout(wake, Math.min(milliseconds, LONGEST_TIMEOUT)).unref();
  }
}

export type { Writer };

/**
 * A `Writable` that appends to an archive and rotates it. If the last writer of the file died, this one keeps all
 * that it had flushed and carries on.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
 * import { tmpdir } from 'node:os';
 * import { finished } from 'node:stream/promises';
 * import { decode } from 'bnstream';
 * import { createWriter } from 'bnstream/file';
 *
 * const folder = mkdtempSync(`${tmpdir()}/logs-`);
 * const writer = createWriter(`${folder}/app.log.bns`, { maxBytes: 50e6 });
 * await finished(writer.end('started\n'));
 * assert.equal(new TextDecoder().decode(decode(readFileSync(`${folder}/app.log.bns`))), 'started\n');
 * rmSync(folder, { recursive: true });
 * ```
 */
export function createWriter(path: string, options: WriterOptions = {}): Writer {
  return new Writer(path, options);
}
