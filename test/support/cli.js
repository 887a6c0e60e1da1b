import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../dist/bnstream.cjs', import.meta.url));

/** Runs the built command. `bytes` is its standard output, and `stdout` the same as text. */
export function runCli(args, options = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...args], { maxBuffer: 2 ** 30, ...options });
  return { status, bytes: stdout, stdout: String(stdout), stderr: String(stderr) };
}
