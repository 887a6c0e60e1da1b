import { BnstreamError } from '../errors.ts';
import { checksum, Kernel } from '../kernel/kernel.ts';
import { decodeBlock, encodeBlock, finish, parseBlock } from './blocks.ts';
import { LF, toBytes } from './bytes.ts';
import { MOST_EXPANSION } from './container.ts';
import { type Model, primeKernel } from './model.ts';
import { blockBytesOf, settingsOf } from './options.ts';

// A message is a tag, three bytes of check and a payload. The tag has six bits of the model's id, then the kind.
const HEADER_BYTES = 4;
const STORED = 0;
const CODED = 1;
/** The model learned from lines, so a message that is not one is coded with a line end added. */
const CODED_AS_LINE = 2;

/**
 * Codes each message alone under a frozen model, so that messages decode in any order. A message that the model
 * does not fit grows by four bytes.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { learn, MessageCodec } from 'bnstream';
 *
 * const order = (id) => JSON.stringify({ id, status: id % 7 ? 'paid' : 'refunded', currency: 'EUR' });
 * const codec = new MessageCodec(learn(Array.from({ length: 500 }, (_, id) => order(id))));
 * const message = codec.encode(order(501));
 * assert.ok(message.length < 10);
 * assert.equal(new TextDecoder().decode(codec.decode(message)), order(501));
 * ```
 */
export class MessageCodec {
  readonly model: Model;
  readonly #kernel = new Kernel();
  readonly #seed: number;
  readonly #tag: number;
  readonly #blockBytes: number;
  readonly #addsLineEnd: boolean;

  /** Loading takes about as long as decoding the model's sample. */
  constructor(model: Model) {
    this.#blockBytes = blockBytesOf(settingsOf({ model }).memoryLog);
    this.model = model;
    this.#seed = Number.parseInt(model.id.slice(8), 16);
    this.#tag = Number.parseInt(model.id.slice(0, 2), 16) & 0xfc;
    const { syntax } = finish(primeKernel(this.#kernel, model, true));
    this.#addsLineEnd = syntax.format !== 'msgpack' && syntax.format !== 'raw';
    this.#kernel.exports.freeze();
  }

  encode(message: Uint8Array | string): Uint8Array<ArrayBuffer> {
    const bytes = toBytes(message);
    const coded = bytes.length > 0 && bytes.length < this.#blockBytes ? this.#encodeWithModel(bytes) : undefined;
    return coded ?? this.#wrap(STORED, bytes, checksum(bytes, this.#seed));
  }

  /** Throws `MISSING_MODEL` or `DAMAGED` for a message of another model, and `DAMAGED` for a changed one. */
  decode(message: Uint8Array): Uint8Array<ArrayBuffer> {
    const bytes = toBytes(message);
    if (bytes.length < HEADER_BYTES) throw new BnstreamError('TRUNCATED', 'The message is cut: it has no whole header');
    if ((bytes[0] & 0xfc) !== this.#tag) {
      throw new BnstreamError('MISSING_MODEL', `The message was not made with the model ${this.model.id}`);
    }
    const kind = bytes[0] & 3;
    const payload = bytes.subarray(HEADER_BYTES);
    const check = bytes[1] | (bytes[2] << 8) | (bytes[3] << 16);
    if (kind === STORED && (checksum(payload, this.#seed) & 0xffffff) === check) return payload.slice();
    if ((kind === CODED || kind === CODED_AS_LINE) && payload.length <= this.#blockBytes) {
      const kernel = this.#kernel;
      const block = finish(decodeBlock(kernel, payload));
      kernel.exports.restore();
      const decoded = kind === CODED_AS_LINE ? block?.subarray(0, -1) : block;
      const isSound = decoded && decoded.length <= payload.length * MOST_EXPANSION;
      if (isSound && (this.#checkOf(payload.length, decoded.byteOffset, decoded.length) & 0xffffff) === check) {
        return new Uint8Array(decoded);
      }
    }
    throw new BnstreamError('DAMAGED', `The message is damaged, or was not made with the model ${this.model.id}`);
  }

  #encodeWithModel(bytes: Uint8Array): Uint8Array<ArrayBuffer> | undefined {
    const kernel = this.#kernel;
    const kind = this.#addsLineEnd && bytes[bytes.length - 1] !== LF ? CODED_AS_LINE : CODED;
    // The decoder's output buffer is idle, and spares an allocation for each message.
    const text = kernel.view(kernel.exports.outputAddress(), bytes.length + Number(kind === CODED_AS_LINE));
    text[text.length - 1] = LF;
    text.set(bytes);
    kernel.exports.forgetRecords();
    const block = parseBlock(kernel, text, true);
    const { length, payloadLength } = finish(encodeBlock(kernel, block, false));
    kernel.exports.restore();
    if (length < text.length || payloadLength >= bytes.length) return undefined;
    const payload = kernel.view(
      kernel.exports.payloadAddress(),
      Math.max(payloadLength, Math.ceil(length / MOST_EXPANSION)),
    );
    payload.fill(0, payloadLength);
    return this.#wrap(kind, payload, this.#checkOf(payload.length, block.address, bytes.length));
  }

  /** It covers the payload in the kernel too, whose last bits may change and still decode the same. */
  #checkOf(payloadLength: number, address: number, length: number): number {
    const kernel = this.#kernel;
    return kernel.checksum(
      address,
      length,
      kernel.checksum(kernel.exports.payloadAddress(), payloadLength, this.#seed),
    );
  }

  #wrap(kind: number, payload: Uint8Array, check: number): Uint8Array<ArrayBuffer> {
    const message = new Uint8Array(HEADER_BYTES + payload.length);
    message[0] = this.#tag | kind;
    for (let index = 0; index < 3; index++) message[1 + index] = check >>> (8 * index);
    message.set(payload, HEADER_BYTES);
    return message;
  }
}
