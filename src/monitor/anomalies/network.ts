// A dependency network on the typed fields: each is coded from those that predict it best, whichever comes first.

import { range, sampleOf } from '../../arrays.ts';
import { countPresent, numberColumn, valueAt } from '../../records/columns.ts';
import type { Column, Table } from '../../records/table.ts';
import { variableName } from '../../stats/summary.ts';
import { formatNumber } from '../../text.ts';
import { findLines, type Line, residualsOf } from './lines.ts';
import { Pairs } from './pairs.ts';
import { ContextPredictor, LonePredictor, type Predictor } from './predictor.ts';
import { type Explanation, type Scorer, type Scores, type Surprise, strangest, textOf } from './scorer.ts';
import { contextsOf, ParentSearch } from './search.ts';
import { type Alphabet, alphabetFor, Bins, Dictionary, MISSING, SYMBOLS } from './symbols.ts';

/** Which record counts as the one before. */
export interface PastOptions {
  /** 0 treats records as independent. Default 1; the network never looks further back. */
  lags?: number;
  /** The field that names the entity with a past of its own. */
  by?: string;
}

/** The search is quadratic in the fields, so it takes those that are most often present. */
const MAX_FIELDS = 128;
/** The search looks at about this many pairs of values, within limits on its rows. */
const SEARCH_WORK = 6e6;
const FOLDS = 8;
/** The kinds of anomaly: a value that does not go with the rest of its record, and one that is strange by itself. */
const MISFIT = 0;
const STRANGER = 1;
/** A misfit is told as a clash, and not by its parents, when clashes are this much of its excess. */
const MOSTLY = 0.8;
const RISES_TO_A_FALL = 50;

/** A block of records. Field f has its symbols and numbers at f, and those of the record before at `fields + f`. */
interface Block {
  columns: Column[];
  symbols: Int32Array[];
  numbers: Float64Array[];
}

/** One way to code a field: its symbol given its parents' symbols, or its distance from a line. */
interface Check {
  field: number;
  kind: number;
  parents: number[];
  line?: Line;
  alphabet: Alphabet;
  predictor: Predictor;
}

/** For each row, the highest value of any field. */
function highest(fields: readonly Float32Array[], rows: number): Float32Array {
  const values = new Float32Array(rows);
  for (const own of fields) for (let row = 0; row < rows; row++) if (own[row] > values[row]) values[row] = own[row];
  return values;
}

/** For each row, the value before it in its entity. `last` carries each entity's value from block to block. */
function earlierOf<Values extends Int32Array | Float64Array>(
  values: Values,
  last: Values,
  entities?: Int32Array,
): Values {
  const earlier = values.slice() as Values;
  if (entities) {
    for (let row = 0; row < values.length; row++) {
      earlier[row] = last[entities[row]];
      last[entities[row]] = values[row];
    }
  } else if (values.length > 0) {
    earlier.copyWithin(1, 0);
    earlier[0] = last[0];
    last[0] = values[values.length - 1];
  }
  return earlier;
}

/** Whether values rise far more often than they fall. Without `earlier` ones, each follows the row before. */
function keepsRising(values: Float64Array, earlier?: Float64Array): boolean {
  let [rises, falls] = [0, 0];
  for (let row = 1; row < values.length; row++) {
    const step = values[row] - (earlier ? earlier[row] : values[row - 1]);
    rises += Number(step > 0);
    falls += Number(step < 0);
  }
  return rises > RISES_TO_A_FALL * (falls + 1);
}

/** Learns its parents once, from a table, and goes on counting the records that it scores. */
export class Network implements Scorer {
  readonly shares = [0.85, 0.15];
  readonly #fields: { name: string; alphabet: Alphabet }[];
  readonly #by?: string;
  readonly #entities = new Dictionary();
  /** For each field, every entity's last symbol and number. Empty without lags. */
  readonly #last: { symbols: Int32Array; numbers: Float64Array }[];
  readonly #checks: Check[];
  readonly #pairs: Pairs;
  readonly #trainingRows: number;
  #training?: Block;

