// A field's values as small integers, which are what the network counts.
import { sampleOf } from '../../arrays.ts';
import { distinctValues } from '../../bandit/levels.ts';
import { countPresent, isNumeric, presentValues } from '../../records/columns.ts';
import type { Column } from '../../records/table.ts';

/** Symbols stay below this, so that two make one 32-bit key. */
export const SYMBOLS = 1 << 15;
export const MISSING = 0;
/** Any new value once the dictionary is full. */
const OTHER = 1;

/** Turns values into symbols, and a symbol into a value that a person can read. */
export interface Alphabet {
  encode(column: Column): Int32Array;
  /** The symbol's value, or a typical one. Undefined when the field is missing. */
  decode(symbol: number): string | number | undefined;
  /** The further bits that a symbol costs when it has never occurred. */
  remoteness(symbol: number): number;
  /** The same number for symbols that are strange in the same way. */
  likenessOf(symbol: number): number;
}

/** Each value is its own symbol. */
export class Dictionary implements Alphabet {
  readonly #symbols = new Map<string | number, number>();
  readonly #values: (string | number | undefined)[] = [undefined, 'a rare value'];

  encode(column: Column): Int32Array {
    const { values, levels } = column;
    const symbols = new Int32Array(values.length);
    const known = isNumeric(column) ? undefined : levels.map((level) => this.#symbolOf(level));
    for (let row = 0; row < symbols.length; row++) {
      const value = values[row];
      if (!Number.isNaN(value)) symbols[row] = known ? known[value] : this.#symbolOf(value);
    }
    return symbols;
  }

  decode(symbol: number): string | number | undefined {
    return this.#values[symbol];
  }

  remoteness(): number {
    return 0;
  }

  likenessOf(symbol: number): number {
    return symbol;
  }

  #symbolOf(value: string | number): number {
    const symbol = this.#symbols.get(value);
    if (symbol !== undefined) return symbol;
    if (this.#values.length === SYMBOLS) return OTHER;
    this.#symbols.set(value, this.#values.length);
    return this.#values.push(value) - 1;
  }
}

const SHARES = [1 / 256, 1 / 64, 1 / 16, 1 / 8, 2 / 8, 3 / 8, 4 / 8, 5 / 8, 6 / 8, 7 / 8, 15 / 16, 63 / 64, 255 / 256];
/** The power of two above the number of cuts. */
const PADDED_CUTS = 16;
/** The cuts are taken from this many values. */
const CUT_SAMPLE = 4096;
/** The bins on each side of the usual range, each twice as wide as the one before. */
const OUTER = 24;
const FIRST_INNER = 1 + 2 * OUTER;

/** Numbers in bins that are finer towards the tails, and then widen without end. */
export class Bins implements Alphabet {
  readonly #cuts: readonly number[];
  /** Whether so many values equal a cut that it is a bin of its own. */
  readonly #isAtom: readonly boolean[];
  /** The width of the first bin below the cuts, and above them. */
  readonly #units: readonly number[];

  constructor(values: Float64Array, precision = 0) {
    const sorted = sampleOf(presentValues(values), CUT_SAMPLE).sort();
    const cuts = [...new Set(SHARES.map((share) => sorted[Math.floor(share * sorted.length)]))];
    const median = sorted[sorted.length >> 1];
    const span = cuts[cuts.length - 1] - cuts[0] || Math.abs(median) || 1;
    this.#cuts = cuts;
    this.#isAtom = cuts.map((cut) => sorted.lastIndexOf(cut) - sorted.indexOf(cut) >= sorted.length / 16);
    this.#units = [median - cuts[0], cuts[cuts.length - 1] - median].map((side) =>
      Math.max(side / 2, span / 8, precision),
    );
  }

  encode({ values }: Pick<Column, 'values'>): Int32Array {
    const cuts = this.#cuts;
    const last = cuts.length - 1;
    const outward = (distance: number, side: number): number =>
      1 + side * OUTER + Math.min(Math.floor(Math.log2(1 + distance / this.#units[side])), OUTER - 1);
    const padded = new Float64Array(PADDED_CUTS).fill(Number.POSITIVE_INFINITY);
    padded.set(cuts);
    const symbols = new Int32Array(values.length);
    for (let row = 0; row < symbols.length; row++) {
      const value = values[row];
      if (value < cuts[0]) symbols[row] = outward(cuts[0] - value, 0);
      else if (value > cuts[last]) symbols[row] = outward(value - cuts[last], 1);
      else if (!Number.isNaN(value)) {
        let bin = 0;
        // Halving by arithmetic has no branch to mispredict.
        for (let step = PADDED_CUTS >> 1; step > 0; step >>= 1) bin += step * +(value > padded[bin + step - 1]);
        const isAtom = value === padded[bin] && this.#isAtom[bin];
        symbols[row] = FIRST_INNER + (isAtom ? 2 * bin + 1 : 2 * Math.max(bin, 1));
      }
    }
    return symbols;
  }

  decode(symbol: number): number | undefined {
    const cuts = this.#cuts;
    if (symbol === MISSING) return undefined;
    if (symbol < FIRST_INNER) {
      const distance = 1.5 * 2 ** ((symbol - 1) % OUTER) - 1;
      return symbol > OUTER ? cuts[cuts.length - 1] + distance * this.#units[1] : cuts[0] - distance * this.#units[0];
    }
    const bin = Math.min((symbol - FIRST_INNER) >> 1, cuts.length - 1);
    return (symbol - FIRST_INNER) % 2 === 1 ? cuts[bin] : (cuts[Math.max(bin - 1, 0)] + cuts[bin]) / 2;
  }

  remoteness(symbol: number): number {
    return symbol > MISSING && symbol < FIRST_INNER ? 2 * ((symbol - 1) % OUTER) : 0;
  }

  /** All that lie well outside the usual range, on one side, are alike. */
  likenessOf(symbol: number): number {
    return this.remoteness(symbol) > 0 ? 2 + (symbol > OUTER ? OUTER : 0) : symbol;
  }
}

/** Numbers with no more values than this are codes, such as ports and statuses. */
const MAX_CODES = 64;

/** The alphabet that suits a field, or none for one that says nothing: a time, or text that is new in most records. */
export function alphabetFor(column: Column): Alphabet | undefined {
  const present = countPresent(column.values);
  if (column.type === 'time' || present === 0) return undefined;
  const most = isNumeric(column) ? Math.min(MAX_CODES, present / 4) : Math.max(present / 2, 16);
  if (distinctValues(column, most).length <= most) return new Dictionary();
  return isNumeric(column) ? new Bins(column.values) : undefined;
}
