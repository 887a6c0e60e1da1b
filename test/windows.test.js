import t from 'tap';
import { Random, readTable, Summary, summarize, windows } from '../src/causal.ts';
import { sliceRows, valueAt } from '../src/records/columns.ts';
import { MergingQueue } from '../src/stats/windows/queue.ts';
import { Windower } from '../src/stats/windows/windower.ts';
import { collect } from './support/faces.js';
import { near } from './support/near.js';
import { range } from './support/simulate.ts';

const START = Date.UTC(2024, 0, 1);
const windowsOf = (records, options) => collect(windows(options)(records));
const rangesOf = async (records, options) =>
  (await windowsOf(records, options)).map(({ window: { start, end } }) => [start, end]);
const reasonsOf = (notes) => Object.fromEntries(notes.map(({ field, reason }) => [field, reason]));
const fieldsOf = ({ summary }) => summary.variables.flatMap(({ field, lag }) => (lag === 0 ? field : []));

function valuesOf({ sample }, name) {
  const column = sample.columns.find((each) => each.name === name);
  return range(sample.rows).map((row) => valueAt(column, row));
}

function noise(count, more = () => ({})) {
  const random = new Random(1);
  return range(count).map((index) => {
    const record = { a: random.normal(), b: random.normal(1e6), kind: 'xyz'[random.integer(3)] };
    return { ...record, ...more(index, random, record) };
  });
}

function sameMoments(t, found, wanted) {
  t.equal(found.count, wanted.count);
  const [ours, theirs] = [found, wanted].map((moments) => [...moments.means, ...moments.covariance().flat()]);
  near(t, Math.max(...ours.map((value, index) => Math.abs(value - theirs[index]))), 0, 1e-8);
}

t.test('windows by count cover every record', async (t) => {
  const records = noise(250);
  const cases = [
    [{}, '0-250'],
    [{ window: 100 }, '0-100 100-200 200-250'],
    [{ window: 125 }, '0-125 125-250'],
    [{ window: 100, hop: 70 }, '0-100 70-170 140-240 210-250'],
    [{ window: 50, hop: 100 }, '0-50 100-150 200-250'],
    [{ window: 1000, hop: 10 }, '0-250'],
  ];
  for (const [options, wanted] of cases) {
    t.equal((await rangesOf(records, options)).map((each) => each.join('-')).join(' '), wanted);
  }
});

t.test('a sliding window is the summary of its own records', async (t) => {
  const records = noise(3000);
  for (const { window, summary } of await windowsOf(records, { window: 1100, hop: 400, lags: 0 })) {
    const direct = summarize(readTable(records.slice(window.start, window.end)));
    sameMoments(t, summary.moments, direct.moments);
    t.strictSame(valuesOf(summary, 'kind'), valuesOf(direct, 'kind'));
  }
});

t.test('a window ten times as long takes no more merges for each hop', async (t) => {
  for (const length of [10, 100, 1000]) {
    let merges = 0;
    const queue = new MergingQueue((older, newer) => {
      merges++;
      return { first: older.first, sum: older.sum + newer.sum };
    });
    let total;
    for (const hop of range(5000)) {
      queue.push({ first: hop, sum: hop });
      queue.dropWhile(({ first }) => first <= hop - length);
      total = queue.total();
    }
    t.equal(total.sum, (length * (9999 - length)) / 2);
    t.ok(merges <= 3 * 5000, `${merges} merges`);
  }
});

t.test('windows of event time wait for late records only as long as they are told', async (t) => {
  const seconds = [0, 5, 9, 11, 8, 19, 25, 7, 3601];
  const records = noise(seconds.length, (index) => ({ ts: START + 1000 * seconds[index] }));
  const run = async (options) => {
    const notes = [];
    const found = await windowsOf(records, {
      time: 'ts',
      window: '10s',
      lags: 0,
      onNote: (note) => notes.push(note),
      ...options,
    });
    return { counts: found.map(({ summary }) => summary.count), notes, last: found.at(-1).window };
  };
  t.match(await run({}), {
    counts: [3, 2, 1, 1],
    notes: [/00:00:08.000Z came too late/, 'In all, 2 records came too late'],
    last: { start: 8, end: 9, from: '2024-01-01T01:00:00.000Z', to: '2024-01-01T01:00:10.000Z' },
  });
  t.match(await run({ lateness: '2s' }), { counts: [4, 2, 1, 1], notes: { length: 1 } });
});

