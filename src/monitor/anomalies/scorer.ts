import type { Table } from '../../records/table.ts';

/** Why one field of a record is strange. */
export interface Surprise {
  field: string;
  /** Null when the field is missing. */
  value: string | null;
  expected: string | null;
  /** The value's code length. */
  bits: number;
  /** The parents from which another value was expected, as `field[-1]` for the record before. */
  given: { field: string; value: string | null }[];
}

/** Why a record is strange. */
export interface Explanation {
  /** The code length of the record's fields. */
  bits: number;
  /** The strangest first. */
  fields: Surprise[];
  /** Which part of the scorer found it. */
  finder: number;
}

/** The verdict on a block of records. */
export interface Scores {
  /** For each kind of anomaly and each row, the bits beyond the usual. */
  excess: readonly Float32Array[];
  explain(row: number, kind: number): Explanation;
  /** A value that is the same for two rows when the finder sees the same thing in both. */
  signature(row: number, finder: number): unknown;
}

/** Gives records their code lengths. */
export interface Scorer {
  /** Each kind's share of the alerts. Kinds are ranked apart, so that one cannot drown another. */
  readonly shares: readonly number[];
  /** Scores the rows that it learned from, in order. */
  review(): Iterable<Scores>;
  /** Scores the next rows of the stream. */
  score(table: Table): Scores;
}

export const textOf = (value: unknown): string | null => (value === undefined || value === null ? null : String(value));

const USUAL_SHARE = 0.98;
/** How fast the usual cost follows the stream, in bits a record. */
const USUAL_STEP = 0.05;

/** What a field usually costs: the bits that 98% of its values stay under. A random id is thus never a surprise. */
export class UsualCost {
  #bits = 0;
  #first?: number[] = [];

  /** How far a cost lies above the usual one, which then moves a little towards it. */
  excessOf(bits: number): number {
    this.#first?.push(bits);
    const excess = bits - this.#bits;
    this.#bits = Math.max(this.#bits + USUAL_STEP * (USUAL_SHARE - Number(excess <= 0)), 0);
    return excess;
  }

  /** Ends the first pass, and starts from its later half: the earlier was coded with too few counts. */
  settle(): void {
    const later = Float32Array.from(this.#first?.slice(this.#first.length >> 1) ?? []).sort();
    this.#bits = later[Math.floor(USUAL_SHARE * later.length)] ?? 0;
    this.#first = undefined;
  }
}

/** Of some fields with their excess, those that an alert names: the strangest, and a few that come near it. */
export function strangest(excess: readonly number[]): number[] {
  const ranked = [...excess.keys()].sort((a, b) => excess[b] - excess[a]);
  return ranked.filter((field) => excess[field] >= 0.3 * excess[ranked[0]]).slice(0, 4);
}
