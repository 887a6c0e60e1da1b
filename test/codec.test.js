import { readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { sampleStream } from '../examples/sample-stream.js';
import { LEVELS } from '../src/codec/options.ts';
import { decode, encode, inspect } from '../src/index.ts';
import { checksum } from '../src/kernel/kernel.ts';
import { detectFormat, FORMATS } from '../src/records/format.ts';
import { encodeChunks, framesOf, headersOf, linesOf, packedRecords } from './support/archives.js';
import { awkwardInputs, randomBytes, syntheticSets } from './support/inputs.ts';
import { needsShared, readShared, SHARED } from './support/needs.js';

const comesBack = (input, options) => Buffer.from(input).equals(decode(encode(input, options)));
const sizeOf = (input, options) => encode(input, options).length;

function everyLevelRestores(t, inputs) {
  for (const [name, input] of Object.entries(inputs)) {
    t.same(
      LEVELS.filter((level) => !comesBack(input, { level })),
      [],
      name,
    );
  }
}

t.test('pitfall 1: number text comes back as written', async (t) => {
  const numbers =
    '1.50 1e3 -0.0 -0 007 -007 12345678901234567890 +5 .5 5. 1,5 1.5E-07 9223372036854775807 23:59:60 01:02:03:4'.split(
      ' ',
    );
  const rows = Array.from({ length: 300 }, (_, row) => [numbers[row % numbers.length], row / 8]);
  everyLevelRestores(t, {
    csv: rows.map((row) => `${row.join(';')}\n`).join(''),
    ndjson: rows.map(([a, b]) => `{"a":${a},"b":"${b}"}\n`).join(''),
    text: rows.map(([a, b]) => `took ${a} of ${b}ms\n`).join(''),
  });
});

t.test('pitfall 2: so do keys like integers, repeated keys, escapes and odd spacing', async (t) => {
  everyLevelRestores(t, { lines: '{"2":0,"1":0}\n{"a":1,"a":2}\n{ "a" :\t"\\u00e9\\/\\"" , "b":[ ] }\n'.repeat(40) });
});

t.test('pitfall 3: an odd line is kept as it is, and the lines after it are modelled as usual', async (t) => {
  for (const format of ['ndjson', 'csv', 'text']) {
    const lines = linesOf(sampleStream(2000, format));
    const odd = lines
      .toSpliced(500, 0, 'panic: not a record\n', 'a,b\n', ' \n', '1,"open quote\n', '{"open":"\n')
      .join('');
    t.ok(comesBack(odd), format);
    t.ok(sizeOf(odd) < 1.05 * sizeOf(lines.join('')), `${format} grows little`);
  }
});

t.test('pitfall 4: long lines, and characters cut between chunks', async (t) => {
  t.ok(comesBack(sampleStream(15_000).replaceAll('\n', '')));
  const bytes = Buffer.from('naïve 日本語 🙂\n'.repeat(20));
  t.same(encodeChunks([...bytes].map((byte) => Uint8Array.of(byte))), Buffer.from(encode(bytes)));
});

t.test('pitfall 5: any encoding, and any ending', async (t) => {
  const text = `${sampleStream(100, 'csv')}Zoë,café`;
  everyLevelRestores(t, {
    empty: '',
    'one byte': 'a',
    'Latin-1': Buffer.from(text, 'latin1'),
    'UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le'),
    'a byte-order mark, and no last line end': `\ufeff${text}`,
    'a run of NUL': text + '\0'.repeat(70_000) + text,
    'the byte that marks holes': Buffer.from('{"\xc1":"\xc1"}\n\xc1 1 \xc1\n'.repeat(30), 'latin1'),
  });
});

t.test('awkward shapes come back, and are compressed', async (t) => {
  for (const [name, input] of Object.entries(awkwardInputs(600_000))) {
    const archive = encode(input);
    t.ok(Buffer.from(input).equals(decode(archive)) && archive.length < input.length / 2, name);
  }
});

