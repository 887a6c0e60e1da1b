import { compareLevels, isCategorical } from '../../records/columns.ts';
import type { Column } from '../../records/table.ts';
import { quote } from '../../text.ts';
import { HIDDEN } from '../sample.ts';
import type { Settings } from './options.ts';

const MAX_LEVELS = 50;
/** The limit for a field that the user asked for by name. */
const MAX_NAMED_LEVELS = 1000;

/** A pooled category keeps this many values, if they are half of its records. */
const POOLED_LEVELS = 15;
const OTHER = '(other)';
const CLOCK_NAME = /^(year|yr|month|mnth|week|day|weekday|hour|hr|minute)$/i;

/** What the first rows say of a field. */
export interface Verdict {
  /** Why it is set aside, if it is. */
  reason?: string;
  /** Whether that is only for lack of values, which may change. */
  isScarce?: boolean;
  /** The values that it keeps, if it has too many. */
  common?: readonly string[];
}

export const SCARCE = 'is missing in most records';

/** Orders fields as they are preferred when only one can stay. It does not depend on the order of the columns. */
export function byPreference(keep: readonly string[] = []): (first: string, second: string) => number {
  return (first, second) =>
    Number(keep.includes(second)) - Number(keep.includes(first)) ||
    first.length - second.length ||
    (first < second ? -1 : 1);
}

/** The same column with one level for all the values that are not `common`. */
export function poolLevels(column: Column, common: readonly string[]): Column {
  const levels = [...new Set([...common, OTHER])].sort(compareLevels);
  const moved = column.levels.map((level) => levels.indexOf(common.includes(level) ? level : OTHER));
  return { ...column, levels, values: column.values.map((value) => (value >= 0 ? moved[value] : value)) };
}

/** Whether a field is named as a part of a date, and mostly stands still or ticks on by one. */
function isClockPart({ name, values }: Column): boolean {
  if (!CLOCK_NAME.test(name)) return false;
  const steps = values.slice(1).map((value, row) => value - values[row]);
  return steps.includes(1) && steps.filter((step) => step === 0 || step === 1).length >= 0.8 * steps.length;
}

function judge(column: Column, isNamed: boolean, { lags, sparse, pool }: Settings, weights?: Float64Array): Verdict {
  const { name, type, values, levels } = column;
  if (name.startsWith(HIDDEN) || (lags > 0 && /\[-\d+\]$/.test(name))) {
    return { reason: 'has a name that is kept for lagged fields' };
  }
  const counts = new Float64Array(levels.length);
  let [present, records] = [0, 0];
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    const weight = weights ? weights[row] : 1;
    present++;
    records += weight;
    if (levels.length > 0) counts[values[row]] += weight;
  }
  if (present === 0) return { reason: 'has no values', isScarce: true };
  if (type === 'time') return { reason: 'is a time' };
  if (present < values.length / 2 && !isNamed && !sparse) return { reason: SCARCE, isScarce: true };
  if (type === 'number') return lags > 0 && !isNamed && isClockPart(column) ? { reason: 'is part of a time' } : {};
  const used = [...levels.keys()].filter((level) => counts[level] > 0);
  if (type === 'text' || (used.length > 10 && used.length > records / 2)) {
    return { reason: 'looks like an id or free text: most of its values differ' };
  }
  if (used.length <= (isNamed ? MAX_NAMED_LEVELS : MAX_LEVELS)) return {};
  const common = used.sort((first, second) => counts[second] - counts[first]).slice(0, POOLED_LEVELS);
  if (pool && type === 'category' && common.reduce((sum, level) => sum + counts[level], 0) >= records / 2) {
    return { common: common.map((level) => levels[level]) };
  }
  return { reason: `has ${used.length} different values, too many for a category` };
}

/** The same for two categories exactly when one is the other under new labels. */
function patternOf({ values }: Column): string {
  const order = new Map<number, number>();
  for (const value of values) if (!order.has(value)) order.set(value, order.size);
  return order.size > 1 ? Array.from(values, (value) => order.get(value)).join() : '';
}

/** Judges each field by the first rows. */
export function judgeFields(
  fields: readonly Column[],
  settings: Settings,
  weights?: Float64Array,
): Map<string, Verdict> {
  const named = [...(settings.fields ?? []), ...(settings.keep ?? [])];
  const verdicts = new Map<string, Verdict>();
  const patterns = new Map<string, string>();
  const prefer = byPreference(settings.keep);
  for (const column of fields.toSorted((first, second) => prefer(first.name, second.name))) {
    const verdict = judge(column, named.includes(column.name), settings, weights);
    // In a few rows, two categories can agree by chance.
    const pattern = !verdict.reason && isCategorical(column) && column.values.length >= 50 ? patternOf(column) : '';
    const twin = settings.keepTwins ? undefined : patterns.get(pattern);
    if (twin === undefined && pattern !== '') patterns.set(pattern, column.name);
    verdicts.set(column.name, twin === undefined ? verdict : { reason: `repeats ${quote(twin)}` });
  }
  return verdicts;
}
