import { BnstreamError } from '../../errors.ts';
import { columnNamed, concatTables, takeRows } from '../../records/columns.ts';
import { requireFields } from '../../records/names.ts';
import { Notes } from '../../records/reader/notes.ts';
import type { Column, Table } from '../../records/table.ts';
import { quote } from '../../text.ts';
import { POSITION, TIME } from '../sample.ts';
import type { Summary } from '../summary.ts';
import { type FieldNote, rolesOf, type Settings, settle, type WindowOptions } from './options.ts';
import { Plan } from './plan.ts';
import { MergingQueue } from './queue.ts';
import { formatTime, noteLate, Resampler } from './resample.ts';
import { screen } from './screen.ts';
import { Stacker } from './stack.ts';

export type { FieldNote, WindowOptions };

/** Which records a window holds. They count from 0, and the end is exclusive. */
export interface WindowRange {
  start: number;
  end: number;
  /** For a window of event time, its bounds in the form of ISO 8601. `to` is exclusive. */
  from?: string;
  to?: string;
}

/** A window of a stream, ready for analysis. */
export interface SummaryWindow {
  window: WindowRange;
  /** Its variables are the usable fields at lag 0, then at lag 1, and so on. */
  summary: Summary;
  setAside: FieldNote[];
  /** The fields that were differenced, or had a trend, a cycle or their entities' levels taken out. */
  adjusted: FieldNote[];
  /** What else the user should know, a sentence each. */
  notes: string[];
}

/** The records between two neighbouring places at which windows start or end. */
interface Block {
  /** Where it starts, in records or in event time. */
  place: number;
  start: number;
  end: number;
  /** The rows that it has summarised. */
  rows: number;
  summary?: Summary;
}

/** The plan is made from the first window, or from this many rows or cells if they come sooner. */
const PROBE_ROWS = 20_000;
const PROBE_CELLS = 4e6;
/** Rows are summarised in runs that end at multiples of this, so that how they arrive changes no digit of a result. */
const RUN_ROWS = 1024;

function mergeBlocks(older: Block, newer: Block): Block {
  return {
    place: older.place,
    start: Math.min(older.start, newer.start),
    end: Math.max(older.end, newer.end),
    rows: older.rows + newer.rows,
    summary: older.summary && newer.summary ? older.summary.merge(newer.summary) : (older.summary ?? newer.summary),
  };
}

/** Cuts typed records into windows. Each block of records is summarised once, and a window is a merge of blocks. */
export class Windower {
  readonly #settings: Settings;
  readonly #notes: Notes;
  readonly #resampler?: Resampler;
  readonly #stacker: Stacker;
  readonly #open = new Map<number, Block>();
  readonly #closed = new MergingQueue(mergeBlocks);
  /** The rows of the current run. */
  readonly #run = new Map<Block, Table[]>();
  /** Rows of earlier runs that wait for a plan. */
  #held: { block: Block; rows: Table }[] = [];
  #heldRows = 0;
  #position = 0;
  /** The summarised rows from the start of the next window on. */
  #windowRows = 0;
  #plan?: Plan;
  readonly #planLife: number;
  /** How many windows the plan has served. */
  #planAge = 0;
  readonly #seenNames = new Set<string>();
  #hasCheckedNames = false;
  /** Where the next window starts. */
  #next = Number.NaN;
  /** A record before this place is late. */
  #closedUntil = Number.NEGATIVE_INFINITY;

  /** Windows that share no records share a plan, `planLife` at a time. Making one is two thirds of their cost. */
  constructor(options: WindowOptions = {}, planLife = 1) {
    const settings = settle(options);
    this.#planLife = planLife;
    this.#settings = settings;
    this.#notes = new Notes(options.onNote);
    if (settings.step) this.#resampler = new Resampler(settings, settings.step, this.#notes);
    this.#stacker = new Stacker(settings.step ? { ...settings, weight: undefined } : settings);
  }

  /** Takes records, and yields the windows that they close. It does its work as it is iterated. */
  *push(table: Table): Generator<SummaryWindow> {
    for (const { name } of table.columns) this.#seenNames.add(name);
    yield* this.#take(this.#resampler?.push(table) ?? table);
  }

