import { execFileSync } from 'node:child_process';
import { appendFileSync, renameSync, writeFileSync } from 'node:fs';
import t from 'tap';
import { encode } from '../src/index.ts';
import { METHOD_NAMES } from '../src/models/methods.ts';
import { Monitor } from '../src/monitor/monitor.ts';
import { watch } from '../src/monitor/watch.ts';
import { readTable } from '../src/records/read.ts';
import { Random } from '../src/stats/random.ts';
import { changesIn, requests } from './support/changes.ts';
import { runCli } from './support/cli.js';
import { near } from './support/near.js';
import { needsShared, readShared } from './support/needs.js';
import { range } from './support/simulate.ts';
import { findDependencies, huntSwaps, plantSwaps } from './support/swaps.ts';
import { eventsOf, startWatch, toNdjson } from './support/watch.js';

const STATUSES = { '/': 'ok', '/old': 'moved', '/admin': 'denied' };

/** A path gives its status. The id is new in every record, and the size is noise. */
function visits(count, random = new Random(1)) {
  return range(count).map(() => {
    const path = Object.keys(STATUSES)[random.integer(3)];
    return { id: random.integer(2 ** 31).toString(16), path, status: STATUSES[path], size: random.normal(100, 10) };
  });
}

const withMisfit = (records, at) => records.with(at, { ...records[at], path: '/admin', status: 'ok' });

async function collect(records, options, type) {
  const events = [];
  for await (const event of watch(options)(records)) if (event.type === type) events.push(event);
  return events;
}

const alertAt = (alerts, record) => alerts.find(({ records }) => records.includes(record));

/** The cache adds 0.15 to the success rate, but is mostly on under load, which takes away 0.6. */
function confounded(count, random, trial) {
  return range(count).map(() => {
    const load = random.uniform() < 0.5 ? 'high' : 'low';
    const isOn = random.uniform() < (trial ? 0.5 : load === 'high' ? 0.85 : 0.15);
    const ok = random.uniform() < (load === 'high' ? 0.2 : 0.8) + (isOn ? 0.15 : 0);
    return { load, cache: isOn ? 'on' : 'off', ok, trial: trial ? 'cache' : '' };
  });
}

t.test('pitfall 26: an alert names the field, its value, and what was expected of which parents', async (t) => {
  const alerts = await collect(withMisfit(visits(10_000), 9000), {}, 'anomaly');
  t.match(
    alertAt(alerts, 9000).fields.find(({ field }) => field === 'status'),
    { value: 'ok', expected: 'denied', given: [{ field: 'path', value: '/admin' }] },
  );
  t.ok(alertAt(alerts, 9000).bits > 10);
  t.notOk(
    alerts.some(({ fields }) => fields.some(({ field }) => field === 'id')),
    'a random id is never a surprise',
  );
});

