import { indicatorLevels, indicatorOf } from '../discovery/correlations.ts';
import { BnstreamError } from '../errors.ts';
import { isNumeric, numberColumn, withLevels } from '../records/columns.ts';
import type { Column } from '../records/table.ts';
import { dot, type Matrix, regressEach, submatrix } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import { type Summary, variableName } from '../stats/summary.ts';
import { quote } from '../text.ts';
import type { Cause } from './estimators.ts';
import { depthOf, type Place, type Term } from './query.ts';

/** Keeps the matrix within 20 MB, and its making within seconds. */
const MOST_COLUMNS = 1500;

/** What an estimator needs, and no more. */
export interface Problem {
  covariance: Matrix;
  causes: Cause[];
  outcome: number;
}

/** A level's indicator, or with no level the field's own number or rank. */
type Feature = string | undefined;

/** The covariance of some fields as numbers, reaching as far into the past as the terms need. */
export class LinearSystem {
  readonly covariance: Matrix;
  /** How many records have all the fields. */
  readonly count: number;
  readonly #features = new Map<string, Feature[]>();
  readonly #starts = new Map<string, number>();

  /** `places` are the variables to adjust for. When a term is lagged, their fields are taken at every lag. */
  constructor(summary: Summary, terms: readonly Term[], places: readonly Place[]) {
    const columns = new Map(summary.sample.columns.map((column) => [column.name, column]));
    for (const { field } of [...terms, ...places]) {
      if (this.#features.has(field)) continue;
      const column = columns.get(field) ?? lacking(field);
      const asked = terms.filter((term) => term.field === field).map(({ level }) => level);
      const levels = isNumeric(column) ? [undefined] : indicatorLevels(column, summary.sample.weights);
      this.#features.set(field, [...new Set([...asked, ...levels])]);
    }

    const [delay, lags] = [depthOf(terms), depthOf(summary.variables)];
    const slices = (count: number): Place[] =>
      Array.from({ length: count }, (_, lag) => [...this.#features.keys()].map((field) => ({ field, lag }))).flat();
    const width = [...this.#features.values()].flat().length;
    if (delay > 0 && width * (lags + delay + 1) > MOST_COLUMNS) {
      const size = `${this.#features.size} fields over ${lags + delay} records`;
      throw new BnstreamError('BAD_DATA', `An effect through ${size} is past the limit: use fewer fields or lags`);
    }
    const laidOut = this.#layOut(delay > 0 ? slices(lags + delay + 1) : [...terms, ...places]);
    const observed = laidOut.filter(({ lag }) => delay === 0 || lag <= lags);
    const names = observed.map(({ field, lag }) => variableName(field, lag));
    const chosen = names.map((name) => columns.get(name) ?? lacking(name));
    const moments = chosen.every(isNumeric)
      ? summary.select(names).moments
      : Moments.fromTable({
          ...summary.sample,
          columns: observed.flatMap(({ field }, index) => this.#encode(field, chosen[index], columns)),
        });
    this.count = moments.count;
    this.covariance = delay > 0 ? carryForward(moments.covariance(), width, delay) : moments.covariance();
  }

  column(term: Term): number {
    return this.#columns(term)[this.#featuresOf(term.field).indexOf(term.level)];
  }

  deviation(term: Term): number {
    const column = this.column(term);
    return Math.sqrt(this.covariance[column][column]);
  }

  /** The part of the matrix that holds the causes, their parents and the outcome. */
  problem(causes: readonly Term[], parents: readonly (readonly Place[])[], outcome: Term): Problem {
    const used: number[] = [];
    const use = (column: number): number => (used.includes(column) ? used.indexOf(column) : used.push(column) - 1);
    return {
      outcome: use(this.column(outcome)),
      causes: causes.map((cause, index) => ({
        variable: use(this.column(cause)),
        parents: [...new Set(parents[index].flatMap((parent) => this.#columns(parent)))].map(use),
      })),
      covariance: submatrix(this.covariance, used),
    };
  }

  #featuresOf(field: string): Feature[] {
    return this.#features.get(field) ?? lacking(field);
  }

  #columns({ field, lag }: Place): number[] {
    const name = variableName(field, lag);
    const start = this.#starts.get(name) ?? lacking(name);
    return this.#featuresOf(field).map((_, index) => start + index);
  }

  /** Gives each distinct place its columns, and returns those places. */
  #layOut(places: readonly Place[]): Place[] {
    let next = 0;
    return places.filter(({ field, lag }) => {
      if (this.#starts.has(variableName(field, lag))) return false;
      this.#starts.set(variableName(field, lag), next);
      next += this.#featuresOf(field).length;
      return true;
    });
  }

  #encode(field: string, column: Column, columns: ReadonlyMap<string, Column>): Column[] {
    if (isNumeric(column)) return [column];
    return this.#featuresOf(field).map((level) =>
      level === undefined
        ? numberColumn(column.name, withLevels(column, columns.get(field)?.levels ?? []).values)
        : indicatorOf(column, level),
    );
  }
}

export function lacking(name: string): never {
  throw new BnstreamError('BAD_DATA', `The effect must allow for ${quote(name)}, which is not among the fields in use`);
}

/**
 * Puts `steps` newer records in front of a covariance of slices `width` wide, the newest first. Each follows from
 * those before it as the observed present does: a vector autoregression. A cause many records back then has its own
 * parents in the matrix, with no need to summarise more lags.
 */
function carryForward(observed: Matrix, width: number, steps: number): Matrix {
  const indices = [...observed.keys()];
  const [present, past] = [indices.slice(0, width), indices.slice(width)];
  const weights = regressEach(observed, present, past);
  const noise = present.map((a) => present.map((b) => observed[a][b] - dot(weights[a], observed[b].slice(width))));
  const size = observed.length + steps * width;
  const matrix = Array.from({ length: size }, (_, row) =>
    Array.from({ length: size }, (_, column) => observed[row - steps * width]?.[column - steps * width] ?? 0),
  );
  for (let start = (steps - 1) * width; start >= 0; start -= width) {
    // The older rows go first, since the new slice's own covariances are made from theirs.
    for (let row = size - 1; row >= start; row--) {
      const withPast = matrix[row].slice(start + width, start + observed.length);
      for (const a of present) {
        matrix[row][start + a] = dot(weights[a], withPast) + (noise[a][row - start] ?? 0);
        matrix[start + a][row] = matrix[row][start + a];
      }
    }
  }
  return matrix;
}
