import type { RecordGraph } from './explain.ts';
import type { Explanation, Scores, Surprise } from './scorer.ts';

/** A strange record, or the first of a burst of them. */
export interface Anomaly {
  type: 'anomaly';
  /** Its number in the stream, from 0. */
  record: number;
  /** The code length of its fields. */
  bits: number;
  /** The strangest first. */
  fields: Surprise[];
  /** How many records of the burst are flagged. */
  count: number;
  /** The numbers of the first hundred of them. */
  records: number[];
  /** How many more only repeated it, once the alert rate was used up. */
  repeats: number;
  /** When an explanation was asked for. */
  explanation?: RecordGraph;
  /** The Kafka message that held the record. */
  partition?: number;
  offset?: string;
}

/** The final count of a burst that went on after its alert, which a pause in the stream had let out. */
export interface BurstEnd {
  type: 'burst';
  /** The record of the alert. */
  record: number;
  count: number;
  repeats: number;
}

interface Burst {
  alert: Anomaly;
  last: number;
  finder: number;
  signature: unknown;
  /** How many of its records have been reported. */
  reported: number;
}

/** A record joins a burst when it is strange in the same field within a few records, or just the same within more. */
const NEAR = 4;
const SAME = 16;
/** What lasts this many records is the new normal. */
const MAX_SPAN = 1000;
const MAX_LISTED = 100;

/** Gathers strange records into alerts. */
export class Bursts {
  /** How many more records the alert rate allows to be flagged. Strange ones may overdraw it, and repeats not. */
  #allowance = 0;
  #open: Burst[] = [];
  #ready: (Anomaly | BurstEnd)[] = [];

  allow(records: number): void {
    this.#allowance = Math.min(this.#allowance + records, MAX_SPAN);
  }

  /**
   * Takes every record in turn, with an explanation if it is strange. Repeats join a burst even without one, since
   * the scorer soon gets used to them.
   */
  add(record: number, scores: Scores, row: number, explanation?: Explanation): void {
    if (this.#open.length === 0 && !explanation) return;
    this.#close(({ alert, last }) => record - last > SAME || record - alert.record >= MAX_SPAN);
    const burst = this.#open.find(
      ({ alert, last, finder, signature }) =>
        (record - last <= NEAR && explanation?.fields[0].field === alert.fields[0].field) ||
        scores.signature(row, finder) === signature,
    );
    const isFlagged = explanation !== undefined || (burst !== undefined && this.#allowance >= 1);
    if (isFlagged) this.#allowance--;
    if (burst) {
      burst.last = record;
      if (!isFlagged) burst.alert.repeats++;
      else if (burst.alert.count++ < MAX_LISTED) burst.alert.records.push(record);
    } else if (explanation) {
      const { bits, fields, finder } = explanation;
      const alert: Anomaly = { type: 'anomaly', record, bits, fields, count: 1, records: [record], repeats: 0 };
      this.#open.push({ alert, last: record, finder, signature: scores.signature(row, finder), reported: 0 });
    }
  }

  /** Reports the open bursts as they stand. */
  flush(): void {
    for (const burst of this.#open) if (burst.reported === 0) this.#report(burst);
  }

  closeAll(): void {
    this.#close(() => true);
  }

  take(): (Anomaly | BurstEnd)[] {
    return this.#ready.splice(0);
  }

  #close(isOver: (burst: Burst) => boolean): void {
    if (!this.#open.some(isOver)) return;
    for (const burst of this.#open.filter(isOver)) this.#report(burst);
    this.#open = this.#open.filter((burst) => !isOver(burst));
  }

  #report(burst: Burst): void {
    const { record, count, records, repeats } = burst.alert;
    if (burst.reported === 0) this.#ready.push({ ...burst.alert, records: [...records] });
    else if (count + repeats > burst.reported) this.#ready.push({ type: 'burst', record, count, repeats });
    burst.reported = count + repeats;
  }
}
