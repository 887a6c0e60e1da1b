import { range, sum } from '../../arrays.ts';
import { recordAt, type Values } from '../../models/fields.ts';
import type { FieldScore, FittedModel } from '../../models/fitted-model.ts';
import type { Table } from '../../records/table.ts';
import { type Explanation, type Scorer, type Scores, strangest, textOf, UsualCost } from './scorer.ts';

/** The cost of a value to which a model gives no chance at all. */
const MAX_BITS = 100;

const bitsOf = ({ logProbability }: FieldScore): number => Math.min(-logProbability / Math.LN2, MAX_BITS);

/** Scores records with a model of `bnstream/models`, which stays as it was fitted. */
export class ModelScorer implements Scorer {
  readonly shares = [1];
  readonly #model: FittedModel;
  readonly #usual: Map<string, UsualCost>;
  readonly #lagged: FittedModel['fields'];
  /** The last few records, for a model with lags. */
  #earlier: Values[] = [];
  #first?: Table;

  /** The table shows what each field usually costs. */
  constructor(model: FittedModel, table: Table) {
    this.#model = model;
    this.#usual = new Map(model.fields.map(({ name }) => [name, new UsualCost()]));
    this.#lagged = model.fields.filter(({ lag }) => lag > 0);
    this.score(table);
    for (const usual of this.#usual.values()) usual.settle();
    this.#first = table;
  }

  review(): Scores[] {
    this.#earlier = [];
    return [this.score(this.#first as Table)];
  }

  score(table: Table): Scores {
    this.#first = undefined;
    const records = range(table.rows).map((row) => this.#withPast(recordAt(table, row)));
    const scores = records.map((record) => this.#model.fieldScores(record));
    const excesses = scores.map((fields) =>
      fields.map((score) => this.#usual.get(score.field)?.excessOf(bitsOf(score)) ?? 0),
    );
    const names = this.#model.fields.map(({ name }) => name);
    const explain = (row: number): Explanation => {
      const shown = (field: string): string | null => textOf(records[row][field]);
      const fields = strangest(excesses[row]).map((index) => {
        const { field, parents } = scores[row][index];
        const expected = textOf(this.#model.expected(records[row], field));
        const given = parents.map((parent) => ({ field: parent, value: shown(parent) }));
        return { field, value: shown(field), expected, bits: bitsOf(scores[row][index]), given };
      });
      return { bits: sum(scores[row].map(bitsOf)), fields, finder: names.indexOf(fields[0].field) };
    };
    const signature = (row: number, finder: number): string => {
      const parents = scores[row].find(({ field }) => field === names[finder])?.parents ?? [];
      return JSON.stringify([names[finder], ...parents].map((field) => records[row][field]));
    };
    // A sum, since a joint model spreads one surprise over the fields that take part in it.
    const excess = Float32Array.from(excesses, (own) => sum(own.filter((bits) => bits > 0)));
    return { excess: [excess], explain, signature };
  }

  #withPast(record: Values): Values {
    if (this.#lagged.length === 0) return record;
    const past = this.#lagged.map(({ name, field, lag }) => [name, this.#earlier.at(-lag)?.[field]]);
    this.#earlier = [...this.#earlier, record].slice(-Math.max(...this.#lagged.map(({ lag }) => lag)));
    return { ...record, ...Object.fromEntries(past) };
  }
}
