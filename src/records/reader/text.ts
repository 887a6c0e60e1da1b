import { BnstreamError } from '../../errors.ts';
import { quote } from '../../text.ts';
import type { Batcher } from './cells.ts';
import { csvLines, detectDialect } from './csv.ts';
import type { Inference } from './infer.ts';
import { findRecordsPath, JsonRecords } from './json.ts';
import { Lines } from './lines.ts';
import { logLines } from './logs.ts';
import { ndjsonLines, parseLine } from './ndjson.ts';
import type { Notes } from './notes.ts';
import type { ReadOptions } from './options.ts';

/** The format is told from this many lines or characters, whichever come first. */
const HEAD_LINES = 200;
const HEAD_CHARACTERS = 2 ** 20;

interface TextSink {
  push(text: string): void;
  end(): void;
}

function byLine(sink: { add(line: string): void; end?(): void }): TextSink {
  const lines = new Lines();
  // Files that were joined end to end have a byte-order mark in the middle.
  const add = (line: string): void => sink.add(line[0] === '\ufeff' ? line.slice(1) : line);
  return {
    push: (text) => lines.push(text).forEach(add),
    end() {
      lines.end().forEach(add);
      sink.end?.();
    },
  };
}

/** Tells the two kinds of JSON from each other and from the rest. */
function detectJson(head: string, lines: readonly string[], isLive: boolean): 'ndjson' | 'json' | undefined {
  const isRecord = (line: string): boolean => {
    const value = parseLine(line);
    return value !== undefined && !(Array.isArray(value) && value.every((item) => typeof item === 'object'));
  };
  const records = lines.filter(isRecord).length;
  // A comment or a Markdown fence above a document is for the JSON parser to refuse, not a header.
  const isDocument = /^(?:(?:\/\/|```).*\r?\n)*\s*(\{\s*("|\}|$)|\[\s*([[{\]]|$))/.test(head);
  const isMostlyRecords = records > 0 && records >= lines.length / 2 && !/^\s*\[\s*[[{]/.test(head);
  if (isMostlyRecords && (lines.length > 1 || isLive)) return 'ndjson';
  return isDocument ? 'json' : undefined;
}

/** Holds the start of a text until its format shows, and then reads it into a batcher. */
export class TextRecords {
  #head = '';
  #lineCount = 0;
  #sink?: TextSink;
  readonly #options: ReadOptions;
  readonly #batcher: Batcher;
  readonly #notes: Notes;
  readonly #inference: Inference;

  constructor(options: ReadOptions, batcher: Batcher, notes: Notes, inference: Inference) {
    this.#options = options;
    this.#batcher = batcher;
    this.#notes = notes;
    this.#inference = inference;
  }

  push(text: string): void {
    if (this.#sink) {
      this.#sink.push(text);
      return;
    }
    this.#head += text;
    this.#lineCount += text.split('\n', HEAD_LINES + 1).length - 1;
    if (this.#lineCount >= HEAD_LINES || this.#head.length >= HEAD_CHARACTERS) this.#begin('full');
  }

  /** Settles for the lines so far, if they are enough to go by. */
  flush(): void {
    if (!this.#sink) this.#begin('live');
  }

  end(): void {
    if (!this.#sink) this.#begin('ended');
    this.#sink?.end();
  }

  #begin(state: 'full' | 'live' | 'ended'): void {
    const text = this.#head.replace(/^\ufeff/, '');
    const head = text.slice(0, HEAD_CHARACTERS);
    const all = head.split(/\r\n?|\n/, HEAD_LINES + 1);
    const lines =
      (state === 'ended' && all.length <= HEAD_LINES) || (state === 'full' && all.length === 1)
        ? all
        : all.slice(0, -1);
    const filled = lines.filter((line) => line.trim() !== '');
    const { format: stated, path, header } = this.#options;
    const format = stated ?? (path === undefined ? detectJson(head, filled, state === 'live') : 'json');
    // One line may be a title, and only the line after it shows whether it is a header.
    const isEnough =
      format === 'json' ? head.includes('}') : filled.length >= (format === 'ndjson' || format === 'text' ? 1 : 3);
    if (state === 'live' && !isEnough) return;
    if (!stated && head.slice(0, 1000).split(/[^\P{Cc}\s](?!\[)/u).length > 0.05 * Math.min(head.length, 1000) + 2) {
      throw new BnstreamError('BAD_DATA', 'The input is not CSV, JSON, MessagePack, a text log or a bnstream archive');
    }
    const dialect = format === 'csv' || !format ? detectDialect(lines, header, format === 'csv') : undefined;
    this.#inference.separator = dialect?.separator;
    if (format === 'json') this.#sink = this.#jsonSink(head);
    else if (format === 'ndjson') this.#sink = byLine(ndjsonLines(this.#batcher, this.#notes));
    else this.#sink = byLine(dialect ? csvLines(dialect, this.#batcher, this.#notes) : logLines(this.#batcher, filled));
    this.#head = '';
    this.#sink.push(text);
  }

  #jsonSink(head: string): TextSink {
    const found = this.#options.path === undefined && /^\s*\{/.test(head) ? findRecordsPath(head) : undefined;
    if (found) this.#notes.tell(`The records are taken from ${quote(found)}: --path names another place`);
    return new JsonRecords(this.#options.path ?? found, (record) => this.#batcher.addRecord(record));
  }
}
