import { columnNamed, concatTables, isNumeric, numberColumn, takeRows } from '../../records/columns.ts';
import type { Column, FieldType, Table } from '../../records/table.ts';
import { quote } from '../../text.ts';
import { defaultSampleSize, ENTITY, HIDDEN, POSITION, TIME } from '../sample.ts';
import { Summary, type Variable, variableName } from '../summary.ts';
import { type Calendar, calendarColumns, chooseCalendar, chooseDifferences, type Series } from './drift.ts';
import { Baselines, differsByEntity, suggestEntities } from './entities.ts';
import type { FieldNote, Settings } from './options.ts';
import { subtract } from './series.ts';
import { fieldOf, PAST, stackedName } from './stack.ts';
import { judgeFields, poolLevels, type Verdict } from './usable.ts';

/** Past this, the moments alone take seconds and hundreds of megabytes. */
const MAX_VARIABLES = 4200;
/** A field that was scarce is judged again on this many rows. */
const REVIEW_ROWS = 500;

const REASONS = {
  counter: 'is a counter, so its rise from record to record is used',
  wanderer: 'trends or wanders, so its change from record to record is used',
};

const valuesOf = (table: Table, name: string): Float64Array => (columnNamed(table, name) as Column).values;
const byName = ({ columns }: Table): Map<string, Column> => new Map(columns.map((column) => [column.name, column]));

/** The columns of a stacked table at lag 0, under their fields' names. */
function presentOf({ columns }: Table): Column[] {
  const prefix = stackedName('', 0);
  return columns.flatMap((column) => (column.name.startsWith(prefix) ? { ...column, name: fieldOf(column.name) } : []));
}

/** The event time if it is named, else a time field that runs forwards, else the record's position. */
function chooseClock(probe: Table): string {
  const runsForwards = ({ type, values }: Column): boolean =>
    type === 'time' &&
    values.filter((time, row) => time >= values[row - 1]).length >= 0.9 * values.length &&
    values[values.length - 1] > values[0] &&
    !values.some(Number.isNaN);
  const times = presentOf(probe).flatMap((column) => (runsForwards(column) ? stackedName(column.name, 0) : []));
  return columnNamed(probe, TIME)?.name ?? times.sort()[0] ?? POSITION;
}

/** Which fields are analysed and in what form. It is chosen from the first rows, so that blocks can be merged. */
export class Plan {
  readonly adjusted: FieldNote[] = [];
  readonly notes: string[];
  readonly #settings: Settings;
  /** Whether the probe was only the start of a window. */
  readonly #isEarly: boolean;
  readonly #verdicts = new Map<string, Verdict>();
  readonly #fields = new Map<string, FieldType>();
  #variables: Variable[] = [];
  readonly #clock: string;
  readonly #calendar: Calendar;
  readonly #differences = new Map<string, keyof typeof REASONS>();
  readonly #baselines = new Map<string, Baselines>();
  /** The latest rows of the fields that may yet join. */
  #waiting: Table[] = [];

