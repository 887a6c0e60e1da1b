// Sorts a block's records where the user allows it and a trial shows that it saves bytes.

import { concat } from '../arrays.ts';
import { Kernel } from '../kernel/kernel.ts';
import { LearningSchedule } from '../network/schedule.ts';
import type { Syntax } from '../records/format.ts';
import { encodeBlock, parseBlock, recordsOf, type Steps, searchNetwork, setSyntax, startModel } from './blocks.ts';
import { LF } from './bytes.ts';
import { blockBytesOf, type Level, type Settings } from './options.ts';

const FEWEST_RECORDS = 64;
/** A narrower win is not worth losing the order for. */
const LEAST_SAVING = 0.03;
const MOST_KEY_COLUMNS = 64;

interface Row {
  bytes: Uint8Array;
  cells: string[];
}

/** The columns to sort by, most significant first. */
type SortKey = number[];

/** Shorter first puts whole numbers in their order. */
function compareCells(first = '', second = ''): number {
  return first.length - second.length || (first < second ? -1 : first > second ? 1 : 0);
}

function sortedBy(rows: Row[], key: SortKey): Uint8Array {
  const sorted = rows.toSorted((first, second) => {
    let order = 0;
    for (let index = 0; index < key.length && order === 0; index++) {
      order = compareCells(first.cells[key[index]], second.cells[key[index]]);
    }
    return order;
  });
  return concat(sorted.map(({ bytes }) => bytes));
}

/** All columns from the least varied to the most, and each of the two most varied alone. */
function candidateKeys(rows: Row[]): SortKey[] {
  const variety = rows[0].cells.map((_, column) => new Set(rows.map(({ cells }) => cells[column])).size);
  const columns = [...variety.keys()].sort((first, second) => variety[first] - variety[second]);
  return [columns, ...columns.slice(-2).map((column) => [column])];
}

/** Joins records into whole lines, and leaves out a last one that has no line end. */
function wholeLines(records: Uint8Array[]): Uint8Array[] {
  const lines: Uint8Array[] = [];
  let start = 0;
  for (const [index, record] of records.entries()) {
    if (record.at(-1) !== LF) continue;
    lines.push(start === index ? record : concat(records.slice(start, index + 1)));
    start = index + 1;
  }
  return lines;
}

/** Moving part of an indented JSON document, or of a quoted cell, would break it. */
function standsAlone(text: string, { format }: Syntax): boolean {
  if (format === 'ndjson') return /^(\{.*\}|\[.*\]|)\r?\n$/s.test(text);
  return format === 'text' || (format === 'csv' && text.split('"').length % 2 === 1);
}

/** Reorders the blocks of one span. */
export class Reorderer {
  readonly #settings: Settings;
  readonly #kernel = new Kernel();
  /** Chosen on the first block. Empty when no key saved anything there. */
  #key: SortKey | undefined;
  /** A header, or the rest of a line that was cut, stays first. */
  #keepsFirst = true;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  noteTaken(bytes: Uint8Array): void {
    this.#keepsFirst = bytes.at(-1) !== LF;
  }

  /** Sorts the whole records at the start of `window` in place. */
  *reorder(window: Uint8Array, syntax: Syntax, isFinal: boolean): Steps<void> {
    if (this.#key?.length === 0) return;
    this.#restart('fast', syntax);
    const lines = wholeLines(recordsOf(this.#kernel, parseBlock(this.#kernel, window, isFinal), window));
    const decoder = new TextDecoder();
    const texts = lines.map((line) => decoder.decode(line));
    if (lines.length < FEWEST_RECORDS || !texts.every((text) => standsAlone(text, syntax))) return;

    const separator =
      syntax.format === 'csv' ? String.fromCharCode(syntax.separator) : syntax.format === 'text' ? ' ' : ',';
    const all = lines.map((bytes, index) => ({ bytes, cells: texts[index].split(separator, MOST_KEY_COLUMNS) }));
    const rows = this.#keepsFirst ? all.slice(1) : all;
    this.#key ??= yield* this.#chooseKey(rows, syntax);
    if (this.#key.length > 0) window.set(sortedBy(rows, this.#key), this.#keepsFirst ? lines[0].length : 0);
  }

  *#chooseKey(rows: Row[], syntax: Syntax): Steps<SortKey> {
    let best = { key: [] as SortKey, size: (yield* this.#trial(sortedBy(rows, []), syntax)) * (1 - LEAST_SAVING) };
    for (const key of candidateKeys(rows)) {
      const size = yield* this.#trial(sortedBy(rows, key), syntax);
      if (size < best.size) best = { key, size };
    }
    return best.key;
  }

  #restart(level: Level, syntax: Syntax): void {
    startModel(this.#kernel, level, this.#settings.memoryLog, true);
    setSyntax(this.#kernel, syntax);
  }

  /** The coded size of each byte. */
  *#trial(bytes: Uint8Array, syntax: Syntax): Steps<number> {
    const level = this.#settings.level === 'fast' ? 'fast' : 'default';
    this.#restart(level, syntax);
    const block = parseBlock(this.#kernel, bytes, true);
    const schedule = new LearningSchedule(level, blockBytesOf(this.#settings.memoryLog));
    const search = schedule.searchBefore(block.length, block.length, true);
    if (search) yield* searchNetwork(this.#kernel, search);
    const { length, payloadLength } = yield* encodeBlock(this.#kernel, block, search !== undefined);
    return payloadLength / length;
  }
}
