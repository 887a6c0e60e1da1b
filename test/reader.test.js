import fc from 'fast-check';
import { pack } from 'msgpackr';
import t from 'tap';
import { jsonRecords, readTable, tables } from '../src/causal.ts';
import { encode, encoder, learn } from '../src/index.ts';
import { concatTables, valueAt } from '../src/records/columns.ts';
import { unknownField } from '../src/records/names.ts';
import { parseNumber } from '../src/records/reader/numbers.ts';
import { parseTime } from '../src/records/reader/times.ts';
import { collect, cut } from './support/faces.js';
import { range } from './support/simulate.ts';

const valuesOf = ({ columns, rows }) =>
  Object.fromEntries(columns.map((column) => [column.name, range(rows).map((row) => valueAt(column, row))]));
const read = (input, options) => valuesOf(readTable(input, options));
const typesOf = (input, options) =>
  Object.fromEntries(readTable(input, options).columns.map(({ name, type }) => [name, type]));
const stream = async (source, options) => valuesOf(concatTables(await collect(tables(options)(source))));
const notesOf = (input, options) => {
  const notes = [];
  readTable(input, { ...options, onNote: (note) => notes.push(note) });
  return notes;
};
const ndjson = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

const RECORDS = [
  { city: 'Zürich', day: '2024-01-13', load: 1234.5 },
  { city: 'Oslo', day: '2024-01-14', load: -0.25 },
  { city: 'São Paulo', day: '2024-02-01', load: 3 },
];
const WANTED = {
  city: RECORDS.map(({ city }) => city),
  day: RECORDS.map(({ day }) => Date.parse(day)),
  load: RECORDS.map(({ load }) => load),
};
const CSV = 'city,day,load\nZürich,2024-01-13,1234.5\nOslo,2024-01-14,-0.25\nSão Paulo,2024-02-01,3\n';

t.test('the same records read alike, however they are saved and cut', async (t) => {
  const utf16 = Buffer.from(`\ufeff${CSV}`, 'utf16le');
  const forms = {
    CSV,
    'a byte-order mark': `\ufeff${CSV}`,
    'UTF-16': utf16,
    'big-endian UTF-16': Buffer.from(utf16).swap16(),
    'UTF-16 with no mark': utf16.subarray(2),
    'Windows-1252': Buffer.from(CSV, 'latin1'),
    CRLF: CSV.replaceAll('\n', '\r\n'),
    CR: CSV.replaceAll('\n', '\r'),
    'no last newline': CSV.trimEnd(),
    tabs: CSV.replaceAll(',', '\t'),
    'spaces after commas': CSV.replaceAll(',', ', '),
    'every cell quoted': CSV.replace(/[^,\n]+/g, '"$&"'),
    'decimal commas': CSV.replaceAll(',', ';').replace('1234.5', '1.234,5').replace('0.25', '0,25'),
    "Excel's sep= line": `sep=|\n${CSV.replaceAll(',', '|')}`,
    'a title': `Load by city\n\n${CSV}`,
    'a padded title and empty rows': `Load by city,,\n,,\n${CSV.replace('Oslo', ',,\n\nOslo')},,\n`,
    'a row of units': CSV.replace('\n', '\n,date,kW\n'),
    'a row of totals': `${CSV}Total,,1237.25\n`,
    'a repeated header': CSV.replace('Oslo', 'city,day,load\nOslo'),
    'the day first': CSV.replace(/(\d{4})-(\d\d)-(\d\d)/g, '$3/$2/$1'),
    'the month first': CSV.replace(/(\d{4})-(\d\d)-(\d\d)/g, '$2/$3/$1'),
    NDJSON: ndjson(RECORDS),
    'a JSON array': JSON.stringify(RECORDS),
    'an indented array': JSON.stringify(RECORDS, null, 2),
    'indented objects': RECORDS.map((record) => JSON.stringify(record, null, 2)).join('\n'),
    'an array inside a document': JSON.stringify({ page: 1, tags: ['a'], data: { items: RECORDS } }),
    MessagePack: Buffer.concat(RECORDS.map((record) => pack(record))),
    'a MessagePack array': pack(RECORDS),
    'an archive': encode(CSV),
    'joined archives': Buffer.concat([encode(CSV.slice(0, 30)), encode(CSV.slice(30))]),
  };
  for (const [name, form] of Object.entries(forms)) {
    for (const size of [1, 7, 1000]) t.strictSame(await stream(cut(Buffer.from(form), size)), WANTED, name);
  }
  t.strictSame(read(RECORDS), WANTED, 'objects');
});

