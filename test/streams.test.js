import { spawnSync } from 'node:child_process';
import { getEventListeners, once } from 'node:events';
import { Readable, Transform } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { pack } from 'msgpackr';
import t from 'tap';
import { DecoderStream, decode, decoder, EncoderStream, encode, encoder, FLUSH, learn } from '../src/index.ts';
import { createDecoder, createEncoder } from '../src/streams/node.ts';
import { collect, cut, FACES, line, lines, readText, through } from './support/faces.js';

setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');

const SMALL = { memory: 1, flushInterval: Number.POSITIVE_INFINITY };
const LOG = Buffer.from(lines(1000));
const ARCHIVE = encode(LOG, SMALL);
/** 256 MiB of zeros. */
const BOMB = Buffer.concat(Array(64).fill(encode(new Uint8Array(4 << 20), { level: 'fast' })));

const kernels = [];
WebAssembly.Instance = class extends WebAssembly.Instance {
  constructor(...parameters) {
    super(...parameters);
    kernels.push(new WeakRef(this.exports.memory));
  }
};

async function liveKernels(since) {
  await sleep(10);
  gc();
  return kernels.slice(since).filter((kernel) => kernel.deref()).length;
}

async function settle() {
  for (let count = 0; count < 200; count++) await turn();
}

const VALUES = [
  {
    id: 1,
    at: new Date(1_700_000_000_123),
    big: 2n ** 70n,
    small: -5n,
    tags: ['a', 'é😀'],
    nested: { deep: [{}, []] },
  },
  {
    buffer: Buffer.from([0, 255]),
    bytes: Uint8Array.of(1, 2),
    floats: Float32Array.of(1.5),
    none: null,
    no: undefined,
  },
  {
    map: new Map([
      [1, { a: -0 }],
      [null, 'x'],
    ]),
    set: new Set([{ b: 1 }]),
    empty: new Map(),
    old: new Date(-1001),
  },
  JSON.parse('{"__proto__":{"admin":true},"constructor":1,"toJSON":2,"2":0}'),
  [Number.NaN, Number.POSITIVE_INFINITY, 2 ** 53, 0.1, 100],
  'x'.repeat(70_000),
  0,
  false,
];

