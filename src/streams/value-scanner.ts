import { BnstreamError } from '../errors.ts';

const MOST_BYTES = 64 << 20;
/** An empty map is one byte here and some 200 in memory, so bytes alone are no limit. */
const MOST_CONTAINERS = 250_000;

// For the types from 0xc0 to 0xdf: the bytes of the length that follows the type, and the fixed bytes after that.
const LENGTH_BYTES = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4];
const FIXED_BYTES = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0];

/**
 * Finds where a MessagePack value ends, reading each byte once however the value is cut into chunks. msgpackr's own
 * streams need Node's Buffer, and build a value before its size is known.
 */
export class ValueScanner {
  #position = 0;
  /** The values, nested or not, that are announced and not yet passed. */
  #awaited = 1;
  #containers = 0;

  /** The length of the value that `bytes` start with. If that is 0, call again with the same bytes and more. */
  measure(bytes: Uint8Array): number {
    while (this.#awaited > 0 && this.#position < bytes.length) {
      const type = bytes[this.#position];
      let end = this.#position + 1;
      let count = type >> 5 === 5 ? type & 31 : type >> 5 === 4 ? type & 15 : 0;
      if (type >> 5 === 6) {
        const lengthEnd = end + LENGTH_BYTES[type & 31];
        if (lengthEnd > bytes.length) break;
        while (end < lengthEnd) count = count * 256 + bytes[end++];
        end += FIXED_BYTES[type & 31];
      }
      const isMap = type >> 4 === 8 || type === 0xde || type === 0xdf;
      const isContainer = isMap || type >> 4 === 9 || type === 0xdc || type === 0xdd;
      this.#position = isContainer ? end : end + count;
      this.#awaited += (isMap ? 2 * count : isContainer ? count : 0) - 1;
      if (isContainer) this.#containers++;
    }
    if (this.#position + this.#awaited > MOST_BYTES || this.#containers > MOST_CONTAINERS) {
      throw new BnstreamError('BAD_DATA', 'A value is over the limit of 64 MiB, or of 250,000 objects and arrays');
    }
    if (this.#awaited > 0 || this.#position > bytes.length) return 0;
    const length = this.#position;
    this.#position = this.#containers = 0;
    this.#awaited = 1;
    return length;
  }
}
