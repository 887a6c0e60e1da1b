import { concat } from '../../arrays.ts';
import { BnstreamError } from '../../errors.ts';

/** The longest line or MessagePack record, in characters or bytes. */
export const MAX_RECORD = 2 ** 26;

/** The byte order of UTF-16 text, from its mark or from the zero byte in each Latin letter. */
function detectUtf16(head: Uint8Array): string | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (head[0] > 0 && head[1] === 0 && head[2] > 0 && head[3] === 0) return 'utf-16le';
  return head[0] === 0 && head[1] > 0 && head[2] === 0 && head[3] > 0 ? 'utf-16be' : undefined;
}

/** How many bytes at the end begin a UTF-8 character that is not complete. */
function unfinishedBytes(bytes: Uint8Array): number {
  for (let count = 1; count <= 3; count++) {
    const byte = bytes[bytes.length - count];
    if (byte >= 0xc0) return count < Math.clz32(~byte << 24) ? count : 0;
    if (!(byte >= 0x80)) break;
  }
  return 0;
}

/** Turns chunks of UTF-8 or UTF-16 into text. A line that is not valid UTF-8 is read as Windows-1252. */
export class Characters {
  readonly #utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  #utf16?: TextDecoder;
  #western?: TextDecoder;
  #held: Uint8Array = new Uint8Array();
  #hasBegun = false;

  decode(chunk: Uint8Array, isLast = false): string {
    const bytes = this.#held.length > 0 ? concat([this.#held, chunk]) : chunk;
    let heldCount = isLast ? 0 : unfinishedBytes(bytes);
    if (!this.#hasBegun && bytes.length < 4 && !isLast) heldCount = bytes.length;
    else if (!this.#hasBegun) {
      const encoding = detectUtf16(bytes);
      if (encoding) this.#utf16 = new TextDecoder(encoding);
      this.#hasBegun = true;
    }
    if (this.#utf16) heldCount = 0;
    const whole = bytes.subarray(0, bytes.length - heldCount);
    this.#held = Uint8Array.from(bytes.subarray(whole.length));
    if (this.#utf16) return this.#utf16.decode(whole, { stream: !isLast });
    return this.#tryUtf8(whole) ?? this.#decodeByLine(whole);
  }

  #tryUtf8(bytes: Uint8Array): string | undefined {
    try {
      return this.#utf8.decode(bytes);
    } catch {
      return undefined;
    }
  }

  #decodeByLine(bytes: Uint8Array): string {
    this.#western ??= new TextDecoder('windows-1252');
    let text = '';
    for (let start = 0; start < bytes.length; ) {
      const line = bytes.subarray(start, bytes.indexOf(10, start) + 1 || bytes.length);
      // Without `stream`, some versions of Node read Windows-1252 as Latin-1.
      text += this.#tryUtf8(line) ?? this.#western.decode(line, { stream: true });
      start += line.length;
    }
    return text;
  }
}

/** Cuts text into lines at LF, CRLF or CR. */
export class Lines {
  #unfinished = '';
  #endedInReturn = false;

  /** The lines that `text` completes. */
  push(text: string): string[] {
    if (text === '') return [];
    const rest = this.#endedInReturn && text[0] === '\n' ? text.slice(1) : text;
    this.#endedInReturn = text.endsWith('\r');
    const lines = rest.split(rest.includes('\r') ? /\r\n?|\n/ : '\n');
    lines[0] = this.#unfinished + lines[0];
    this.#unfinished = lines.pop() as string;
    if (this.#unfinished.length > MAX_RECORD) {
      throw new BnstreamError('BAD_DATA', 'A line is longer than 64 MB: if it is a JSON document, give --format json');
    }
    return lines;
  }

  end(): string[] {
    return this.#unfinished === '' ? [] : [this.#unfinished];
  }
}