t.test('CSV keeps quoted separators, quotes and line ends, and survives a stray quote', async (t) => {
  t.strictSame(read('a,b\n"x,""y""\nz",1\nw,2\n'), { a: ['x,"y"\nz', 'w'], b: [1, 2] });
  t.strictSame(read('a,b\n"open,1\nw,2\nv,3\n').b, [1, 2, 3]);
  t.strictSame(read('a,b\nx,1\ntotal,2\nx,3\ntotal,4\n').b, [1, 2, 3, 4], 'a total among the records is one of them');
  t.strictSame(read('1,2\n3,4\n'), { column1: [1, 3], column2: [2, 4] }, 'no header');
  t.strictSame(read('1,2\n3,4\n', { header: true }), { 1: [3], 2: [4] });
  t.strictSame(Object.keys(read('a,a,\n1,2,3\n')), ['a', 'a_2', 'column3']);
  t.strictSame(Object.keys(read('a,b\nr1,1,2\nr2,3,4\nr3,5,6\n')), ['row', 'a', 'b'], "R's row names");
});

t.test('what cannot be read is counted and named, and the rest is kept', async (t) => {
  const ragged = 'a,b\n1,2\n3,4,5\n6,7\n8,9\n10,11\n';
  t.strictSame(read(ragged).a, [1, 6, 8, 10]);
  t.strictSame(notesOf(ragged), ['Line 3 has 3 cells, not 2: it is skipped']);
  const mixed = '{"a":1}\npanic\n{"a":2}\n{"a":\n{"a":3}\n';
  t.strictSame(read(mixed).a, [1, 2, 3]);
  t.match(notesOf(mixed), [/^Line 2 is not a JSON record/, 'In all, 2 lines were skipped']);
  t.strictSame(read('{"a":NaN,"b":"NaN,}"}\n{"a":-Infinity,"b":"x"}\n{"a":1,"b":"y",}\n'), {
    a: [undefined, undefined, 1],
    b: ['NaN,}', 'x', 'y'],
  });
  const typo = `a,b\n${'1,2\n'.repeat(20)}1,2o\n1,NA\n`;
  t.match(notesOf(typo), { length: 1, 0: /^In record 20, "b" is "2o", which is not a number/ });
});

t.test('an ambiguous spelling is refused until an option settles it', async (t) => {
  const grouped = 'a;b\n1.234;x\n5.678;y\n';
  t.throws(() => read(grouped), { code: 'BAD_DATA', message: /"1.234" in "a".*--decimal/ });
  t.strictSame(read(grouped, { decimal: 'comma' }).a, [1234, 5678]);
  const dated = 'day,b\n01/02/2024,1\n02/02/2024,2\n';
  t.throws(() => read(dated, { time: 'day' }), { code: 'BAD_DATA', message: /"01\/02\/2024".*--dates/ });
  t.equal(read(dated, { time: 'day', dates: 'mdy' }).day[0], Date.UTC(2024, 0, 2));
});

t.test('spellings of numbers and times', async (t) => {
  const numbers = {
    '1e3': 1000,
    '1,234.5': 1234.5,
    '1 234': 1234,
    $5: 5,
    '(7)': -7,
    '−2': -2,
    '12%': 12,
    '.5': 0.5,
    '１．５': 1.5,
  };
  for (const [text, value] of Object.entries(numbers)) t.equal(parseNumber(text), value, text);
  for (const text of ['', '0x10', '1e999', '1,23,4', '1-2']) t.ok(Number.isNaN(parseNumber(text)), text);
  const times = [
    '2024-03-05T14:07:09Z',
    '2024-03-05 16:07:09+02:00',
    '05/Mar/2024:09:07:09 -0500',
    'Tue, 5 Mar 2024 14:07:09 GMT',
    'March 5, 2024 2:07:09 PM',
    '5.3.2024 14:07:09',
    '20240305T140709Z',
    '240305 140709',
  ];
  for (const text of times) t.equal(parseTime(text), Date.UTC(2024, 2, 5, 14, 7, 9), text);
  t.ok(Number.isNaN(parseTime('2023-02-29')));
  for (const scale of [1e-3, 1, 1e3, 1e6]) t.strictSame(read([{ ts: 1.7e12 * scale }]).ts, [1.7e12]);
});

