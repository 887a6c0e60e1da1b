// What a command says: results on standard output, all else on standard error.
import { once } from 'node:events';
import { BnstreamError } from '../errors.ts';
import { printable } from '../text.ts';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  ENOSPC: 'no space is left on the device',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file is too large',
};

/** An error that says what could not be done, and why. */
export function failure(action: string, cause: unknown): BnstreamError {
  const { code = '', message } = cause as NodeJS.ErrnoException;
  const reason = REASONS[code] ?? message.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());
  return new BnstreamError(cause instanceof BnstreamError ? cause.code : 'BAD_DATA', `${action}: ${reason}`, { cause });
}

export function warn(message: string): void {
  process.stderr.write(`bnstream: ${printable(message)}\n`);
}

/** Says what went wrong, and sets the exit status. */
export function report(error: unknown): void {
  warn(error instanceof Error ? error.message : String(error));
  process.exitCode = error instanceof BnstreamError && error.code === 'BAD_OPTION' ? 2 : 1;
}

/** Writes to standard output, and waits while its reader is behind. When the reader has gone, the command ends. */
export async function print(text: string): Promise<void> {
  if (process.stdout.listenerCount('error') === 0) {
    process.stdout.on('error', (cause: NodeJS.ErrnoException) => {
      if (cause.code !== 'EPIPE') report(failure('Cannot write to standard output', cause));
      process.exit();
    });
  }
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export const printJson = (value: unknown): Promise<void> => print(`${JSON.stringify(value)}\n`);

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${'kMGT'[power - 1]}B`;
}
