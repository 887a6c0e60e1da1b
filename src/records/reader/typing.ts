import { quote } from '../../text.ts';
import { compareLevels, isNumeric, withLevels } from '../columns.ts';
import type { Column, Table } from '../table.ts';
import type { Cells } from './cells.ts';
import { Inference, type Probe, type Reading } from './infer.ts';
import type { Notes } from './notes.ts';
import { parseNumber, saysMissing } from './numbers.ts';
import type { ReadOptions } from './options.ts';
import { parseTime } from './times.ts';

/** A log has hundreds of holes, and a note on each would bury the answer. */
const NAMED_FAULTY = 2;

/** Turns batches of cells into typed tables. A field's first values settle its type for the whole stream. */
export class Typer {
  readonly inference: Inference;
  readonly #readings = new Map<string, Reading>();
  readonly #missing: Set<string>;
  readonly #notes: Notes;
  readonly #faulty = new Set<string>();
  /** Records in earlier batches. */
  #count = 0;

  constructor(options: ReadOptions, notes: Notes) {
    this.inference = new Inference(options);
    this.#missing = new Set(options.missing);
    this.#notes = notes;
  }

  toTable(fields: readonly Cells[], rows: number): Table {
    for (const cells of fields) this.#dropMissing(cells, rows);
    const probes = fields
      .filter(({ name, numbers, texts }) => (numbers || texts) && !this.#readings.has(name))
      .map(({ name, numbers = [], texts = [] }): Probe => {
        return {
          name,
          numbers: [...numbers].filter(Number.isFinite),
          texts: texts.filter((text) => text !== undefined),
        };
      })
      .filter(({ numbers, texts }) => numbers.length + texts.length > 0);
    this.inference.infer(probes).forEach((reading, index) => {
      if (reading) this.#readings.set(probes[index].name, reading);
    });
    const absent = new Float64Array(rows).fill(Number.NaN);
    const columns = fields.map((cells): Column => {
      const reading = this.#readings.get(cells.name);
      if (!reading || !(cells.numbers || cells.texts)) {
        return { name: cells.name, type: reading?.type ?? 'number', values: absent, levels: [] };
      }
      return isNumeric(reading) ? this.#readNumbers(cells, reading, rows) : this.#readLevels(cells, reading, rows);
    });
    this.#count += rows;
    return { columns, rows };
  }

  #dropMissing({ numbers, texts }: Cells, rows: number): void {
    const missing = this.#missing;
    for (let row = 0; texts && row < rows; row++) {
      const text = texts[row]?.trim();
      texts[row] = text === '' || (missing.size > 0 && missing.has(text as string)) ? undefined : text;
    }
    for (let row = 0; numbers && missing.size > 0 && row < rows; row++) {
      if (missing.has(String(numbers[row]))) numbers[row] = Number.NaN;
    }
  }

  #readNumbers({ name, numbers, texts }: Cells, { type, mark, order, unit }: Reading, rows: number): Column {
    let values = numbers?.subarray(0, rows) ?? new Float64Array(rows).fill(Number.NaN);
    if (unit !== 1) values = values.map((value) => value * unit);
    for (let row = 0; texts && row < rows; row++) {
      const text = texts[row];
      if (text === undefined) continue;
      const time = type === 'time' ? parseTime(text, order) : Number.NaN;
      values[row] = Number.isNaN(time) ? parseNumber(text, mark) * unit : time;
      if (Number.isNaN(values[row]) && !saysMissing(text)) this.#reject(name, text, row, `a ${type}`);
    }
    return { name, type, values, levels: [] };
  }

  #readLevels({ name, numbers, texts }: Cells, { type, ladder }: Reading, rows: number): Column {
    const indices = new Map<string, number>(ladder?.map((level, index) => [level, index]));
    const values = new Float64Array(rows).fill(Number.NaN);
    for (let row = 0; row < rows; row++) {
      const text = texts?.[row] ?? (numbers && !Number.isNaN(numbers[row]) ? String(numbers[row]) : undefined);
      if (text === undefined) continue;
      if (!indices.has(text)) {
        if (type === 'ordered' && saysMissing(text)) continue;
        if (ladder) {
          this.#reject(name, text, row, 'one of its levels');
          continue;
        }
        indices.set(text, indices.size);
      }
      values[row] = indices.get(text) as number;
    }
    const column = { name, type, values, levels: [...indices.keys()] };
    return ladder || type === 'text' ? column : withLevels(column, column.levels.toSorted(compareLevels));
  }

  #reject(name: string, text: string, row: number, expected: string): void {
    if (this.#faulty.size < NAMED_FAULTY) this.#faulty.add(name);
    this.#notes.count(
      `values of ${this.#faulty.has(name) ? quote(name) : 'other fields'} could not be read and count as missing`,
      () =>
        `In record ${this.#count + row}, ${quote(name)} is ${quote(text)}, which is not ${expected}: ` +
        'it counts as missing, unless --types gives the field another type',
    );
  }
}
