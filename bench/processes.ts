// Runs a command as a process of its own, and measures it.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

export const NODE = quote(process.execPath);
export const BNSTREAM = `${NODE} ${quote(fileURLToPath(new URL('../dist/bnstream.cjs', import.meta.url)))}`;
export const CORPUS = fileURLToPath(new URL('../../shared/corpus', import.meta.url));

export interface Cost {
  /** User and system time of all threads, and the time on the clock, in seconds. */
  cpu: number;
  wall: number;
  /** NaN without GNU time. */
  peakMegabytes: number;
}

/** Runs one shell command, in which `$1`, `$2` and so on are the given paths. */
export function run(command: string, ...paths: string[]): Cost {
  const meter = existsSync('/usr/bin/time') ? '/usr/bin/time -f %M ' : '';
  // Reading extra certificates would add 50 ms to each start of Node.
  const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
  const script = `TIMEFORMAT='%R %U %S'; time ${meter}${command}`;
  const { status, stderr } = spawnSync('bash', ['-c', script, 'bash', ...paths], {
    env: { ...env, LC_ALL: 'C' },
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`${command} failed on ${paths[0]}: ${stderr}`);
  const [times, peak] = stderr.trim().split('\n').reverse();
  const [wall, user, system] = times.split(' ').map(Number);
  return { cpu: user + system, wall, peakMegabytes: meter ? (Number(peak) * 1024) / 1e6 : Number.NaN };
}

export const isInstalled = (program: string): boolean =>
  spawnSync('bash', ['-c', `command -v ${program}`]).status === 0;

/** A folder that goes when the benchmark ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'bnstream-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  return folder;
}

/** The data files of a folder. Where some are packed with xz, those are the data, and they are unpacked first. */
export function dataFiles(folder: string): { name: string; path: string }[] {
  if (!existsSync(folder)) throw new Error(`There is no folder ${folder}: name one that holds the files to measure`);
  const names = readdirSync(folder, { withFileTypes: true }).flatMap((entry) => (entry.isFile() ? entry.name : []));
  const packed = names.filter((name) => name.endsWith('.xz')).sort();
  if (packed.length === 0) return names.sort().map((name) => ({ name, path: join(folder, name) }));
  const unpacked = scratchFolder();
  return packed.map((file) => {
    const name = file.slice(0, -'.xz'.length);
    run('xz -dc "$1" > "$2"', join(folder, file), join(unpacked, name));
    return { name, path: join(unpacked, name) };
  });
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
export const geometricMean = (values: readonly number[]): number => Math.exp(sum(values.map(Math.log)) / values.length);
export const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];
