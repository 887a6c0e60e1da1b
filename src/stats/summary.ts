import { BnstreamError } from '../errors.ts';
import {
  isNumeric,
  numberColumn,
  type TableJson,
  tableFromJson,
  tableToJson,
  usedLevels,
  withLevels,
} from '../records/columns.ts';
import { unknownField } from '../records/names.ts';
import type { Column, FieldType, Table } from '../records/table.ts';
import { Counts } from './counts.ts';
import { Moments, type MomentsJson } from './moments.ts';
import { pairwiseMoments } from './pairwise.ts';
import {
  defaultSampleSize,
  HIDDEN,
  packSample,
  Reservoir,
  type Sample,
  type Sampling,
  selectColumns,
  unpackSample,
} from './sample.ts';

export type { Sample };

/** A field, now or some records ago. */
export interface Variable {
  /** The field's name at lag 0, and `field[-lag]` otherwise. */
  readonly name: string;
  readonly field: string;
  readonly lag: number;
  readonly type: FieldType;
  /** Whether it holds the field's change from the record before, rather than its value. */
  readonly isDifferenced?: boolean;
}

/** How much of a variable there is. */
export interface Presence {
  /** The records that have a value. */
  readonly count: number;
  /** The value, when they all have the same. */
  readonly constant?: number | string;
}

/** The saved form of a {@link Summary}. */
export interface SummaryJson {
  version: 1;
  variables: Variable[];
  count: number;
  presence: Presence[];
  moments: MomentsJson;
  sample: { limit: number; isWhole: boolean; highest?: number; table: TableJson; counts?: TableJson };
}

interface Parts {
  variables: readonly Variable[];
  count: number;
  presence: readonly Presence[];
  /** Over the records that have every number. */
  complete: Moments;
  reservoir: Reservoir;
}

/** The name of the variable that holds `field` as it was `lag` records ago. */
export const variableName = (field: string, lag: number): string => (lag === 0 ? field : `${field}[-${lag}]`);

const namesOf = (variables: readonly { name: string }[]): string[] => variables.map(({ name }) => name);

function presenceOf(column: Column, weights?: Float64Array): Presence {
  const { values } = column;
  let count = 0;
  let first = Number.NaN;
  let isConstant = true;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    const weight = weights === undefined ? 1 : weights[row];
    if (Number.isNaN(value) || weight === 0) continue;
    if (count === 0) first = value;
    else if (value !== first) isConstant = false;
    count += weight;
  }
  return count > 0 && isConstant ? { count, constant: isNumeric(column) ? first : column.levels[first] } : { count };
}

function mergePresence(first: Presence, second: Presence): Presence {
  if (first.count === 0 || second.count === 0) return first.count === 0 ? second : first;
  return {
    count: first.count + second.count,
    constant: first.constant === second.constant ? first.constant : undefined,
  };
}

/**
 * What every method is a function of: the moments of the numbers, the counts of the categories, and a bounded sample
 * of rows. Its size does not grow with the records that it stands for. Summaries merge, and survive `JSON.stringify`.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { readTable, Summary, summarize } from 'bnstream/causal';
 *
 * const sent = JSON.stringify(summarize(readTable([{ load: 1 }, { load: 2 }])));
 * const merged = Summary.fromJSON(JSON.parse(sent)).merge(summarize(readTable([{ load: 6 }])));
 * assert.equal(merged.count, 3);
 * assert.equal(merged.moments.means[0], 3);
 * ```
 */
export class Summary {
  readonly variables: readonly Variable[];
  /** How many records it stands for. A record of weight w counts w times. */
  readonly count: number;
  /** One for each variable. */
  readonly presence: readonly Presence[];
  readonly #parts: Parts;
  #moments?: Moments;
  #counts?: Counts;
  #sample?: Sample;

  private constructor(parts: Parts) {
    this.variables = parts.variables;
    this.count = parts.count;
    this.presence = parts.presence;
    this.#parts = parts;
  }

