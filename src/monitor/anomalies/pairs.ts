// Counts of every pair of common values. They catch the broken rules that no field's few parents stand for.
import { argMax, sum } from '../../arrays.ts';
import { MISSING } from './symbols.ts';

/** The table of pairs is this wide. A value needs a few records to be among them. */
const MAX_VALUES = 768;
const MIN_COUNT = 2;
/** A pair clashes when it has occurred this many times less often than chance would have it. */
const MIN_SHORTFALL = 8;
/** What a pair that has never occurred is counted as. */
const UNSEEN = 0.25;

/** For each field and row: the bits by which its value clashes with the others, and the field it clashes with most. */
export interface Clashes {
  excess: Float32Array[];
  partners: Uint8Array[];
}

/** The symbols of one field that occur often enough, each with its count. */
function commonSymbols(symbols: Iterable<number>): [symbol: number, count: number][] {
  const counts = new Map<number, number>();
  for (const symbol of symbols) if (symbol !== MISSING) counts.set(symbol, (counts.get(symbol) ?? 0) + 1);
  return [...counts].filter(([, count]) => count >= MIN_COUNT);
}

export class Pairs {
  /** For each field, its values' symbols. Values are numbered field after field, from the field's start. */
  readonly #symbols: number[][];
  readonly #starts: number[] = [0];
  /** For each field, the value of each symbol, or -1. */
  readonly #values: Int32Array[];
  readonly #width: number;
  /** Only the half with the lower value first is filled. */
  readonly #pairCounts: Int32Array;
  readonly #valueCounts: Int32Array;
  readonly #fieldCounts: Int32Array;

  /** Chooses the values from each field's symbols, and counts nothing yet. */
  constructor(fields: readonly Iterable<number>[]) {
    const common = fields.map(commonSymbols);
    const ranked = common.flatMap((own) => own.map(([, count]) => count)).sort((a, b) => b - a);
    const floor = ranked[MAX_VALUES] ?? 0;
    this.#symbols = common
      .map((own) => own.flatMap(([symbol, count]) => (count > floor ? symbol : [])))
      .map((symbols) => (symbols.length > 1 ? symbols : []));
    this.#values = this.#symbols.map((symbols, field) => {
      const values = new Int32Array(Math.max(0, ...symbols) + 1).fill(-1);
      for (const [index, symbol] of symbols.entries()) values[symbol] = this.#starts[field] + index;
      this.#starts.push(this.#starts[field] + symbols.length);
      return values;
    });
    this.#width = this.#starts[fields.length];
    this.#pairCounts = new Int32Array(this.#width ** 2);
    this.#valueCounts = new Int32Array(this.#width);
    this.#fieldCounts = new Int32Array(fields.length);
  }

  /** Judges each row, and then counts it. A `weight` of -1 takes rows out again. */
  code(symbols: readonly Int32Array[], rows: number, weight = 1): Clashes {
    const count = this.#values.length;
    const [pairCounts, valueCounts, fieldCounts] = [this.#pairCounts, this.#valueCounts, this.#fieldCounts];
    const excess = this.#values.map(() => new Float32Array(rows));
    const partners = this.#values.map(() => new Uint8Array(rows));
    const [fields, values, worst] = [new Int32Array(count), new Int32Array(count), new Float32Array(count)];
    const [shares, totals] = [new Float64Array(count), new Float64Array(count)];
    const blame = (field: number, partner: number, row: number, bits: number): void => {
      if (excess[field][row] === 0 || bits > worst[field]) {
        worst[field] = bits;
        partners[field][row] = partner;
      }
      excess[field][row] += bits;
    };
    for (let row = 0; row < rows; row++) {
      let present = 0;
      for (let field = 0; field < count; field++) {
        const [known, symbol] = [this.#values[field], symbols[field][row]];
        if (symbol >= known.length || known[symbol] < 0) continue;
        fields[present] = field;
        values[present] = known[symbol];
        totals[present] = fieldCounts[field];
        shares[present++] = valueCounts[known[symbol]] / (fieldCounts[field] + 1);
        valueCounts[known[symbol]] += weight;
        fieldCounts[field] += weight;
      }
      for (let first = 0; first < present; first++) {
        const start = values[first] * this.#width;
        for (let second = first + 1; second < present; second++) {
          const found = pairCounts[start + values[second]] + UNSEEN;
          // A quick upper estimate of the count by chance, which few pairs get past.
          if (weight > 0 && shares[first] * totals[first] * shares[second] > MIN_SHORTFALL * found) {
            const estimate = shares[first] * shares[second] * Math.min(totals[first], totals[second]);
            const expected = this.#byChance(fields[first], values[first], fields[second], values[second], estimate);
            const bits = 2 * Math.log2(expected / (MIN_SHORTFALL * found));
            if (bits > 0) blame(fields[first], fields[second], row, bits);
            if (bits > 0) blame(fields[second], fields[first], row, bits);
          }
          pairCounts[start + values[second]] += weight;
        }
      }
    }
    return { excess, partners };
  }

  /** The field's commonest symbol beside a symbol of its partner, and the code length there of the symbol it has. */
  given(field: number, symbol: number, partner: number, partnerSymbol: number): { expected: number; bits: number } {
    const counts = this.#countsBeside(field, this.#values[partner][partnerSymbol]);
    const own = counts[this.#symbols[field].indexOf(symbol)];
    return { expected: this.#symbols[field][argMax(counts)], bits: Math.log2(sum(counts) / own) };
  }

  /** No more than the records in which either value met the other's field, for fields that seldom come together. */
  #byChance(field: number, value: number, other: number, otherValue: number, estimate: number): number {
    return Math.min(estimate, sum(this.#countsBeside(field, otherValue)), sum(this.#countsBeside(other, value)));
  }

  #countsBeside(field: number, other: number): number[] {
    return this.#symbols[field].map((_, index) => {
      const value = this.#starts[field] + index;
      return this.#pairCounts[Math.min(value, other) * this.#width + Math.max(value, other)];
    });
  }
}
