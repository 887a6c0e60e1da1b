// One case of bench/streams.ts. It prints its figures as JSON.
import { existsSync, readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { constants, createGzip } from 'node:zlib';
import { EncoderStream, encode, encoder, FLUSH } from 'bnstream';
import { createDecoder, createEncoder } from 'bnstream/node';
import { readShared } from '../../test/support/needs.js';

const STREAMS = 500;
const SMALLEST = { memory: 1 };
const SCHEDSTAT = '/proc/thread-self/schedstat';

/** Milliseconds of CPU: this thread's on Linux, elsewhere the process's. On a busy machine the clock says little. */
const cpuTime = existsSync(SCHEDSTAT)
  ? () => Number.parseFloat(readFileSync(SCHEDSTAT, 'latin1')) / 1e6
  : () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;

/** The longest turn of the event loop while `work` runs. */
async function longestHold(work) {
  const longest = { ms: 0, cpuMs: 0 };
  let last = [performance.now(), cpuTime()];
  let timer;
  function look() {
    const now = [performance.now(), cpuTime()];
    longest.ms = Math.max(longest.ms, now[0] - last[0]);
    longest.cpuMs = Math.max(longest.cpuMs, now[1] - last[1]);
    last = now;
    timer = setImmediate(look);
  }
  look();
  const result = await work();
  clearImmediate(timer);
  look();
  clearImmediate(timer);
  return { ...longest, result };
}

// Each opens a stream that stays open, and returns a function that sends a chunk all the way through it.
const OPENERS = {
  zlib() {
    const stream = createGzip().resume();
    return (chunk) => new Promise((done) => stream.write(chunk, () => stream.flush(constants.Z_SYNC_FLUSH, done)));
  },
  node() {
    const stream = createEncoder(SMALLEST).resume();
    return (chunk) => {
      stream.write(chunk);
      return stream.flush();
    };
  },
  web() {
    const stream = new EncoderStream(SMALLEST);
    const writer = stream.writable.getWriter();
    stream.readable.pipeTo(new WritableStream());
    return (chunk) => Promise.all([writer.write(chunk), stream.flush()]);
  },
  iterable() {
    let input;
    let onFlushed;
    async function* source() {
      for await (const chunk of new ReadableStream({ start: (controller) => (input = controller) })) {
        yield* [chunk, FLUSH];
        onFlushed();
      }
    }
    void (async () => {
      for await (const _ of encoder(SMALLEST)(source()));
    })();
    return (chunk) =>
      new Promise((resolve) => {
        onFlushed = resolve;
        input.enqueue(chunk);
      });
  },
  decoder() {
    const stream = createDecoder().resume();
    return (chunk) => new Promise((done) => stream.write(chunk, done));
  },
};

async function many(face, file, kilobytes) {
  const plain = readShared(`corpus/${file}`).subarray(0, kilobytes * 1000);
  const input = face === 'decoder' ? encode(plain, SMALLEST).subarray(0, -1) : plain;
  const [first, rest] = [input.subarray(0, 80), input.subarray(80)];
  await OPENERS[face]()(input);
  gc();
  const before = process.memoryUsage.rss();
  const start = cpuTime();
  const streams = Array.from({ length: STREAMS }, OPENERS[face]);
  // A stream makes its coder when it is first used, and its kernel and model for the first block.
  for (const send of streams) await send(new Uint8Array(0));
  const opened = cpuTime();
  for (const send of streams) await send(first);
  const [openMs, firstMs] = [(opened - start) / STREAMS, (cpuTime() - opened) / STREAMS];
  const { ms, cpuMs } = await longestHold(() => Promise.all(streams.map((send) => send(rest))));
  gc();
  const megabytes = (process.memoryUsage.rss() - before) / streams.length / 1e6;
  return { megabytes, openMs, firstMs, holdMs: ms, holdCpuMs: cpuMs };
}

/** A model takes its pages as it goes, so its size shows only after much more input than 500 streams have time for. */
async function full(file, kilobytes) {
  const input = readShared(`corpus/${file}`).subarray(0, kilobytes * 1000);
  await OPENERS.node()(input);
  gc();
  const before = process.memoryUsage.rss();
  const streams = Array.from({ length: 20 }, OPENERS.node);
  for (const send of streams) await send(input);
  gc();
  return { megabytes: (process.memoryUsage.rss() - before) / streams.length / 1e6 };
}

async function one(file, level) {
  const plain = readShared(`corpus/${file}`).subarray(0, level === 'max' ? 2.2e6 : 4e6);
  const encoding = await longestHold(() => buffer(createEncoder({ level }).end(plain)));
  const decoding = await longestHold(() => createDecoder().end(encoding.result).toArray());
  if (!Buffer.concat(decoding.result).equals(plain)) throw new Error(`${file} did not come back`);
  return { encodeMs: encoding.ms, encodeCpuMs: encoding.cpuMs, decodeMs: decoding.ms, decodeCpuMs: decoding.cpuMs };
}

const [name, ...parameters] = process.argv.slice(2);
console.log(JSON.stringify(await { many, full, one }[name](...parameters)));
