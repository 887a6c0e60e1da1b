import { concat } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { concatTables, dropUnusedLevels } from './columns.ts';
import { requireFields } from './names.ts';
import { Batcher } from './reader/cells.ts';
import { Characters } from './reader/lines.ts';
import { MessagePackRecords, startsMessagePack } from './reader/messagepack.ts';
import { Notes } from './reader/notes.ts';
import type { ReadOptions } from './reader/options.ts';
import { TextRecords } from './reader/text.ts';
import { Typer } from './reader/typing.ts';
import type { Table } from './table.ts';

export type { ReadOptions };

/** A piece of input: a chunk of bytes or text, or one record. */
export type Piece = Uint8Array | string | object;

/** Files that people are likely to try, by their first bytes, each with the way to read it. */
const FOREIGN: [number[], string][] = [
  [[0x89, 0x42, 0x4e, 0x53], 'a bnstream archive: decode it first, or read it as a stream'],
  [[0x89, 0x42, 0x4e, 0x4d], 'a saved model, not records'],
  [[0x1f, 0x8b], 'compressed with gzip: pipe it through "gzip -dc"'],
  [[0x28, 0xb5, 0x2f, 0xfd], 'compressed with zstd: pipe it through "zstd -dc"'],
  [[0xfd, 0x37, 0x7a, 0x58], 'compressed with xz: pipe it through "xz -dc"'],
  [[0x50, 0x4b, 0x03, 0x04], 'a zip file or a workbook: unpack it, or save the sheet as CSV'],
  [[0xd0, 0xcf, 0x11, 0xe0], 'a workbook: save the sheet as CSV'],
];
const SIGNATURE_BYTES = 4;

/** The one reader of typed fields. Pieces go in, and tables of up to 1,024 records come out. */
export class TableReader {
  readonly #options: ReadOptions;
  readonly #notes: Notes;
  readonly #batcher: Batcher;
  readonly #text: TextRecords;
  readonly #characters = new Characters();
  #messagePack?: MessagePackRecords;
  /** The first bytes, until there are enough to tell text from the rest. */
  #signature?: Uint8Array = new Uint8Array();
  #names: string[] = [];
  readonly #ready: Table[] = [];

  constructor(options: ReadOptions = {}) {
    this.#options = options;
    this.#notes = new Notes(options.onNote);
    const typer = new Typer(options, this.#notes);
    this.#batcher = new Batcher(this.#notes, (fields, rows) => {
      this.#names = fields.map(({ name }) => name);
      this.#ready.push(typer.toTable(fields, rows));
    });
    this.#text = new TextRecords(options, this.#batcher, this.#notes, typer.inference);
  }

  /** Takes a piece, and returns the tables that it completes. */
  push(piece: Piece): Table[] {
    if (piece instanceof Uint8Array) this.#pushBytes(piece, false);
    else if (typeof piece === 'string') this.#text.push(piece);
    else this.#batcher.addRecord(piece);
    return this.#ready.splice(0);
  }

  /** Returns the whole records so far, without waiting for a full table. */
  flush(): Table[] {
    (this.#messagePack ?? this.#text).flush();
    this.#batcher.flush();
    return this.#ready.splice(0);
  }

  /** Returns the rest. */
  end(): Table[] {
    this.#pushBytes(new Uint8Array(), true);
    (this.#messagePack ?? this.#text).end();
    this.#batcher.flush();
    this.#notes.end();
    if (this.#names.length > 0) requireFields(Object.keys(this.#options.types ?? {}), this.#names);
    return this.#ready.splice(0);
  }

  #pushBytes(chunk: Uint8Array, isLast: boolean): void {
    const bytes = this.#signature?.length ? concat([this.#signature, chunk]) : chunk;
    if (this.#signature) {
      this.#signature = bytes.length < SIGNATURE_BYTES && !isLast ? Uint8Array.from(bytes) : undefined;
      if (this.#signature) return;
      const foreign = FOREIGN.find(([signature]) => signature.every((byte, index) => bytes[index] === byte));
      if (foreign) throw new BnstreamError('BAD_DATA', `The input is ${foreign[1]}`);
      const { format } = this.#options;
      if (format ? format === 'msgpack' : startsMessagePack(bytes)) {
        this.#messagePack = new MessagePackRecords((record) => this.#batcher.addRecord(record));
      }
    }
    if (this.#messagePack) this.#messagePack.push(bytes);
    else this.#text.push(this.#characters.decode(bytes, isLast));
  }
}

/**
 * Reads a whole input into one table of typed fields: the bytes or text of CSV, JSON, MessagePack or a log, or an
 * array of records.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { readTable } from 'bnstream/causal';
 *
 * const { columns } = readTable('host;load\nweb;1,5\ndb;0,25\n');
 * assert.deepEqual(columns.map(({ type }) => type), ['category', 'number']);
 * assert.deepEqual([...columns[1].values], [1.5, 0.25]);
 * ```
 */
export function readTable(input: Uint8Array | string | Iterable<Piece>, options: ReadOptions = {}): Table {
  const reader = new TableReader(options);
  const pieces = input instanceof Uint8Array || typeof input === 'string' ? [input] : [...input];
  const table = concatTables([...pieces.flatMap((piece) => reader.push(piece)), ...reader.end()]);
  return { columns: table.columns.map(dropUnusedLevels), rows: table.rows };
}
