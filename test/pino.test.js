import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { decode, learn } from '../src/index.ts';
import { temporaryPath } from './support/folder.js';

const APPLICATION = fileURLToPath(new URL('support/pino-application.js', import.meta.url));

function run(options, ending, { isReady = true, count = 100, hasTargets = false } = {}) {
  const target = { target: 'bnstream/pino', options: { flushInterval: 1e6, ...options } };
  const transport = hasTargets ? { targets: [target, { target: 'pino/file' }] } : target;
  const plan = JSON.stringify({ transport, ending, isReady, count });
  return spawnSync(process.execPath, [APPLICATION, plan], { encoding: 'utf8', timeout: 100_000 });
}

function messagesOf(path, options) {
  const lines = String(Buffer.from(decode(readFileSync(path), options))).trimEnd();
  return lines.split('\n').map((line) => JSON.parse(line).msg);
}

const expected = (count) => [...Array.from({ length: count }, (_, id) => `é ${id}`), 'last'];

const CASES = [
  ['process.exit', 'exit', 3],
  ['process.exit before the transport is ready', 'exit', 3, { isReady: false }],
  ['process.exit with more lines than pino buffers', 'exit', 3, { count: 70_000 }],
  ['process.exit beside another target', 'exit', 3, { hasTargets: true }],
  ['an uncaught error', 'throw', 1],
  ['an uncaught error before the transport is ready', 'throw', 1, { isReady: false }],
  ['an unhandled rejection', 'reject', 1],
  ['a handled SIGTERM', 'terminate', 143],
  ['the natural end', 'return', 0],
];

for (const [title, ending, status, plan] of CASES) {
  t.test(`pitfall 11: the archive is finished, with its last line, after ${title}`, async (t) => {
    const destination = temporaryPath(t, 'logs/app.log.bns');
    t.equal(run({ destination }, ending, plan).status, status);
    t.equal(messagesOf(destination).join(), expected(plan?.count ?? 100).join());
  });
}

t.test('what logger.flush has confirmed survives SIGKILL, and the next run appends', async (t) => {
  const destination = temporaryPath(t, 'app.log.bns');
  const model = learn('{"level":30,"msg":"a"}\n', { memory: 1 });
  const options = { destination, model: `${destination}.model` };
  writeFileSync(options.model, model.bytes);
  t.equal(run(options, 'kill').signal, 'SIGKILL');
  run(options, 'return');
  t.same(messagesOf(destination, { model }), [...expected(100), ...expected(100)]);
});

t.test('a transport that cannot start says why', async (t) => {
  t.match(run({}, 'return'), { status: 1, stderr: /needs a "destination"/ });
  const destination = temporaryPath(t, 'app.log');
  writeFileSync(destination, 'plain\n');
  t.match(run({ destination }, 'return'), { status: 1, stderr: /not a bnstream archive/ });
});
