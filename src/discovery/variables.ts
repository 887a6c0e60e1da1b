import { sum } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { type Dataset, type Preparation, prepare } from '../models/dataset.ts';
import { MOST_LEVELS } from '../models/penalised/design.ts';
import { takeRows } from '../records/columns.ts';
import type { Matrix } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import type { Summary } from '../stats/summary.ts';
import { noteOnGaps, noteOnSample, recordsIn } from './correlations.ts';
import { requireRecords } from './search.ts';

const FEWEST_FREE_RECORDS = 5;

/** The correlations of all variables over some records. */
export interface Correlations {
  correlation: Matrix;
  count: number;
}

export const hasInterventions = ({ sample }: Summary): boolean =>
  Boolean(sample.intervened?.some(({ length }) => length > 0));

const alwaysSet = (name: string): string => `"${name}" was nearly always set from outside, so its causes are unknown`;

/** The moments of the sampled rows, for each list of fields that were set together. */
function momentsByExperiment({ sample }: Summary): { fields: readonly string[]; moments: Moments }[] {
  const groups = new Map<string, { fields: readonly string[]; rows: number[] }>();
  for (const [row, fields] of (sample.intervened ?? []).entries()) {
    const key = fields.join('\n');
    if (!groups.get(key)?.rows.push(row)) groups.set(key, { fields, rows: [row] });
  }
  return [...groups.values()].map(({ fields, rows }) => ({
    fields,
    moments: Moments.fromTable(takeRows(sample, rows)),
  }));
}

/**
 * For each number, the correlations over the records in which it was not set. Those that were never set share one
 * object. It is undefined for what nothing explains: the past, and a field that was hardly ever left alone.
 */
export function whereFree(summary: Summary, notes: string[]): (Correlations | undefined)[] {
  const { variables, moments } = summary;
  requireRecords(moments.count, 'records with every field');
  notes.push(...noteOnGaps(moments.count, summary.count));
  const unpack = (own: Moments): Correlations => ({ correlation: own.correlation(), count: own.count });
  const all = unpack(moments);
  const experiments = hasInterventions(summary) ? momentsByExperiment(summary) : [];
  if (experiments.length > 0) notes.push(...noteOnSample(summary));
  return variables.map(({ field, lag }) => {
    if (lag > 0) return undefined;
    const others = experiments.filter(({ fields }) => !fields.includes(field));
    if (others.length === experiments.length) return all;
    const free = others.reduce((merged, other) => merged.merge(other.moments), new Moments(moments.names));
    if (free.count >= FEWEST_FREE_RECORDS) return unpack(free);
    notes.push(alwaysSet(field));
    return undefined;
  });
}

/**
 * A summary's rows as complete, coded columns, one for each variable, for a learner that regresses on rows. Where a
 * field was set from outside, the row has no weight for it.
 */
export function codeVariables(summary: Summary, numbers: Preparation['numbers'], notes: string[]): Dataset {
  const { variables, sample } = summary;
  if (sample.rows === 0) {
    throw new BnstreamError(
      'BAD_DATA',
      'This method needs records, and the summary has only moments: use the method gcd or pc',
    );
  }
  const data = prepare(variables, sample, { numbers, maxLevels: MOST_LEVELS }, 4);
  const unusable = variables.find(({ name }, index) => data.fields[index]?.name !== name);
  if (unusable) throw new BnstreamError('BAD_DATA', `The field "${unusable.field}" is text or is empty: leave it out`);
  notes.push(...noteOnSample(summary));
  const intervened = sample.intervened?.filter((_, row) => (sample.weights?.[row] ?? 1) > 0) ?? [];
  const weightsOf = data.fields.map(({ name, lag, other }, index) => {
    const weights = data.weightsOf[index];
    if (lag > 0) return weights;
    if (other !== undefined) notes.push(`The rarest values of "${name}" count as one`);
    if (weights !== data.weights) notes.push(`Where "${name}" is missing, its median explains the others`);
    if (!intervened.some((fields) => fields.includes(name))) return weights;
    const free = weights.map((weight, row) => (intervened[row].includes(name) ? 0 : weight));
    if (sum(free) >= FEWEST_FREE_RECORDS) return free;
    notes.push(alwaysSet(name));
    return free.fill(0);
  });
  return { ...data, weightsOf };
}

/** Refuses a number with many values for a method that needs categories. One with a few counts as a category. */
export function requireCategories({ fields }: Dataset, method: string, instead: string): void {
  const number = fields.find(({ type }) => type === 'number');
  if (!number) return;
  throw new BnstreamError(
    'BAD_DATA',
    `The method ${method} needs categories, and "${number.field}" is a number with many values: leave it out, or use the method ${instead}`,
  );
}

/** Whether the sample has every record. */
export const isWhole = ({ sample, count }: Summary): boolean => recordsIn(sample) >= count * (1 - 1e-9);

/** For each entity in the order of their names, its rows in the order of time. It refuses a sample that skips rows. */
export function rowsByEntity(summary: Summary, method: string): Map<string, number[]> {
  const { sample, count } = summary;
  if (sample.rows === 0 || !isWhole(summary)) {
    throw new BnstreamError(
      'BAD_DATA',
      `The method ${method} needs every record of a window, and ${sample.rows} of ${Math.round(count)} were kept: raise --sample, or use a shorter --window`,
    );
  }
  const { entities, times } = sample;
  const runs = new Map([...new Set(entities ?? [''])].sort().map((entity): [string, number[]] => [entity, []]));
  for (let row = 0; row < sample.rows; row++)
    if (!Number.isNaN(times?.[row])) runs.get(entities?.[row] ?? '')?.push(row);
  if (times) for (const rows of runs.values()) rows.sort((a, b) => times[a] - times[b]);
  return runs;
}
