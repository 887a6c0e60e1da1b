import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { CLI } from './cli.js';

export const toNdjson = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

export const eventsOf = (stdout, type) =>
  stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line))
    .filter((event) => type === undefined || event.type === type);

/** Starts `bnstream watch --json`, which is killed when the test `t` ends. */
export function startWatch(t, args) {
  const child = spawn(process.execPath, [CLI, 'watch', '--json', ...args]);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const closed = once(child, 'close');
  t.teardown(() => child.kill('SIGKILL'));
  return {
    child,
    output,
    events: (type) => eventsOf(output.stdout, type),
    /** Resolves with the first truthy value of `isMet`, and rejects if the command ends before. */
    async until(isMet) {
      for (let hasEnded = false; ; ) {
        const value = await isMet();
        if (value) return value;
        if (hasEnded) throw new Error(`watch has ended: ${output.stderr}`);
        await new Promise((resolve) => setTimeout(resolve, 50));
        hasEnded = child.exitCode !== null;
      }
    },
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      return (await closed)[0];
    },
  };
}