for (const [name, face] of Object.entries(FACES)) {
  t.test(`the ${name} face`, async (t) => {
    t.test('writes the bytes that encode does, however the input is cut', async (t) => {
      for (const size of [77, LOG.length]) {
        t.ok(Buffer.concat(await through(face.encoder(SMALL), cut(LOG, size))).equals(ARCHIVE));
      }
      t.equal(decode(Buffer.concat(await through(face.encoder(), []))).length, 0);
    });

    t.test('pitfall 7: a flush gives out each message, and keeps the model', async (t) => {
      const sender = face.encoder(SMALL);
      let sent = 0;
      async function* wire() {
        for await (const chunk of sender.output) {
          sent += chunk.length;
          yield chunk;
        }
      }
      const received = decoder()(wire());
      let text = '';
      for (let id = 0; id < 300; id++) {
        sender.write(line(id));
        sender.flush();
        text += await readText(received, line(id).length);
      }
      t.equal(text, lines(300));
      t.ok(sent < text.length / 5, `${sent} bytes for ${text.length}`);
    });

    t.test('pitfall 8: an idle stream flushes by itself, each time', async (t) => {
      const sender = face.encoder({ memory: 1, flushInterval: 5 });
      const received = decoder()(sender.output);
      for (const message of [line(0), 'half a li', 'ne\n']) {
        sender.write(message);
        t.equal(await readText(received, message.length), message);
      }
    });

    t.test('pitfall 9: flushes at a stalled reader pile up nothing', async (t) => {
      const { signal } = new AbortController();
      const sender = face.encoder({ ...SMALL, signal });
      const noise = Buffer.from(crypto.getRandomValues(new Uint8Array(65_536)));
      for (let count = 0; count < 8; count++) sender.write(noise);
      await settle();
      const listeners = () => sender.stream?.eventNames?.().map((event) => sender.stream.listenerCount(event));
      const before = listeners();
      const flushes = new Set(Array.from({ length: 5000 }, sender.flush));
      t.equal(flushes.size, 1);
      t.same(listeners(), before);
      t.ok(getEventListeners(signal, 'abort').length <= 1);
      const archive = Buffer.concat(await through(sender, []));
      t.equal(decode(archive).length, 8 * noise.length);
      t.ok(archive.length < 8 * noise.length + 5000, 'nor do they add bytes');
      await turn();
      t.equal(getEventListeners(signal, 'abort').length, 0);
    });

    t.test('pitfall 13: a cut archive is an error, after all that was sound', async (t) => {
      for (const length of [0, 3, 20, ARCHIVE.length >> 1]) {
        await t.rejects(through(face.decoder(), [ARCHIVE.subarray(0, length)]), {
          code: length === 0 ? 'NOT_AN_ARCHIVE' : 'TRUNCATED',
        });
      }
      const flushed = Buffer.concat(await collect(encoder(SMALL)([line(0), FLUSH, line(1), FLUSH, line(2)])));
      const reader = face.decoder();
      reader.write(flushed.subarray(0, -1));
      reader.end();
      const first = await reader.output.next();
      await settle();
      const rest = [];
      await t.rejects(collect(reader.output, rest), { code: 'TRUNCATED' });
      t.equal(String(Buffer.concat([first.value, ...rest])), lines(3));
    });

    t.test('pitfall 14: joined archives decode whole, however they are cut', async (t) => {
      const parts = [encode(lines(20)), encode(''), encode(lines(20, 20), SMALL)];
      for (const size of [1, 7, parts[0].length, parts[0].length + 1, 1e6]) {
        t.equal(String(Buffer.concat(await through(face.decoder(), cut(Buffer.concat(parts), size)))), lines(40));
      }
    });

    t.test('pitfall 16: a short archive is decoded only as fast as it is read', async (t) => {
      gc();
      const before = process.memoryUsage().arrayBuffers;
      const reader = face.decoder();
      reader.write(BOMB);
      t.ok((await reader.output.next()).value.length <= 2 << 20);
      await settle();
      t.ok(process.memoryUsage().arrayBuffers - before < 8 << 20);
      await reader.output.return();
      await t.rejects(through(face.decoder({ maxOutput: 3e6 }), [BOMB]), { code: 'OUTPUT_LIMIT' });
    });

    t.test('stops at an abort, whether idle or not yet started', async (t) => {
      for (const open of [face.encoder, face.decoder]) {
        const controller = new AbortController();
        const output = collect(open({ signal: controller.signal }).output);
        await turn();
        controller.abort();
        await t.rejects(output, { name: 'AbortError' });
        await t.rejects(collect(open({ signal: controller.signal }).output), { name: 'AbortError' });
      }
    });

    t.test('frees the model at the end, at an error, at an abort and when the reader leaves', async (t) => {
      const first = kernels.length;
      const controller = new AbortController();
      const kept = [
        face.encoder(SMALL),
        face.decoder(),
        face.decoder(),
        face.encoder({ ...SMALL, signal: controller.signal }),
      ];
      for (const index of [0, 3]) kept[index].write(LOG);
      for (const index of [1, 2]) kept[index].write(ARCHIVE.subarray(0, -1));
      for (const { output } of kept) await output.next();
      t.equal(await liveKernels(first), 4);
      await through(kept[0], []);
      await through(kept[1], []).catch(() => {});
      await kept[2].output.return();
      controller.abort();
      await collect(kept[3].output).catch(() => {});
      t.equal(await liveKernels(first), 0);
      t.equal(kept.length, 4);
    });

    t.test('refuses bad options at once, and names a missing model', async (t) => {
      for (const options of [{ level: 'best' }, { memory: 3 }, { flushInterval: -1 }, { flushInterval: null }]) {
        t.throws(() => face.encoder(options), { code: 'BAD_OPTION' });
      }
      t.throws(() => face.decoder({ maxOutput: -1 }), { code: 'BAD_OPTION' });
      const model = learn(lines(50), { memory: 1 });
      const archive = await through(face.encoder({ model }), [line(50)]);
      await t.rejects(through(face.decoder(), archive), { code: 'MISSING_MODEL' });
      t.equal(String(Buffer.concat(await through(face.decoder({ model }), archive))), line(50));
    });

    t.test('gives back equal values in object mode', async (t) => {
      const archive = Buffer.concat(await through(face.encoder({ ...SMALL, objectMode: true }), [...VALUES, FLUSH, 1]));
      const values = await through(face.decoder({ objectMode: true }), cut(archive, 50));
      t.ok(isDeepStrictEqual(values, [...VALUES, 1]));
      await t.rejects(through(face.encoder({ objectMode: true }), [{ run() {} }]), { code: 'BAD_DATA' });
    });
  });
}

t.test('pitfall 10: a pending flush keeps the process alive, and an idle stream does not', async (t) => {
  const dist = (name) => new URL(`../dist/${name}.js`, import.meta.url);
  const script = `
    import { decoder, encoder, EncoderStream } from '${dist('index')}';
    import { createEncoder } from '${dist('node')}';
    const options = { flushInterval: 200, memory: 1 };
    const node = createEncoder(options);
    node.write('node\\n');
    const web = new EncoderStream(options);
    web.writable.getWriter().write('web\\n').catch(() => {});
    async function* stalling() { yield 'iterable\\n'; await new Promise(() => {}); }
    const output = { node, web: web.readable, iterable: encoder(options)(stalling()) }[process.argv[1]];
    if (output !== node) node.destroy();
    if (output !== web.readable) web.readable.cancel();
    (async () => { for await (const chunk of decoder()(output)) process.stdout.write(chunk); })();`;
  for (const name of Object.keys(FACES)) {
    const { status, stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script, name], {
      timeout: 60_000,
    });
    t.same([status, String(stdout)], [0, `${name}\n`]);
  }
});

