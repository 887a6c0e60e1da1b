import t from 'tap';
import { ASIA, allRows, drawRows, mean, recordOf, tableOf } from '../bench/papers/_models.ts';
import { range, sum } from '../src/arrays.ts';
import { FittedModel, fit, fitModel, testHeldOut } from '../src/models/index.ts';
import { Counts } from '../src/stats/counts.ts';
import { Random } from '../src/stats/random.ts';
import { runCli } from './support/cli.js';
import { near } from './support/near.js';
import { needsShared, SHARED } from './support/needs.js';

const METHODS = ['table', 'pcart', 'pct', 'cstree', 'staged', 'ldfm', 'density-tree', 'mixnet'];

/** Under tcp the flag decides the status and the service does not matter; under udp the service does. */
function connections(count, seed = 1) {
  const random = new Random(seed);
  return range(count).map(() => {
    const [proto, flag, service] = [
      ['tcp', 'udp'],
      ['S0', 'SF'],
      ['dns', 'http', 'ssh'],
    ].map((levels) => levels[random.integer(levels.length)]);
    const isBad = (proto === 'tcp' ? flag === 'S0' : service === 'ssh') !== random.uniform() < 0.02;
    return {
      proto,
      flag,
      service,
      status: isBad ? 'failed' : 'done',
      ms: Number(random.normal(isBad ? 300 : 50, 10).toFixed(1)),
    };
  });
}

const ndjson = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const jsonLines = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

for (const method of METHODS) {
  t.test(method, async (t) => {
    t.test('is a distribution, from which it samples and predicts', async (t) => {
      const levels = [2, 2, 2, 2];
      const table = tableOf(
        drawRows(ASIA, 1500, new Random(1)).map((row) => [row[1], row[4], row[5], row[7]]),
        levels,
      );
      const model = fitModel(method, table);
      const states = allRows(levels);
      const shares = states.map((row) => Math.exp(model.logProbability(recordOf(row))));
      const massOf = (isWanted) => sum(shares.filter((_, state) => isWanted(states[state])));
      near(t, sum(shares), 1, 1e-9);
      const draws = model.sample(4000, { seed: 2 }).map((record) => Object.values(record).join());
      near(
        t,
        sum(
          states.map((row, state) =>
            Math.abs(draws.filter((draw) => draw === row.join()).length / 4000 - shares[state]),
          ),
        ) / 2,
        0,
        0.03,
      );
      const chance = (record) => model.predict(record, 'x1').probabilities.get('1');
      near(t, chance({ x0: 1, x2: 0, x3: 1 }), shares[0b1101] / (shares[0b1101] + shares[0b1001]), 1e-9);
      near(t, chance({ x3: 1 }), massOf((row) => row[1] && row[3]) / massOf((row) => row[3]), 0.05);
      if (method !== 'density-tree' && method !== 'ldfm')
        near(t, fitModel(method, Counts.fromTable(table)).bic, model.bic, 1e-6, 'counts do as well');
    });

    t.test('learns mixed records, names the odd field, and survives saving', async (t) => {
      const records = connections(800);
      const model = fitModel(method, records);
      const loaded = FittedModel.fromJSON(JSON.parse(JSON.stringify(model)));
      t.equal(JSON.stringify(fitModel(method, records)), JSON.stringify(loaded), 'the same data gives the same model');
      t.same([loaded.describe(), loaded.edges(), loaded.sample(3)], [model.describe(), model.edges(), model.sample(3)]);
      const tests = connections(100, 2);
      t.ok(mean(tests.map((record) => Number(loaded.predict(record, 'status').value === record.status))) >= 0.9);
      const usual = { proto: 'tcp', flag: 'SF', service: 'dns', status: 'done', ms: 50 };
      const surprise = (own) => own.logProbability(usual) - own.logProbability({ ...usual, ms: 305 });
      t.ok(surprise(method === 'ldfm' ? fitModel(method, records, { forests: 'ordered' }) : loaded) > 3);
      // A sum over all forests can hang the odd value from another field, which softens the surprise.
      if (method === 'ldfm') t.ok(surprise(loaded) > 2);
      const scores = loaded.fieldScores({ ...usual, service: 'gopher' });
      t.equal(scores.toSorted((a, b) => a.logProbability - b.logProbability)[0].field, 'service');
      const odd = [
        {},
        { ms: 1e300 },
        { ms: -1e300 },
        { ms: 'slow', proto: null },
        { proto: 'x', flag: 'y', service: 'z', status: 'w' },
      ];
      t.ok(odd.every((record) => Number.isFinite(loaded.logProbability(record))));
      t.ok(
        odd.every((record) => Number.isFinite(loaded.predict(record, 'ms').value) && loaded.expected(record, 'status')),
      );
    });

    t.test('takes gaps, constants, huge numbers, any name and a single record', async (t) => {
      const records = connections(60).map(({ status, ms }, index) =>
        Object.fromEntries([
          ['__proto__', index % 7 ? status : null],
          ['ms', index % 5 ? ms : null],
          ['same', 3],
          ['huge', ms * 1e150],
          ['tiny', ms * 1e-150],
        ]),
      );
      for (const own of [records, records.slice(1, 2), records.slice(0, 3)]) {
        const model = fitModel(method, own);
        t.ok([model.bic, ...own.map((record) => model.logProbability(record))].every(Number.isFinite));
        t.notMatch(model.describe().join(), /NaN|undefined|Infinity/);
        t.ok(Object.hasOwn(model.sample(1)[0], '__proto__'));
      }
      t.throws(() => fitModel(method, []), { code: 'BAD_DATA' });
    });

    t.test('conditions on the record before, window by window', async (t) => {
      const lights = range(600).map((index) => ({ light: ['red', 'green', 'amber'][index % 3] }));
      const results = [];
      for await (const result of fit({ method, window: 300 })(lights)) results.push(result);
      t.match(results, [{ window: { start: 0, end: 300 } }, { window: { start: 300, end: 600 } }]);
      const { model, heldOut } = results[1];
      t.ok(heldOut.bits < 0.2);
      t.match(model.edges(), [{ from: 'light', to: 'light', lag: 1 }]);
      t.ok(new Set(model.sample(3).map(({ light }) => light)).size === 3);
    });

    t.test('stops at its budget on large alphabets and many fields, and says so', async (t) => {
      const random = new Random(3);
      const levels = range(24).fill(40);
      const rows = range(1000).map(() => levels.map(() => random.integer(40)));
      const model = fitModel(method, tableOf(rows, levels), { budget: 2e6 });
      t.same([model.exact, model.fieldScores(recordOf(rows[0])).length], [false, 24]);
    });
  });
}

