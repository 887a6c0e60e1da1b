import { sum } from '../arrays.ts';
import { oneOf, wholeNumber } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import { Work } from '../network/staging/work.ts';
import { isCategorical } from '../records/columns.ts';
import { readTable } from '../records/read.ts';
import type { Table } from '../records/table.ts';
import { Counts } from '../stats/counts.ts';
import { Random } from '../stats/random.ts';
import { Summary, summarize } from '../stats/summary.ts';
import { formatNumber } from '../text.ts';
import { type Dataset, fieldIndex, prepare, rowAt } from './dataset.ts';
import type { Values } from './fields.ts';
import { FittedModel } from './fitted-model.ts';
import type { Distribution } from './method.ts';
import { type FitOptions, METHOD_NAMES, METHODS, type MethodName } from './methods.ts';

/** What a model can be fitted to. Counts are a table whose rows have weights. */
export type FitInput = Summary | Table | Counts | Iterable<Values>;

const DEFAULT_BUDGET = 500_000_000;

export function toSummary(input: FitInput): Summary {
  if (input instanceof Summary) return input;
  if (input instanceof Counts) return summarize(input.table);
  return summarize(Symbol.iterator in input ? readTable(input) : input);
}

/** The summary's rows, or its counts where those stand for more records. */
export function trainingTable(summary: Summary): Table {
  const { variables, sample, count } = summary;
  const isWhole = (sample.weights ? sum(sample.weights) : sample.rows) >= count * (1 - 1e-9);
  return !isWhole && variables.every(isCategorical) ? summary.counts.table : sample;
}

/**
 * Fits a model to records, a table, counts or a summary. Fields with a lag are conditioned on, and text is left out.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { fitModel } from 'bnstream/models';
 *
 * const records = Array.from({ length: 90 }, (_, i) => ({ path: i % 3 ? '/' : '/old', status: i % 3 ? 'ok' : 'gone' }));
 * const model = fitModel('table', records);
 * assert.ok(model.exact);
 * console.log(model.describe().join('\n'));
 * ```
 */
export function fitModel(name: MethodName, input: FitInput, options: FitOptions = {}): FittedModel {
  const method = METHODS[oneOf('method', name, METHOD_NAMES)];
  const { budget = DEFAULT_BUDGET, bins = 4, maxParents, target, seed } = options;
  if (!(budget > 0)) throw new BnstreamError('BAD_OPTION', `The budget must be above 0 steps, not "${budget}"`);
  if (maxParents !== undefined) wholeNumber('number of parents', maxParents, 0);
  const summary = toSummary(input);
  const data = prepare(summary.variables, trainingTable(summary), method, wholeNumber('number of bins', bins, 2, 64));
  if (target !== undefined) fieldIndex(data.fields, target);
  const work = new Work(budget);
  if (options.onProgress) work.reportTo(options.onProgress);
  const { state, parameters, score, logLikelihood, notes = [] } = method.fit(data, options, work, new Random(seed));
  return FittedModel.fromJSON({
    version: 1,
    method: name,
    fields: data.fields,
    records: data.total,
    logLikelihood: logLikelihood ?? logLikelihoodOf(method.open(state, data.fields), data),
    parameters,
    score,
    exact: !work.wasCut,
    notes: [...preparationNotes(data, summary), ...notes],
    state,
  });
}

function logLikelihoodOf({ joint, conditionals }: Distribution, data: Dataset): number {
  let total = 0;
  for (let index = 0; index < data.rows; index++) {
    const row = rowAt(data, index);
    if (joint) total += data.weights[index] * joint.logProbability(row);
    for (const conditional of joint ? [] : conditionals) {
      const weight = data.weightsOf[conditional.child][index];
      if (weight > 0) total += weight * conditional.logProbability(row);
    }
  }
  return total;
}

function preparationNotes({ fields, children, total }: Dataset, { count }: Summary): string[] {
  const note = (key: 'bins' | 'other', text: string): string[] => {
    const names = children.filter((child) => fields[child][key] !== undefined).map((child) => fields[child].name);
    return names.length > 0 ? [`${text}: ${names.join(', ')}`] : [];
  };
  const sampled = `The model was fitted to an even sample of the ${formatNumber(count)} records`;
  return [
    ...(total < count * (1 - 1e-9) ? [sampled] : []),
    ...note('bins', 'These numbers were cut into bins, and only their bins are scored'),
    ...note('other', 'The rarest values of these fields were pooled as (other)'),
  ];
}
