import { sum } from '../../arrays.ts';
import { BnstreamError } from '../../errors.ts';
import { appendTable, concatTables, sliceRows } from '../../records/columns.ts';
import type { Table } from '../../records/table.ts';
import { type Anomaly, type BurstEnd, Bursts } from './bursts.ts';
import type { Explainer } from './explain.ts';
import type { Scorer, Scores } from './scorer.ts';

/** The first records are held until there are this many to learn from, unless the stream pauses or ends. */
const FIRST_LESSON = 8192;
const MIN_LESSON = 100;
/** The scorer is learned again whenever the stream has doubled, and later at this interval. */
const MAX_INTERVAL = 1 << 18;
/** The most records, and values, that are kept to learn from. */
const MAX_ROWS = 1 << 15;
const MAX_VALUES = 1 << 21;

/** The share of the alert rate that goes to strange records. The rest is left for their repeats. */
const STRANGE_SHARE = 0.9;

const STEPS_A_BIT = 8;
const MAX_BITS = 128;
/** A quiet stream need not fill its quota: no record is strange for less. */
const MIN_EXCESS = 5;

/** The excess that only a given share of recent records pass. */
class Threshold {
  bits = 0;
  readonly #rate: number;
  readonly #counts = new Float64Array(STEPS_A_BIT * MAX_BITS + 1);
  #added = 0;

  constructor(rate: number) {
    this.#rate = rate;
  }

  add(excess: number): void {
    this.#counts[Math.min(Math.ceil(excess * STEPS_A_BIT), STEPS_A_BIT * MAX_BITS)]++;
    if (++this.#added % 256 === 0) this.settle();
  }

  settle(): void {
    const counts = this.#counts;
    let allowed = this.#rate * sum(counts);
    let step = counts.length - 1;
    while (step > 0 && counts[step] <= allowed) allowed -= counts[step--];
    this.bits = Math.max(step / STEPS_A_BIT, MIN_EXCESS);
    // The counts remember about as many records as bring a hundred alerts.
    const decay = Math.exp((-256 * this.#rate) / 100);
    for (let index = 0; index < counts.length; index++) counts[index] *= decay;
  }
}

/** What a detector is made of. */
export interface DetectorParts {
  /** The fields of a table that are to be judged. */
  select(table: Table): Table;
  learn(table: Table): Scorer;
  /** Prepares to explain records against a table of earlier ones. */
  explainer?: (table: Table) => Explainer;
  alertRate?: number;
}

/** Finds the strangest records of a stream, at about a given rate, and keeps its scorer up to date. */
export class AnomalyDetector {
  readonly #parts: DetectorParts;
  readonly #alertRate: number;
  #thresholds: Threshold[] = [];
  readonly #bursts = new Bursts();
  readonly #recent: Table[] = [];
  #scorer?: Scorer;
  #explain?: Explainer;
  #received = 0;
  #judged = 0;
  #nextLesson = FIRST_LESSON;

  constructor(parts: DetectorParts) {
    const { alertRate = 0.008 } = parts;
    if (!(alertRate > 0 && alertRate < 1)) {
      throw new BnstreamError(
        'BAD_OPTION',
        `The alert rate is a share of the records between 0 and 1, not "${alertRate}"`,
      );
    }
    this.#parts = parts;
    this.#alertRate = alertRate;
  }

  /** The latest records, a bounded number of them. */
  get recent(): readonly Table[] {
    return this.#recent;
  }

  /** Takes the next records, and returns the alerts that are complete. */
  push(records: Table): (Anomaly | BurstEnd)[] {
    if (records.rows === 0) return [];
    const table = this.#parts.select(records);
    const room = this.#nextLesson - this.#received;
    if (table.rows > room) {
      return [sliceRows(table, 0, room), sliceRows(table, room, table.rows)].flatMap((part) => this.push(part));
    }
    this.#received += table.rows;
    this.#bursts.allow(this.#alertRate * table.rows);
    appendTable(this.#recent, table);
    if (this.#scorer) this.#judge(this.#scorer.score(table), true);
    if (table.rows === room) this.#relearn();
    const alerts = this.#take();
    if (this.#scorer) this.#forget();
    return alerts;
  }

  /** Returns every alert so far, for a stream that has paused. */
  flush(): (Anomaly | BurstEnd)[] {
    if (!this.#scorer && this.#received >= MIN_LESSON) this.#relearn();
    this.#bursts.flush();
    return this.#take();
  }

  end(): (Anomaly | BurstEnd)[] {
    const alerts = this.flush();
    this.#bursts.closeAll();
    return [...alerts, ...this.#take()];
  }

  #take(): (Anomaly | BurstEnd)[] {
    const { explainer } = this.#parts;
    return this.#bursts.take().map((alert) => {
      if (!explainer || alert.type !== 'anomaly') return alert;
      this.#explain ??= explainer(concatTables(this.#recent));
      let start = this.#received;
      const table = this.#recent.findLast(({ rows }) => {
        start -= rows;
        return start <= alert.record;
      });
      return { ...alert, explanation: table && this.#explain(table, alert.record - start, alert.fields) };
    });
  }

  #relearn(): void {
    const isFirst = !this.#scorer;
    this.#scorer = this.#parts.learn(concatTables(this.#recent));
    this.#explain = undefined;
    this.#nextLesson = this.#received + Math.min(this.#received, MAX_INTERVAL);
    this.#bursts.closeAll();
    if (!isFirst) return;
    const reviews = [...this.#scorer.review()];
    this.#thresholds = this.#scorer.shares.map((share, kind) => {
      const threshold = new Threshold(share * STRANGE_SHARE * this.#alertRate);
      for (const { excess } of reviews) for (const bits of excess[kind]) threshold.add(bits);
      threshold.settle();
      return threshold;
    });
    // The strange records are known in advance here, so that early repeats need not spend their allowance.
    for (const { excess } of reviews) {
      this.#bursts.allow(-excess[0].filter((_, row) => this.#kindAt(excess, row) >= 0).length);
    }
    for (const scores of reviews) this.#judge(scores, false);
  }

  /** The first kind of anomaly that a row is, or -1. */
  #kindAt(excess: Scores['excess'], row: number): number {
    for (let kind = 0; kind < excess.length; kind++) if (excess[kind][row] > this.#thresholds[kind].bits) return kind;
    return -1;
  }

  #judge(scores: Scores, isNew: boolean): void {
    const thresholds = this.#thresholds;
    for (let row = 0; row < scores.excess[0].length; row++) {
      const found = this.#kindAt(scores.excess, row);
      for (let kind = 0; isNew && kind < thresholds.length; kind++) thresholds[kind].add(scores.excess[kind][row]);
      if (!isNew && found >= 0) this.#bursts.allow(1);
      this.#bursts.add(this.#judged++, scores, row, found < 0 ? undefined : scores.explain(row, found));
    }
  }

  #forget(): void {
    const recent = this.#recent;
    const limit = Math.min(MAX_ROWS, MAX_VALUES / recent[recent.length - 1].columns.length);
    let rows = sum(recent.map((table) => table.rows));
    while (rows - recent[0].rows >= limit) rows -= (recent.shift() as Table).rows;
  }
}
