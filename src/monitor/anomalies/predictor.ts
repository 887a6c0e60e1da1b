import { Ids } from './ids.ts';
import { UsualCost } from './scorer.ts';
import { type Alphabet, SYMBOLS } from './symbols.ts';

/** Past this many combinations of a context and a symbol, new ones are passed over until the next relearning. */
const MAX_CELLS = 1 << 16;

/** Values with this share of the records are all taken to be equally common. */
const COMMON = 1 / 16;

/** Breaking a rule counts up to five times as much as going against a tendency. */
const emphasisOf = (commonestShare: number): number => 0.5 + 2 * commonestShare ** 8;

/** One predictor's verdict on each row of a block. */
export interface Costs {
  /** The symbol's code length. */
  bits: Float32Array;
  /** How far that lies beyond the usual. */
  excess: Float32Array;
  /** The likeliest symbol, just before the row was counted. */
  expected: Int32Array;
}

/** Codes symbols by their counts so far. */
export interface Predictor {
  readonly usual: UsualCost;
  /** Codes each row, and then counts it. A `weight` of -1 takes rows out again. */
  code(symbols: Int32Array, contexts: Int32Array, weight?: number): Costs;
}

const TABLE_BITS = 12;
const LOGARITHMS = Float64Array.from({ length: 1 << TABLE_BITS }, (_, count) => Math.log2(count));

/** The logarithm of a count, to a thousandth of a bit. It makes `LonePredictor` twice as fast as `Math.log2` does. */
function bitsOfCount(count: number): number {
  const shift = Math.max(0, 32 - TABLE_BITS - Math.clz32(count));
  return LOGARITHMS[count >>> shift] + shift;
}

function costsFor(rows: number): Costs {
  return { bits: new Float32Array(rows), excess: new Float32Array(rows), expected: new Int32Array(rows) };
}

function grown(array: Int32Array, size: number): Int32Array {
  if (size <= array.length) return array;
  const larger = new Int32Array(2 * size);
  larger.set(array);
  return larger;
}

function sizeOf(symbols: Int32Array): number {
  let largest = 0;
  for (let row = 0; row < symbols.length; row++) if (symbols[row] > largest) largest = symbols[row];
  return largest + 1;
}

/** Codes a symbol without parents. It finds new values and outliers. */
export class LonePredictor implements Predictor {
  readonly usual = new UsualCost();
  readonly #alphabet: Alphabet;
  #counts: Int32Array = new Int32Array();
  #records = 0;
  /** How many symbols have occurred once, which by Good and Turing is how ordinary a new one is. */
  #singles = 0;
  #commonest = 0;

  constructor(alphabet: Alphabet) {
    this.#alphabet = alphabet;
  }

  /** Rows whose context is not 0 are passed over. */
  code(symbols: Int32Array, contexts: Int32Array, weight = 1): Costs {
    const costs = costsFor(symbols.length);
    const counts = grown(this.#counts, sizeOf(symbols));
    this.#counts = counts;
    for (let row = 0; row < symbols.length; row++) {
      if (contexts[row] !== 0) continue;
      const symbol = symbols[row];
      const count = counts[symbol];
      const remoteness = count === 0 ? this.#alphabet.remoteness(symbol) : 0;
      const bits =
        bitsOfCount(this.#records + 1) -
        (count > this.#singles ? bitsOfCount(count) : Math.log2(this.#singles + 0.1)) +
        remoteness;
      costs.bits[row] = bits;
      costs.excess[row] = weight > 0 ? this.usual.excessOf(bits) : 0;
      costs.expected[row] = this.#commonest;

      counts[symbol] += weight;
      this.#records += weight;
      this.#singles += Number(count + weight === 1) - Number(count === 1);
      if (counts[symbol] > counts[this.#commonest]) this.#commonest = symbol;
    }
    return costs;
  }
}

/**
 * Codes a symbol in its parents' context by (n + α·p) / (total + α), where p is its share in all contexts. Its excess
 * is judged on what it costs beyond its cost alone, so it finds common values in the wrong place and not rare ones.
 */
export class ContextPredictor implements Predictor {
  readonly usual = new UsualCost();
  /** A small α says that a context seldom brings a new symbol. */
  readonly #alpha: number;
  readonly #contexts = new Ids(MAX_CELLS);
  readonly #cells = new Ids(MAX_CELLS);
  #cellCounts: Int32Array = new Int32Array();
  /** For each context: its total, its commonest symbol and that symbol's count. */
  #totals: Int32Array = new Int32Array();
  #symbolCounts: Int32Array = new Int32Array();
  #records = 0;

  constructor(alpha: number) {
    this.#alpha = alpha;
  }

  code(symbols: Int32Array, contexts: Int32Array, weight = 1): Costs {
    const rows = symbols.length;
    const costs = costsFor(rows);
    this.#cellCounts = grown(this.#cellCounts, this.#cells.size + rows);
    this.#totals = grown(this.#totals, 3 * (this.#contexts.size + rows));
    this.#symbolCounts = grown(this.#symbolCounts, sizeOf(symbols));
    const [cellCounts, totals, symbolCounts, alpha] = [this.#cellCounts, this.#totals, this.#symbolCounts, this.#alpha];
    for (let row = 0; row < rows; row++) {
      const symbol = symbols[row];
      const context = this.#contexts.of(contexts[row]);
      const cell = context < 0 ? -1 : this.#cells.of(context * SYMBOLS + symbol);
      if (cell < 0) continue;
      const start = 3 * context;
      const count = cellCounts[cell];
      const share = (symbolCounts[symbol] + 0.5) / (this.#records + 1);
      // The count that the symbol's share would give, against the one found. α damps both when they are small.
      const shortfall = Math.log2((totals[start] * Math.min(share, COMMON) + alpha * COMMON) / (count + alpha));
      const excess = weight > 0 ? this.usual.excessOf(Math.max(shortfall + 1, 0)) : 0;
      costs.excess[row] = excess > 0 ? excess * emphasisOf(totals[start + 2] / (totals[start] + 1)) : 0;
      costs.bits[row] = Math.log2((totals[start] + alpha) / (count + alpha * share));
      costs.expected[row] = totals[start + 1];

      cellCounts[cell] += weight;
      totals[start] += weight;
      symbolCounts[symbol] += weight;
      this.#records += weight;
      if (cellCounts[cell] > totals[start + 2] || symbol === totals[start + 1]) {
        totals[start + 1] = symbol;
        totals[start + 2] = cellCounts[cell];
      }
    }
    return costs;
  }
}
