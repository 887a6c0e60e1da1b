// The records against which a single record is judged, as categories, with the graph that holds for all of them.

import { argMax, sum } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import type { Graph } from '../graph/graph.ts';
import { extendToDag } from '../graph/orientation.ts';
import { isNumeric } from '../records/columns.ts';
import { unknownField } from '../records/names.ts';
import { type Summary, summarize } from '../stats/summary.ts';
import { quote } from '../text.ts';
import { Bins } from './bins.ts';
import { levelCounts } from './correlations.ts';
import { type CodedRows, completeRows, toCodedRows } from './g-squared.ts';
import { ges } from './ges.ts';
import { populationScore } from './gfci.ts';
import type { Discovery, LearnOptions } from './learner.ts';
import { type Family, familyOf, rowsLike } from './record-score.ts';
import { requireRecords } from './search.ts';

/** More would leave too few records like any one. */
const BINS = 3;

/** A record's value for each variable, by its name, as in `{ status: 500, 'load[-1]': 0.9 }`. Any may be missing. */
export type RecordValues = Readonly<Record<string, string | number | boolean | null | undefined>>;

/** How unexpected one value of a record is, among the records that share its parents' values. */
export interface Surprise {
  field: string;
  /** For a number, the range that it falls in. */
  value: string;
  expected: string;
  bits: number;
  /** The parents that matter for this record, with their values. */
  given: { name: string; value: string }[];
}

export class Population {
  /** The same variables, with numbers in bins. */
  readonly summary: Summary;
  readonly rows: CodedRows;
  readonly found: Discovery;
  /** The score needs one set of parents for each node, so one DAG stands for the class. */
  readonly dag: Graph;
  readonly families: readonly Family[];
  readonly #bins: ReadonlyMap<string, Bins>;
  /** For each variable, the levels that its codes stand for. */
  readonly #levels: readonly (readonly string[])[];

  /** `leftOut` is a row of the sample that must not vouch for itself. */
  constructor(whole: Summary, options: LearnOptions, leftOut?: number) {
    const { variables, sample } = whole;
    requireRecords(sample.rows === 0 ? 0 : whole.count);
    const numbers = sample.columns.filter((column, index) => isNumeric(column) && variables[index].lag === 0);
    this.#bins = new Map(numbers.map((column) => [column.name, new Bins(column, BINS, sample.weights)]));
    const weights = Float64Array.from({ length: sample.rows }, (_, row) =>
      sample.intervened?.[row].length ? 0 : Math.max(0, (sample.weights?.[row] ?? 1) - Number(row === leftOut)),
    );
    const columns = sample.columns.map(
      (column, index) => this.#bins.get(variables[index].field)?.apply(column) ?? column,
    );
    const isAsGiven = numbers.length === 0 && leftOut === undefined && !sample.intervened;
    this.summary = isAsGiven ? whole : summarize({ columns, rows: sample.rows, weights });

    const { table } = this.summary.counts;
    this.#levels = table.columns.map((column) => {
      const counts = levelCounts(column, table.weights);
      return column.levels.filter((_, level) => counts[level] > 0);
    });
    this.rows = completeRows(toCodedRows(table));
    this.found = ges(this.summary, { ...options, score: populationScore(this.summary), maxGiven: undefined });
    if (numbers.length > 0) this.found.notes.push(`Numbers with many values are cut into ${BINS} ranges`);
    this.dag = extendToDag(this.found.graph, { force: true });
    this.families = variables.map((_, node) => familyOf(this.rows, node, this.dag.parents(node)));
  }

  /** The record's level of each variable, by name, or undefined where it has none. */
  levelsOf(record: RecordValues): (string | undefined)[] {
    const { variables } = this.summary;
    const names = variables.map(({ name }) => name);
    if (!names.some((name) => Object.hasOwn(record, name))) throw unknownField(Object.keys(record)[0] ?? '', names);
    return variables.map(({ name, field }) => {
      const value = Object.hasOwn(record, name) ? (record[name] ?? '') : '';
      const bins = this.#bins.get(field);
      if (value === '' || !bins) return String(value) || undefined;
      const level = bins.levels[bins.indexOf(Number(value))];
      if (level !== undefined) return level;
      throw new BnstreamError(
        'BAD_OPTION',
        `The record's ${quote(name)} must be a number, not ${quote(String(value))}`,
      );
    });
  }

  /** The levels as codes of `rows`, with -1 for one that is missing or new. */
  encode(levels: readonly (string | undefined)[]): number[] {
    return levels.map((level, variable) => (level === undefined ? -1 : this.#levels[variable].indexOf(level)));
  }

  /** The surprise of each present field under its parents in `dag`, the largest first. */
  surprises(dag: Graph, levels: readonly (string | undefined)[]): Surprise[] {
    const record = this.encode(levels);
    const surprises = dag.byName.flatMap((node): Surprise[] => {
      const [{ field, lag }, value] = [dag.nodes[node], levels[node]];
      if (lag > 0 || value === undefined) return [];
      const parents = dag.parents(node).filter((parent) => record[parent] >= 0);
      const countsGiven = (given: readonly number[]): Float64Array => {
        const counts = new Float64Array(this.#levels[node].length);
        for (const row of rowsLike(this.rows, record, given)) {
          counts[this.rows.columns[node].values[row]] += this.rows.weights[row];
        }
        return counts;
      };
      const counts = countsGiven(parents);
      const width = counts.length + Number(record[node] < 0);
      const prior = 1 / parents.reduce((cells, parent) => cells * this.#levels[parent].length, width);
      const bits = -Math.log2(((counts[record[node]] ?? 0) + prior) / (sum(counts) + width * prior));
      const expected = this.#levels[node][argMax(sum(counts) > 0 ? counts : countsGiven([]))];
      const given = parents.map((parent) => ({ name: dag.nodes[parent].name, value: levels[parent] as string }));
      return [{ field, value, expected, bits, given }];
    });
    return surprises.sort((a, b) => b.bits - a.bits);
  }
}
