// Where a command's bytes go: standard output, or a file that is never left half-written.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { BnstreamError } from '../errors.ts';
import { type Input, isStandard } from './input.ts';
import { failure } from './messages.ts';

/** The reader of standard output has gone. That is no fault, and ends the command quietly. */
export class ClosedPipe extends Error {}

function attempt(action: () => void): void {
  try {
    action();
  } catch {
    // As in gzip, an owner or a mode that cannot be kept does not fail the job.
  }
}

export class Output {
  readonly #path: string | undefined;
  readonly #name: string;
  readonly #input: Input;
  /** The name that the file has until it is whole. Live input goes straight to its file, where a crash leaves it. */
  readonly #draft: string | undefined;
  readonly #descriptor: number;
  bytesWritten = 0;

  constructor(path: string | undefined, input: Input, { force = false, isLive = false }) {
    this.#path = isStandard(path) ? undefined : path;
    this.#name = this.#path === undefined ? 'standard output' : `"${path}"`;
    this.#input = input;
    try {
      const existing = this.#path === undefined ? fs.fstatSync(1) : fs.statSync(this.#path, { throwIfNoEntry: false });
      if (existing?.isFile() && existing.dev === input.stats.dev && existing.ino === input.stats.ino) {
        throw new Error('it is the input');
      }
      if (this.#path === undefined) this.#descriptor = 1;
      else if (existing && !existing.isFile()) this.#descriptor = fs.openSync(this.#path, 'w');
      else if (existing && !force) throw new Error('it exists already (use -f to overwrite it)');
      else if (isLive) this.#descriptor = fs.openSync(this.#path, force ? 'w' : 'wx', this.#keepsMode ? 0o600 : 0o666);
      else {
        this.#draft = join(dirname(this.#path), `.bnstream-${process.pid}-${Date.now()}.part`);
        this.#descriptor = fs.openSync(this.#draft, 'wx', this.#keepsMode ? 0o600 : 0o666);
      }
    } catch (cause) {
      throw failure(`Cannot write to ${this.#name}`, cause);
    }
  }

  get isStandard(): boolean {
    return this.#path === undefined;
  }

  /** Whether it is a regular file with a name, so that a finished output is safe on disk. */
  get isFile(): boolean {
    return !this.isStandard && fs.fstatSync(this.#descriptor).isFile();
  }

  get #keepsMode(): boolean {
    return this.#input.isFile && this.#input.path !== undefined;
  }

  refuseTerminal(): void {
    if (!this.isStandard || !fs.fstatSync(1).isCharacterDevice() || !process.stdout.isTTY) return;
    const advice = 'redirect it, or use -o FILE or -f. See "bnstream --help"';
    throw new BnstreamError('BAD_OPTION', `Binary data is not written to a terminal: ${advice}`);
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let offset = 0; offset < bytes.length; ) {
      try {
        offset += fs.writeSync(this.#descriptor, bytes, offset);
      } catch (cause) {
        const { code } = cause as NodeJS.ErrnoException;
        if (code === 'EPIPE') throw new ClosedPipe();
        if (code !== 'EAGAIN') throw failure(`Cannot write to ${this.#name}`, cause);
        // Another process made the pipe non-blocking, and it is full.
        await new Promise((resolve) => setTimeout(resolve, 2));
      }
    }
    this.bytesWritten += bytes.length;
  }

  /** Gives the file its name, and the input's mode and time. With `isDurable`, it waits for the disk. */
  finish(isDurable: boolean): void {
    if (this.#path === undefined) return;
    const { uid, gid, mode, atimeMs, mtimeMs } = this.#input.stats;
    if (this.#keepsMode && this.isFile) {
      attempt(() => fs.fchownSync(this.#descriptor, uid, gid));
      attempt(() => fs.fchmodSync(this.#descriptor, mode & 0o777));
      attempt(() => fs.futimesSync(this.#descriptor, atimeMs / 1000, mtimeMs / 1000));
    }
    try {
      if (isDurable) fs.fsyncSync(this.#descriptor);
      fs.closeSync(this.#descriptor);
      if (this.#draft) fs.renameSync(this.#draft, this.#path);
    } catch (cause) {
      throw failure(`Cannot write to ${this.#name}`, cause);
    }
    // Windows cannot open a folder, and needs no such step.
    if (isDurable) attempt(() => syncFolder(dirname(this.#path as string)));
  }

  /** Removes a draft. What came from live input stays, since it cannot be read again. */
  abandon(): void {
    if (this.#path !== undefined) attempt(() => fs.closeSync(this.#descriptor));
    if (this.#draft) fs.rmSync(this.#draft, { force: true });
    else if (this.#path !== undefined && this.bytesWritten === 0) {
      if (fs.lstatSync(this.#path, { throwIfNoEntry: false })?.isFile()) fs.rmSync(this.#path);
    }
  }
}

function syncFolder(path: string): void {
  const descriptor = fs.openSync(path, 'r');
  fs.fsyncSync(descriptor);
  fs.closeSync(descriptor);
}
