import { gzipSync } from 'node:zlib';
import t from 'tap';
import { sampleStream } from '../examples/sample-stream.js';
import { openDecoder } from '../src/codec/codec.ts';
import { writeHeader } from '../src/codec/container.ts';
import { LEVELS } from '../src/codec/options.ts';
import { Salvager } from '../src/codec/salvage.ts';
import { BnstreamError, decode, encode, learn, MessageCodec, Model } from '../src/index.ts';
import { CASES, runCase } from './fuzz/cases.js';
import { changed, encodeChunks, framesOf, headersOf, linesOf } from './support/archives.js';
import { randomBytes } from './support/inputs.ts';

/** All that a decoder hands out, and the error that stops it. */
function drain(coder, chunks) {
  const output = [];
  try {
    for (const chunk of chunks) for (const piece of coder.write(chunk)) output.push(piece);
    for (const piece of coder.end()) output.push(piece);
    return { bytes: Buffer.concat(output) };
  } catch (error) {
    if (!(error instanceof BnstreamError)) throw error;
    return { bytes: Buffer.concat(output), error };
  }
}

function salvage(archive, chunkBytes = 1000) {
  const losses = [];
  const chunks = Array.from({ length: Math.ceil(archive.length / chunkBytes) }, (_, index) =>
    archive.subarray(index * chunkBytes, (index + 1) * chunkBytes),
  );
  return { ...drain(new Salvager([], (loss) => losses.push(loss)), chunks), losses };
}

const pieces = ['ndjson', 'text', 'csv'].map((format) => sampleStream(2, format));
const original = Buffer.from(pieces.join(''));

const CODERS = [...LEVELS.map((level) => [level, { level }]), ['fast, static', { level: 'fast', leastStaticBytes: 1 }]];

for (const [level, options] of CODERS) {
  const archive = encodeChunks(pieces, { ...options, memory: 1 }, true);
  const offsets = [...archive.keys()];
  const failsSoundly = (input) => {
    const { bytes, error } = drain(openDecoder(), [input]);
    return (
      original.subarray(0, bytes.length).equals(bytes) &&
      (error !== undefined || bytes.length === original.length) &&
      error
    );
  };

  t.test(`pitfall 13: every cut of an archive at ${level} is an error, after nothing but true bytes`, async (t) => {
    t.same(
      offsets.slice(1).filter((length) => failsSoundly(archive.subarray(0, length))?.code !== 'TRUNCATED'),
      [],
    );
  });

  t.test(`a changed byte at any offset at ${level} gives an error or the original`, async (t) => {
    for (const mask of [1, 0xff])
      t.same(
        offsets.filter((offset) => failsSoundly(changed(archive, offset, mask)) === false),
        [],
      );
  });
}

const ids = Buffer.from(Buffer.from(randomBytes(300_000)).toString('hex').replace(/.{32}/g, '$& ok\n'));
const segmented = Buffer.from(encode(ids, { memory: 1 }));

t.test('missing, repeated and swapped blocks and segments are noticed', async (t) => {
  const archive = encodeChunks(['a 1\n', 'a 1\n', 'a 1\n', 'b 2\n'], {}, true);
  const frames = framesOf(archive).map(({ offset, size }) => archive.subarray(offset, offset + size));
  const starts = headersOf(segmented).map(({ offset }) => offset);
  const segments = starts.map((start, index) => segmented.subarray(start, starts[index + 1]));
  for (const parts of [frames, segments]) {
    for (const wrong of [
      parts.toSpliced(0, 1),
      parts.toSpliced(2, 1),
      parts.toSpliced(-2, 1),
      parts.toSpliced(2, 0, parts[2]),
      parts.with(1, parts[2]).with(2, parts[1]),
    ]) {
      t.throws(() => decode(Buffer.concat(wrong)), BnstreamError);
    }
    t.throws(() => decode(Buffer.concat(parts.slice(0, -1))), { code: 'TRUNCATED' });
  }
});

t.test('errors carry a code, an offset and a cause', async (t) => {
  const archive = encode(original);
  const tooLarge = writeHeader({ level: 'max', memoryLog: 31, start: { bytes: 0, lines: 0 } }).bytes;
  const cases = [
    [gzipSync('a'), 'NOT_AN_ARCHIVE', 0, /gzip/],
    [Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0), 'NOT_AN_ARCHIVE', 0, /zstd/],
    [Buffer.from('\xfd7zXZ\0', 'latin1'), 'NOT_AN_ARCHIVE', 0, /xz/],
    [new Uint8Array(0), 'NOT_AN_ARCHIVE', 0, /empty/],
    [archive.subarray(0, 40), 'TRUNCATED', 40, /cut/],
    [changed(archive, 40), 'DAMAGED', framesOf(archive)[1].offset, /check/],
    [changed(archive, 4, 3), 'NEWER_VERSION', 0, /version 2/],
    [Buffer.concat([archive, Buffer.from('trailing')]), 'DAMAGED', archive.length, /follows/],
    [tooLarge, 'DAMAGED', 0, /settings/],
  ];
  for (const [input, code, offset, message] of cases) t.throws(() => decode(input), { code, offset, message });
});

