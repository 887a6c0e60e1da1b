import { isNumeric } from '../../records/columns.ts';
import type { Table } from '../../records/table.ts';
import { listOf, quote, shortened } from '../../text.ts';
import { chiSquareTail } from '../distributions.ts';
import { dot, type Matrix, regress, residualVariance } from '../linear.ts';
import { Moments } from '../moments.ts';
import { HIDDEN } from '../sample.ts';
import { type Summary, variableName } from '../summary.ts';
import { CYCLE, TREND } from './drift.ts';
import type { FieldNote, Settings } from './options.ts';
import { subtract } from './series.ts';
import { byPreference, SCARCE } from './usable.ts';

/** A field repeats others when they leave less than this share of its variance, which allows for rounding. */
const REPEATED = 1e-5;
/** A variance below this share of a field's square, or of its variance before, is rounding error. */
const ROUNDING = 1e-14;
const DRIFT_LEVEL = 1e-4;
const ROWS_PER_FUNCTION = 10;
const MOST_LAGGED = 60;
const CONSTANT_WHERE_WHOLE = 'is constant in the records that have every number';

/** A summary that is fit for analysis, and what was done to make it so. */
export interface Screened {
  summary: Summary;
  setAside: FieldNote[];
  adjusted: FieldNote[];
  notes: string[];
}

/** The numeric fields of a summary at lag 0, by their places in its moments. */
function presentNumbers(summary: Summary): Map<string, number> {
  const numbers = summary.variables.filter(isNumeric);
  return new Map(
    numbers.flatMap(({ name, lag }, index) => (lag === 0 && !name.startsWith(HIDDEN) ? [[name, index]] : [])),
  );
}

function without(summary: Summary, isDropped: (field: string) => boolean): Summary {
  const kept = summary.variables.filter(({ field }) => !isDropped(field));
  return kept.length === summary.variables.length ? summary : summary.select(kept.map(({ name }) => name));
}

function findLifeless(
  summary: Summary,
  { fields = [], keep = [], sparse }: Settings,
  reasons: Map<string, string>,
): void {
  summary.variables.forEach(({ field, lag, isDifferenced }, index) => {
    const { count, constant } = summary.presence[index];
    if (field.startsWith(HIDDEN) || lag > 0) return;
    if (count === 0) reasons.set(field, 'has no values');
    else if (constant !== undefined) {
      reasons.set(field, isDifferenced && constant !== 0 ? 'only counts the records' : 'is constant');
    } else if (count < summary.count / 2 && !sparse && !fields.includes(field) && !keep.includes(field)) {
      reasons.set(field, SCARCE);
    }
  });
}

/** The fields that the functions of time explain beyond what the past does, each with what it follows. */
function findDrifting(summary: Summary, covariance: Matrix, functions: readonly number[]): FieldNote[] {
  const { names, count } = summary.moments;
  const [trend, cycle] = [TREND, CYCLE].map((prefix) => functions.filter((index) => names[index].startsWith(prefix)));
  const lagged = summary.variables.filter(isNumeric).flatMap(({ lag }, index) => (lag > 0 ? index : []));
  const canUseAll = lagged.length <= Math.min(MOST_LAGGED, count / ROWS_PER_FUNCTION);
  return [...presentNumbers(summary)].flatMap(([field, target]) => {
    const matters = (tested: readonly number[], given: readonly number[]): boolean => {
      const [before, after] = [given, [...given, ...tested]].map((each) => residualVariance(covariance, target, each));
      return (
        before > after && (after === 0 || chiSquareTail(count * Math.log(before / after), tested.length) < DRIFT_LEVEL)
      );
    };
    const own = [names.indexOf(variableName(field, 1))];
    // A field that a slow one drives looks like a trend until that one's past is allowed for too.
    const drifts = matters(functions, own) && (!canUseAll || matters(functions, lagged));
    if (!drifts && residualVariance(covariance, target, functions) > 0) return [];
    return { field, reason: `follows a ${matters(cycle, [...own, ...trend]) ? 'cycle' : 'trend'}, which is taken out` };
  });
}

/** Regresses the functions of time out of every number, which is the same as conditioning every test on them. */
function takeOutTime(summary: Summary, covariance: Matrix, functions: readonly number[]): Summary {
  const { names, means } = summary.moments;
  const slopes = names.map((name, index) =>
    name.startsWith(HIDDEN) ? functions.map(() => 0) : regress(covariance, index, functions).coefficients,
  );
  const changeMoments = (moments: Moments): Moments => {
    const matrix = moments.covariance();
    const withTime = matrix.map((row) => functions.map((index) => row[index]));
    const leftWithTime = withTime.map((row, a) =>
      row.map((value, k) => value - dot(slopes[a], withTime[functions[k]])),
    );
    const left = matrix.map((row, a) =>
      row.map((value, b) => value - dot(slopes[a], withTime[b]) - dot(leftWithTime[a], slopes[b])),
    );
    return Moments.fromCovariance(names, left, moments.count, moments.means);
  };
  const changeRows = (table: Table): Table => {
    const times = functions.map((index) =>
      table.columns.find(({ name }) => name === names[index])?.values.map((value) => value - means[index]),
    );
    const columns = table.columns.map((column) => {
      const own = slopes[names.indexOf(column.name)];
      return own
        ? {
            ...column,
            values: times.reduce<Float64Array>(
              (rest, time, k) => (time ? subtract(rest, time, own[k]) : rest),
              column.values,
            ),
          }
        : column;
    });
    return { ...table, columns };
  };
  return summary.transform(changeMoments, changeRows);
}