t.test('any bytes come back under any format, and chunks never change the archive', async (t) => {
  const line = fc.oneof(
    fc.json({ maxDepth: 3 }),
    fc.string(),
    fc.array(fc.oneof(fc.integer(), fc.double(), fc.date())).map(String),
  );
  const inputs = fc.oneof(
    fc.uint8Array({ maxLength: 500 }),
    fc.array(line, { maxLength: 60 }).map((lines) => Buffer.from(lines.join('\n'))),
  );
  const options = fc.record({
    level: fc.constantFrom(...LEVELS),
    format: fc.constantFrom(undefined, ...FORMATS),
    memory: fc.constant(1),
  });
  const property = fc.property(inputs, options, fc.nat(), (input, chosen, cut) => {
    const place = cut % (input.length + 1);
    const archive = encodeChunks([input.subarray(0, place), input.subarray(place)], chosen);
    return archive.equals(encode(input, chosen)) && Buffer.from(input).equals(decode(archive));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 400 }));
  const long = Buffer.from(sampleStream(3000));
  const chunks = Array.from({ length: Math.ceil(long.length / 4099) }, (_, index) =>
    long.subarray(index * 4099, (index + 1) * 4099),
  );
  t.ok(encodeChunks(chunks, { memory: 4 }).equals(encode(long, { memory: 4 })), 'across many blocks');
});

t.test('a copy of the first text does not take in the zero before it', async (t) => {
  const filler = Array.from({ length: 180_000 }, (_, index) => `w${index % 977} `).join('');
  const input = Buffer.from(`#first words#${filler}!\0#first words#`);
  t.ok(input.equals(decode(encode(input, { format: 'raw' }))));
});

t.test('formats are detected', async (t) => {
  const csv = sampleStream(50, 'csv');
  const cases = [
    ['ndjson', sampleStream(50)],
    [
      'ndjson',
      JSON.stringify(
        linesOf(sampleStream(50)).map((line) => JSON.parse(line)),
        null,
        2,
      ),
    ],
    ['text', sampleStream(50, 'text')],
    ['text', Array.from({ length: 26 }, (_, line) => `checking ${'for the '.repeat(line)}header\n`).join('')],
    ['msgpack', packedRecords(50)],
    ['raw', randomBytes(3000)],
    ['raw', readFileSync(new URL('../LICENSE', import.meta.url))],
    ...[',', ';', '\t', '|'].map((separator) => ['csv', csv.replaceAll(',', separator), separator]),
  ];
  for (const [format, input, separator = '\0'] of cases)
    t.same(detectFormat(Buffer.from(input)), { format, separator: separator.charCodeAt(0) });
});

t.test('sizes', async (t) => {
  const noise = randomBytes(300_000);
  t.ok(sizeOf(noise) <= noise.length * 1.001 + 64 && comesBack(noise), 'random bytes hardly grow');
  const source = readFileSync(new URL('../src/codec/container.ts', import.meta.url));
  t.ok(sizeOf(source) <= gzipSync(source).length, 'source code is no larger than with gzip');
  const csv = sampleStream(3000, 'csv');
  for (const variant of [csv.replaceAll('\n', '\r\n'), `\ufeff${csv}`, csv.replaceAll(',', ';')]) {
    t.ok(Math.abs(sizeOf(variant) / sizeOf(csv) - 1) < 0.05, 'another spelling costs the same');
  }
  t.ok(sizeOf(packedRecords(3000)) < gzipSync(packedRecords(3000)).length / 3, 'MessagePack is parsed');
  for (const { name, text, entropy } of syntheticSets(100_000)) {
    t.ok(
      sizeOf(text) < 1.02 * entropy && sizeOf(text, { level: 'fast' }) < 1.05 * entropy,
      `${name} is near its entropy`,
    );
  }
});

t.test('the rounding error of a float costs little', async (t) => {
  const cents = [...new Uint16Array(Uint8Array.from(randomBytes(10_000)).buffer)];
  const [exact, computed] = [(cent) => cent / 100, (cent) => cent * 0.01].map((of) => cents.map(of).join('\n'));
  t.ok(sizeOf(computed) < 1.2 * sizeOf(exact));
  everyLevelRestores(t, {
    computed,
    edges: '0.00000000001 -0.000000000001 9.99999999999 -12.899999999999999 1.1000000000e-7 1.00000000000\n'.repeat(40),
  });
});

t.test('an array is parsed wherever a long document is cut', async (t) => {
  const bytes = randomBytes(30_000);
  const points = Array.from({ length: 30_000 }, (_, index) => [index * 3 + (bytes[index] & 1), bytes[index] & 7]);
  const rings = Array.from({ length: 30 }, (_, ring) => points.slice(ring * 1000, (ring + 1) * 1000));
  const document = JSON.stringify({ rings });
  const lines = points.map((point) => `${JSON.stringify(point)}\n`).join('');
  t.ok(comesBack(document, { format: 'ndjson' }));
  t.ok(sizeOf(document, { format: 'ndjson' }) < 1.1 * sizeOf(lines));
});