t.test('pitfall 14: joined archives decode whole, however they are chunked', async (t) => {
  const joined = Buffer.concat([encode(pieces[0]), encode(''), encode(pieces[1] + pieces[2], { level: 'fast' })]);
  t.same(
    drain(
      openDecoder(),
      [...joined].map((byte) => Uint8Array.of(byte)),
    ),
    { bytes: original },
  );
});

t.test('pitfall 15: salvage loses the damaged segment and no other, and says what was lost', async (t) => {
  const [, second, third] = headersOf(segmented);
  for (const offset of [
    second.offset,
    second.offset + 6,
    second.offset + second.size,
    second.offset + second.size + 50,
  ]) {
    const { bytes, losses } = salvage(changed(segmented, offset));
    t.ok(bytes.equals(Buffer.concat([ids.subarray(0, second.start.bytes), ids.subarray(third.start.bytes)])));
    t.has(losses, [{ start: second.start, end: third.start, archive: { end: third.offset } }]);
  }
  t.same(salvage(segmented), { bytes: ids, losses: [] });
  t.equal(salvage(Buffer.from('plain text')).error.code, 'NOT_AN_ARCHIVE');
});

t.test('an archive appended after a crash at any byte is salvaged with all that was flushed', async (t) => {
  const lines = linesOf(sampleStream(4, 'text'));
  const [first, second] = [encodeChunks(lines, { memory: 1 }, true), encode('after the crash\n')];
  const ends = framesOf(first)
    .slice(1, -1)
    .map(({ offset, size }) => offset + size);
  const wrong = [...first.keys()].slice(1).filter((length) => {
    const { bytes, losses } = salvage(Buffer.concat([first.subarray(0, length), second]), 7);
    const flushed = lines.slice(0, ends.filter((end) => end <= length).length).join('');
    return String(bytes) !== `${flushed}after the crash\n` || losses.length !== 1;
  });
  t.same(wrong, []);
});

t.test('pitfall 16: a small archive is never a huge output, and maxOutput stops a large one', async (t) => {
  const archive = encode(new Uint8Array(8e6));
  t.ok(archive.length > 8e6 / 2 ** 14);
  t.ok([...openDecoder().write(archive)].every(({ length }) => length <= 2 ** 20));
  t.throws(() => decode(archive, { maxOutput: 8e6 - 1 }), { code: 'OUTPUT_LIMIT' });
  t.equal(decode(archive, { maxOutput: 8e6 }).length, 8e6);
});

t.test('saved models and messages', async (t) => {
  const lines = sampleStream(1200).trimEnd().split('\n');
  const [model, other] = [learn(lines.slice(0, 1000)), learn(sampleStream(100, 'csv'))];
  const [writer, reader] = [new MessageCodec(model), new MessageCodec(new Model(model.bytes))];
  const messages = lines.slice(1000).map((line) => writer.encode(line));
  t.same(
    messages.toReversed().map((message) => Buffer.from(reader.decode(message)).toString()),
    lines.slice(1000).toReversed(),
    'in any order',
  );
  t.ok(Buffer.concat(messages).length < 12 * messages.length);
  for (const odd of [new Uint8Array(0), randomBytes(200), randomBytes(3e6)]) {
    t.ok(writer.encode(odd).length <= odd.length + 4 && Buffer.from(odd).equals(reader.decode(writer.encode(odd))));
  }
  for (const offset of messages[0].keys())
    t.throws(() => reader.decode(changed(messages[0], offset, 0x10)), BnstreamError);
  t.throws(() => new MessageCodec(other).decode(messages[0]), { message: new RegExp(other.id) });

  const archive = encode(lines[1100], { model });
  t.throws(() => decode(archive), { code: 'MISSING_MODEL', message: new RegExp(model.id) });
  t.equal(Buffer.from(decode(archive, { model: [other, model] })).toString(), lines[1100]);
  t.throws(() => new Model(changed(model.bytes, 99)), { code: 'DAMAGED' });
  t.throws(() => learn(''), { code: 'BAD_DATA' });
  t.ok(learn(ids, { maxBytes: 20_000 }).bytes.length <= 20_000);
});

for (const name of Object.keys(CASES)) {
  t.test(`fuzzing: ${name}`, async (t) => {
    t.doesNotThrow(() => {
      for (let seed = 1; seed <= 60; seed++) runCase(name, seed);
    });
  });
}
