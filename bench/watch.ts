// The speed and memory of `bnstream watch` on 20 fields, beside a process that only parses the same lines.
//   npm run bench:watch [-- RECORDS]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Random } from '../src/stats/random.ts';
import { requests } from '../test/support/changes.ts';
import { CLI } from '../test/support/cli.js';
import { randomDag, randomLinearModel, range, sampleLinear, toRecords } from '../test/support/simulate.ts';

const RECORDS = Number(process.argv[2] ?? 500_000);
/** So many distinct records are sent over and over, in chunks. */
const DISTINCT = 101_000;
const CHUNK = 250;

/** Makes a process print its CPU time when it ends, and its resident memory twice a second. */
const PROBE = `data:text/javascript,${encodeURIComponent(`
  const sizes = [];
  setInterval(() => sizes.push(process.memoryUsage.rss()), 500).unref();
  process.on('exit', () => console.error('probe', JSON.stringify({ cpu: process.cpuUsage(), sizes })));`)}`;
const PARSE = `import { createInterface } from 'node:readline';
  for await (const line of createInterface({ input: process.stdin })) JSON.parse(line);`;

function makeChunks(): Buffer[] {
  const random = new Random(1);
  const model = randomLinearModel(random, randomDag(random, 10, { degree: 2 }));
  const metrics = toRecords(sampleLinear(random, model, DISTINCT));
  const lines = requests(random, DISTINCT).map((request, index) => {
    const status = random.uniform() < (request.ms > 23 ? 0.3 : 0.02) ? 'error' : 'ok';
    const method = ['GET', 'GET', 'POST', 'PUT'][random.integer(4)];
    const record = { ...request, ...metrics[index], status, method, host: `web-${random.integer(8)}` };
    return JSON.stringify(record, (_, value) => (typeof value === 'number' ? Number(value.toFixed(2)) : value));
  });
  return range(DISTINCT / CHUNK).map(() => Buffer.from(`${lines.splice(0, CHUNK).join('\n')}\n`));
}

/** One browser that polls as the page does, and one that asks for much and never reads. */
function browse(url: URL): () => void {
  const stalled = connect(Number(url.port), url.hostname).on('error', () => {});
  stalled.pause().write(`GET /state.json HTTP/1.1\r\nHost: ${url.host}\r\n\r\n`.repeat(2000));
  const poll = (path: string) =>
    fetch(new URL(path, url))
      .then((response) => response.text())
      .catch(() => {});
  const timer = setInterval(() => ['state.json', 'bytes.json', 'graph.svg', 'metrics'].forEach(poll), 1000);
  return () => {
    clearInterval(timer);
    stalled.destroy();
  };
}

async function measure(chunks: readonly Buffer[], args: string[]) {
  const { NODE_EXTRA_CA_CERTS, ...env } = process.env;
  const start = performance.now();
  const child = spawn(process.execPath, ['--import', PROBE, ...args], { env, stdio: ['pipe', 'ignore', 'pipe'] });
  let messages = '';
  let leave: (() => void) | undefined;
  child.stderr.on('data', (data) => {
    messages += data;
    const [url] = /http:\S+(?=\n)/.exec(messages) ?? [];
    if (url) leave ??= browse(new URL(url));
    if (String(data).includes('has ended')) child.kill('SIGINT');
  });
  const sent = range(Math.ceil(RECORDS / CHUNK)).map((chunk) => chunks[chunk % chunks.length]);
  const [[status]] = await Promise.all([once(child, 'close'), pipeline(Readable.from(sent), child.stdin)]);
  leave?.();
  if (status !== 0) throw new Error(messages);
  const { cpu, sizes } = JSON.parse(messages.split('probe ')[1]);
  const peakOf = (quarter: number): number =>
    Math.max(0, ...sizes.slice((quarter * sizes.length) / 4, ((quarter + 1) * sizes.length) / 4 + 1)) / 1e6;
  return {
    seconds: (performance.now() - start) / 1000,
    cpu: (cpu.user + cpu.system) / 1e6,
    peaks: range(4).map(peakOf),
  };
}

const chunks = makeChunks();
const full = [CLI, 'watch', '--effect', 'load:ms', '--arms', 'cache', '--reward', 'ms', '--minimize'];
const runs: Record<string, string[]> = {
  '`JSON.parse` alone': ['--input-type=module', '--eval', PARSE],
  '`watch`': [CLI, 'watch'],
  'with an effect and the bandit': full,
  'and the page, with a live and a stalled browser': [...full, '--serve', '0'],
};
console.log(`| ${RECORDS} records | records a second | a CPU second | CPU against parsing | peak MB in each quarter |`);
console.log('|---|--:|--:|--:|---|');
let parsing: number | undefined;
for (const [name, args] of Object.entries(runs)) {
  const { seconds, cpu, peaks } = await measure(chunks, args);
  parsing ??= cpu;
  const rates = [seconds, cpu].map((time) => (100 * Math.round(RECORDS / time / 100)).toLocaleString('en'));
  console.log(`| ${[name, ...rates, (cpu / parsing).toFixed(1), peaks.map(Math.round).join(', ')].join(' | ')} |`);
}