t.test('free text is mixed for longer than the text of records', async (t) => {
  const folder = new URL('../src/', import.meta.url);
  const names = readdirSync(folder, { recursive: true }).filter((name) => /(?<!generated)\.ts$/.test(name));
  const source = Buffer.concat(names.sort().map((name) => readFileSync(new URL(name, folder)))).subarray(0, 600_000);
  t.ok(sizeOf(source, { format: 'raw' }) < 0.82 * gzipSync(source).length);
});

t.test('a stream that drifts is learned again', async (t) => {
  const [first, second] = [sampleStream(6000, 'csv'), syntheticSets(12_000)[1].text];
  const options = { memory: 8, format: 'csv' };
  t.ok(sizeOf(first + second, options) < 1.1 * (sizeOf(first, options) + sizeOf(second, options)));
});

t.test('a model that fills up starts a new segment', async (t) => {
  const ids = Buffer.from(randomBytes(400_000)).toString('hex').replace(/.{32}/g, '{"id":"$&"}\n');
  for (const level of LEVELS) {
    const archive = encode(ids, { level, memory: 1 });
    t.ok(headersOf(archive).length > 2 && Buffer.from(ids).equals(decode(archive)), level);
  }
});

t.test('a flush costs at most six bytes of framing', async (t) => {
  const blocks = framesOf(encodeChunks(linesOf(sampleStream(200, 'text')), {}, true)).filter(
    ({ kind }) => kind === 'coded',
  );
  t.equal(blocks.length, 200);
  t.ok(blocks.every(({ size, payload }) => size - payload.length <= 6));
});

t.test('anyOrder sorts where that is smaller, keeps the header first, and says so', async (t) => {
  const table = linesOf(sampleStream(4000, 'csv'))
    .map((line) => line.split(',').slice(2).join(','))
    .join('');
  const archive = encode(table, { anyOrder: true });
  const lines = linesOf(Buffer.from(decode(archive)).toString());
  t.ok(archive.length < 0.9 * sizeOf(table) && headersOf(archive)[0].isReordered);
  t.equal(lines[0], linesOf(table)[0]);
  t.same(lines.toSorted(), linesOf(table).toSorted());
  const log = sampleStream(2000);
  t.same(encode(log, { anyOrder: true }), encode(log), 'a log in order of time stays as it is');
});

t.test('inspect names the fields and their parents', async (t) => {
  const log = sampleStream(5000);
  const { format, fields, archiveBytes, lines } = inspect(log);
  t.same([format, lines, archiveBytes], ['ndjson', 5000, sizeOf(log)]);
  t.ok(fields.find(({ name }) => name === 'region').parents.includes('user'));
  t.ok(Math.abs(fields.reduce((sum, { bytes }) => sum + bytes, 0) / archiveBytes - 1) < 0.03);
  t.same(inspect(encode(log)).fields, fields);
  const [{ name }] = inspect(
    `${'long'.repeat(200)},b\n${sampleStream(99, 'csv')
      .replace(/.*(,.*,.*)/g, '$1')
      .replace(/^,/gm, '')}`,
  ).fields;
  t.ok(name.length < 60, 'a long header is cut');
});

t.test('bad options are refused by name', async (t) => {
  for (const options of [{ level: 'best' }, { format: 'xml' }, { memory: 3 }, { memory: 256 }]) {
    t.throws(() => encode('a', options), { code: 'BAD_OPTION', message: new RegExp(`"${Object.values(options)}"`) });
  }
  t.throws(() => encode(5), TypeError);
});

t.test('the checksum is XXH32', async (t) => {
  t.same(
    ['', 'abc', 'Nobody inspects the spammish repetition'].map((text) => checksum(Buffer.from(text), 0)),
    [0x02cc5d05, 0x32d153ff, 0xe2293b2f],
  );
});

t.test('the corpus comes back, at about half of what xz gives', needsShared(), async (t) => {
  const peers = String(readShared('corpus/peers.tsv'))
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split('\t'));
  t.equal(peers.length, readdirSync(`${SHARED}corpus`).filter((name) => name.endsWith('.xz')).length);
  const ratios = { fast: [], default: [] };
  for (const [name, , , zstd, , xz] of peers) {
    const input = readShared(`corpus/${name}`);
    for (const level of Object.keys(ratios)) {
      const archive = encode(input, { level });
      t.ok(input.equals(decode(archive)) && archive.length <= zstd, `${name} at ${level}`);
      ratios[level].push(archive.length / xz);
    }
  }
  const mean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
  t.ok(mean(ratios.fast) <= 0.8 && mean(ratios.default) <= 0.55 && Math.max(...ratios.default) <= 0.9);
});