  /** Summarises rows whose first columns are the given variables. */
  static fromRows(variables: readonly Variable[], table: Table, sampling: Sampling): Summary {
    const columns = table.columns.slice(0, variables.length);
    return new Summary({
      variables,
      count: table.weights?.reduce((sum, weight) => sum + weight, 0) ?? table.rows,
      presence: columns.map((column) => presenceOf(column, table.weights)),
      complete: Moments.fromTable({ ...table, columns }),
      reservoir: Reservoir.of(table, sampling),
    });
  }

  /** A summary without rows, for methods that need only a covariance matrix. */
  static fromMoments(moments: Moments): Summary {
    const { variables, reservoir } = summarize({
      columns: moments.names.map((name) => numberColumn(name, new Float64Array())),
      rows: 0,
    }).#parts;
    const { count } = moments;
    return new Summary({ variables, count, presence: variables.map(() => ({ count })), complete: moments, reservoir });
  }

  static fromJSON(json: SummaryJson): Summary {
    if (json?.version > 1)
      throw new BnstreamError('NEWER_VERSION', 'The summary was saved by a newer version of bnstream');
    const { version, variables, count, presence, moments, sample } = json ?? {};
    const numbers = Array.isArray(variables) ? variables.filter(isNumeric).length : Number.NaN;
    const isSound =
      version === 1 &&
      count >= 0 &&
      presence?.length === variables?.length &&
      moments?.means?.length === numbers &&
      moments.products?.length === (numbers * (numbers + 1)) / 2 &&
      sample?.table?.columns?.every(({ values }) => values?.length === sample.table.rows);
    if (!isSound) throw new BnstreamError('BAD_DATA', 'This is not a saved summary');
    const { limit, isWhole, highest, table, counts } = sample;
    const drawn = { table: tableFromJson(table), isWhole, highest, counts: counts && tableFromJson(counts) };
    const reservoir = new Reservoir(drawn, table.rows, limit);
    return new Summary({ variables, count, presence, complete: Moments.fromJSON(moments), reservoir });
  }

