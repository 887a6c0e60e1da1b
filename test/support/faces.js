import { DecoderStream, decoder, EncoderStream, encoder, FLUSH } from '../../src/index.ts';
import { createDecoder, createEncoder } from '../../src/streams/node.ts';

// Each face behind the same few calls, so that one test covers all three.

function nodeEnds(stream) {
  stream.on('error', () => {});
  return {
    stream,
    write: (chunk) => void stream.write(chunk),
    flush: () => stream.flush(),
    end: () => void stream.end(),
    output: stream[Symbol.asyncIterator](),
  };
}

function webEnds(stream) {
  const writer = stream.writable.getWriter();
  return {
    stream,
    write: (chunk) => void writer.write(chunk).catch(() => {}),
    flush: () => stream.flush(),
    end: () => void writer.close().catch(() => {}),
    output: stream.readable[Symbol.asyncIterator](),
  };
}

function iterableEnds(transform) {
  let input;
  const output = transform(new ReadableStream({ start: (controller) => (input = controller) }));
  return {
    write: (chunk) => input.enqueue(chunk),
    flush: () => input.enqueue(FLUSH),
    end: () => input.close(),
    output,
  };
}

export const FACES = {
  node: {
    encoder: (options) => nodeEnds(createEncoder(options)),
    decoder: (options) => nodeEnds(createDecoder(options)),
  },
  web: {
    encoder: (options) => webEnds(new EncoderStream(options)),
    decoder: (options) => webEnds(new DecoderStream(options)),
  },
  iterable: {
    encoder: (options) => iterableEnds(encoder(options)),
    decoder: (options) => iterableEnds(decoder(options)),
  },
};

export async function collect(items, into = []) {
  for await (const item of items) into.push(item);
  return into;
}

/** Writes the items, ends the stream and returns its output. */
export function through(ends, items, into) {
  for (const item of items) ends.write(item);
  ends.end();
  return collect(ends.output, into);
}

export function cut(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
}

/** A record of about 80 bytes. */
export const line = (id) =>
  `{"id":${id},"service":"checkout","path":"/orders/${(id * 7919) % 1009}","status":${id % 13 ? 200 : 503},"ok":true}\n`;

export const lines = (count, first = 0) => Array.from({ length: count }, (_, id) => line(first + id)).join('');

/** Reads text from an iterator of bytes until there is at least `length` of it. */
export async function readText(iterator, length) {
  let text = '';
  while (text.length < length) text += Buffer.from((await iterator.next()).value);
  return text;
}
