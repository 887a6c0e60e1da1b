import { BnstreamError } from '../errors.ts';
import { type Dataset, type Preparation, prepare } from '../models/dataset.ts';
import { MOST_LEVELS } from '../models/penalised/design.ts';
import type { Summary } from '../stats/summary.ts';
import { recordsIn } from './correlations.ts';

/** A summary's rows as complete, coded columns, one for each variable, for a learner that regresses on rows. */
export function codeVariables(
  { variables, sample }: Summary,
  numbers: Preparation['numbers'],
  notes: string[],
): Dataset {
  if (sample.rows === 0) {
    throw new BnstreamError(
      'BAD_DATA',
      'This method needs records, and the summary has only moments: use the method gcd or pc',
    );
  }
  const data = prepare(variables, sample, { numbers, maxLevels: MOST_LEVELS }, 4);
  const unusable = variables.find(({ name }, index) => data.fields[index]?.name !== name);
  if (unusable) throw new BnstreamError('BAD_DATA', `The field "${unusable.field}" is text or is empty: leave it out`);
  for (const [index, { name, lag, other }] of data.fields.entries()) {
    if (lag > 0) continue;
    if (other !== undefined) notes.push(`The rarest values of "${name}" count as one`);
    if (data.weightsOf[index] !== data.weights)
      notes.push(`Where "${name}" is missing, its median explains the others`);
  }
  return data;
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
