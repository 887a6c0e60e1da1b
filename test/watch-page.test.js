import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';
import t from 'tap';
import { Random } from '../src/stats/random.ts';
import { requests } from './support/changes.ts';
import { runCli } from './support/cli.js';
import { needs } from './support/needs.js';
import { startWatch, toNdjson } from './support/watch.js';

const CHROMIUM = process.env.CHROMIUM ?? '/usr/bin/chromium';
const FIELD = '<img src=x onerror="document.title=1">\\';
const VALUE = '</td><script>document.title=1</script>';

const records = requests(new Random(1), 5000, (record) => ({ diskOnMs: record < 3000 ? 0 : 0.6 })).map(
  (record, index) => ({ ...record, [FIELD]: index === 1900 ? VALUE : 'plain', '<b>slow': record.users > 1 }),
);
const args = '--serve 0 --window 1000 --effect load:ms --arms cache --reward ms --minimize'.split(' ');
const watcher = startWatch(t, args);
const [address] = await watcher.until(() => /http:\S+(?=\n)/.exec(watcher.output.stderr));
const { host, hostname, port } = new URL(address);
const read = async (path) => (await fetch(address + path)).text();

t.test('the server', async (t) => {
  t.equal(hostname, '127.0.0.1');
  const statusFor = async (name) => {
    const [response] = await once(get(`${address}state.json`, { headers: { host: name } }), 'response');
    return response.resume().statusCode;
  };
  const names = [host, `localhost:${port}`, 'other.example', '127.0.0.1.other.example'];
  t.same(await Promise.all(names.map(statusFor)), [200, 200, 403, 403]);
  t.equal((await fetch(`${address}cli.js`)).status, 404);
  t.equal((await fetch(address, { method: 'POST' })).status, 405);
  t.match(runCli(['watch', '--serve', port], { input: '' }), { status: 1, stderr: /it is in use/ });
});

t.test('a browser that reads nothing holds nothing up', async (t) => {
  const stalled = connect(port, hostname).pause();
  t.teardown(() => stalled.destroy());
  stalled.write(`GET /page.js HTTP/1.1\r\nHost: ${host}\r\n\r\n`.repeat(3000));
  watcher.child.stdin.write(toNdjson(records.slice(0, 2000)));
  await watcher.until(() => watcher.events('anomaly').some(({ record }) => record === 1900));
  await watcher.until(() => watcher.events('bandit').some(({ window }) => window.end === 2000));

  const metrics = await read('metrics');
  t.match(metrics, /^bnstream_records_total 2000$/m);
  t.match(metrics, /^bnstream_arm_probability_best\{arm="cache=hit"\} 1$/m);
  t.match(metrics, 'bnstream_anomalies_total{field="<img src=x onerror=\\"document.title=1\\">\\\\"} 1\n');
  const sample = /^(# (HELP|TYPE) \w+ .+|\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? [-+.\de]+)$/;
  t.same(
    metrics
      .trimEnd()
      .split('\n')
      .filter((line) => !sample.test(line)),
    [],
  );
});

t.test('the page', needs('Chromium', existsSync(CHROMIUM)), async (t) => {
  const { chromium } = await import('playwright-core');
  const browser = await chromium.launch({ executablePath: CHROMIUM });
  t.teardown(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(200_000);
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  await page.goto(address);
  const shows = (id, text) => page.locator(id, { hasText: text }).waitFor();
  await shows('#status', 'Live');
  await shows('#arms', 'Try cache=hit');
  await shows('#effects', 'load on ms');
  await shows('#anomalies', FIELD);
  await shows('#anomalies', VALUE);
  await shows('#bytes', 'region');
  await page.waitForFunction(() => document.querySelector('#graph img')?.naturalWidth > 0);

  watcher.child.stdin.end(toNdjson(records.slice(2000)));
  await shows('#changes', /New edge: disk ... ms/);
  await shows('#status', 'The input has ended');
  t.equal(await page.title(), 'bnstream watch');
  t.equal(await page.locator('main script, td img').count(), 0, 'names and values are text');
  const graph = await read('graph.svg');
  t.ok(graph.includes('slow') && !graph.includes('<b>'), 'and so in the graph');
  t.same(errors, []);
  t.equal(await watcher.stop('SIGINT'), 0);
  await shows('#status', 'No connection');
});
