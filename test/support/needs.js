import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const SHARED = fileURLToPath(new URL('../../../shared/', import.meta.url));

/** Options for a tap test that needs something outside the clone: a skip when it is missing, a failure in CI. */
export function needs(what, isPresent) {
  if (isPresent) return {};
  if (process.env.CI) throw new Error(`CI needs ${what}`);
  return { skip: `needs ${what}` };
}

export const needsShared = () => needs('../shared', existsSync(SHARED));

/** The bytes of a file under ../shared, unpacked when it is stored as `.xz`. */
export function readShared(path) {
  if (existsSync(SHARED + path)) return readFileSync(SHARED + path);
  return execFileSync('xz', ['-dc', `${SHARED}${path}.xz`], { maxBuffer: 2 ** 30 });
}
