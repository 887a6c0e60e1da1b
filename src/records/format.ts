// Guesses how a stream's records are written. A wrong guess costs bytes and nothing else.

export const FORMATS = ['raw', 'text', 'ndjson', 'csv', 'msgpack'] as const;

/** How records are written. `ndjson` takes any JSON, `csv` any of `,` `;` tab and `|`, and `raw` is not parsed. */
export type Format = (typeof FORMATS)[number];

/** A format, and for `csv` the byte between cells. */
export interface Syntax {
  format: Format;
  separator: number;
}

/** How much of a stream's start is looked at. */
export const DETECTION_BYTES = 1 << 15;

const SEPARATORS = [',', '\t', ';', '|'];
const MOST_LINES = 100;
const FEWEST_PROSE_LINES = 8;
const LOG_SHARE = 0.7;

/** The separator that gives most lines the same number of cells, with the share of lines that agree. */
function findSeparator(text: string): { separator: number; agreement: number } {
  const lines = text
    .replace(/(?<=^|[,;\t|\n])"[^"]*(""[^"]*)*"(?=[,;\t|\r\n]|$)/g, '_')
    .split('\n', MOST_LINES + 1)
    .filter((line) => line.trim() !== '');
  if (lines.length > 2) lines.pop();
  const words = count(lines.join('\n'), /\w \w/g) / lines.length;
  let best = { separator: 0x2c, agreement: 0, score: 0 };
  for (const separator of SEPARATORS) {
    const tally = new Map<number, number>();
    for (const line of lines) {
      const cells = line.split(separator).length;
      if (cells > 1) tally.set(cells, (tally.get(cells) ?? 0) + 1);
    }
    for (const [cells, agreeing] of tally) {
      // A log line may hold a comma or two, but then most of its words lie inside the cells.
      if (cells < 4 && words > cells * 1.5 && separator !== '\t') continue;
      const agreement = agreeing / lines.length;
      const score = agreement + Math.min(cells, 50) / 500;
      if (score > best.score) best = { separator: separator.charCodeAt(0), agreement, score };
    }
  }
  return best;
}

/** Whether short keys behind their MessagePack headers make up a fair part of the bytes. */
function isMessagePack(text: string): boolean {
  let keyBytes = 0;
  for (const [run] of text.matchAll(/[\xa1-\xbf][\w$@.-]+/g)) {
    const length = run.charCodeAt(0) - 0xa0;
    // A small integer after a key looks like one more letter.
    if (length > 1 && (run.length === length + 1 || run.length === length + 2)) keyBytes += length + 1;
  }
  return keyBytes * 10 > text.length && /[\x80-\x9f\xdc-\xdf]/.test(text);
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}

function isJson(text: string): boolean {
  const lines = count(text, /\n/g) + 1;
  if (count(text, /^(\xef\xbb\xbf)?\s*(\{\s*"|\[.*\]\r?$)/gm) * 2 >= lines) return true;
  // Not one a line: a long array, or indented. The text may start anywhere in the document.
  const keys = count(text, /[{,]\s*"[^"\n]*"\s*:/g);
  return keys > 0 && (count(text, /^\s*["{}[\]]/gm) * 2 >= lines || (lines < 3 && keys * 1000 > text.length));
}

function mostAlike(lines: string[], keyOf: (line: string) => unknown): number {
  const tally = new Map<unknown, number>();
  for (const key of lines.map(keyOf)) if (key !== undefined) tally.set(key, 1 + (tally.get(key) ?? 0));
  return Math.max(0, ...tally.values());
}

/** The lines of a log hold numbers, repeat, or share a length or a first word. Prose and source code do none of it. */
function isProse(text: string): boolean {
  const filled = text.split('\n').filter((line) => line.trim() !== '');
  if (filled.length < FEWEST_PROSE_LINES || new Set(filled).size * 2 < filled.length) return false;
  const most = LOG_SHARE * filled.length;
  return (
    filled.filter((line) => /\d/.test(line)).length < most &&
    mostAlike(filled, (line) => count(line, /\S+/g)) < most &&
    mostAlike(filled, (line) => /^\w+/.exec(line)?.[0]) < most
  );
}

/** Looks at the start of a stream. With `wanted`, only the separator is left to find. */
export function detectFormat(start: Uint8Array, wanted?: Format): Syntax {
  const text = String.fromCharCode.apply(null, start.subarray(0, DETECTION_BYTES) as unknown as number[]);
  const as = (format: Format): Syntax => ({ format, separator: 0 });
  if (wanted === 'csv') return { format: wanted, separator: findSeparator(text).separator };
  if (wanted) return as(wanted);
  if (isMessagePack(text)) return as('msgpack');
  // A run of zeros counts once: a crash leaves one in a text log.
  // biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are what tells binary data from text
  if (count(text, /\0+|[\x01-\x08\x0e-\x1a]/g) * 200 > text.length + 200) return as('raw');
  if (isJson(text)) return as('ndjson');
  const { separator, agreement } = findSeparator(text);
  if (agreement >= 0.8) return { format: 'csv', separator };
  return as(isProse(text) ? 'raw' : 'text');
}
