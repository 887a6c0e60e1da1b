import { quote } from '../../text.ts';
import type { Notes } from './notes.ts';

/** Records in a batch. It does not depend on how the input is chunked, so neither do the inferred types. */
const BATCH_ROWS = 1024;
const MAX_FIELDS = 2000;
const MAX_DEPTH = 12;
const MAX_ELEMENTS = 64;

/** One field's values in the current batch, as the format gave them. */
export class Cells {
  readonly name: string;
  /** NaN where there is no number. Absent while the batch has none. */
  numbers?: Float64Array;
  texts?: (string | undefined)[];

  constructor(name: string) {
    this.name = name;
  }

  setNumber(row: number, value: number): void {
    this.numbers ??= new Float64Array(BATCH_ROWS).fill(Number.NaN);
    if (Number.isFinite(value)) this.numbers[row] = value;
  }

  setText(row: number, value: string): void {
    this.texts ??= new Array(BATCH_ROWS);
    this.texts[row] = value;
  }
}

/** A place in nested records. It saves joining the dotted name anew for each record. */
interface Place {
  name: string;
  cells?: Cells;
  children?: Map<string, Place>;
}

/** Gathers records field by field, and hands them on in batches. */
export class Batcher {
  /** The row of the record that is being added. */
  row = 0;
  readonly #fields = new Map<string, Cells>();
  readonly #root: Place = { name: '' };
  #placeCount = 0;
  #hasOverflowed = false;
  readonly #notes: Notes;
  readonly #onBatch: (fields: Cells[], rows: number) => void;

  constructor(notes: Notes, onBatch: (fields: Cells[], rows: number) => void) {
    this.#notes = notes;
    this.#onBatch = onBatch;
  }

  has(name: string): boolean {
    return this.#fields.has(name);
  }

  /** The cells of the named field, or nothing once there are too many fields. */
  field(name: string): Cells | undefined {
    if (!this.#fields.has(name) && this.#hasRoom(this.#fields.size < MAX_FIELDS, name)) {
      this.#fields.set(name, new Cells(name));
    }
    return this.#fields.get(name);
  }

  /** Adds a whole record. Nested values get dotted names. */
  addRecord(record: unknown): void {
    if (Array.isArray(record))
      this.#addMembers(
        this.#root,
        record.map((item, at) => [`column${at + 1}`, item]),
        0,
      );
    else this.#add(this.#root, typeof record === 'object' ? record : { value: record }, 0);
    this.endRecord();
  }

  endRecord(): void {
    if (++this.row === BATCH_ROWS) this.flush();
  }

  flush(): void {
    if (this.row === 0) return;
    const fields = [...this.#fields.values()];
    this.#onBatch(fields, this.row);
    this.row = 0;
    for (const cells of fields) cells.numbers = cells.texts = undefined;
  }

  #add(place: Place, value: unknown, depth: number): void {
    if (typeof value === 'number') this.#cellsAt(place)?.setNumber(this.row, value);
    else if (value === null || value === undefined) this.#cellsAt(place);
    else if (typeof value !== 'object') this.#cellsAt(place)?.setText(this.row, String(value));
    else if (depth > MAX_DEPTH || ArrayBuffer.isView(value)) return;
    else if (value instanceof Date) this.#add(place, value.toJSON(), depth);
    else if (value instanceof Map) this.#addMembers(place, value, depth);
    else if (!Array.isArray(value)) {
      for (const key in value) this.#addMember(place, key, (value as Record<string, unknown>)[key], depth);
    } else if (value.every((item) => typeof item === 'string')) this.#add(place, value.join(','), depth);
    else this.#addMembers(place, value.slice(0, MAX_ELEMENTS).entries(), depth);
  }

  #addMembers(place: Place, members: Iterable<readonly unknown[]>, depth: number): void {
    for (const [key, value] of members) this.#addMember(place, String(key), value, depth);
  }

  #addMember(parent: Place, key: string, value: unknown, depth: number): void {
    parent.children ??= new Map();
    let place = parent.children.get(key);
    if (!place) {
      place = { name: parent === this.#root ? key : `${parent.name}.${key}` };
      if (!this.#hasRoom(this.#placeCount++ < 4 * MAX_FIELDS, place.name)) return;
      parent.children.set(key, place);
    }
    this.#add(place, value, depth + 1);
  }

  #cellsAt(place: Place): Cells | undefined {
    if (place !== this.#root) place.cells ??= this.field(place.name);
    return place.cells;
  }

  #hasRoom(isWithinLimit: boolean, name: string): boolean {
    if (!isWithinLimit && !this.#hasOverflowed) {
      this.#notes.tell(`At most ${MAX_FIELDS} fields are read: ${quote(name)} and later ones are left out`);
      this.#hasOverflowed = true;
    }
    return isWithinLimit;
  }
}
