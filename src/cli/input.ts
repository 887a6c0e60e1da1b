// Opens what a command reads: a file, or standard input.
import { closeSync, createReadStream, fstatSync, openSync, readFileSync, readSync, type Stats } from 'node:fs';
import type { Readable } from 'node:stream';
import { Model } from '../codec/model.ts';
import { BnstreamError } from '../errors.ts';
import { failure } from './messages.ts';

const READ_BYTES = 1 << 18;
/** After a stop, a producer that got the same signal has this many milliseconds for its last lines. */
const GRACE = 200;

export const isStandard = (path: string | undefined): path is undefined | '-' => path === undefined || path === '-';

export class Input {
  /** Undefined for standard input. */
  readonly path: string | undefined;
  readonly name: string;
  readonly stats: Stats;
  readonly #descriptor: number;
  #stream: Readable | undefined;
  bytesRead = 0;

  constructor(path: string | undefined) {
    this.path = isStandard(path) ? undefined : path;
    this.name = this.path === undefined ? 'standard input' : `"${path}"`;
    try {
      this.#descriptor = this.path === undefined ? 0 : openSync(this.path, 'r');
      this.stats = fstatSync(this.#descriptor);
    } catch (cause) {
      throw failure(`Cannot read ${this.name}`, cause);
    }
    if (!this.stats.isDirectory()) return;
    this.close();
    throw new BnstreamError('BAD_DATA', `Cannot read ${this.name}: it is a folder`);
  }

  /** Whether it is a regular file, which never keeps its reader waiting. */
  get isFile(): boolean {
    return this.stats.isFile();
  }

  get isTerminal(): boolean {
    return this.path === undefined && this.stats.isCharacterDevice() && process.stdin.isTTY === true;
  }

  /** Bytes of a regular file. */
  readAt(offset: number | null, length: number, buffer = new Uint8Array(length)): Uint8Array {
    try {
      return buffer.subarray(0, readSync(this.#descriptor, buffer, 0, length, offset));
    } catch (cause) {
      throw failure(`Cannot read ${this.name}`, cause);
    }
  }

  /** A chunk lasts until the next is asked for. `stop` ends the chunks early, with none of those read left out. */
  async *chunks(stop?: AbortSignal, start?: number): AsyncGenerator<Uint8Array> {
    for await (const chunk of this.isFile ? this.#readFile(stop, start) : this.#readStream(stop)) {
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }

  /** Chunks that the reader may keep. Between them timers and servers get their turn, even for a file. */
  stream(): Readable {
    this.#stream ??= this.path === undefined ? process.stdin : createReadStream('', { fd: this.#descriptor });
    return this.#stream;
  }

  close(): void {
    if (this.#stream) this.#stream.destroy();
    else if (this.path !== undefined) closeSync(this.#descriptor);
  }

  *#readFile(stop?: AbortSignal, start?: number): Generator<Uint8Array> {
    const buffer = new Uint8Array(READ_BYTES);
    while (!stop?.aborted) {
      const chunk = this.readAt(start === undefined ? null : start + this.bytesRead, READ_BYTES, buffer);
      if (chunk.length === 0) return;
      yield chunk;
    }
  }

  async *#readStream(stop?: AbortSignal): AsyncGenerator<Uint8Array> {
    const stream = this.stream();
    let wake = (): void => {};
    let isOver = false;
    const end = (): void => {
      isOver = true;
      wake();
    };
    stream
      .on('readable', () => wake())
      .on('end', end)
      .on('error', end);
    stop?.addEventListener('abort', () => setTimeout(end, GRACE).unref());
    while (true) {
      const isLast = isOver;
      const chunk: Uint8Array | null = stream.read();
      if (chunk) yield chunk;
      if (isLast) break;
      if (chunk || isOver) continue;
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    if (stream.errored) throw failure(`Cannot read ${this.name}`, stream.errored);
  }
}

/** Opens records to analyse, which nobody types at a terminal. */
export function openRecords(path: string | undefined): Input {
  const input = new Input(path);
  if (input.isTerminal) throw new BnstreamError('BAD_OPTION', 'Name a file, or pipe records to standard input');
  return input;
}

export function readModel(path: string): Model {
  try {
    return new Model(readFileSync(path));
  } catch (cause) {
    throw failure(`Cannot read the model "${path}"`, cause);
  }
}