t.test('lags reach across tables, and each entity has its own past', async (t) => {
  const records = noise(2500, (index) => ({ host: `h${(index * index) % 5}` }));
  const [{ summary }] = await windowsOf(records, { lags: 2 });
  t.strictSame(
    valuesOf(summary, 'a[-2]'),
    records.slice(0, -2).map(({ a }) => a),
  );
  const latest = new Map();
  const wanted = records.flatMap(({ host, kind }) => {
    const before = latest.get(host);
    latest.set(host, kind);
    return before ?? [];
  });
  t.strictSame(valuesOf((await windowsOf(records, { by: 'host' }))[0].summary, 'kind[-1]'), wanted);
});

t.test('resampling gives one record a step, with means, held categories and a count', async (t) => {
  const events = [
    [0, 1, 'up'],
    [500, 3, 'down'],
    [2100, 7, 'up'],
    [3000, 4, 'up'],
  ];
  const records = events.map(([offset, load, state]) => ({ ts: START + offset, load, state }));
  const [{ summary }] = await windowsOf(records, { time: 'ts', resample: '1s', lags: 0 });
  t.strictSame(valuesOf(summary, 'load'), [2, undefined, 7, 4]);
  t.strictSame(valuesOf(summary, 'state'), ['down', 'down', 'up', 'up']);
  t.strictSame(valuesOf(summary, 'records'), [2, 0, 1, 1]);
});

t.test('a record of weight w counts as w records', async (t) => {
  const records = noise(50, (index) => ({ n: index % 4 }));
  const [weighted] = await windowsOf(records, { weight: 'n', lags: 0 });
  const [repeated] = await windowsOf(
    records.flatMap(({ n, ...rest }) => Array(n).fill(rest)),
    { lags: 0 },
  );
  sameMoments(t, weighted.summary.moments, repeated.summary.moments);
  await t.rejects(windowsOf([{ a: 1, n: -1 }], { weight: 'n' }), { code: 'BAD_DATA', message: /Record 0 .*"-1"/ });
});

t.test('fields that would mislead are set aside or adjusted, with the reason', async (t) => {
  let total = 0;
  const records = noise(1000, (index, random, { kind }) => {
    total += random.integer(9);
    return {
      seq: index,
      id: `r${index}`,
      hour: index % 24,
      rare: index % 9 === 0 ? random.normal() : null,
      KIND_NAME: kind.toUpperCase(),
      total,
      page: `p${Math.floor(300 ** (random.uniform() ** 2))}`,
    };
  });
  const [{ setAside, adjusted, summary }] = await windowsOf(records, { pool: true });
  t.strictSame(reasonsOf(setAside), {
    seq: 'only counts the records',
    id: 'looks like an id or free text: most of its values differ',
    hour: 'is part of a time',
    rare: 'is missing in most records',
    KIND_NAME: 'repeats "kind"',
  });
  t.match(reasonsOf(adjusted), { total: /^is a counter/, page: /all but the 15 commonest/ });
  t.equal(new Set(valuesOf(summary, 'page')).size, 16);
  t.match(reasonsOf((await windowsOf(records))[0].setAside).page, /too many for a category/);
  t.strictSame(fieldsOf((await windowsOf(records, { fields: ['rare', 'hour', 'p*'], ignore: ['page'] }))[0]), [
    'hour',
    'rare',
  ]);
});

t.test('a field that is constant only where the others are present is not called constant', async (t) => {
  const records = noise(300, (index) => (index % 4 ? { size: 53 } : { size: index, a: null }));
  t.match(reasonsOf((await windowsOf(records, { lags: 0 }))[0].setAside).size, /in the records that have every/);
});

t.test('a sum is found among fields that only some records have', async (t) => {
  const records = noise(900, (index, _, { a, b }) => (index % 3 ? { a: null, b: null } : { sum: a + b }));
  const [{ setAside }] = await windowsOf(records, { fields: ['a', 'b', 'sum'], lags: 0 });
  t.match(reasonsOf(setAside).sum, /linear combination/);
});

t.test('a new field joins a sliding window once it fills one, and is named until then', async (t) => {
  const records = noise(6000, (index, random) => (index >= 2000 ? { added: random.normal() } : {}));
  const found = await windowsOf(records, { window: 1000, hop: 500 });
  t.strictSame(fieldsOf(found[0]), ['a', 'b', 'kind']);
  t.match(found[4], { window: { start: 2000 }, summary: { count: 1000 }, setAside: [{ field: 'added' }] });
  t.strictSame(fieldsOf(found.at(-1)), ['a', 'b', 'kind', 'added']);
  t.strictSame(
    valuesOf(found.at(-1).summary, 'added[-1]'),
    records.slice(4999, -1).map(({ added }) => added),
  );
});

