import { argMax, sum } from '../arrays.ts';
import { oneOf, wholeNumber } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import type { Edge } from '../graph/graph.ts';
import { Random } from '../stats/random.ts';
import { fieldIndex } from './dataset.ts';
import { decodeValue, type ModelField, type Row, type Values, valueEncoder } from './fields.ts';
import { completions, drawUnknown, expectedValue, levelPosterior, logJoint } from './inference.ts';
import type { Distribution } from './method.ts';
import { METHOD_NAMES, METHODS, type MethodName } from './methods.ts';

/** The saved form of a {@link FittedModel}. */
export interface FittedModelJson {
  version: 1;
  method: MethodName;
  fields: readonly ModelField[];
  records: number;
  logLikelihood: number;
  parameters: number;
  score?: number;
  exact: boolean;
  notes: readonly string[];
  state: unknown;
}

/** How likely one field of a record was, given its parents. */
export interface FieldScore {
  field: string;
  /** A natural logarithm: of the probability, or for a number of the density. */
  logProbability: number;
  /** The fields that it was judged by. */
  parents: string[];
}

/** A model's guess at one field. */
export interface Prediction {
  /** The likeliest level, or the mean of a number. Null stands for a missing value. */
  value: string | number | null;
  /** The probability of each level. Empty for a number. */
  probabilities: Map<string, number>;
}

/**
 * A distribution over records, from `fitModel` or `FittedModel.fromJSON`. Its arrows are not causal.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { FittedModel, fitModel } from 'bnstream/models';
 *
 * const records = Array.from({ length: 90 }, (_, i) => ({ path: i % 3 ? '/' : '/old', status: i % 3 ? 'ok' : 'gone' }));
 * const model = FittedModel.fromJSON(JSON.parse(JSON.stringify(fitModel('table', records))));
 * assert.equal(model.predict({ path: '/old' }, 'status').value, 'gone');
 * assert.ok(model.logProbability({ path: '/', status: 'gone' }) < model.logProbability({ path: '/', status: 'ok' }));
 * ```
 */
export class FittedModel {
  readonly method: MethodName;
  readonly fields: readonly ModelField[];
  /** How many records it was fitted to. */
  readonly records: number;
  /** Of those records, as a natural logarithm. */
  readonly logLikelihood: number;
  /** The number of free parameters. */
  readonly parameters: number;
  /** -2 logLikelihood + parameters ln records. Lower is better. */
  readonly bic: number;
  /** The log marginal likelihood with the structure's prior, for a method that maximises it. Higher is better. */
  readonly score?: number;
  /** False when the search left out a part of its job to stay within its budget. */
  readonly exact: boolean;
  /** What to know before trusting the model, a sentence each. */
  readonly notes: readonly string[];
  readonly #saved: FittedModelJson;
  readonly #distribution: Distribution;
  readonly #encoders: ((value: unknown) => number)[];

  private constructor(saved: FittedModelJson) {
    this.method = saved.method;
    this.fields = saved.fields;
    this.records = saved.records;
    this.logLikelihood = saved.logLikelihood;
    this.parameters = saved.parameters;
    this.bic = -2 * saved.logLikelihood + saved.parameters * Math.log(saved.records);
    this.score = saved.score;
    this.exact = saved.exact;
    this.notes = saved.notes;
    this.#saved = saved;
    this.#distribution = METHODS[saved.method].open(saved.state, saved.fields);
    this.#encoders = saved.fields.map(valueEncoder);
  }

  /** Loads what `toJSON` gave. */
  static fromJSON(saved: FittedModelJson): FittedModel {
    if (saved?.version > 1) {
      throw new BnstreamError('NEWER_VERSION', `The model has version ${saved.version}: update bnstream to read it`);
    }
    try {
      if (saved.version !== 1) throw new TypeError('It has no version');
      oneOf('method', saved.method, METHOD_NAMES);
      return new FittedModel(saved);
    } catch (cause) {
      throw new BnstreamError('BAD_DATA', 'This is not a saved model: pass what toJSON() gave', { cause });
    }
  }