t.test('anomalies', async (t) => {
  await t.test('a burst is one alert, with a count', async (t) => {
    const records = range(30).reduce((all, index) => withMisfit(all, 2000 + index), visits(5000));
    const alerts = await collect(records, {}, 'anomaly');
    const [burst, ...others] = alerts.filter(({ record }) => record >= 2000 && record < 2030);
    t.same([burst.record, burst.count + burst.repeats, others], [2000, 30, []]);
  });

  await t.test('the alert rate bounds the records that are flagged', async (t) => {
    const random = new Random(2);
    const records = visits(12_000).map((record) => ({ ...record, size: 1 / random.uniform() ** 3 }));
    const flagged = async (alertRate) =>
      (await collect(records, { alertRate }, 'anomaly')).reduce((sum, { count }) => sum + count, 0);
    const [few, many] = [await flagged(0.001), await flagged(0.02)];
    t.ok(few <= 12 && many > few && many <= 240, `${few} and ${many}`);
    t.throws(() => new Monitor({ alertRate: 2 }), { code: 'BAD_OPTION' });
  });

  await t.test('repeats in a short file stay within the alert rate', needsShared(), async (t) => {
    const { others } = huntSwaps({ table: readTable(readShared('corpus/text-small-hdfs.log')), swaps: [] });
    t.ok(others > 0 && others <= 0.008, `${others}`);
  });

  await t.test('a number off its line is found, though it is ordinary by itself', async (t) => {
    const records = visits(3000).map(({ size }, index) => ({ size, total: 3 * size + (index === 2500 ? 4 : 0) }));
    t.ok(alertAt(await collect(records, {}, 'anomaly'), 2500));
  });

  await t.test('a counter is strange when it jumps, and not when it grows', async (t) => {
    const records = visits(14_000).map((record, index) => ({ ...record, serial: index + (index >= 12_000 ? 500 : 0) }));
    for (const [lags, expected] of [
      [1, [12_000]],
      [0, []],
    ]) {
      const alerts = await collect(records, { lags }, 'anomaly');
      const named = alerts.filter(({ fields }) => fields.some(({ field }) => field === 'serial'));
      t.same(
        named.flatMap(({ records }) => records),
        expected,
      );
    }
  });

  await t.test('a rule among many fields is found: at most one of them is on', async (t) => {
    const random = new Random(3);
    const hot = (...on) => Object.fromEntries(range(12).map((field) => [`is${field}`, on.includes(field)]));
    const records = range(6000).map((index) => (index === 5000 ? hot(3, 7) : hot(random.integer(12))));
    const { fields } = alertAt(await collect(records, { lags: 0 }, 'anomaly'), 5000);
    t.same(fields.map(({ field }) => field).sort(), ['is3', 'is7']);
  });

  await t.test('every method of fit can score them', async (t) => {
    const records = withMisfit(visits(1200), 1000);
    records[700].size = 200;
    for (const model of METHOD_NAMES) {
      const alerts = await collect(records, { model }, 'anomaly');
      // The regressions do not tie categories of one record.
      const [record, field] = ['glmfunk', 'mvar'].includes(model) ? [700, /^size$/] : [1000, /^(path|status)$/];
      t.match(alertAt(alerts, record)?.fields[0].field, field, model);
    }
  });

  await t.test('a model keeps a field that only repeats another, since a break of that rule is news', async (t) => {
    t.ok(alertAt(await collect(withMisfit(visits(9000), 8500), { model: 'table', lags: 0 }, 'anomaly'), 8500));
  });

  await t.test('iges can explain them', async (t) => {
    const { explanation } = alertAt(await collect(withMisfit(visits(2000), 1500), { explain: true }, 'anomaly'), 1500);
    t.same(
      explanation.edges.map(({ from, to }) => [from, to].sort()),
      [['path', 'status']],
    );
    t.match(explanation.findings[0], /(status is "ok"|path is "\/admin") and not the usual/);
  });

  await t.test('swapped values in real records are found', needsShared(), async (t) => {
    for (const file of ['csv-birdstrikes.csv', 'ndjson-zeek-ssl.ndjson']) {
      const table = readTable(readShared(`corpus/${file}`));
      const { named, others } = huntSwaps(plantSwaps(table, findDependencies(table, 0.9), 20, new Random(2)));
      t.ok(named.length >= 16 && others <= 0.01, `${file}: ${named.length} of 20, and ${others} of the others`);
    }
  });
});

t.test('changes', async (t) => {
  const options = { window: 1000, effects: [{ cause: 'load', outcome: 'ms' }] };
  const changing = (waysAt) => changesIn(requests(new Random(9), 10_000, waysAt), options);
  t.ok(changesIn(requests(new Random(7), 50_000), { ...options, window: 500 }).length <= 1, 'none in 100 windows');

  const [came, went, ...rest] = changing((record) => ({ diskOnMs: record >= 3500 && record < 7000 ? 0.5 : 0 }));
  t.match(came, { type: 'graph', added: [{ from: 'disk', to: 'ms' }], window: { end: /^[45]000$/ } });
  t.match(went, { type: 'graph', removed: [{ from: 'disk', to: 'ms' }], window: { end: 8000 } });
  t.same(rest, [], 'each is reported once');

  const shifts = changing((record) => ({ loadOnMs: record < 4000 ? 0.6 : 1.4 }));
  t.match(shifts, { length: 1, 0: { type: 'effect', window: { end: 5000 } } });
  near(t, [shifts[0].previous[0], shifts[0].range[0]], [0.6, 1.4], 0.3);

  const late = requests(new Random(3), 6000).map((record, index) =>
    index < 2000 ? record : { ...record, wait: record.disk + record.size / 4 },
  );
  const states = await collect(late, { window: 1000, allWindows: true }, 'window');
  t.ok(
    states.at(-1).edges.some(({ from, to }) => from === 'wait' || to === 'wait'),
    'a new field joins the graph',
  );
});

t.test('an edge that the first window misses by chance is shown later, without an alert', async (t) => {
  const records = requests(new Random(2), 5000, (record) => ({ diskOnMs: record < 1000 ? 0.05 : 0.22 }));
  const monitor = new Monitor({ window: 1000, fields: ['disk', 'ms', 'load', 'cache'] });
  const events = [...monitor.push(readTable(records))];
  const hasDisk = (edges) => edges.some(({ from, to }) => from === 'disk' || to === 'disk');
  const shown = events.flatMap(({ edges }) => (edges ? hasDisk(edges) : []));
  t.same([shown[0], shown[4], events.some(({ added = [] }) => hasDisk(added))], [false, true, false]);
});