/** Finds the fields that others determine, by a Cholesky factor that grows one kept field at a time. */
function findRepeats(summary: Summary, keep: readonly string[] = [], reasons: Map<string, string>): void {
  const covariance = summary.moments.covariance();
  const prefer = byPreference(keep);
  // A sum mostly varies more than its parts, so taking the calm fields first sets the sum aside.
  const size = (index: number): number => Number(covariance[index][index].toPrecision(6));
  const candidates = [...presentNumbers(summary)]
    .filter(([field]) => !reasons.has(field))
    .sort(
      ([a, atA], [b, atB]) =>
        Number(keep.includes(b)) - Number(keep.includes(a)) || size(atA) - size(atB) || prefer(a, b),
    );
  const kept: number[] = [];
  const factor: number[][] = [];
  const { names, count } = summary.moments;
  for (const [field, index] of candidates) {
    const variance = covariance[index][index];
    const twin = kept.find(
      (other) => covariance[index][other] ** 2 > (1 - REPEATED) * variance * covariance[other][other],
    );
    if (twin !== undefined && count >= ROWS_PER_FUNCTION) {
      reasons.set(field, `repeats ${quote(names[twin])}`);
      continue;
    }
    const row: number[] = [];
    for (const [at, earlier] of factor.entries())
      row.push((covariance[index][kept[at]] - dot(row, earlier)) / earlier[at]);
    const left = variance - dot(row, row);
    // With few records, enough fields determine any other by chance.
    const hasRoom = factor.length === kept.length && kept.length < count / 2 - 2;
    if (hasRoom && left < REPEATED * variance) {
      const { coefficients } = regress(covariance, index, kept);
      const parts = kept.filter((other, at) => coefficients[at] ** 2 * covariance[other][other] > REPEATED * variance);
      const listed = listOf(shortened(parts.map((other) => quote(names[other])).sort(), 4));
      reasons.set(field, `is a linear combination of ${listed}`);
      continue;
    }
    if (hasRoom) factor.push([...row, Math.sqrt(left)]);
    kept.push(index);
  }
}

/** Sets aside the fields that would break an analysis, and takes out trends and cycles. It needs only the moments. */
export function screen(planned: Summary, settings: Settings): Screened {
  const reasons = new Map<string, string>();
  const notes: string[] = [];
  if (planned.count > 1) findLifeless(planned, settings, reasons);
  let summary = without(planned, (field) => reasons.has(field));
  const { names, count, means } = summary.moments;
  const before = summary.moments.covariance();
  const functions = [...names.keys()]
    .filter((index) => names[index].startsWith(HIDDEN))
    .slice(0, Math.floor(count / ROWS_PER_FUNCTION));
  const isAdjusting = settings.lags > 0 && settings.adjust !== false && functions.length > 0;
  const adjusted = isAdjusting ? findDrifting(summary, before, functions) : [];
  if (adjusted.length > 0) summary = takeOutTime(summary, before, functions);
  const isWhole = count >= summary.count;
  const ordered: string[] = [];
  for (const [field, index] of count > 1 ? presentNumbers(summary) : []) {
    const variance = before[index][index];
    const left = residualVariance(before, index, adjusted.length > 0 ? functions : functions.slice(0, 1));
    if (!Number.isFinite(variance)) reasons.set(field, 'has values too large to square');
    else if (variance <= (ROUNDING * means[index]) ** 2)
      reasons.set(field, isWhole ? 'is constant' : CONSTANT_WHERE_WHOLE);
    else if (left === 0) reasons.set(field, settings.lags > 0 ? 'only follows the time' : 'only counts the records');
    else if (settings.lags === 0 && count >= 100 && left < variance / 4) ordered.push(quote(field));
  }
  if (ordered.length > 1) {
    notes.push(
      `${listOf(shortened(ordered, 4))} rise or fall through the input, which can tie them falsely: --lags 1 allows for that`,
    );
  }
  findRepeats(summary, settings.keep, reasons);
  return {
    summary: without(summary, (field) => reasons.has(field) || field.startsWith(HIDDEN)).dropUnusedLevels(),
    setAside: planned.variables.flatMap(({ field, lag }) =>
      lag === 0 && reasons.has(field) ? { field, reason: reasons.get(field) as string } : [],
    ),
    adjusted,
    notes,
  };
}
