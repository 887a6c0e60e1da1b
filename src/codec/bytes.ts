import { countByte } from '../kernel/kernel.ts';

export const LF = 0x0a;
export const NO_BYTES = new Uint8Array(0);

export function countLines(bytes: Uint8Array): number {
  return countByte(bytes, LF);
}

export function startsWith(bytes: Uint8Array, prefix: readonly number[]): boolean {
  return prefix.every((byte, index) => bytes[index] === byte);
}

/** Takes text as UTF-8, and refuses what is not bytes. */
export function toBytes(input: Uint8Array | string): Uint8Array {
  if (typeof input === 'string') return new TextEncoder().encode(input);
  const source: unknown = input;
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  throw new TypeError(`Expected bytes or a string, got ${source === null ? 'null' : typeof source}`);
}

/** A queue of bytes that lie side by side. It copies what it is given, so callers may reuse their buffers. */
export class ByteQueue {
  #buffer = NO_BYTES;
  #start = 0;
  #end = 0;

  get length(): number {
    return this.#end - this.#start;
  }

  /** The queued bytes, until the next `push`. */
  get bytes(): Uint8Array {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  push(bytes: Uint8Array): void {
    if (this.#end + bytes.length > this.#buffer.length) {
      const length = this.length;
      // Moving down only when that frees a third of the buffer keeps the copying linear.
      if ((length + bytes.length) * 1.5 <= this.#buffer.length) this.#buffer.copyWithin(0, this.#start, this.#end);
      else {
        const grown = new Uint8Array((length + bytes.length) * 2);
        grown.set(this.bytes);
        this.#buffer = grown;
      }
      this.#start = 0;
      this.#end = length;
    }
    this.#buffer.set(bytes, this.#end);
    this.#end += bytes.length;
  }

  skip(length: number): void {
    this.#start += length;
  }
}
