import { concat } from '../../arrays.ts';
import { BnstreamError } from '../../errors.ts';
import { Unpackr } from '../../msgpackr.ts';
import { MAX_RECORD } from './lines.ts';

/** Whether bytes begin with a MessagePack map or array. No UTF-8 text begins with the first of these bytes. */
export function startsMessagePack([first, second]: Uint8Array): boolean {
  const isShort = first > 0x80 && first <= 0x9f;
  // In Windows-1252 the same byte is a letter or a sign, but then plain text follows it.
  if (isShort)
    return first >= 0x90 ? !(second >= 0x20 && second < 0x7f && first >= 0x9a) : second < 0x20 || second >= 0x80;
  return (first >= 0xdc && first <= 0xdf && second < 0x20) || (first === 0xd4 && second === 0x72);
}

/** Takes records out of a run of MessagePack values as they arrive. */
export class MessagePackRecords {
  // As maps, records keep a key called `__proto__`.
  readonly #unpackr = new Unpackr({ mapsAsObjects: false, int64AsType: 'number', sequential: true, structures: [] });
  #chunks: Uint8Array[] = [];
  #length = 0;
  #offset = 0;
  /** A long record is tried again only when twice as much of it is here, which keeps the work linear. */
  #retryAt = 0;
  readonly #onRecord: (record: unknown) => void;

  constructor(onRecord: (record: unknown) => void) {
    this.#onRecord = onRecord;
  }

  push(bytes: Uint8Array): void {
    this.#chunks.push(Uint8Array.from(bytes));
    this.#length += bytes.length;
    if (this.#length >= this.#retryAt) this.flush();
    if (this.#length > MAX_RECORD) throw this.#fault('is longer than 64 MB');
  }

  flush(): void {
    if (this.#length === 0) return;
    const bytes = concat(this.#chunks);
    const values: unknown[] = [];
    let used = 0;
    try {
      this.#unpackr.unpackMultiple(bytes, (value, _start, end = bytes.length) => {
        values.push(value);
        used = end;
      });
    } catch (cause) {
      if (!(cause as { incomplete?: boolean }).incomplete) {
        this.#offset += used;
        throw this.#fault('is malformed', cause);
      }
    }
    this.#chunks = [bytes.subarray(used)];
    this.#length -= used;
    this.#offset += used;
    this.#retryAt = 2 * this.#length;
    for (const value of values) {
      const isList = Array.isArray(value) && value.length > 0 && value.every((item) => item instanceof Map);
      for (const record of isList ? value : [value]) this.#onRecord(record);
    }
  }

  end(): void {
    this.flush();
    if (this.#length > 0) throw this.#fault('is cut');
  }

  #fault(what: string, cause?: unknown): BnstreamError {
    const offset = this.#offset;
    return new BnstreamError('BAD_DATA', `The MessagePack record at byte ${offset} ${what}`, { offset, cause });
  }
}