t.test('types are inferred, and can be stated', async (t) => {
  const records = range(300).map((index) => ({
    ms: index / 7,
    status: index % 9 ? 200 : 503,
    ok: index % 2 === 0,
    level: ['warn', 'debug', 'info'][index % 3],
    channel: `#room${index % 4}`,
    at: new Date(index * 1000),
    trace: `t${index}`,
    stars: index % 5,
  }));
  t.strictSame(typesOf(records), {
    ms: 'number',
    status: 'category',
    ok: 'category',
    level: 'ordered',
    channel: 'category',
    at: 'time',
    trace: 'text',
    stars: 'number',
  });
  t.equal(read(records).channel[1], '#room1', "a value with a # is not a spreadsheet's error");
  t.strictSame(read('a,b\n1,1\n#DIV/0!,2\n#N/A,3\n-999,4\n', { missing: ['-999'] }).a, [1, ...Array(3)]);
  t.strictSame(readTable(records).columns[3].levels, ['debug', 'info', 'warn']);
  t.match(typesOf(records, { types: { 'sta*': 'ordered', status: 'number' } }), { status: 'number', stars: 'ordered' });
  t.strictSame(readTable(records, { types: { ok: ['true', 'false'] } }).columns[2].levels, ['true', 'false']);
  t.throws(() => read(records, { types: { stats: 'number' } }), { code: 'BAD_OPTION', message: /did you mean "sta/ });
  t.match(unknownField('zzz', ['a', 'b']).message, 'the fields are "a" and "b"');
});

t.test('nested JSON gives dotted names, and any key is safe', async (t) => {
  t.strictSame(read('{"a":{"b":1},"c":[2,3],"d":["x","y"],"__proto__":{"e":4}}\n{"a":{"b":null},"f":5}\n'), {
    'a.b': [1, undefined],
    'c.0': [2, undefined],
    'c.1': [3, undefined],
    d: ['x,y', undefined],
    '__proto__.e': [4, undefined],
    f: [undefined, 5],
  });
  const maps = ndjson(range(3000).map((index) => ({ a: index, [`key${index}`]: 1 })));
  t.match(notesOf(maps), [/^At most 2000 fields are read/]);
});

t.test('the quick path for repeated layouts agrees with JSON.parse', async (t) => {
  const digits = fc.stringMatching(/^-?(0|[1-9][0-9]{0,18})(\.[0-9]{1,18})?([eE]-?[0-9])?$/);
  const text = fc.oneof(fc.string(), fc.string({ unit: 'grapheme' })).map((each) => JSON.stringify(each));
  const line = fc.tuple(fc.oneof(digits, fc.constant('null')), fc.oneof(text, fc.constantFrom('true', 'null', '1')));
  fc.assert(
    fc.property(fc.array(line, { minLength: 2, maxLength: 30 }), (pairs) => {
      const lines = pairs.map(([number, other]) => `{"a": ${number},"b":{"c":${other}}}`);
      t.strictSame(read(lines.join('\n')), read(lines.map((each) => JSON.parse(each))));
    }),
    { seed: 1, numRuns: 40 },
  );
});

t.test('a huge JSON document gives records while it is still arriving', async (t) => {
  for (const transform of [jsonRecords({ path: '$.data.items[*]' }), tables({ path: 'data.items' }), tables()]) {
    let sent = 0;
    const endless = (function* () {
      yield '{"data": {"items": [\n';
      for (; ; sent++) yield `{"n": ${sent}},\n`;
    })();
    for await (const _ of transform(endless)) break;
    t.ok(sent < 1100, `after ${sent} records`);
  }
});

t.test('JSON that is cut gives its records, and then an error', async (t) => {
  for (const transform of [jsonRecords(), tables()]) {
    const found = [];
    await t.rejects(collect(transform(['[{"a": 1}, {"a": 2}, {"a"']), found), { message: /after 2 records/ });
    t.equal(found[0].rows ?? found.length, 2);
  }
  t.throws(() => read('// saved today\n[\n{"a": 1}\n]'), { message: /malformed after 0 records: Unexpected "\/"$/ });
  await t.rejects(collect(jsonRecords({ path: 'rows' })(['{"data": [{}]}'])), { message: /no records at the path/ });
});

t.test('archives: a model is asked for, a cut is an error, and a live one is read as it comes', async (t) => {
  const model = learn(CSV);
  const archive = encode(CSV, { model });
  await t.rejects(stream([archive]), { code: 'MISSING_MODEL' });
  t.strictSame(await stream([archive], { archiveModel: model }), WANTED);
  await t.rejects(stream([encode(CSV).subarray(0, -2)]), { code: 'TRUNCATED' });
  t.throws(() => readTable(archive), { message: /decode it first/ });
  const stalled = (async function* () {
    yield ndjson(RECORDS);
    await new Promise(() => {});
  })();
  for await (const table of tables({ flushInterval: 1 })(encoder({ flushInterval: 1 })(stalled))) {
    t.strictSame(valuesOf(table), WANTED);
    break;
  }
});

t.test('other files are refused with the way to read them', async (t) => {
  t.throws(() => readTable(Uint8Array.of(0x1f, 0x8b, 8, 0)), { code: 'BAD_DATA', message: /gzip -dc/ });
  t.throws(() => readTable(Uint8Array.from(range(4000), (index) => (index * 7) % 128)), { message: /is not CSV/ });
  t.throws(() => readTable(pack(RECORDS[0]).subarray(0, -1)), { message: /MessagePack record at byte 0 is cut/ });
});

t.test('a text log gives its usual parts, its template and its holes', async (t) => {
  const first = (lines) =>
    Object.fromEntries(Object.entries(read(lines.join('\n'))).map(([name, [value]]) => [name, value]));
  const log = (line) => first(range(8).map((index) => line(index + 1)));
  t.strictSame(
    log(
      (n) => `10.0.0.${n} - ann [05/Mar/2024:14:07:09 +0000] "GET /a HTTP/1.1" 200 ${n}0 "-" "curl (x; y)" rt=0.${n}`,
    ),
    {
      client: '10.0.0.1',
      user: 'ann',
      time: Date.UTC(2024, 2, 5, 14, 7, 9),
      method: 'GET',
      path: '/a',
      protocol: 'HTTP/1.1',
      status: '200',
      bytes: 10,
      referer: undefined,
      agent: 'curl (x; y)',
      rt: 0.1,
    },
  );
  t.strictSame(
    log((n) => `Mar  5 14:07:09 web sshd[${n}]: Accepted key for ${'abcdefgh'[n - 1]} from 10.0.0.${n} port 22`),
    {
      time: Date.UTC(2000, 2, 5, 14, 7, 9),
      host: 'web',
      program: 'sshd',
      pid: '1',
      template: 'Accepted key for <*> from <*> port <*>',
      for: 'a',
      from: '10.0.0.1',
      port: '22',
    },
  );
  t.strictSame(
    log((n) => `2024-03-05 14:07:09,250 [main] \x1b[33mWARN\x1b[0m the slow query took ${n}.5s, and gave rows ${n}`),
    {
      time: Date.UTC(2024, 2, 5, 14, 7, 9, 250),
      level: 'WARN',
      template: '[main] the slow query took <*>, and gave rows <*>',
      took: 1500,
      rows: 1,
    },
  );
  t.strictSame(
    log((n) => `level=info msg="request done" dur=${n}ms size=${n}`),
    { level: 'info', msg: 'request done', dur: 1, size: 1 },
  );
  t.match(
    log((n) => `2024-03-05T14:07:09Z|db|wrote rows ${n}`),
    { time: Date.UTC(2024, 2, 5, 14, 7, 9), rows: 1 },
  );
});

t.test('only a text log starts a kernel', async (t) => {
  const { Instance } = WebAssembly;
  let started = 0;
  WebAssembly.Instance = new Proxy(Instance, {
    construct(_, args) {
      started++;
      return new Instance(...args);
    },
  });
  t.teardown(() => {
    WebAssembly.Instance = Instance;
  });
  for (const input of [[{ a: 1 }], '', 'a,b\n1,2\n3,4\n', '{"a":1}\n{"a":2}\n']) readTable(input);
  t.equal(started, 0);
  readTable('the query took 5\nthe query took 6\n', { format: 'text' });
  t.equal(started, 1);
});