  /** Yields the last windows, which may be short, so that every record is in one. */
  *end(): Generator<SummaryWindow> {
    if (this.#resampler) yield* this.#take(this.#resampler.end());
    if (this.#seenNames.size === 0) throw new BnstreamError('BAD_DATA', 'The input has no records');
    this.#checkNames();
    if (Number.isNaN(this.#next)) {
      throw new BnstreamError('BAD_DATA', `No record has a time in ${quote(this.#settings.time ?? '')}`);
    }
    while (this.#open.size > 0) yield* this.#close(Number.POSITIVE_INFINITY);
    this.#notes.end();
  }

  *#take(table: Table): Generator<SummaryWindow> {
    if (table.rows === 0) return;
    const { size, hop, isTimed, lateness } = this.#settings;
    const stacked = this.#stacker.stack(table);
    const places = (columnNamed(stacked, isTimed ? TIME : POSITION) as Column).values;
    const runs = new Map<number, number[]>();
    for (let row = 0; row < stacked.rows; row++) {
      const place = places[row];
      if (this.#position++ % RUN_ROWS === 0) this.#endRun(stacked, runs);
      if (Number.isNaN(this.#next) && !Number.isNaN(place)) {
        this.#next = isTimed ? Math.floor((place - lateness) / hop) * hop : 0;
        this.#closedUntil = this.#next;
      }
      if (!(place >= this.#closedUntil)) {
        noteLate(this.#notes, place);
        continue;
      }
      const block = this.#blockAt(place);
      const run = runs.get(block);
      if (run) run.push(row);
      else runs.set(block, [row]);
      const reached = isTimed ? place - lateness : place + 1;
      if (reached < this.#next + size) continue;
      this.#store(stacked, runs);
      while (reached >= this.#next + size) yield* this.#close(reached);
    }
    this.#store(stacked, runs);
  }

  /** Each hop has one place where a window starts and at most one where a window ends. */
  #blockAt(place: number): number {
    const { size, hop } = this.#settings;
    if (!Number.isFinite(size)) return 0;
    const start = Math.floor(place / hop) * hop;
    return place - start < size % hop ? start : start + (size % hop);
  }

  #store(stacked: Table, runs: Map<number, number[]>): void {
    const positions = (columnNamed(stacked, POSITION) as Column).values;
    for (const [place, indices] of runs) {
      const { size, hop } = this.#settings;
      const isBetweenWindows = place - Math.floor(place / hop) * hop >= size;
      if (isBetweenWindows) continue;
      const block = this.#open.get(place) ?? { place, start: positions[indices[0]], end: 0, rows: 0 };
      block.end = positions[indices[indices.length - 1]] + 1;
      this.#open.set(place, block);
      const rows = indices.length === stacked.rows ? stacked : takeRows(stacked, indices);
      const run = this.#run.get(block);
      if (run) run.push(rows);
      else this.#run.set(block, [rows]);
      this.#heldRows += indices.length;
    }
    runs.clear();
  }

  #holdRun(): void {
    for (const [block, parts] of this.#run) this.#held.push({ block, rows: concatTables(parts) });
    this.#run.clear();
  }

  #endRun(stacked: Table, runs: Map<number, number[]>): void {
    this.#store(stacked, runs);
    this.#holdRun();
    const isProbeFull = this.#heldRows >= Math.min(PROBE_ROWS, Math.max(1000, PROBE_CELLS / stacked.columns.length));
    if (this.#plan || isProbeFull) this.#summarizeHeld(false);
  }

  #summarizeHeld(isWholeWindow: boolean): void {
    this.#holdRun();
    if (this.#held.length === 0) return;
    const isReviewed = this.#plan && (this.#settings.hop < this.#settings.size || this.#planAge > 0);
    this.#plan ??= this.#makePlan(isWholeWindow);
    for (const { block, rows } of this.#held) {
      if (isReviewed) this.#plan.review(rows);
      const summary = this.#plan.summarize(rows, this.#windowRows);
      // Rows without a past are in no summary, and a row of any weight takes one place in a sample.
      const used = Math.min(rows.rows, summary.count);
      block.rows += used;
      this.#windowRows += used;
      block.summary = block.summary?.merge(summary) ?? summary;
    }
    this.#held = [];
    this.#heldRows = 0;
  }

  #makePlan(isWholeWindow: boolean): Plan {
    this.#checkNames();
    const { size, isTimed } = this.#settings;
    const probe = concatTables(this.#held.map(({ rows }) => rows));
    const places = (columnNamed(probe, isTimed ? TIME : POSITION) as Column).values;
    const stretch = isWholeWindow ? 1 : Math.max(1, size / Math.abs(places[places.length - 1] - places[0]));
    return new Plan(probe, this.#settings, stretch);
  }

  #checkNames(): void {
    if (this.#hasCheckedNames) return;
    const { fields = [], ignore = [] } = this.#settings;
    requireFields([...rolesOf(this.#settings), ...fields, ...ignore], [...this.#seenNames, ...this.#stacker.names]);
    this.#hasCheckedNames = true;
  }

  /** Closes the next window, and passes over any empty ones after it that end by `reached`. */
  *#close(reached: number): Generator<SummaryWindow> {
    const { size, hop, isTimed } = this.#settings;
    const [from, to] = [this.#next, this.#next + size];
    const places = [...this.#open.keys()].sort((first, second) => first - second);
    if (places[0] < to) this.#summarizeHeld(true);
    for (const place of places.filter((each) => each < to)) {
      this.#closed.push(this.#open.get(place) as Block);
      this.#open.delete(place);
    }
    const total = this.#closed.total();
    const plan = this.#plan;
    this.#next += hop;
    this.#closed.dropWhile(({ place }) => place < this.#next);
    this.#windowRows -= (total?.rows ?? 0) - this.#closed.parts().reduce((sum, { rows }) => sum + rows, 0);
    if (!total) {
      const horizon = Math.min(places[0] ?? reached, reached);
      this.#next = Math.max(this.#next, (Math.floor((horizon - size) / hop) + 1) * hop);
    }
    this.#closedUntil = this.#next - hop + size;
    // A window that shares no records with an earlier one gets a plan of its own, and so sees fields that are new.
    const isPlanSpent = plan && ++this.#planAge >= this.#planLife;
    if (isPlanSpent && hop >= size && [...this.#open.values()].every(({ summary }) => !summary)) {
      this.#plan = undefined;
      this.#planAge = 0;
    }
    if (!total?.summary || !plan) return;
    const { summary, setAside, adjusted, notes } = screen(total.summary, this.#settings);
    const kept = new Set(summary.variables.map(({ field }) => field));
    const reasons = new Map(setAside.map(({ field, reason }) => [field, reason]));
    yield {
      window: { start: total.start, end: total.end, ...(isTimed && { from: formatTime(from), to: formatTime(to) }) },
      summary,
      setAside: this.#stacker.chosen
        .filter((field) => !kept.has(field))
        .map((field) => ({ field, reason: reasons.get(field) ?? plan.reasonFor(field) })),
      adjusted: [...plan.adjusted, ...adjusted].filter(({ field }) => kept.has(field)),
      notes: [...plan.notes, ...notes],
    };
  }
}
