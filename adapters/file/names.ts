// The names of rotated files: `app.log.bns` becomes `app.log.20261221T093000123Z.bns`, which sorts by time.
import { readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

const STAMP = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)(\d{3})Z\.bns$/;

const stemOf = (path: string): string => `${basename(path, '.bns')}.`;

/**
 * The files that the writer of `path` has rotated it to, oldest first.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { rotatedFiles } from 'bnstream/file';
 *
 * assert.deepEqual(await rotatedFiles('never-written.log.bns'), []);
 * ```
 */
export async function rotatedFiles(path: string): Promise<string[]> {
  const stem = stemOf(path);
  const names = await readdir(dirname(path));
  return names
    .filter((name) => name.startsWith(stem) && STAMP.test(name.slice(stem.length)))
    .sort()
    .map((name) => join(dirname(path), name));
}

/** A name that sorts after all earlier ones, even when the clock has been set back. */
export async function nextRotatedName(path: string): Promise<string> {
  const stem = stemOf(path);
  const last = (await rotatedFiles(path)).at(-1);
  const lastTime = last ? Date.parse(basename(last).slice(stem.length).replace(STAMP, '$1-$2-$3T$4:$5:$6.$7Z')) : 0;
  const stamp = new Date(Math.max(Date.now(), lastTime + 1)).toISOString().replace(/[-:.]/g, '');
  return join(dirname(path), `${stem}${stamp}.bns`);
}