  /** `probe` is a stacked table, and a window is `stretch` times as long as it. */
  constructor(probe: Table, settings: Settings, stretch: number) {
    this.#settings = settings;
    this.#isEarly = stretch > 1;
    const { lags, by, step } = settings;
    const series = this.#admit(probe);
    this.#clock = lags > 0 ? chooseClock(probe) : POSITION;
    this.#calendar = chooseCalendar(series, valuesOf(probe, this.#clock), this.#clock !== POSITION, stretch);
    this.#adjust(probe, series);
    const common = presentOf(probe).filter(({ name }) => !this.#verdicts.get(name)?.isScarce);
    this.notes = lags > 0 && by === undefined && step === undefined ? suggestEntities(common) : [];
  }

  /** Why a field is not among the variables of a window. */
  reasonFor(field: string): string {
    const { reason = 'became common only after the window began', isScarce } = this.#verdicts.get(field) ?? {};
    return isScarce && this.#isEarly ? `${reason} at the start of the window` : reason;
  }

  /**
   * Lets in fields that have become common since the plan was made. A merge keeps only the variables of both its parts,
   * so such a field shows once the blocks from before it have left the window.
   */
  review(stacked: Table): void {
    const isWaiting = ({ name }: Column): boolean =>
      !name.startsWith(HIDDEN) && (this.#verdicts.get(fieldOf(name))?.isScarce ?? !this.#verdicts.has(fieldOf(name)));
    if (!stacked.columns.some(isWaiting)) return;
    const columns = stacked.columns.filter(
      (column) => isWaiting(column) || column.name.startsWith(HIDDEN) || column.name === this.#clock,
    );
    this.#waiting.push({ ...stacked, columns });
    if (this.#waiting.reduce((sum, { rows }) => sum + rows, 0) < REVIEW_ROWS) return;
    const probe = concatTables(this.#waiting.splice(0));
    const before = this.#fields.size;
    const series = this.#admit(probe);
    if (this.#fields.size > before) this.#adjust(probe, series);
  }

  /**
   * The summary of the rows of a stacked table that have a long enough past, for a window that has `among` rows so far.
   * Its last variables stand for time.
   */
  summarize(stacked: Table, among: number): Summary {
    const { lags, seed, sample = defaultSampleSize(this.#variables.length) } = this.#settings;
    const needed = lags + Number(this.#differences.size > 0);
    const past = valuesOf(stacked, PAST);
    const hasPast = (row: number): boolean => past[row] >= needed;
    const table = past.every((depth) => depth >= needed)
      ? stacked
      : takeRows(stacked, [...past.keys()].filter(hasPast));
    const columns = byName(table);
    const missing = new Float64Array(table.rows).fill(Number.NaN);
    const offsets = new Map<string, Float64Array>();
    for (const [field, baselines] of this.#baselines) {
      offsets.set(field, baselines.offsets(this.#read(columns, field, 0) ?? missing, columns.get(ENTITY) as Column));
    }
    const fields = this.#variables
      .slice(0, this.#fields.size * (lags + 1))
      .map(({ name, field, lag, type }): Column => {
        if (type !== 'number') {
          const column = columns.get(stackedName(field, lag));
          if (!column || isNumeric(column)) return { name, type, values: missing, levels: [] };
          const common = this.#verdicts.get(field)?.common;
          return { ...(common ? poolLevels(column, common) : column), name, type };
        }
        const values = this.#read(columns, field, lag) ?? missing;
        const offset = offsets.get(field);
        return numberColumn(name, offset ? subtract(values, offset) : values);
      });
    const hidden = table.columns.filter(({ name }) => name.startsWith(HIDDEN) && name !== PAST);
    const rows = { ...table, columns: [...fields, ...this.#calendarOf(table), ...hidden] };
    return Summary.fromRows(this.#variables, rows, { limit: sample, seed, among });
  }

  /** Judges the fields of a probe, takes in the usable ones, and returns the numbers among them that may be adjusted. */
  #admit(probe: Table): Series[] {
    const { lags, adjust = true } = this.#settings;
    const most = Math.floor(MAX_VARIABLES / (lags + 1));
    const columns = byName(probe);
    const present = presentOf(probe);
    const verdicts = judgeFields(present, this.#settings, probe.weights);
    const series: Series[] = [];
    for (const { name: field, type } of present) {
      const verdict = verdicts.get(field) as Verdict;
      const isPastLimit = !verdict.reason && this.#fields.size === most;
      this.#verdicts.set(
        field,
        isPastLimit ? { reason: `is past the limit of ${most} fields at these lags` } : verdict,
      );
      if (verdict.reason || isPastLimit) continue;
      this.#fields.set(field, type);
      if (verdict.common) {
        this.adjusted.push({
          field,
          reason: `has many values, so all but the ${verdict.common.length} commonest count as one`,
        });
      }
      if (type === 'number' && adjust && lags > 0) {
        series.push({ field, lags: [0, 1, 2].map((lag) => (columns.get(stackedName(field, lag)) as Column).values) });
      }
    }
    return series;
  }

  /** Chooses the form of new fields, and lists the variables anew. */
  #adjust(probe: Table, series: readonly Series[]): void {
    const { lags, by = '' } = this.#settings;
    const columns = byName(probe);
    const entities = columns.get(ENTITY);
    const calendar = this.#calendarOf(probe);
    for (const [field, kind] of chooseDifferences(series, calendar, entities?.values)) {
      this.#differences.set(field, kind);
      this.adjusted.push({ field, reason: REASONS[kind] });
    }
    for (const { field } of series) {
      const values = this.#read(columns, field, 0) as Float64Array;
      if (!entities || !differsByEntity(values, entities)) continue;
      this.#baselines.set(field, new Baselines(values, entities));
      this.adjusted.push({ field, reason: `has another level for each ${quote(by)}, which is taken out` });
    }
    const atLag = (lag: number): Variable[] =>
      Array.from(this.#fields, ([field, type]) => {
        return {
          name: variableName(field, lag),
          field,
          lag,
          type,
          ...(this.#differences.has(field) && { isDifferenced: true }),
        };
      });
    this.#variables = [
      ...Array.from({ length: lags + 1 }, (_, lag) => atLag(lag)).flat(),
      ...calendar.map(({ name, type }) => ({ name, field: name, lag: 0, type })),
    ];
  }

  #calendarOf(table: Table): Column[] {
    const clock = columnNamed(table, this.#clock)?.values;
    return calendarColumns(this.#calendar, clock ?? new Float64Array(table.rows).fill(Number.NaN));
  }

  /** A numeric field at a lag, differenced if the plan says so. */
  #read(columns: Map<string, Column>, field: string, lag: number): Float64Array | undefined {
    const [now, before] = [lag, lag + 1].map((each) => columns.get(stackedName(field, each)));
    const kind = this.#differences.get(field);
    if (now?.type !== 'number') return undefined;
    if (!kind) return now.values;
    const changes = before && subtract(now.values, before.values);
    // A counter that falls was restarted, and its true rise is unknown.
    return kind === 'counter' ? changes?.map((change) => (change < 0 ? Number.NaN : change)) : changes;
  }
}
