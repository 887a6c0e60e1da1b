import { quote } from '../../text.ts';
import type { Batcher, Cells } from './cells.ts';
import type { Notes } from './notes.ts';

const TOKEN = /"[^"\\]*"|[^\s{}[\]:,"]+|\S/g;
const MAX_LAYOUTS = 4;
const LONGEST_LAYOUT = 2 ** 16;
/** Up to this many digits make a whole number that a double holds exactly, so one division rounds it correctly. */
const EXACT_DIGITS = 15;
const POWERS = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/y;
const [QUOTE, MINUS, POINT, ZERO, BACKSLASH, LOWER_E] = [0x22, 0x2d, 0x2e, 0x30, 0x5c, 0x65];

const encoder = new TextEncoder();

/** The line that is being read, and a zero after it. Its bytes are read twice as fast as its characters. */
const bytes = new Uint8Array(LONGEST_LAYOUT + 8);
const view = new DataView(bytes.buffer);

/** Copies a line to `bytes`, if it fits and each character takes one byte. */
function load(line: string): boolean {
  if (line.length >= LONGEST_LAYOUT) return false;
  const { read, written } = encoder.encodeInto(line, bytes);
  bytes[line.length] = 0;
  return read === line.length && written === read;
}

/** Text as steps of up to four bytes, which are compared at once: their value, a mask for them, and their count. */
function stepsOf(text: string): number[] {
  const steps: number[] = [];
  for (let start = 0; start < text.length; start += 4) {
    const codes = [...encoder.encode(text.slice(start, start + 4))];
    steps.push(
      codes.reduceRight((word, code) => (word << 8) | code, 0),
      -1 >>> (32 - 8 * codes.length),
      codes.length,
    );
  }
  return steps;
}

function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Mends what Python and people write that JSON forbids: NaN, Infinity, and a comma before a closing bracket. */
const mend = (line: string): string =>
  line.replace(/"(?:[^"\\]|\\.)*"?|NaN|-?Infinity|,(?=\s*[}\]])/g, (token) => {
    return token[0] === '"' ? token : token === ',' ? '' : 'null';
  });

/** The object or array on a line, if that is what it holds. */
export function parseLine(line: string): object | undefined {
  // JSON text sequences (RFC 7464) put a record separator first.
  const text = line[0] === '\x1e' ? line.slice(1) : line;
  const value = tryJson(text) ?? (text[0] === '{' && text.length < LONGEST_LAYOUT ? tryJson(mend(text)) : undefined);
  return typeof value === 'object' && value !== null ? value : undefined;
}

/**
 * The text around the values of a record. Most lines repeat an earlier line's, and reading their values straight into
 * the fields is three times as fast as `JSON.parse` and a walk over its objects.
 */
class Layout {
  /** The steps of the text before each value and after the last, and where each text's steps end. */
  readonly #steps: Int32Array;
  readonly #ends: Int32Array;
  readonly #fields: readonly (Cells | undefined)[];
  readonly #numbers: Float64Array;
  readonly #texts: (string | undefined)[];

  private constructor(literals: readonly string[], fields: readonly (Cells | undefined)[]) {
    const steps = literals.map(stepsOf);
    this.#steps = Int32Array.from(steps.flat());
    this.#ends = new Int32Array(steps.length);
    for (const [slot, { length }] of steps.entries()) this.#ends[slot] = (this.#ends[slot - 1] ?? 0) + length;
    this.#fields = fields;
    this.#numbers = new Float64Array(fields.length);
    this.#texts = fields.map(() => undefined);
  }

  /** The layout of a valid record, unless it has arrays, escapes or a repeated key, or fields that were left out. */
  static of(line: string, batcher: Batcher): Layout | undefined {
    if (line.includes('\\')) return undefined;
    const literals: string[] = [];
    const names: string[] = [];
    const seen = new Set<string>();
    const path: string[] = [];
    let [end, previous] = [0, ''];
    for (const { 0: token, index } of line.matchAll(TOKEN)) {
      if (token === '[') return undefined;
      if (token === '{') path.push('');
      else if (token === '}') path.pop();
      else if (token === ':') {
        path[path.length - 1] = previous.slice(1, -1);
        if (seen.has(path.join('.'))) return undefined;
        seen.add(path.join('.'));
      } else if (previous === ':') {
        literals.push(line.slice(end, index));
        names.push(path.join('.'));
        end = index + token.length;
      }
      previous = token;
    }
    if (!names.every((name) => batcher.has(name))) return undefined;
    return new Layout(
      [...literals, line.slice(end)],
      names.map((name) => batcher.field(name)),
    );
  }

