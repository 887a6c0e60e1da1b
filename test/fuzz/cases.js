// One seed gives one case. A case throws when it finds a fault.
import assert from 'node:assert/strict';
import { sampleStream } from '../../examples/sample-stream.js';
import { concat } from '../../src/arrays.ts';
import { decodeBlock, finish, startModel } from '../../src/codec/blocks.ts';
import { countLines } from '../../src/codec/bytes.ts';
import { codeWhole } from '../../src/codec/coder.ts';
import { endCheck, writeFrame, writeHeader, writePosition } from '../../src/codec/container.ts';
import { LEVELS } from '../../src/codec/options.ts';
import { Salvager } from '../../src/codec/salvage.ts';
import { BnstreamError, decode, learn, MessageCodec } from '../../src/index.ts';
import { checksum, Kernel } from '../../src/kernel/kernel.ts';
import { FORMATS } from '../../src/records/format.ts';
import { Random } from '../../src/stats/random.ts';
import { encodeChunks, framesOf, packedRecords } from '../support/archives.js';

const TOKENS = [
  ...'{ } [ ] " \\ , : ; | - + . 0 00 -0 -0.0 007 1.50 1e3 1.5E-10 null {" ": "" \\" :// T Z'.split(' '),
  ...[
    '\n',
    '\r\n',
    '\r',
    '\t',
    ' ',
    '\0',
    '\xc1',
    '\xef\xbb\xbf',
    '\xff',
    '\xdc\xff\xff',
    '\xd9\x01',
    '\xcf',
    '\xd7\xff',
    '\x91',
  ],
  ...['9223372036854775807', '-9223372036854775808', '99999999999999999999', '0.000000000000000000000001', '12,5'],
  ...[
    '23:59:60',
    '24:00:00',
    '1:2:3',
    '01:02:03:004',
    '2026-02-30',
    'Mar  3 01:02:03',
    '9999-99-99T23:59:59.999999999+02:00',
  ],
  ...['"GET / HTTP/1.1"', 'sshd[42]:', 'id_00042', '5f3a9c0e7b1d4a6f8e2c', 'http://a/b?c=1'],
];

const pick = (random, items) => items[random.integer(items.length)];
const tokens = (random, count) =>
  Buffer.from(Array.from({ length: count }, () => pick(random, TOKENS)).join(''), 'latin1');
/** Mostly small, now and then up to `most`. */
const size = (random, most) => Math.floor(most ** random.uniform());

function mutate(random, original, edits) {
  let bytes = original;
  for (let edit = 0; edit < edits; edit++) {
    const start = random.integer(bytes.length + 1);
    const from = random.integer(bytes.length + 1);
    const insertion = pick(random, [
      () => Uint8Array.of(random.integer(256)),
      () => tokens(random, 1 + random.integer(3)),
      () => bytes.subarray(from, from + size(random, 300)),
      () => Buffer.alloc(size(random, edits < 8 ? 100_000 : 100), tokens(random, 1 + random.integer(3))),
      () => new Uint8Array(0),
    ])();
    bytes = concat([
      bytes.subarray(0, start),
      insertion,
      bytes.subarray(start + pick(random, [0, insertion.length, size(random, 20)])),
    ]);
  }
  return bytes;
}

function records(random, most) {
  const [count, seed] = [size(random, most), 1 + random.integer(1000)];
  const kind = pick(random, ['ndjson', 'csv', 'text', 'msgpack', 'tokens', 'cells']);
  if (kind === 'tokens') return tokens(random, 10 * count);
  if (kind === 'cells')
    return Buffer.from(Array.from({ length: 4 * count }, () => `${tokens(random, 2)},${tokens(random, 1)}\n`).join(''));
  return kind === 'msgpack' ? packedRecords(count, seed) : Buffer.from(sampleStream(count, kind, seed));
}

