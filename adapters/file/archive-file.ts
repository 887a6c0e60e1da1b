import { type FileHandle, mkdir, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { BnstreamError } from '../../src/errors.ts';
import { FLUSH } from '../../src/streams/drive.ts';
import { type EncoderOptions, encoder } from '../../src/streams/iterable.ts';
import { Pump } from '../../src/streams/pump.ts';
import { mend } from './mend.ts';
import { nextRotatedName } from './names.ts';

/** Makes new and changed names survive a power cut. Windows cannot open a folder, and some file systems refuse. */
async function syncFolder(path: string): Promise<void> {
  let folder: FileHandle | undefined;
  try {
    folder = await open(path);
    await folder.sync();
  } catch (error) {
    if (!['EISDIR', 'EPERM', 'EACCES', 'EINVAL'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  } finally {
    await folder?.close();
  }
}

export async function rotateAway(path: string): Promise<string> {
  const rotated = await nextRotatedName(path);
  await rename(path, rotated);
  await syncFolder(dirname(path));
  return rotated;
}

export interface ArchiveFileOptions extends EncoderOptions {
  mode?: number;
  onWarning(message: string): void;
  /** For a failure between calls: an idle flush can meet a full disk. */
  onError(error: Error): void;
}

/** One open file, to which one archive is appended. Wait for each call before the next. */
export class ArchiveFile {
  /** The file's length in bytes. */
  size: number;
  /** When the file got its first record, in milliseconds since 1970. */
  startedAt: number | undefined;
  readonly #path: string;
  readonly #handle: FileHandle;
  readonly #pump: Pump<unknown, Uint8Array>;
  #isEmpty = true;
  #isSynced = false;

  static async open(path: string, options: ArchiveFileOptions): Promise<ArchiveFile> {
    await mkdir(dirname(path), { recursive: true });
    const handle = await open(path, 'a+', options.mode);
    try {
      const status = await handle.stat();
      if (!status.isFile()) throw new BnstreamError('BAD_OPTION', 'It is not a regular file');
      const copy = status.size > 0 ? await mend(path, handle, options.model) : undefined;
      if (copy) options.onWarning(`"${path}" was damaged. It goes on from its last sound block; "${copy}" is a copy`);
      await syncFolder(dirname(path));
      const { size } = await handle.stat();
      return new ArchiveFile(path, handle, size, size > 0 ? status.birthtimeMs || status.mtimeMs : undefined, options);
    } catch (error) {
      await handle.close();
      if (!(error instanceof BnstreamError)) throw error;
      if (error.code !== 'MISSING_MODEL') {
        throw new BnstreamError(error.code, `Cannot append to "${path}". ${error.message}`, { cause: error });
      }
      options.onWarning(`"${await rotateAway(path)}" is left unfinished. ${error.message}`);
      return ArchiveFile.open(path, options);
    }
  }

  private constructor(
    path: string,
    handle: FileHandle,
    size: number,
    startedAt: number | undefined,
    options: ArchiveFileOptions,
  ) {
    this.size = size;
    this.startedAt = startedAt;
    this.#path = path;
    this.#handle = handle;
    this.#pump = new Pump((source, signal) => encoder({ ...options, signal })(source));
    this.#drain().catch((error) => {
      this.#pump.abort(error);
      options.onError(error);
    });
  }

  write(chunk: unknown): Promise<void> {
    this.#isEmpty = false;
    this.startedAt ??= Date.now();
    return this.#pump.write(chunk);
  }

  /** Resolves when all that was written is on disk. */
  async flush(): Promise<void> {
    await this.#pump.write(FLUSH);
    await this.#sync();
  }

  /** Finishes the archive and closes the file. */
  async finish(): Promise<void> {
    // A file of no bytes would be no archive.
    if (!this.#isEmpty || this.size === 0) await this.#pump.end();
    await this.#sync();
    await this.#handle.close();
  }

  async abort(reason: unknown): Promise<void> {
    this.#pump.abort(reason);
    await this.#handle.close();
  }

  async #sync(): Promise<void> {
    if (this.#isSynced) return;
    this.#isSynced = true;
    await this.#handle.datasync();
  }

  async #drain(): Promise<void> {
    for (let result = await this.#pump.read(); !result.done; result = await this.#pump.read()) {
      // A lock file would outlive a crash. This check cannot, and keeps two writers from mixing their frames.
      const { size, nlink } = await this.#handle.stat();
      if (size !== this.size || nlink === 0) {
        throw new BnstreamError('BAD_DATA', `Another writer or program has changed or removed "${this.#path}"`);
      }
      await this.#handle.appendFile(result.value);
      this.size += result.value.length;
      this.#isSynced = false;
    }
  }
}
