// examples/collector.js under 100 clients at once, one in five of which hangs up in mid-body.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { postBatch, startCollector, storedLines } from '../../test/support/collector-load.js';

const CLIENTS = 100;
const ROUNDS = 6;
const POSTS_A_ROUND = 4;
const RECORDS_A_POST = 25;

const residentMegabytes = (pid) => Number(execFileSync('ps', ['-o', 'rss=', '-p', pid], { encoding: 'utf8' })) / 1000;

export async function loadCollector() {
  const folder = mkdtempSync(join(tmpdir(), 'bnstream-'));
  const path = join(folder, 'logs.ndjson.bns');
  const { child, url } = await startCollector(path, 4000);
  const acknowledged = [];
  const peaks = [];
  try {
    while (peaks.length < ROUNDS) {
      let peak = 0;
      for (let post = 0; post < POSTS_A_ROUND; post++) {
        const first = acknowledged.length;
        const posts = Array.from({ length: CLIENTS }, (_, client) => postBatch(url, first + client, RECORDS_A_POST));
        acknowledged.push(...(await Promise.all(posts)));
        peak = Math.max(peak, residentMegabytes(child.pid));
      }
      peaks.push(peak.toFixed(0));
    }
  } finally {
    child.kill('SIGKILL');
  }
  await once(child, 'exit');
  const restarted = (await startCollector(path, 4000)).child;
  restarted.kill();
  await once(restarted, 'exit');
  const stored = new Set(await storedLines(path));
  rmSync(folder, { recursive: true });
  const records = acknowledged.join('').match(/.*\n/g);
  const lost = records.filter((record) => !stored.has(record)).length;
  return [
    ['Collector: posts', 'Records acknowledged', 'Stored', 'Lost', 'Most resident MB in each sixth of the run'],
    [acknowledged.length, records.length, stored.size, lost, peaks.join(', ')].map(String),
  ];
}