t.test('entities that take turns are pointed out, and mere labels are not', async (t) => {
  const loads = [0, 0, 0];
  const records = noise(900, (index, random, { kind }) => {
    loads[index % 3] = 0.9 * loads[index % 3] + random.normal();
    return {
      host: `h${index % 3}`,
      load: loads[index % 3],
      b: random.normal(kind === 'x' ? 9 : 0),
      a: index + random.uniform(),
    };
  });
  t.match((await windowsOf(records))[0].notes, [/"host" .* --by/]);
  t.strictSame((await windowsOf(records, { by: 'host' }))[0].notes, []);
  t.strictSame((await windowsOf(records, { ignore: ['load'] }))[0].notes, []);
});

t.test('pitfall 25: how the records arrive changes no digit of a summary', async (t) => {
  const table = readTable(noise(4000, (index, random) => ({ host: `h${index % 3}`, c: random.normal(index % 3) })));
  const [whole, ...others] = [4000, 1024, 37].map((size) => {
    const windower = new Windower({ by: 'host', window: 1500, hop: 1200, sample: 100 });
    const parts = range(Math.ceil(4000 / size)).map((part) =>
      sliceRows(table, part * size, Math.min(4000, (part + 1) * size)),
    );
    return JSON.stringify([...parts.flatMap((part) => [...windower.push(part)]), ...windower.end()]);
  });
  for (const other of others) t.ok(other === whole);
});

t.test('bad options and empty input are refused with the cause', async (t) => {
  const cases = [
    [{ window: 0 }, /--window must be a whole number/],
    [{ window: '5 parsecs', time: 'a' }, /must be a duration/],
    [{ window: '5m' }, /needs --time/],
    [{ hop: 5 }, /--hop needs --window/],
    [{ window: 10, hop: '1s' }, /both be counts or both be durations/],
    [{ lags: 101 }, /at most 100/],
    [{ by: 'kinds' }, /did you mean "kind"/],
  ];
  for (const [options, message] of cases)
    await t.rejects(windowsOf(noise(20), options), { code: 'BAD_OPTION', message });
  await t.rejects(windowsOf([]), { code: 'BAD_DATA', message: 'The input has no records' });
});

t.test('summaries survive JSON, and merge to the summary of all their records', async (t) => {
  const records = noise(900, (index) => ({
    ...(index > 700 && { kind: 'new' }),
    ...(index % 50 === 0 && { a: null }),
  }));
  const parts = [0, 300, 600].map((start) => summarize(readTable(records.slice(start, start + 300))));
  const [first, second, third] = parts.map((part) => Summary.fromJSON(JSON.parse(JSON.stringify(part))));
  const direct = summarize(readTable(records));
  for (const merged of [first.merge(second).merge(third), first.merge(second.merge(third))]) {
    t.equal(merged.count, 900);
    sameMoments(t, merged.moments, direct.moments);
    t.strictSame(valuesOf(merged, 'kind'), valuesOf(direct, 'kind'));
    t.strictSame(merged.counts.table, direct.counts.table);
  }
  t.equal(JSON.stringify(first), JSON.stringify(parts[0]), 'merging changes neither part');
  t.equal(direct.moments.count, 882);
  t.equal(direct.select(['b']).moments.count, 900, 'a missing value costs only the questions that need it');
});

t.test('summaries merge over the fields that they share, and bad ones are refused', async (t) => {
  const of = (record) => summarize(readTable([record]));
  t.match(of({ a: 1, b: 2 }).merge(of({ c: 3, b: 4 })), { variables: { length: 1 }, moments: { means: [3] } });
  t.throws(() => of({ a: 1 }).merge(of({ c: 3 })), { code: 'BAD_DATA' });
  for (const json of [null, {}, { ...of({ a: 1 }).toJSON(), presence: [] }]) {
    t.throws(() => Summary.fromJSON(json), { code: 'BAD_DATA' });
  }
  t.throws(() => Summary.fromJSON({ version: 2 }), { code: 'NEWER_VERSION' });
});

t.test('a long window keeps an even sample of bounded size, and exact moments and counts', async (t) => {
  const records = noise(30_000, (index) => ({ half: index < 15_000 ? 'early' : 'late' }));
  const [{ summary }] = await windowsOf(records, { lags: 0, sample: 1000 });
  const direct = summarize(readTable(records));
  t.equal(summary.sample.rows, 1000);
  near(t, valuesOf(summary, 'half').filter((half) => half === 'early').length, 500, 60);
  sameMoments(t, summary.moments, direct.moments);
  t.strictSame(summary.counts.table.weights.toSorted(), direct.counts.table.weights.toSorted());
});