t.test('a source that fails takes the pipeline with it', async (t) => {
  const failure = new Error('The disk is gone');
  async function* failing() {
    yield Buffer.from(line(0));
    throw failure;
  }
  await t.rejects(pipeline(failing, createEncoder(), createDecoder(), text), failure);
  await t.rejects(
    collect(ReadableStream.from(failing()).pipeThrough(new EncoderStream()).pipeThrough(new DecoderStream())),
    failure,
  );
  const received = [];
  await t.rejects(collect(decoder()(encoder()(failing())), received), failure);
  t.equal(String(Buffer.concat(received)), line(0), 'and what it gave is flushed');
});

t.test('a reader that leaves closes the source', async (t) => {
  const source = Readable.from(cut(ARCHIVE, 10));
  for await (const _ of decoder()(source)) break;
  await turn();
  t.ok(source.destroyed);
  const reason = await new Promise((cancel) =>
    new ReadableStream({ cancel }).pipeThrough(new EncoderStream()).cancel('gone'),
  );
  t.equal(reason, 'gone');
});

t.test('a Node stream flushes as zlib does', async (t) => {
  const stream = createEncoder(SMALL);
  t.type(stream, Transform);
  stream.write('ab', 'hex');
  await new Promise((resolve) => stream.flush(2, resolve));
  const start = stream.read();
  t.same([...(await decoder()([start]).next()).value], [0xab]);
  stream.end('c');
  await stream.flush();
  t.same([...decode(Buffer.concat([start, await buffer(stream)]))], [0xab, 0x63]);
});

t.test('a flush fails with its stream, and need not be watched', async (t) => {
  const failure = new Error('Stop');
  const node = createEncoder().on('error', () => {});
  node.write(LOG);
  const pending = node.flush();
  node.write(LOG);
  node.flush();
  node.destroy(failure);
  await t.rejects(pending, failure);
  const web = new EncoderStream();
  const writer = web.writable.getWriter();
  writer.write(crypto.getRandomValues(new Uint8Array(65_536))).catch(() => {});
  const stalled = web.flush();
  await settle();
  await writer.abort(failure);
  await t.rejects(stalled, failure);
  await t.rejects(web.flush(), failure);
});

t.test('a Node decoder reports an error to one who reads nothing, or in fixed sizes', async (t) => {
  const short = encode(line(0)).subarray(0, -1);
  t.equal((await once(createDecoder().end(short), 'error'))[0].code, 'TRUNCATED');
  const stream = createDecoder().end(short);
  stream.on('readable', () => stream.read(1000));
  t.equal((await once(stream, 'error'))[0].code, 'TRUNCATED');
});

t.test('object mode', async (t) => {
  const options = { memory: 1, objectMode: true };
  const valuesOf = (bytes) => collect(decoder(options)([encode(bytes, SMALL)]));
  const copy = (values) => collect(decoder(options)(encoder(options)(values)));

  const records = Array.from({ length: 1000 }, (_, id) => JSON.parse(line(id)));
  const archive = Buffer.concat(await collect(encoder(options)(records)));
  t.ok(archive.equals(encode(decode(archive), { ...SMALL, format: 'msgpack' })), 'codes its values as MessagePack');
  t.strictSame(await copy([null, new URL('http://a.test/')]), [null, 'http://a.test/']);
  t.match(await copy([Object.assign(new RangeError('Far'), { code: 7 })]), [
    { name: 'RangeError', message: 'Far', code: 7 },
  ]);
  t.strictSame(await valuesOf(pack(new Map([[1, 2]]))), [new Map([[1, 2]])], 'reads the maps of other programs');

  const cyclic = {};
  cyclic.self = cyclic;
  for (const value of [cyclic, /a/, Symbol('a'), Array.from({ length: 250_001 }, () => [])]) {
    await t.rejects(copy([value]), { code: 'BAD_DATA' });
  }
  await t.rejects(valuesOf(Uint8Array.of(1, 0x92, 1)), { code: 'BAD_DATA', offset: 1, message: /cut/ });
  await t.rejects(valuesOf(Uint8Array.of(0xd4, 0x33, 0)), { code: 'BAD_DATA', message: /malformed/ });
  await t.rejects(valuesOf(Uint8Array.of(0xdd, 0xff, 0xff, 0xff, 0xff)), { code: 'BAD_DATA', message: /limit/ });
  await t.rejects(
    createDecoder(options)
      .end(encode(pack(null)))
      .toArray(),
    { code: 'BAD_DATA', message: /null/ },
  );
});