  constructor(table: Table, { lags = 1, by }: PastOptions = {}) {
    this.#fields = table.columns
      .map((column) => ({
        name: column.name,
        alphabet: alphabetFor(column) as Alphabet,
        present: countPresent(column.values),
      }))
      .filter(({ alphabet }) => alphabet)
      .sort((a, b) => b.present - a.present || (a.name < b.name ? -1 : 1))
      .slice(0, MAX_FIELDS);
    this.#by = by;
    const entities = by === undefined ? 1 : SYMBOLS;
    this.#last = (lags > 0 ? this.#fields : []).map(() => ({
      symbols: new Int32Array(entities),
      numbers: new Float64Array(entities).fill(Number.NaN),
    }));
    this.#trainingRows = table.rows;
    this.#training = this.#encode(table);
    this.#checks = this.#search(this.#training);
    for (const check of this.#checks) {
      check.predictor.code(...this.#inputs(check, this.#training));
      check.predictor.usual.settle();
    }
    const { symbols } = this.#training;
    this.#pairs = new Pairs(
      this.#fields.map(({ alphabet }, field) => (alphabet instanceof Bins ? [] : symbols[field])),
    );
    this.#pairs.code(symbols, table.rows);
  }

  /** Each stretch of the rows is taken out of the counts and then scored, so that it cannot vouch for itself. */
  *review(): Iterable<Scores> {
    const { columns, symbols, numbers } = this.#training as Block;
    const rows = this.#trainingRows;
    for (let fold = 0; fold < FOLDS; fold++) {
      const span = [fold, fold + 1].map((edge) => Math.floor((edge * rows) / FOLDS));
      const block = {
        columns: columns.map((column) => ({ ...column, values: column.values.subarray(...span) })),
        symbols: symbols.map((values) => values.subarray(...span)),
        numbers: numbers.map((values) => values.subarray(...span)),
      };
      for (const check of this.#checks) check.predictor.code(...this.#inputs(check, block), -1);
      this.#pairs.code(block.symbols, span[1] - span[0], -1);
      yield this.#judge(block, span[1] - span[0]);
    }
  }

  score(table: Table): Scores {
    this.#training = undefined;
    return this.#judge(this.#encode(table), table.rows);
  }

  #encode({ columns: given, rows }: Table): Block {
    const named = new Map(given.map((column) => [column.name, column]));
    const columnOf = (name: string): Column =>
      named.get(name) ?? numberColumn(name, new Float64Array(rows).fill(Number.NaN));
    const columns = this.#fields.map(({ name }) => columnOf(name));
    const symbols = columns.map((column, field) => this.#fields[field].alphabet.encode(column));
    const numbers = columns.map(({ values }) => values);
    const entities = this.#by === undefined ? undefined : this.#entities.encode(columnOf(this.#by));
    for (const [field, last] of this.#last.entries()) {
      symbols.push(earlierOf(symbols[field], last.symbols, entities));
      numbers.push(earlierOf(numbers[field], last.numbers, entities));
    }
    return { columns, symbols, numbers };
  }

  #search({ symbols, numbers }: Block): Check[] {
    const count = this.#fields.length;
    const hasPast = this.#last.length > 0;
    const size = Math.round(Math.min(Math.max(SEARCH_WORK / count ** 2, 500), 4000));
    const search = new ParentSearch(
      symbols.map((values) => sampleOf(values, size)),
      count,
    );
    const binned = this.#fields.flatMap(({ alphabet }, field): Check[] => [
      ...search.choose(field, hasPast ? count + field : undefined).map(({ parents, alpha }) => ({
        field,
        kind: MISFIT,
        parents,
        alphabet,
        predictor: new ContextPredictor(alpha),
      })),
      { field, kind: STRANGER, parents: [], alphabet, predictor: new LonePredictor(alphabet) },
    ]);

    // A counter leaves every bin for good, so only its line can say what is strange.
    const isCounter = this.#fields.map(
      ({ alphabet }, field) => alphabet instanceof Bins && keepsRising(numbers[field], numbers[count + field]),
    );
    const checks = binned.filter(({ field }) => !isCounter[field]);

    const measures = range(count).filter((field) => this.#fields[field].alphabet instanceof Bins);
    const places = hasPast ? [...measures, ...measures.map((field) => count + field)] : measures;
    const lines = findLines(
      places.map((place) => sampleOf(numbers[place], size)),
      measures.length,
    );
    for (const [index, found] of lines.entries()) {
      if (!found) continue;
      const field = measures[index];
      const line = { ...found, parents: found.parents.map((parent) => places[parent]) };
      const residuals = residualsOf(line, numbers[field], numbers);
      if (residuals.every(Number.isNaN)) continue;
      // An exact line leaves only rounding errors, which grow with the values and mean nothing.
      const precision = 1e-9 * numbers[field].reduce((largest, value) => Math.max(largest, Math.abs(value) || 0), 0);
      const alphabet = new Bins(residuals, precision);
      const kind = line.parents.some((parent) => parent < count) ? MISFIT : STRANGER;
      checks.push({ field, kind, parents: line.parents, line, alphabet, predictor: new LonePredictor(alphabet) });
    }
    return checks;
  }

  /** The symbols that a check codes, and their contexts. */
  #inputs({ field, parents, line, alphabet }: Check, { symbols, numbers, columns }: Block): [Int32Array, Int32Array] {
    if (!line)
      return [
        symbols[field],
        contextsOf(
          parents.map((parent) => symbols[parent]),
          symbols[field].length,
        ),
      ];
    const distances = alphabet.encode({ ...columns[field], values: residualsOf(line, numbers[field], numbers) });
    const isMissing = new Int32Array(distances.length);
    for (let row = 0; row < distances.length; row++) if (distances[row] === MISSING) isMissing[row] = 1;
    return [distances, isMissing];
  }

  /** A field's excess is the sum over its checks of one kind and its clashes, and a record's is that of its strangest field. */
  #judge(block: Block, rows: number): Scores {
    const [checks, count] = [this.#checks, this.#fields.length];
    const inputs = checks.map((check) => this.#inputs(check, block));
    const costs = checks.map(({ predictor }, index) => predictor.code(...inputs[index]));
    const clashes = this.#pairs.code(block.symbols, rows);
    const byField = this.shares.map((_, kind) =>
      kind === MISFIT ? clashes.excess.map((bits) => bits.slice()) : this.#fields.map(() => new Float32Array(rows)),
    );
    for (const [index, { field, kind }] of checks.entries()) {
      const [own, sums] = [costs[index].excess, byField[kind][field]];
      for (let row = 0; row < rows; row++) if (own[row] > 0) sums[row] += own[row];
    }

    // A finder is a check or, past those, a pair of fields.
    const fromCheck = (field: number, row: number, kind: number): [Surprise, finder: number] => {
      const own = range(checks.length).filter((index) => checks[index].field === field);
      const finder = own
        .filter((index) => checks[index].kind === kind)
        .reduce((best, index) => (costs[index].excess[row] > costs[best].excess[row] ? index : best));
      // A value that is strange by itself is still best told against what its parents promised.
      const [best] = own;
      const isTelling =
        costs[best].expected[row] !== inputs[best][0][row] && costs[best].bits[row] >= costs[finder].bits[row] / 2;
      const teller = checks[finder].parents.length === 0 && isTelling ? best : finder;
      const { expected, bits } = costs[teller];
      return [this.#describe(checks[teller], { expected: expected[row], bits: bits[row] }, block, row), finder];
    };
    const fromClash = (field: number, row: number): [Surprise, finder: number] => {
      const partner = clashes.partners[field][row];
      const cost = this.#pairs.given(field, block.symbols[field][row], partner, block.symbols[partner][row]);
      const check = { field, parents: [partner], alphabet: this.#fields[field].alphabet };
      return [this.#describe(check, cost, block, row), checks.length + field * count + partner];
    };
    // Each field's first check is its best predictor.
    const firsts = costs.filter((_, index) => !checks[index].line && checks[index].field !== checks[index - 1]?.field);
    const explain = (row: number, kind: number): Explanation => {
      const excess = byField[kind].map((sums) => sums[row]);
      const found = strangest(excess).map((field) =>
        kind === MISFIT && clashes.excess[field][row] > MOSTLY * excess[field]
          ? fromClash(field, row)
          : fromCheck(field, row, kind),
      );
      const bits = firsts.reduce((sum, { bits }) => sum + bits[row], 0);
      return { bits, fields: found.map(([surprise]) => surprise), finder: found[0][1] };
    };
    const signature = (row: number, finder: number): number => {
      const pair = finder - checks.length;
      if (pair >= 0) return block.symbols[pair % count][row] * SYMBOLS + block.symbols[Math.floor(pair / count)][row];
      const [symbols, contexts] = inputs[finder];
      return contexts[row] * SYMBOLS + checks[finder].alphabet.likenessOf(symbols[row]);
    };
    return { excess: byField.map((fields) => highest(fields, rows)), explain, signature };
  }

  #describe(
    { field, parents, line, alphabet }: Omit<Check, 'kind' | 'predictor'>,
    cost: { expected: number; bits: number },
    block: Block,
    row: number,
  ): Surprise {
    const count = this.#fields.length;
    let expected = alphabet.decode(cost.expected);
    if (line)
      expected = line.parents.reduce(
        (sum, parent, term) => sum + line.slopes[term] * block.numbers[parent][row],
        line.intercept,
      );
    if (alphabet instanceof Bins && typeof expected === 'number') expected = formatNumber(expected);
    const given = parents.map((parent) => {
      if (parent < count)
        return { field: this.#fields[parent].name, value: textOf(valueAt(block.columns[parent], row)) };
      const { name, alphabet } = this.#fields[parent - count];
      const symbol = block.symbols[parent][row];
      const value =
        alphabet instanceof Bins && symbol !== MISSING ? block.numbers[parent][row] : alphabet.decode(symbol);
      return { field: variableName(name, 1), value: textOf(value) };
    });
    const value = textOf(valueAt(block.columns[field], row));
    return { field: this.#fields[field].name, value, expected: textOf(expected), bits: cost.bits, given };
  }
}