  /** Puts the loaded line's values in `row` if it has this layout. */
  read(line: string, row: number): boolean {
    const steps = this.#steps;
    const ends = this.#ends;
    const fields = this.#fields;
    let position = 0;
    for (let slot = 0, step = 0; slot <= fields.length; slot++) {
      for (const end = ends[slot]; step < end; step += 3) {
        if ((view.getInt32(position, true) & steps[step + 1]) !== steps[step]) return false;
        position += steps[step + 2];
      }
      if (slot === fields.length) break;
      position =
        bytes[position] === QUOTE ? this.#readString(line, position, slot) : this.#readScalar(line, position, slot);
      if (position < 0) return false;
    }
    if (position !== line.length) return false;
    for (let slot = 0; slot < fields.length; slot++) {
      const text = this.#texts[slot];
      if (text !== undefined) fields[slot]?.setText(row, text);
      else fields[slot]?.setNumber(row, this.#numbers[slot]);
    }
    return true;
  }

  /** Each of these returns where the value ends, or -1 to leave the line to `JSON.parse`. */
  #readString(line: string, start: number, slot: number): number {
    for (let position = start + 1; position < line.length; position++) {
      const code = bytes[position];
      if (code === BACKSLASH || code < 32) break;
      if (code !== QUOTE) continue;
      this.#texts[slot] = line.slice(start + 1, position);
      return position + 1;
    }
    return -1;
  }

  #readScalar(line: string, start: number, slot: number): number {
    const first = start + Number(bytes[start] === MINUS);
    let position = first;
    let whole = 0;
    let digit = bytes[position] - ZERO;
    for (; digit >>> 0 < 10; digit = bytes[++position] - ZERO) whole = whole * 10 + digit;
    const point = digit === POINT - ZERO ? position : -1;
    if (point >= 0) {
      for (digit = bytes[++position] - ZERO; digit >>> 0 < 10; digit = bytes[++position] - ZERO)
        whole = whole * 10 + digit;
    }
    const wholeDigits = (point < 0 ? position : point) - first;
    const isValid = (wholeDigits === 1 || (wholeDigits > 1 && bytes[first] !== ZERO)) && point !== position - 1;
    this.#texts[slot] = undefined;
    if (isValid && (bytes[position] | 32) !== LOWER_E) {
      const size =
        position - first > EXACT_DIGITS
          ? Number(line.slice(first, position))
          : whole / POWERS[point < 0 ? 0 : position - point - 1];
      // A sign is a toss-up, so a branch on it would often be mispredicted.
      this.#numbers[slot] = size * (1 - 2 * (first - start));
      return position;
    }
    SCALAR.lastIndex = start;
    const text = SCALAR.exec(line)?.[0];
    if (text === undefined) return -1;
    if (text === 'true' || text === 'false') this.#texts[slot] = text;
    else this.#numbers[slot] = Number(text);
    return start + text.length;
  }
}

/** Reads one JSON record a line. */
export function ndjsonLines(batcher: Batcher, notes: Notes): { add(line: string): void } {
  const layouts: Layout[] = [];
  let [lineCount, misses] = [0, 0];
  return {
    add(line) {
      lineCount++;
      const isLoaded = load(line);
      for (let index = 0; isLoaded && index < layouts.length; index++) {
        if (layouts[index].read(line, batcher.row)) return batcher.endRecord();
      }
      const record = parseLine(line);
      if (record) {
        batcher.addRecord(record);
        // Where layouts keep changing, learning each would cost more than it saves.
        const layout =
          isLoaded && (++misses <= 4 * MAX_LAYOUTS || misses % 256 === 0) ? Layout.of(line, batcher) : undefined;
        if (layout && layouts.unshift(layout) > MAX_LAYOUTS) layouts.pop();
      } else if (line.trim() !== '') {
        notes.count(
          'lines were skipped',
          () => `Line ${lineCount} is not a JSON record and is skipped: ${quote(line)}`,
        );
      }
    },
  };
}
