// What every runtime makes of the same inputs. It uses the root entry and the Web's own names, and nothing else.
import { DecoderStream, decode, EncoderStream, encode, learn, MessageCodec, Model } from '../../dist/index.js';

const LEVELS = ['fast', 'default', 'max'];
const MESSAGES = 50;

// Bytes travel as Latin-1 text, which JSON carries.
const toBytes = (text) => Uint8Array.from(text, (character) => character.charCodeAt(0));
const toText = (bytes) => Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');

async function through(stream, bytes) {
  return new Uint8Array(await new Response(new Blob([bytes]).stream().pipeThrough(stream)).arrayBuffer());
}

export const messagesOf = (input) => input.split('\n').slice(-MESSAGES);

/** The archives, the model and the messages of one input. */
export async function make(input) {
  const bytes = toBytes(input);
  const model = learn(bytes.subarray(0, bytes.length >> 1));
  const codec = new MessageCodec(model);
  return {
    archives: [...LEVELS.map((level) => encode(bytes, { level })), encode(bytes, { model })].map(toText),
    streamed: toText(await through(new EncoderStream({ flushInterval: Number.POSITIVE_INFINITY }), bytes)),
    model: toText(model.bytes),
    messages: messagesOf(input).map((message) => toText(codec.encode(toBytes(message)))),
  };
}

/** Decodes what `make` gave, here or elsewhere. */
export async function open(products) {
  const model = new Model(toBytes(products.model));
  const codec = new MessageCodec(model);
  return {
    archives: products.archives.map((archive) => toText(decode(toBytes(archive), { model }))),
    streamed: toText(await through(new DecoderStream(), toBytes(products.streamed))),
    messages: products.messages.map((message) => toText(codec.decode(toBytes(message)))),
  };
}

export async function answer(cases) {
  const answers = [];
  for (const { input, products } of cases) answers.push({ made: await make(input), opened: await open(products) });
  return answers;
}
