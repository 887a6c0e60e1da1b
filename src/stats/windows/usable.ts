import { isCategorical, usedLevels } from '../../records/columns.ts';
import { quote } from '../../records/names.ts';
import type { Column } from '../../records/table.ts';
import { HIDDEN } from '../sample.ts';
import type { Settings } from './options.ts';

const MAX_LEVELS = 50;
/** The limit for a field that the user asked for by name. */
const MAX_NAMED_LEVELS = 1000;

/** A share as a whole percentage that is neither 0 nor 100 unless it is exactly so. */
export const percent = (share: number): string =>
  `${share > 0 && share < 1 ? Math.min(99, Math.max(1, Math.round(100 * share))) : 100 * share}%`;

/** Orders fields as they are preferred when only one can stay. It does not depend on the order of the columns. */
export function byPreference(keep: readonly string[] = []): (first: string, second: string) => number {
  return (first, second) =>
    Number(keep.includes(second)) - Number(keep.includes(first)) ||
    first.length - second.length ||
    (first < second ? -1 : 1);
}

function whyUnusable(
  column: Column,
  isNamed: boolean,
  { lags, sparse }: Settings,
  weights?: Float64Array,
): string | undefined {
  const { name, type, values } = column;
  if (name.startsWith(HIDDEN) || (lags > 0 && /\[-\d+\]$/.test(name)))
    return 'has a name that is kept for lagged fields';
  let [present, records] = [0, 0];
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    present++;
    records += weights ? weights[row] : 1;
  }
  if (present === 0) return 'has no values';
  if (type === 'time') return 'is a time';
  if (present < values.length / 2 && !isNamed && !sparse)
    return `is missing in ${percent(1 - present / values.length)} of the records`;
  if (type === 'number') return undefined;
  const levels = usedLevels([column]).length;
  if (type === 'text' || (levels > 10 && levels > records / 2))
    return 'looks like an id or free text: most of its values differ';
  if (levels > (isNamed ? MAX_NAMED_LEVELS : MAX_LEVELS))
    return `has ${levels} different values, too many for a category`;
  return undefined;
}

/** The same for two categories exactly when one is the other under new labels. */
function patternOf({ values }: Column): string {
  const order = new Map<number, number>();
  for (const value of values) if (!order.has(value)) order.set(value, order.size);
  return order.size > 1 ? Array.from(values, (value) => order.get(value)).join() : '';
}

/** Why each field that the first rows show to be of no use is set aside. */
export function findUnusable(
  fields: readonly Column[],
  settings: Settings,
  weights?: Float64Array,
): Map<string, string> {
  const named = [...(settings.fields ?? []), ...(settings.keep ?? [])];
  const reasons = new Map<string, string>();
  const patterns = new Map<string, string>();
  const prefer = byPreference(settings.keep);
  for (const column of fields.toSorted((first, second) => prefer(first.name, second.name))) {
    let reason = whyUnusable(column, named.includes(column.name), settings, weights);
    // In a few rows, two categories can agree by chance.
    const pattern = !reason && isCategorical(column) && column.values.length >= 50 ? patternOf(column) : '';
    if (patterns.has(pattern)) reason = `repeats ${quote(patterns.get(pattern) as string)}`;
    else if (pattern !== '') patterns.set(pattern, column.name);
    if (reason) reasons.set(column.name, reason);
  }
  return reasons;
}
