// Follows a file by its name, as `tail -F` does. It polls, since file events miss changes on network and overlay
// file systems.
import { type FileHandle, open, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { isArchive, MAGIC, measureFrame, readHeader } from '../../src/codec/container.ts';
import { BnstreamError } from '../../src/errors.ts';
import { rotatedFiles } from './names.ts';

/** How to follow a file. */
export interface FollowOptions {
  /** How long to wait before looking for more, in milliseconds. @default 100 */
  pollInterval?: number;
  /** Ends the following with the signal's reason as an error. */
  signal?: AbortSignal;
}

const READ_BYTES = 1 << 16;
/** So many of the last bytes are read again each time, to notice a file that was emptied and has grown back. */
const OVERLAP_BYTES = 256;

/** One file, from its start until it is emptied. */
class Reading {
  readonly #handle: FileHandle;
  #position = 0;
  #overlap: Uint8Array = new Uint8Array(0);
  #wanted = READ_BYTES;
  #hasFrames: boolean | undefined;
  /** Of the open segment. */
  #memoryLog: number | undefined;
  isTruncated = false;

  constructor(handle: FileHandle) {
    this.#handle = handle;
  }

  get isFinishedArchive(): boolean {
    return this.#hasFrames === true && this.#memoryLog === undefined;
  }

  /** The next bytes, or none for now. With `isLast`, nothing is held back. */
  async read(isLast: boolean): Promise<Uint8Array> {
    const overlap = this.#overlap;
    const buffer = Buffer.allocUnsafe(overlap.length + this.#wanted);
    const { bytesRead } = await this.#handle.read(buffer, 0, buffer.length, this.#position - overlap.length);
    this.isTruncated = bytesRead < overlap.length || !buffer.subarray(0, overlap.length).equals(overlap);
    if (this.isTruncated) return new Uint8Array(0);
    const fresh = buffer.subarray(overlap.length, bytesRead);
    const whole = this.#wholeLength(fresh);
    if (whole === 0 && bytesRead === buffer.length) {
      this.#wanted *= 4;
      return this.read(isLast);
    }
    const length = whole === 0 && isLast ? fresh.length : whole;
    const end = overlap.length + length;
    this.#position += length;
    this.#overlap = new Uint8Array(buffer.subarray(Math.max(0, end - OVERLAP_BYTES), end));
    return fresh.subarray(0, length);
  }

  /** An archive is given out in whole frames, because a writer that comes back from a crash takes back a torn one. */
  #wholeLength(bytes: Uint8Array): number {
    if (this.#hasFrames === undefined) {
      if (bytes.length < MAGIC.length && bytes.every((byte, index) => byte === MAGIC[index])) return 0;
      this.#hasFrames = isArchive(bytes);
    }
    let length = 0;
    try {
      while (this.#hasFrames) {
        const size = this.#passFrame(bytes.subarray(length));
        if (size === 0) return length;
        length += size;
      }
    } catch {
      // Damage is for the decoder to report.
      this.#hasFrames = false;
    }
    return bytes.length;
  }

  #passFrame(bytes: Uint8Array): number {
    if (this.#memoryLog === undefined) {
      const header = readHeader(bytes, 0);
      this.#memoryLog = header?.memoryLog;
      return header?.size ?? 0;
    }
    const frame = measureFrame(bytes, 0, this.#memoryLog);
    if (!frame || frame.size > bytes.length) return 0;
    if (frame.kind === 'segment-end' || frame.kind === 'archive-end') this.#memoryLog = undefined;
    return frame.size;
  }
}

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}

const identityOf = ({ dev, ino }: { dev: bigint; ino: bigint }): string => `${dev}:${ino}`;

/** Whether another file has taken the name. While that is empty, a writer may still add to an unfinished old one. */
async function isReplaced(path: string, identity: string, isFinished: boolean): Promise<boolean> {
  const status = await stat(path, { bigint: true }).catch(unlessMissing);
  return status !== undefined && identityOf(status) !== identity && (isFinished || status.size > 0);
}

/** The oldest file that was rotated after the one with this identity, so that a slow reader skips none. */
async function rotatedAfter(path: string, identity: string): Promise<string | undefined> {
  let next: string | undefined;
  for (const name of (await rotatedFiles(path)).reverse()) {
    const status = await stat(name, { bigint: true }).catch(unlessMissing);
    if (status && identityOf(status) === identity) return next;
    if (status) next = name;
  }
  return undefined;
}

async function openNext(path: string, identity: string): Promise<FileHandle | undefined> {
  // Opened first: if the file is rotated meanwhile, the listing shows it.
  const current = await open(path).catch(unlessMissing);
  const missed = await rotatedAfter(path, identity).catch(() => undefined);
  if (missed === undefined) return current;
  await current?.close();
  return open(missed).catch(unlessMissing);
}

/** The contents that a name has, one after another: a new one starts at each rotation or truncation. */
export async function* followContents(
  path: string,
  { pollInterval = 100, signal }: FollowOptions = {},
): AsyncGenerator<AsyncGenerator<Uint8Array>> {
  if (!(pollInterval > 0 && pollInterval < 2 ** 31)) {
    throw new BnstreamError('BAD_OPTION', `The poll interval must be a number of milliseconds, not "${pollInterval}"`);
  }
  if (!(await stat(path)).isFile()) throw new BnstreamError('BAD_DATA', `Cannot follow "${path}": it is not a file`);
  const wait = (): Promise<void> => sleep(pollInterval, undefined, { signal }).catch(() => signal?.throwIfAborted());

  async function* bytesOf(reading: Reading, identity: string): AsyncGenerator<Uint8Array> {
    for (let isLast = false; ; ) {
      signal?.throwIfAborted();
      const bytes = await reading.read(isLast);
      if (bytes.length > 0) yield bytes;
      else if (isLast || reading.isTruncated) return;
      else if (await isReplaced(path, identity, reading.isFinishedArchive)) isLast = true;
      else await wait();
    }
  }

  let handle = await open(path);
  try {
    while (true) {
      const identity = identityOf(await handle.stat({ bigint: true }));
      const reading = new Reading(handle);
      yield bytesOf(reading, identity);
      if (reading.isTruncated) continue;
      let next = await openNext(path, identity);
      for (; !next; next = await openNext(path, identity)) await wait();
      await handle.close();
      handle = next;
    }
  } finally {
    await handle.close();
  }
}
