// The static blocks of the fast level.
import { deflateSync } from 'node:zlib';
import t from 'tap';
import { sampleStream } from '../examples/sample-stream.js';
import { decode, encode, inspect, learn, MessageCodec } from '../src/index.ts';
import { encodeChunks, framesOf, linesOf, packedRecords } from './support/archives.js';
import { awkwardInputs, randomBytes } from './support/inputs.ts';

const FAST = { level: 'fast' };
const ADAPTIVE = { ...FAST, leastStaticBytes: Number.POSITIVE_INFINITY };
const restores = (archive, input, options) => Buffer.from(input).equals(decode(archive, options));

t.test('a long block is static, and near the adaptive coder in size', async (t) => {
  for (const input of [
    ...['ndjson', 'csv', 'text'].map((format) => sampleStream(12_000, format)),
    packedRecords(8000),
  ]) {
    const [archive, adaptive] = [encode(input, FAST), encodeChunks([input], ADAPTIVE)];
    t.ok(restores(archive, input));
    t.not(archive.length, adaptive.length);
    t.ok(archive.length < 1.2 * adaptive.length && archive.length < deflateSync(input).length / 2);
  }
});

t.test('a short block is not', async (t) => {
  const input = sampleStream(400);
  t.strictSame(Buffer.from(encode(input, FAST)), encodeChunks([input], ADAPTIVE));
});

t.test('flushed lines between long blocks keep their model', async (t) => {
  const lines = linesOf(sampleStream(6200));
  const chunks = [...lines.slice(0, 100), lines.slice(100, 6100).join(''), ...lines.slice(6100)];
  const archive = encodeChunks(chunks, FAST, true);
  const sizes = framesOf(archive).flatMap(({ kind, payload }) => (kind === 'coded' ? payload.length : []));
  t.ok(restores(archive, lines.join('')));
  t.ok(Math.max(...sizes.slice(-50)) < sizes[0] / 4);
});

t.test('awkward input comes back', async (t) => {
  const hex = Buffer.from(randomBytes(2e6)).toString('hex');
  const inputs = {
    ...awkwardInputs(1_500_000),
    'more values than a dictionary holds': hex.replace(/.{5}/g, 'x$&y\n'),
    'more text than the history holds': hex.replace(/.{1000}/g, '$& $&\n'),
    'more contexts than there are tables': hex.slice(0, 9e5).replace(/(.{3})(.)/g, 'a$1z,b$1$2z\n'),
    'the largest differences': '9223372036854775797\n-9223372036854775797\n0\n'.repeat(9000),
  };
  for (const [name, input] of Object.entries(inputs)) t.ok(restores(encode(input, FAST), input), name);
});

t.test('inspect accounts for the bytes', async (t) => {
  const { fields, archiveBytes } = inspect(sampleStream(12_000), FAST);
  const bytes = fields.reduce((total, field) => total + field.bytes, 0);
  t.ok(bytes > 0.9 * archiveBytes && bytes < archiveBytes, `${bytes} of ${archiveBytes}`);
});

t.test('a model of a long sample still serves messages, and long streams', async (t) => {
  const input = sampleStream(3000);
  const model = learn(input, FAST);
  const [line] = linesOf(sampleStream(1, 'ndjson', 7));
  t.ok(new MessageCodec(model).encode(line).length < line.length / 5);
  t.ok(restores(encode(input, { model }), input, { model }));
});