function encodeSomehow(random, input, extra) {
  const options = {
    level: pick(random, ['fast', ...LEVELS]),
    leastStaticBytes: size(random, 3000),
    memory: pick(random, [1, 1, 2, 8]),
    format: pick(random, [undefined, undefined, ...FORMATS]),
  };
  const cuts = Array.from({ length: size(random, 40) - 1 }, () => random.integer(input.length + 1)).sort(
    (a, b) => a - b,
  );
  const chunks = [0, ...cuts].map((start, index) => input.subarray(start, cuts[index]));
  return encodeChunks(chunks, { ...options, ...extra }, true);
}

/** Bad input may be refused, but only with our own error: never a trap. */
function attempt(action) {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof BnstreamError)) throw error;
  }
}

const kernel = new Kernel();

/** Writes frames with the checks of whatever they now decode to, so that each block meets a model led astray. */
function repair(frames) {
  const [size, start] = [
    { bytes: 0, lines: 0 },
    { bytes: 0, lines: 0 },
  ];
  let check = 0;
  return concat(
    frames.map((frame) => {
      if (frame.kind === 'header') {
        startModel(kernel, frame.level, frame.memoryLog, false);
        const header = writeHeader({ ...frame, start });
        Object.assign(size, { bytes: 0, lines: 0 });
        check = header.check;
        return header.bytes;
      }
      if (frame.kind.endsWith('end'))
        return writeFrame(frame.kind, writePosition(size), endCheck(frame.kind, writePosition(size), check));
      const payload = frame.payload.subarray(0, 1 << 14);
      const bytes = (frame.kind === 'coded' && finish(decodeBlock(kernel, payload))?.slice()) || payload;
      for (const position of [size, start])
        Object.assign(position, { bytes: position.bytes + bytes.length, lines: position.lines + countLines(bytes) });
      check = checksum(bytes, check);
      return writeFrame(frame.kind, payload, check);
    }),
  );
}

const codecs = new Map();

function modelCase(random) {
  const [level, format] = [pick(random, LEVELS), pick(random, ['ndjson', 'csv', 'text'])];
  const key = level + format;
  if (!codecs.has(key)) {
    const model = learn(sampleStream(300, format), { level, memory: 2 });
    codecs.set(key, [new MessageCodec(model), new MessageCodec(model)]);
  }
  return { level, format, writer: codecs.get(key)[0], reader: codecs.get(key)[1] };
}

export const CASES = {
  parsers(random) {
    const input = mutate(random, records(random, 3000), size(random, 200) - 1);
    assert.ok(Buffer.from(decode(encodeSomehow(random, input))).equals(input));
  },
  container(random) {
    const input = records(random, 200);
    const archive = mutate(random, encodeSomehow(random, input), size(random, 5));
    const output = attempt(() => decode(archive));
    assert.ok(output === undefined || input.equals(output));
    attempt(() => [...codeWhole(new Salvager([], () => {}), archive)]);
  },
  decoder(random) {
    const frames = framesOf(encodeSomehow(random, records(random, 600)));
    for (let edits = size(random, 4); edits > 0; edits--) {
      const frame = pick(random, frames);
      if (frame.kind === 'header') frame.level = pick(random, LEVELS);
      else frame.payload = mutate(random, frame.payload, 1);
    }
    attempt(() => decode(repair(frames), { maxOutput: 1e8 }));
  },
  messages(random) {
    const { level, format, writer, reader } = modelCase(random);
    for (let count = 0; count < 20; count++) {
      const message = mutate(
        random,
        Buffer.from(sampleStream(1, format, 1 + random.integer(1e6))),
        size(random, 6) - 1,
      );
      const coded = writer.encode(message);
      assert.ok(coded.length <= message.length + 4);
      attempt(() => reader.decode(mutate(random, coded, 1)));
      assert.ok(Buffer.from(reader.decode(coded)).equals(message));
    }
    const [{ model }, input] = [writer, mutate(random, records(random, 300), size(random, 9) - 1)];
    assert.ok(Buffer.from(decode(encodeSomehow(random, input, { model, level }), { model })).equals(input));
  },
};

export function runCase(name, seed) {
  try {
    CASES[name](new Random(seed));
  } catch (cause) {
    throw new Error(`The case "${name}" fails with seed ${seed}: ${cause.message}`, { cause });
  }
}
