import { refuse } from '../../checks.ts';
import { quote } from '../../text.ts';

/** How to cut a stream into windows and what to make of its fields. A duration is text such as `500ms`, `5m` or `1d`. */
export interface WindowOptions {
  /** The fields to analyse, in which `*` stands for any text. Default all. */
  fields?: readonly string[];
  /** Fields to leave out, in the same form. */
  ignore?: readonly string[];
  /** How many records back a cause may lie. Default 1. With 0, records are taken to be independent. */
  lags?: number;
  /** A number of records, or a duration of event time. By default the whole input is one window. */
  window?: number | string;
  /** How far each window starts after the one before. Default the window's length. */
  hop?: number | string;
  /** The field that holds the event time. */
  time?: string;
  /** How long past its end, in event time, a window waits for records that are out of order. Default 0. */
  lateness?: string;
  /** Turns irregular events into one record for each step of this duration. */
  resample?: string;
  /** The field that tells entities apart. Each has its own past. */
  by?: string;
  /** The field that says how many records each one stands for. */
  weight?: string;
  /** The field that names what was set from outside in each record. */
  intervened?: string;
  /** Whether counters are differenced, and trends, cycles and entities' levels taken out. Default true. */
  adjust?: boolean;
  /** Fields that the question is about. Of two duplicates, these stay. A name that no field has is passed over. */
  keep?: readonly string[];
  /** Whether records name only the fields that changed, so that a field is of use however seldom it occurs. */
  sparse?: boolean;
  /** Whether a category with too many values keeps its commonest, and the rest count as one. Default false. */
  pool?: boolean;
  /** Keeps a category that repeats another under new labels, for a model that should know of it. Default false. */
  keepTwins?: boolean;
  /** The most rows that a window keeps for methods that need rows. Default 20,000, or fewer when they are wide. */
  sample?: number;
  /** Seeds the choice of those rows. Default 1. */
  seed?: number;
  /** Told, in a sentence, of records that were left out. */
  onNote?: (note: string) => void;
}

/** A field that was set aside or adjusted, and why. */
export interface FieldNote {
  field: string;
  reason: string;
}

/** The options, checked, with durations in milliseconds. */
export interface Settings extends Omit<WindowOptions, 'window' | 'hop' | 'lateness' | 'resample'> {
  lags: number;
  /** Infinite when the whole input is one window. */
  size: number;
  hop: number;
  isTimed: boolean;
  lateness: number;
  step?: number;
}

export const DAY = 86_400_000;
const UNITS = new Map(Object.entries({ ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: DAY, w: 7 * DAY }));
const MAX_LAGS = 100;

const isCount = (value: number | string): boolean => typeof value === 'number' || /^[\d.e+-]*$/.test(value);

function parseCount(option: string, value: number | string, least: number): number {
  const count = value === '' ? Number.NaN : Number(value);
  if (Number.isSafeInteger(count) && count >= least) return count;
  return refuse(`--${option} must be a whole number of ${least} or more, not ${quote(String(value))}`);
}

function parseDuration(option: string, value: number | string, least: number): number {
  const [, amount, unit] = /^(\d+\.?\d*) ?([a-z]+)$/.exec(String(value)) ?? [];
  const duration = String(value) === '0' ? 0 : Math.round(Number(amount) * (UNITS.get(unit) ?? Number.NaN));
  if (duration >= least) return duration;
  return refuse(`--${option} must be a duration such as 500ms, 30s, 5m, 1h or 1d, not ${quote(String(value))}`);
}

/** Checks the options, so that a bad one is refused before any input is read. */
export function settle(options: WindowOptions): Settings {
  const { window, hop = window, lateness, resample, ...rest } = options;
  const lags = parseCount('lags', options.lags ?? 1, 0);
  if (lags > MAX_LAGS) refuse(`--lags can be at most ${MAX_LAGS}, not ${lags}: for slower effects, use --resample`);
  if (options.sample !== undefined) parseCount('sample', options.sample, 1);
  if (window === undefined && hop !== undefined) refuse('--hop needs --window');
  const isTimed = window !== undefined && !isCount(window);
  const parse = isTimed ? parseDuration : parseCount;
  const size = window === undefined ? Number.POSITIVE_INFINITY : parse('window', window, 1);
  if (hop !== undefined && isCount(hop) === isTimed)
    refuse('--window and --hop must both be counts or both be durations');
  if (options.time === undefined && (isTimed || lateness !== undefined || resample !== undefined)) {
    refuse('A duration needs --time, to name the field that holds the event time');
  }
  return {
    ...rest,
    lags,
    size,
    hop: hop === undefined ? size : parse('hop', hop, 1),
    isTimed,
    lateness: parseDuration('lateness', lateness ?? 0, 0),
    step: resample === undefined ? undefined : parseDuration('resample', resample, 1),
  };
}

/** The fields that say something about a record rather than being analysed. */
export const rolesOf = ({ time, by, weight, intervened }: Settings): string[] =>
  [time, by, weight, intervened].filter((name) => name !== undefined);