  /**
   * Of the numbers and times, in the order of `variables`, over the records that have them all. When those are under
   * half of the commonest one's, each pair is taken from the sampled rows that have it.
   * `select` loses only the rows that lack what it selects.
   */
  get moments(): Moments {
    if (this.#moments) return this.#moments;
    const { complete } = this.#parts;
    const isOwnNumber = (variable: Variable): boolean => isNumeric(variable) && !variable.name.startsWith(HIDDEN);
    const most = Math.max(...this.presence.map(({ count }, index) => (isOwnNumber(this.variables[index]) ? count : 0)));
    this.#moments = complete.count >= most / 2 || complete.names.length < 3 ? complete : pairwiseMoments(this.sample);
    return this.#moments;
  }

  /** Of the categories, in the order of `variables`. Past 20,000 combinations they are counted in the sample. */
  get counts(): Counts {
    this.#counts ??= Counts.fromTable(this.#parts.reservoir.drawn.counts ?? this.sample);
    return this.#counts;
  }

  /** For methods that need rows: all of them up to a limit, and an even sample past it. */
  get sample(): Sample {
    this.#sample ??= unpackSample(this.#parts.reservoir.drawn.table);
    return this.#sample;
  }

  /** Where the named variable lies in `variables`. */
  indexOf(name: string): number {
    const index = this.variables.findIndex((variable) => variable.name === name);
    if (index < 0) throw unknownField(name, namesOf(this.variables));
    return index;
  }

  /** The summary of the named variables alone, in that order. Rows that lack only other variables count in it. */
  select(names: readonly string[]): Summary {
    const indices = names.map((name) => this.indexOf(name));
    const variables = indices.map((index) => this.variables[index]);
    const presence = indices.map((index) => this.presence[index]);
    const reservoir = this.#parts.reservoir.map((table) => selectColumns(table, names));
    let complete = this.#parts.complete.select(namesOf(variables.filter(isNumeric)));
    const atMost = Math.min(
      this.count,
      ...presence.filter((_, index) => isNumeric(variables[index])).map(({ count }) => count),
    );
    if (complete.count < atMost * (1 - 1e-9) && complete.names.length < this.#parts.complete.names.length) {
      const sampled = Moments.fromTable(unpackSample(reservoir.drawn.table));
      if (sampled.count > complete.count) complete = sampled;
    }
    return new Summary({ variables, count: this.count, presence, complete, reservoir });
  }

  /** The same records after a change to their numbers, given once for the moments and once for the rows. */
  transform(changeMoments: (moments: Moments) => Moments, changeRows: (table: Table) => Table): Summary {
    const { complete, reservoir } = this.#parts;
    return new Summary({ ...this.#parts, complete: changeMoments(complete), reservoir: reservoir.map(changeRows) });
  }

  /** The same summary without the levels that no row has. A field keeps the same levels at every lag. */
  dropUnusedLevels(): Summary {
    const fieldOf = new Map(this.variables.map(({ name, field }) => [name, field]));
    const drop = (table: Table): Table => {
      const columns = table.columns.map((column) => {
        const field = fieldOf.get(column.name);
        if (isNumeric(column) || field === undefined) return column;
        return withLevels(column, usedLevels(table.columns.filter(({ name }) => fieldOf.get(name) === field)));
      });
      return { ...table, columns };
    };
    return this.transform((moments) => moments, drop);
  }

  /** The summary of both sets of records, over the variables that both have in the same form. Neither is changed. */
  merge(other: Summary): Summary {
    if (this.variables !== other.variables) {
      const form = ({ name, type, isDifferenced }: Variable): string => `${type} ${Boolean(isDifferenced)} ${name}`;
      const [ours, theirs] = [this.variables.map(form), other.variables.map(form)];
      if (ours.length !== theirs.length || ours.some((each, index) => each !== theirs[index])) {
        if (this.count === 0 || other.count === 0) return this.count === 0 ? other : this;
        const shared = namesOf(this.variables.filter((_, index) => theirs.includes(ours[index])));
        if (shared.length === 0) throw new BnstreamError('BAD_DATA', 'The summaries have no field in common');
        return this.select(shared).merge(other.select(shared));
      }
    }
    return new Summary({
      variables: this.variables,
      count: this.count + other.count,
      presence: this.presence.map((presence, index) => mergePresence(presence, other.presence[index])),
      complete: this.#parts.complete.merge(other.#parts.complete),
      reservoir: this.#parts.reservoir.merge(other.#parts.reservoir),
    });
  }

  toJSON(): SummaryJson {
    const { complete, reservoir } = this.#parts;
    const { table, isWhole, highest, counts } = reservoir.drawn;
    return {
      version: 1,
      variables: [...this.variables],
      count: this.count,
      presence: [...this.presence],
      moments: complete.toJSON(),
      sample: {
        limit: reservoir.limit,
        isWhole,
        highest,
        table: tableToJson(table),
        counts: counts && tableToJson(counts),
      },
    };
  }
}

/**
 * Summarises a table as it is, with all its rows: each column is a variable, at lag 0 unless its name ends as in
 * `load[-1]`. For lags, windows and the setting aside of unusable fields, use `windows`.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { readTable, summarize } from 'bnstream/causal';
 *
 * const summary = summarize(readTable('load,latency\n1,10\n2,20\n3,30\n'));
 * assert.deepEqual(summary.moments.covariance(), [[1, 10], [10, 100]]);
 * ```
 */
export function summarize(table: Sample): Summary {
  const variables = table.columns.map(({ name, type }): Variable => {
    const [, field = name, lag = 0] = /^(.*)\[-([1-9]\d*)\]$/s.exec(name) ?? [];
    return { name, field, lag: Number(lag), type };
  });
  return Summary.fromRows(variables, packSample(table), {
    limit: Math.max(table.rows, defaultSampleSize(variables.length)),
  });
}
