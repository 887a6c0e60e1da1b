import { categoryColumn, columnNamed, numberColumn, uniteLevels, valueAt, withLevels } from '../../records/columns.ts';
import type { Notes } from '../../records/reader/notes.ts';
import type { Column, FieldType, Table } from '../../records/table.ts';
import type { Settings } from './options.ts';
import { entitiesOf } from './stack.ts';

/** The field that resampling adds: how many records fell in the step. */
export const RECORDS = 'records';

/** An entity gets a record for each step until it has been quiet for this many. */
const MAX_QUIET_STEPS = 100;

/** One entity in one step. */
interface Bucket {
  count: number;
  sums: Map<string, { sum: number; weight: number }>;
  labels: Map<string, string>;
}

interface Step extends Bucket {
  time: number;
  entity: string;
}

const emptyBucket = (): Bucket => ({ count: 0, sums: new Map(), labels: new Map() });

/** Turns events into one record a step for each entity: the mean of each number and the latest of each category. */
export class Resampler {
  readonly #settings: Settings;
  readonly #step: number;
  readonly #notes: Notes;
  readonly #fields = new Map<string, { type: FieldType; levels: readonly string[] }>();
  readonly #open = new Map<number, Map<string, Bucket>>();
  readonly #known = new Map<string, { lastStep: number; labels: Map<string, string> }>();
  /** The first step that is not yet closed. */
  #next = Number.NaN;
  #lastTime = Number.NaN;

  constructor(settings: Settings, step: number, notes: Notes) {
    this.#settings = settings;
    this.#step = step;
    this.#notes = notes;
  }

  /** Takes events, and returns the steps that they close. */
  push(table: Table): Table {
    const { time = '', by, weight, lateness } = this.#settings;
    const fields = table.columns.filter(({ name }) => ![time, by, weight].includes(name));
    for (const { name, type, levels } of fields) {
      const known = type === 'ordered' ? (this.#fields.get(name)?.levels ?? []) : undefined;
      this.#fields.set(name, { type, levels: known ? uniteLevels(type, [levels, known]) : [] });
    }
    const times = columnNamed(table, time)?.values;
    const weights = weight === undefined ? undefined : columnNamed(table, weight);
    const closed: Step[] = [];
    entitiesOf(table, by).forEach((entity, row) => {
      if (times && !Number.isNaN(times[row])) this.#lastTime = times[row];
      const step = Math.floor(this.#lastTime / this.#step);
      const firstOpen = Math.floor((this.#lastTime - lateness) / this.#step);
      if (Number.isNaN(this.#next)) this.#next = firstOpen;
      if (step >= this.#next)
        this.#add(this.#bucket(step, entity), fields, row, weights ? Number(valueAt(weights, row) ?? 0) : 1);
      else noteLate(this.#notes, this.#lastTime);
      this.#closeBefore(firstOpen, closed);
    });
    return this.#toTable(closed);
  }

  end(): Table {
    const closed: Step[] = [];
    this.#closeBefore(
      [...this.#open.keys()].reduce((last, step) => Math.max(last, step + 1), this.#next),
      closed,
    );
    return this.#toTable(closed);
  }

  #bucket(step: number, entity: string): Bucket {
    const buckets = this.#open.get(step) ?? new Map<string, Bucket>();
    const bucket = buckets.get(entity) ?? emptyBucket();
    this.#open.set(step, buckets.set(entity, bucket));
    return bucket;
  }

  #add(bucket: Bucket, fields: readonly Column[], row: number, weight: number): void {
    bucket.count += weight;
    for (const column of fields) {
      const value = valueAt(column, row);
      if (typeof value === 'string') bucket.labels.set(column.name, value);
      else if (value !== undefined) {
        const total = bucket.sums.get(column.name) ?? { sum: 0, weight: 0 };
        total.sum += weight * value;
        total.weight += weight;
        bucket.sums.set(column.name, total);
      }
    }
  }

  #closeBefore(firstOpen: number, closed: Step[]): void {
    while (this.#next < firstOpen) {
      const step = this.#next++;
      const buckets = this.#open.get(step);
      this.#open.delete(step);
      for (const [entity, { labels }] of buckets ?? []) {
        const held = this.#known.get(entity)?.labels ?? [];
        this.#known.set(entity, { lastStep: step, labels: new Map([...held, ...labels]) });
      }
      for (const [entity, { lastStep, labels }] of this.#known) {
        if (step - lastStep > MAX_QUIET_STEPS) this.#known.delete(entity);
        else
          closed.push({
            ...(buckets?.get(entity) ?? emptyBucket()),
            labels: this.#labels(labels, buckets?.get(entity)),
            entity,
            time: step * this.#step,
          });
      }
      if (this.#known.size === 0)
        this.#next = [...this.#open.keys()].reduce((first, open) => Math.min(first, open), firstOpen);
    }
  }

  /** A category holds until it changes, but an intervention belongs to its own step. */
  #labels(held: Map<string, string>, bucket?: Bucket): Map<string, string> {
    const { intervened } = this.#settings;
    if (intervened === undefined || bucket?.labels.has(intervened)) return held;
    return new Map([...held].filter(([name]) => name !== intervened));
  }

  #toTable(steps: readonly Step[]): Table {
    const { time = '', by } = this.#settings;
    const numbers = (name: string, value: (step: Step) => number): Column =>
      numberColumn(name, Float64Array.from(steps, value));
    const columns = [...this.#fields].map(([name, { type, levels }]): Column => {
      if (type === 'number' || type === 'time') {
        return { ...numbers(name, ({ sums }) => Number(sums.get(name)?.sum) / Number(sums.get(name)?.weight)), type };
      }
      const column = categoryColumn(
        name,
        steps.map(({ labels }) => labels.get(name)),
      );
      return { ...(type === 'ordered' ? withLevels(column, levels) : column), type };
    });
    if (!this.#fields.has(RECORDS)) columns.push(numbers(RECORDS, ({ count }) => count));
    columns.push(numbers(time, (step) => step.time));
    if (by !== undefined)
      columns.push(
        categoryColumn(
          by,
          steps.map(({ entity }) => entity),
        ),
      );
    return { columns, rows: steps.length };
  }
}

/** A time in the form of ISO 8601, or as a bare number when it lies beyond any date. */
export const formatTime = (time: number): string => new Date(time).toJSON() ?? String(time);

/** Notes a record that belongs to a window or a step that is closed, or to none. */
export function noteLate(notes: Notes, time: number): void {
  if (Number.isNaN(time)) {
    notes.count('records had no time', () => 'A record before the first with a time is left out');
    return;
  }
  notes.count(
    'records came too late',
    () => `A record of ${formatTime(time)} came too late and is left out: sort the input by time, or give --lateness`,
  );
}