  /** The natural logarithm of a record's probability given its lagged fields. Numbers count by their density. */
  logProbability(record: Values): number {
    const row = this.#encode(record);
    if (this.#distribution.joint) return this.#distribution.joint.logProbability(this.#fill(row));
    const known = this.#distribution.conditionals.filter(({ child }) => !Number.isNaN(row[child]));
    return logJoint(known, this.#fill(row));
  }

  /** The same field by field. A field that the record lacks is left out, unless some were missing in training too. */
  fieldScores(record: Values): FieldScore[] {
    const row = this.#encode(record);
    const filled = this.#fill(row);
    return this.#distribution.conditionals
      .filter(({ child }) => !Number.isNaN(row[child]))
      .map((conditional) => ({
        field: this.fields[conditional.child].name,
        logProbability: conditional.logProbability(filled),
        parents: conditional.parents.map((parent) => this.fields[parent].name),
      }));
  }

  /** What a field's parents alone lead one to expect: the value that `fieldScores` would find least surprising. */
  expected(record: Values, field: string): Prediction['value'] {
    const index = fieldIndex(this.fields, field);
    const code = expectedValue(this.#distribution, this.fields, index, this.#fill(this.#encode(record)));
    return decodeValue(this.fields[index], code);
  }

  /** Predicts a field from all the others that the record has. Those that it lacks are averaged over by sampling. */
  predict(record: Values, field: string, options: { seed?: number } = {}): Prediction {
    const index = fieldIndex(this.fields, field);
    const { type, levels } = this.fields[index];
    const row = this.#fillLagged(this.#encode(record));
    row[index] = Number.NaN;
    const random = new Random(options.seed);
    if (type === 'number') {
      const { rows, weights } = completions(this.#distribution, row, random);
      return { value: sum(rows.map((drawn, draw) => drawn[index] * weights[draw])), probabilities: new Map() };
    }
    const posterior = levelPosterior(this.#distribution, row, index, levels.length, random);
    return {
      value: decodeValue(this.fields[index], argMax(posterior)),
      probabilities: new Map(levels.map((level, code) => [level, posterior[code]])),
    };
  }

  /** Draws records. With lagged fields they form a stream, each record depending on those before it. */
  sample(count: number, options: { seed?: number } = {}): Record<string, Prediction['value']>[] {
    wholeNumber('number of records', count, 0);
    const random = new Random(options.seed);
    const { joint, conditionals } = this.#distribution;
    const records: Record<string, Prediction['value']>[] = [];
    const modelled = conditionals.map(({ child }) => child).sort((a, b) => a - b);
    const keep = (row: Row): number =>
      records.push(
        Object.fromEntries(
          modelled.map((index) => [this.fields[index].name, decodeValue(this.fields[index], row[index])]),
        ),
      );
    const isStream = this.fields.some(({ lag }) => lag > 0);
    while (records.length < count) {
      const row = Float64Array.from(this.fields, ({ field, lag, typical }, index) => {
        if (lag === 0) return Number.NaN;
        const earlier = records.at(-lag);
        return earlier && Object.hasOwn(earlier, field) ? this.#encoders[index](earlier[field]) : typical;
      });
      if (joint) joint.complete(this.#fillLagged(row), isStream ? 1 : count, random).forEach(keep);
      else keep(drawUnknown(conditionals, this.#fillLagged(row), random));
    }
    return records;
  }

  /** The model as rules for people, a line each. `limit` is the most rules for one field; the default is all. */
  describe(options: { limit?: number } = {}): string[] {
    return this.#distribution.describe(options.limit ?? Infinity);
  }

  /** The arrows from each field's parents, with what the method says of each, such as where it has no effect. */
  edges(): (Edge & { label?: string })[] {
    const { fields } = this;
    return this.#distribution.conditionals.flatMap(({ child, parents }) =>
      parents.map((parent) => ({
        from: fields[parent].field,
        to: fields[child].field,
        type: '-->' as const,
        lag: fields[parent].lag,
        label: this.#distribution.edgeLabel?.(parent, child),
      })),
    );
  }

  /** What only this kind of model has to say, such as a staged tree's stages with their intervals, as plain JSON. */
  details(): Record<string, unknown> {
    return this.#distribution.details?.() ?? {};
  }

  toJSON(): FittedModelJson {
    return this.#saved;
  }

  #encode(record: Values): Row {
    return Float64Array.from(this.fields, ({ name }, index) =>
      this.#encoders[index](Object.hasOwn(record, name) ? record[name] : undefined),
    );
  }

  #fill(row: Row): Row {
    return row.map((code, index) => (Number.isNaN(code) ? this.fields[index].typical : code));
  }

  #fillLagged(row: Row): Row {
    const filled = this.#fill(row);
    for (const { child } of this.#distribution.conditionals) filled[child] = row[child];
    return filled;
  }
}
