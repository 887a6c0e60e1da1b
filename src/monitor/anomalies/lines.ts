// Straight lines between numbers, which see finer than bins do.
import { addInto } from '../../arrays.ts';
import { quantilesOf } from '../../bandit/levels.ts';
import { numberColumn, presentValues } from '../../records/columns.ts';
import { dot, regress, residualVariance } from '../../stats/linear.ts';
import { Moments } from '../../stats/moments.ts';

/** A field as an intercept plus multiples of one or two candidates. */
export interface Line {
  parents: number[];
  slopes: number[];
  intercept: number;
}

/** A line, or a second term in it, is kept when it leaves at most this share of the variance. */
const MAX_UNEXPLAINED = 0.5;
/** What an exact line leaves, as a share of the value. It drifts as a counter grows, and must not pass for news. */
const ROUNDING = 1e-11;

/** What a line leaves of each value. */
export function residualsOf(
  { parents, slopes, intercept }: Line,
  values: Float64Array,
  candidates: readonly Float64Array[],
): Float64Array {
  const residuals = addInto(new Float64Array(values.length).fill(-intercept), values);
  for (const [term, parent] of parents.entries()) addInto(residuals, candidates[parent], -slopes[term]);
  for (let row = 0; row < residuals.length; row++) {
    if (Math.abs(residuals[row]) <= ROUNDING * Math.max(Math.abs(values[row]), Math.abs(intercept))) residuals[row] = 0;
  }
  return residuals;
}

function momentsOf(columns: readonly Float64Array[], weights?: Float64Array): Moments {
  const table = columns.map((values) => numberColumn('', values));
  return Moments.fromTable({ columns: table, rows: columns[0].length, weights });
}

/** The values with the extreme ones pulled in and the missing ones at the median, so that neither picks the line. */
function tamed(values: Float64Array): Float64Array {
  const sorted = presentValues(values).sort();
  const [low, median, high] = [0.005, 0.5, 0.995].map((share) => sorted[Math.floor(share * sorted.length)] ?? 0);
  return values.map((value) => (Number.isNaN(value) ? median : Math.min(Math.max(value, low), high)));
}

/** Fits twice, the second time without the rows that lie farthest from the first line. */
function fit(field: number, parents: number[], candidates: readonly Float64Array[]): Line {
  const fitTo = (weights?: Float64Array): Line => {
    const moments = momentsOf(
      [...parents, field].map((index) => candidates[index]),
      weights,
    );
    const slopes = regress(moments.covariance(), parents.length, [...parents.keys()]).coefficients;
    return { parents, slopes, intercept: moments.means[parents.length] - dot(slopes, moments.means) };
  };
  const distances = residualsOf(fitTo(), candidates[field], candidates).map(Math.abs);
  const [limit] = quantilesOf({ values: distances }, [0.95]);
  return fitTo(distances.map((distance) => Number(distance <= limit)));
}

/** For each of the first `fields` candidates, the line that explains most of it, if there is one. */
export function findLines(candidates: readonly Float64Array[], fields: number): (Line | undefined)[] {
  if (fields === 0) return [];
  const correlation = momentsOf(candidates.map(tamed)).correlation();
  return candidates.slice(0, fields).map((_, field) => {
    const extend = (parents: number[]): { parents: number[]; left: number } =>
      [...candidates.keys()]
        .filter((other) => other !== field && (other < fields || other === fields + field) && !parents.includes(other))
        .map((other) => ({
          parents: [...parents, other],
          left: residualVariance(correlation, field, [...parents, other]),
        }))
        .reduce((best, next) => (next.left < best.left ? next : best), { parents, left: Infinity });
    const one = extend([]);
    const two = extend(one.parents);
    const best = two.left < MAX_UNEXPLAINED * one.left ? two : one;
    return best.left <= MAX_UNEXPLAINED ? fit(field, best.parents, candidates) : undefined;
  });
}
