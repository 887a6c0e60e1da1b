import { numberColumn } from '../../records/columns.ts';
import type { Column } from '../../records/table.ts';
import { dot } from '../linear.ts';
import { HIDDEN } from '../sample.ts';
import { findPeriods } from './cycles.ts';
import { DAY } from './options.ts';
import { centre, subtract } from './series.ts';

/** The names of the variables that stand for time begin with these. */
export const TREND = `${HIDDEN}trend`;
export const CYCLE = `${HIDDEN}cycle`;

/** A numeric field in the first rows: now, one record ago and two. */
export interface Series {
  field: string;
  lags: readonly Float64Array[];
}

/** The functions of time that a window may take out of its fields: a line, and waves of these periods. */
export interface Calendar {
  origin: number;
  cycles: readonly number[];
  /** Waves about as long as the window, which together bend the line into any slow curve. */
  bends: readonly number[];
}

/** Below this, n(1 - ρ) does not reject a unit root at 1% (Dickey and Fuller 1979). */
const UNIT_ROOT = 20;
/** The t statistic past which one field's level predicts another field. */
const TIED = 4.5;
const MAX_TIE_STEPS = 3e8;
const ROWS_PER_WAVE = 40;

const correlate = (a: Float64Array, b: Float64Array): number => dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b)) || 0;

/** What is left of centred values once orthogonal vectors are regressed out. */
function residual(values: Float64Array, basis: readonly Float64Array[]): Float64Array {
  return basis.reduce((rest, vector) => subtract(rest, vector, dot(rest, vector) / dot(vector, vector)), values);
}

function orthogonalise(vectors: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) {
    const rest = residual(vector, basis);
    if (dot(rest, rest) > 1e-18 * dot(vector, vector)) basis.push(rest);
  }
  return basis;
}

function wavesOf(elapsed: Float64Array, period: number): [sines: Float64Array, cosines: Float64Array] {
  const [sines, cosines] = [elapsed.slice(), elapsed.slice()];
  for (let row = 0; row < elapsed.length; row++) {
    const turns = elapsed[row] / period;
    const angle = 2 * Math.PI * (turns - Math.round(turns));
    sines[row] = Math.sin(angle);
    cosines[row] = Math.cos(angle);
  }
  return [sines, cosines];
}

/** The calendar's functions at each reading of the clock. A missing one counts as the origin. */
export function calendarColumns({ origin, cycles, bends }: Calendar, clock: Float64Array): Column[] {
  const elapsed = new Float64Array(clock.length);
  for (let row = 0; row < clock.length; row++) elapsed[row] = clock[row] - origin || 0;
  const waves = (prefix: string) => (period: number, index: number) => {
    const [sines, cosines] = wavesOf(elapsed, period);
    return [numberColumn(`${prefix} sin ${index}`, sines), numberColumn(`${prefix} cos ${index}`, cosines)];
  };
  return [numberColumn(TREND, elapsed), ...cycles.flatMap(waves(CYCLE)), ...bends.flatMap(waves(TREND))];
}

/**
 * Chooses the functions of time from the first rows. `stretch` is how many times longer than those a window is,
 * which is infinite when the whole of a longer input is one window.
 */
export function chooseCalendar(
  series: readonly Series[],
  clock: Float64Array,
  isTime: boolean,
  stretch: number,
): Calendar {
  const ticks = clock.filter(Number.isFinite).sort();
  const span = ticks[ticks.length - 1] - ticks[0];
  const innovations = series.flatMap(({ lags }) => {
    const [now, before] = [centre(lags[0]), centre(lags[1])];
    const memory = correlate(now, before);
    return memory > 3 / Math.sqrt(clock.length) ? [centre(subtract(lags[0], lags[1], memory))] : [];
  });
  if (innovations.length === 0 || !(span > 0)) return { origin: ticks[0] ?? 0, cycles: [], bends: [] };
  const daily =
    isTime && span * stretch > 1.5 * DAY && span / ticks.length < DAY / 10 ? [1, 2, 3].map((k) => DAY / k) : [];
  const found = findPeriods(innovations, clock).filter((period) =>
    daily.every((day) => Math.abs(span / day - span / period) > 0.5),
  );
  const room = Math.floor(ticks.length / ROWS_PER_WAVE);
  const cycles = [...daily, ...found].slice(0, room);
  const bends = Number.isFinite(stretch) ? [1, 2, 3, 4].map((k) => (2 * span * stretch) / k) : [];
  return { origin: ticks[0], cycles, bends: bends.slice(0, room - cycles.length) };
}