t.test('bad options and bad saved models are refused by name', async (t) => {
  const records = connections(30);
  const cases = [
    ['forest', {}, /Unknown method "forest"/],
    ['staged', { search: 'best' }, /Unknown search "best"/],
    ['staged', { search: 'naive' }, /needs a target/],
    ['table', { target: 'state' }, /"state"/],
    ['table', { budget: 0 }, /budget/],
    ['pct', { bins: 1 }, /bins/],
    ['cstree', { contextSize: 3 }, /from 1 to 2/],
    ['density-tree', { leaves: 'oak' }, /"oak"/],
  ];
  for (const [method, options, message] of cases)
    t.throws(() => fitModel(method, records, options), { code: 'BAD_OPTION', message });
  const saved = fitModel('table', records).toJSON();
  t.throws(() => FittedModel.fromJSON({ ...saved, version: 2 }), { code: 'NEWER_VERSION' });
  for (const bad of [null, {}, { ...saved, state: {} }, { ...saved, method: 'constructor' }])
    t.throws(() => FittedModel.fromJSON(bad), { code: 'BAD_DATA' });
});

t.test('held-out records measure a number by its error, and a parent penalty is charged', async (t) => {
  const { error } = testHeldOut('pcart', connections(500), { target: 'ms', maxParents: 1 });
  t.ok(error.model < 15 && error.baseline > 100);
  const pairs = tableOf(
    allRows([30, 2, 2]).map(([, a, b]) => [a, a, b]),
    [2, 2, 2],
  );
  for (const method of ['table', 'pcart'])
    near(t, fitModel(method, pairs).score - fitModel(method, pairs, { penalizeParents: true }).score, Math.LN2, 1e-9);
});

t.test('a tree explains its target by the other fields, and never the reverse', async (t) => {
  for (const method of ['table', 'pcart']) {
    const edges = fitModel(method, connections(300), { target: 'status', maxParents: 2 }).edges();
    t.same([edges.some(({ to }) => to === 'status'), edges.some(({ from }) => from === 'status')], [true, false]);
    t.equal(fitModel(method, [{ a: 'x' }, { a: 'y' }, { a: 'x' }], { target: 'a' }).predict({}, 'a').value, 'x');
  }
});

t.test('the command', async (t) => {
  const input = ndjson(connections(1000));
  const run = (args, text = input) => runCli(['fit', ...args.split(' ')], { input: text });

  t.test('prints rules, scores and the accuracy', async (t) => {
    const { status, stdout } = run('--method staged --lags 0 --ignore ms --predict status');
    t.equal(status, 0);
    t.match(stdout, /when proto is tcp and flag is S0, service does not matter/);
    t.match(stdout, /BIC \d+.*\nHeld out: 3\.\d+ bits a record.*\nPredicting status: accuracy 9\d\.\d%/);
    t.match(run('--method pcart --budget 1000').stdout, /The result is not exact/);
  });

  t.test('prints a model for each window that can be loaded', async (t) => {
    const results = jsonLines(run('--method cstree --lags 0 --window 500 --json'));
    t.match(
      results,
      [0, 500].map((start) => ({ window: { start, end: start + 500 }, method: 'cstree', records: 500, exact: true })),
    );
    t.equal(FittedModel.fromJSON(results[1].model).bic, results[1].bic);
  });

  t.test("draws, and users' text stays text", async (t) => {
    const odd = input.replaceAll('tcp', '<b>\\u001b[2J').replaceAll('flag', 'a\\"&');
    t.match(run('--method staged --lags 0 --dot').stdout, /"service" -> "status".*context/);
    for (const args of ['--method cstree --svg', '--method staged --lags 0 --svg --events']) {
      const { stdout } = run(args, odd);
      t.match(stdout, /^<svg .*&lt;b&gt;/s);
      t.notOk(stdout.includes('<b>'));
    }
    t.notOk(run('--method table', odd).stdout.includes('\u001b'));
  });

  t.test('tells bad usage from bad data', async (t) => {
    for (const args of [
      '--method oak',
      '--method staged --search oak',
      '--predict oak',
      '--events',
      '--graph nowhere.json',
    ])
      t.equal(run(args).status, 2, args);
    t.match(run('--predict a', 'a,b\nx,1\nx,2\nx,4\n'), { status: 1, stderr: /"a", is constant/ });
  });

  t.test('takes a table of counts', needsShared(), async (t) => {
    const [result] = jsonLines(
      runCli([
        'fit',
        `${SHARED}reference/titanic/data.csv`,
        '--method',
        'staged',
        '--search',
        'hc',
        '--weight',
        'count',
        '--json',
      ]),
    );
    t.equal(result.records, 2201);
    near(t, result.bic, 10449.9416, 1e-4);
  });
});