t.test('the command advises the truly best setting of a confounded log', async (t) => {
  const random = new Random(5);
  const log = confounded(4000, random);
  const args = ['watch', '--arms', 'cache', '--reward', 'ok', '--intervened', 'trial'];
  const advice = eventsOf(runCli([...args, '--json'], { input: toNdjson(log) }).stdout, 'bandit').at(-1);
  t.match(advice, { suggest: 'cache=on', window: { start: 0, end: 4000 }, adjustments: [{ parents: ['load'] }] });
  near(t, advice.arms[1].mean, 0.65, 0.04);

  const hidden = [...log, ...confounded(600, random, true)].map(({ load, ...rest }) => rest);
  const { stdout } = runCli(args, { input: encode(toNdjson(hidden)) });
  t.match(stdout, /try cache=on\n[\s\S]*Warning: The trials of cache=off average/, 'from an archive, with a warning');
});

t.test('the command', async (t) => {
  const folder = t.testdir();

  await t.test("shows users' text as text", async (t) => {
    const records = withMisfit(visits(1000), 900).map(({ status, path }) => ({ 's\x1b[2J': `${status}\x07`, path }));
    const { stdout } = runCli(['watch'], { input: toNdjson(records) });
    t.match(stdout, 's\\u001b[2J is ok\\u0007, expected denied\\u0007 when path is /admin');
    t.notMatch(stdout, /[^\P{Cc}\n]/u);
  });

  await t.test('scores with the model that fit printed', async (t) => {
    const fitted = runCli(['fit', '--method', 'table', '--lags', '0', '--json'], {
      input: toNdjson(withMisfit(visits(2000), 0)),
    });
    writeFileSync(`${folder}/model.json`, fitted.stdout);
    const input = toNdjson(withMisfit(visits(600), 300));
    t.ok(
      alertAt(
        eventsOf(runCli(['watch', '--json', '--model', `${folder}/model.json`], { input }).stdout, 'anomaly'),
        300,
      ),
    );
  });

  await t.test('follows a file through a rotation, and alerts without waiting for more', async (t) => {
    const path = `${folder}/app.ndjson`;
    writeFileSync(path, toNdjson(visits(1000)));
    const watcher = startWatch(t, [path, '--follow', '--all-windows']);
    await watcher.until(() => watcher.events('window').length > 0);
    renameSync(path, `${path}.1`);
    appendFileSync(path, toNdjson(withMisfit(visits(10), 9)));
    await watcher.until(() => alertAt(watcher.events('anomaly'), 1009));
    t.equal(await watcher.stop('SIGINT'), 0);
    t.same(watcher.events('graph')[0].window, { start: 0, end: 1010 }, 'a stop closes the last window');
  });

  await t.test('names what is wrong', async (t) => {
    const cases = [
      [['--arms', 'path'], 2, /needs both --arms and --reward/],
      [['--arms', 'path', '--reward', 'status'], 1, /a reward is a number/],
      [['--effect', 'size:sise'], 2, /"sise"/],
      [['--model', 'tabel'], 2, /It must be table, /],
      [['--group', 'a'], 2, /--topic/],
      [['--topic', 'a', '--window', '5m', '--time', 'at'], 2, /--window counts records/],
      [[`${folder}/none`, '--follow'], 1, /Cannot follow .*no such file/],
    ];
    for (const [args, status, stderr] of cases) {
      t.match(runCli(['watch', ...args], { input: toNdjson(visits(200)) }), { status, stderr }, args.join(' '));
    }
  });
});

t.test('evaluate prints each estimate with its interval', async (t) => {
  const input = toNdjson(confounded(4000, new Random(6)));
  const args = ['evaluate', '--action', 'cache', '--reward', 'ok'];
  const [{ estimates, effectiveSampleSize }] = eventsOf(
    runCli([...args, '--always', 'on', '--json'], { input }).stdout,
  );
  near(
    t,
    estimates.map(({ value }) => value),
    [0.65, 0.65, 0.65, 0.65],
    0.03,
  );
  near(t, effectiveSampleSize, 1020, 150);
  t.match(runCli([...args, '--always', 'on'], { input }).stdout, /doubly robust +0\.6\d* +0\.6\d* to 0\.6/);
  t.match(runCli(args, { input }), { status: 2, stderr: /--target or with --always/ });
});

t.test('the example service is tuned, and its log gives the same advice', async (t) => {
  const log = `${t.testdir()}/service.ndjson.bns`;
  const stdout = execFileSync(process.execPath, ['examples/tuned-service/tune.js', log], { encoding: 'utf8' });
  // A busy machine blurs the smaller gains, but never that of leaving a pool of one.
  t.match(stdout, /The best settings: cache=\w+, pool=[28]/);
  const args = '--json --lags 0 --arms pool --reward ms --minimize --intervened trial'.split(' ');
  t.match(eventsOf(runCli(['watch', log, ...args]).stdout, 'bandit').at(-1).suggest, /^pool=[28]$/);
});
