import { BnstreamError } from '../errors.ts';
import { concatTables, type TableJson, tableFromJson, tableToJson } from '../records/columns.ts';
import type { FieldType, Table } from '../records/table.ts';
import { Counts } from './counts.ts';
import { Moments } from './moments.ts';

/** A field, now or some records ago. */
export interface Variable {
  /** The field's name at lag 0, and `field[-lag]` otherwise. */
  readonly name: string;
  readonly field: string;
  readonly lag: number;
  readonly type: FieldType;
}

/** Rows of a summary in the order of the stream, with one column for each variable in the order of `variables`. */
export interface Sample extends Table {
  /** For each row, the fields that were set from outside. Absent when the stream does not say. */
  readonly intervened?: readonly (readonly string[])[];
  /** For each row, the entity (`--by`) that it belongs to. */
  readonly entities?: readonly string[];
  /** For each row, its event time (`--time`). */
  readonly times?: Float64Array;
}

/** The saved form of a {@link Summary}. */
export interface SummaryJson {
  version: 1;
  variables: Variable[];
  sample: TableJson;
}

/** The name of the variable that holds `field` as it was `lag` records ago. */
export const variableName = (field: string, lag: number): string => (lag === 0 ? field : `${field}[-${lag}]`);

/** What every method is a function of. */
export class Summary {
  readonly variables: readonly Variable[];
  /** How many records it stands for. */
  readonly count: number;
  /** Of the numbers and times, in the order of `variables`. */
  readonly moments: Moments;
  /** For methods that need rows: all of them up to a limit, and an even sample past it. */
  readonly sample: Sample;
  #counts?: Counts;

  constructor(variables: readonly Variable[], sample: Sample, moments = Moments.fromTable(sample)) {
    this.variables = variables;
    this.sample = sample;
    this.moments = moments;
    this.count = sample.rows === 0 ? moments.count : (sample.weights?.reduce((sum, w) => sum + w, 0) ?? sample.rows);
  }

  /** A summary without rows, for methods that need only a covariance matrix. */
  static fromMoments(moments: Moments): Summary {
    const variables = moments.names.map((name): Variable => ({ name, field: name, lag: 0, type: 'number' }));
    const columns = variables.map(({ name, type }) => ({ name, type, values: new Float64Array(), levels: [] }));
    return new Summary(variables, { columns, rows: 0 }, moments);
  }

  static fromJSON({ variables, sample }: SummaryJson): Summary {
    return new Summary(variables, tableFromJson(sample));
  }

  /** Of the categories and ordered categories, in the order of `variables`. */
  get counts(): Counts {
    this.#counts ??= Counts.fromTable(this.sample);
    return this.#counts;
  }

  /** Where the named variable lies in `variables`. */
  indexOf(name: string): number {
    const index = this.variables.findIndex((variable) => variable.name === name);
    if (index < 0) throw new BnstreamError('BAD_OPTION', `There is no field "${name}"`);
    return index;
  }

  /** The summary of the named variables alone, in that order. Rows that lack only other variables count in it. */
  select(names: readonly string[]): Summary {
    const indices = names.map((name) => this.indexOf(name));
    return new Summary(
      indices.map((index) => this.variables[index]),
      { ...this.sample, columns: indices.map((index) => this.sample.columns[index]) },
    );
  }

  /** The summary of both sets of records. Neither is changed. */
  merge(other: Summary): Summary {
    return new Summary(this.variables, concatTables([this.sample, other.sample]), this.moments.merge(other.moments));
  }

  toJSON(): SummaryJson {
    return { version: 1, variables: [...this.variables], sample: tableToJson(this.sample) };
  }
}

/** Summarises a table as it is: each column is a variable, at lag 0 unless its name ends as in `load[-1]`. */
export function summarize(table: Sample): Summary {
  const variables = table.columns.map(({ name, type }): Variable => {
    const [, field = name, lag = 0] = /^(.*)\[-([1-9]\d*)\]$/s.exec(name) ?? [];
    return { name, field, lag: Number(lag), type };
  });
  return new Summary(variables, table);
}