/** Whether a field only rises, but for the odd restart. */
function isCounter({ lags: [now, before] }: Series): boolean {
  let [rises, falls] = [0, 0];
  for (let row = 0; row < now.length; row++) {
    if (now[row] > before[row]) rises++;
    if (now[row] < before[row]) falls++;
  }
  return rises >= Math.max(10, now.length / 100) && falls <= rises / 50;
}

/** The fields among or moved by `wanderers` for which a level, and not just a change, predicts another field. */
function findTied(wanderers: readonly Series[], series: readonly Series[], groups?: Float64Array): Set<Series> {
  const tied = new Set<Series>();
  const rows = series[0]?.lags[0].length;
  if (wanderers.length === 0 || 4 * wanderers.length * series.length * rows > MAX_TIE_STEPS) return tied;
  const levels = wanderers.map(({ lags }) => centre(lags[1], groups));
  for (const target of series) {
    const [now, before, earlier] = target.lags;
    const past = orthogonalise([centre(before, groups), centre(subtract(before, earlier), groups)]);
    const surprise = residual(centre(subtract(now, before), groups), past);
    wanderers.forEach((wanderer, index) => {
      if (wanderer === target) return;
      if (Math.abs(correlate(surprise, residual(levels[index], past))) * Math.sqrt(rows) > TIED)
        tied.add(wanderer).add(target);
    });
  }
  return tied;
}

/**
 * The fields whose changes say more than their values: counters, and fields that wander with no level to return to.
 * Noise around a smooth curve is left for the calendar. So are wanderers that move together, whose tie differencing
 * would hide (Engle and Granger 1987). `groups` gives each row's entity.
 */
export function chooseDifferences(
  series: readonly Series[],
  calendar: readonly Column[],
  groups?: Float64Array,
): Map<string, 'counter' | 'wanderer'> {
  const rows = calendar[0].values.length;
  const entities = groups ? new Set(groups).size : 1;
  const varianceRatio = (level: Float64Array, change: Float64Array): number =>
    dot(change, change) / (2 * dot(level, level));
  let basis: Float64Array[] | undefined;
  const isNoiseAroundCurve = ({ lags: [now, before] }: Series): boolean => {
    basis ??= orthogonalise(calendar.map(({ values }) => centre(values, groups)));
    const forgetting = varianceRatio(
      residual(centre(now, groups), basis),
      residual(centre(subtract(now, before), groups), basis),
    );
    return forgetting > 0.2 && rows * forgetting > 5 * UNIT_ROOT * entities;
  };
  const wanders = ({ lags: [now, before] }: Series): boolean => {
    const changes = subtract(now, before);
    // Where values are missing, there are fewer changes than values, and fewer entities that have any.
    const present = new Set<number>();
    let [values, steps] = [0, 0];
    for (let row = 0; row < rows; row++) {
      if (!Number.isNaN(now[row])) values++;
      if (Number.isNaN(changes[row])) continue;
      steps++;
      present.add(groups?.[row] ?? 0);
    }
    const statistic = values * varianceRatio(centre(now, groups), centre(changes, groups));
    return steps >= Math.max(50 * present.size, values / 2) && statistic < UNIT_ROOT + 4 * (present.size - 1);
  };
  const counters = new Set(series.filter(isCounter));
  const drifting = series.filter((each) => (counters.has(each) || wanders(each)) && !isNoiseAroundCurve(each));
  const tied = findTied(
    drifting.filter((each) => !counters.has(each)),
    series.filter((each) => !counters.has(each)),
    groups,
  );
  return new Map(
    drifting.filter((each) => !tied.has(each)).map((each) => [each.field, counters.has(each) ? 'counter' : 'wanderer']),
  );
}
