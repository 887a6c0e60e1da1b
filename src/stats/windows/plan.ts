import { columnNamed, isNumeric, numberColumn, takeRows } from '../../records/columns.ts';
import { quote } from '../../records/names.ts';
import type { Column, Table } from '../../records/table.ts';
import { dot } from '../linear.ts';
import { defaultSampleSize, ENTITY, HIDDEN, POSITION, TIME } from '../sample.ts';
import { Summary, type Variable, variableName } from '../summary.ts';
import { type Calendar, calendarColumns, chooseCalendar, chooseDifferences } from './drift.ts';
import type { FieldNote, Settings } from './options.ts';
import { centre, meanOf, subtract } from './series.ts';
import { MAX_ENTITIES, PAST, stackedName } from './stack.ts';
import { findUnusable } from './usable.ts';

/** Past this, the moments alone take seconds and hundreds of megabytes. */
const MAX_VARIABLES = 4200;
/** With fewer rows an entity, taking out its mean would bias the effect of the past (Nickell 1981). */
const LEAST_ROWS_TO_CENTRE = 20;

const REASONS = {
  counter: 'is a counter, so its rise from record to record is used',
  wanderer: 'trends or wanders, so its change from record to record is used',
};

const valuesOf = (table: Table, name: string): Float64Array => (columnNamed(table, name) as Column).values;

/** The event time if it is named, else a time field that runs forwards, else the record's position. */
function chooseClock(probe: Table): string {
  const runsForwards = ({ values }: Column): boolean =>
    values.filter((time, row) => time >= values[row - 1]).length >= 0.9 * values.length &&
    values[values.length - 1] > values[0] &&
    !values.some(Number.isNaN);
  const times = probe.columns.filter((column) => column.type === 'time' && column.name.startsWith(stackedName('', 0)));
  return (
    columnNamed(probe, TIME)?.name ??
    times
      .filter(runsForwards)
      .map(({ name }) => name)
      .sort()[0] ??
    POSITION
  );
}

/** One field's running mean in each entity. */
class Baselines {
  readonly #overall: number;
  readonly #totals = new Map<string, { sum: number; count: number }>();

  constructor(values: Float64Array, entities: Column) {
    this.#overall = meanOf(values);
    this.offsets(values, entities);
  }

  /** Takes in more values, and returns how far each row's entity lies above the overall mean. */
  offsets(values: Float64Array, { values: groups, levels }: Column): Float64Array {
    if (this.#totals.size > MAX_ENTITIES) this.#totals.clear();
    const totals = levels.map((entity) => this.#totals.get(entity) ?? { sum: 0, count: 0 });
    for (const [group, entity] of levels.entries()) this.#totals.set(entity, totals[group]);
    for (let row = 0; row < values.length; row++) {
      if (Number.isNaN(values[row])) continue;
      totals[groups[row]].sum += values[row] - this.#overall;
      totals[groups[row]].count++;
    }
    return groups.map((group) => totals[group].sum / totals[group].count || 0);
  }
}

/** Which fields are analysed and in what form. It is chosen from the first rows, so that blocks can be merged. */
export class Plan {
  readonly setAside: FieldNote[];
  readonly adjusted: FieldNote[] = [];
  readonly #settings: Settings;
  readonly #fieldVariables: Variable[];
  readonly #variables: Variable[];
  readonly #clock: string;
  readonly #calendar: Calendar;
  readonly #differences: Map<string, keyof typeof REASONS>;
  readonly #baselines = new Map<string, Baselines>();

  /** `probe` is a stacked table, and a window is `stretch` times as long as it. */
  constructor(probe: Table, settings: Settings, stretch: number) {
    this.#settings = settings;
    const { lags, adjust = true } = settings;
    const prefix = stackedName('', 0);
    const all = probe.columns.flatMap((column) =>
      column.name.startsWith(prefix) ? { ...column, name: column.name.slice(prefix.length) } : [],
    );
    const unusable = findUnusable(all, settings, probe.weights);
    const usable = all.filter(({ name }) => !unusable.has(name));
    const fields = usable.slice(0, Math.floor(MAX_VARIABLES / (lags + 1)));
    for (const { name } of usable.slice(fields.length))
      unusable.set(name, `is past the limit of ${fields.length} fields at these lags`);
    this.setAside = all.flatMap(({ name: field }) =>
      unusable.has(field) ? { field, reason: unusable.get(field) as string } : [],
    );

    const columns = new Map(probe.columns.map((column) => [column.name, column]));
    const series = (adjust && lags > 0 ? fields.filter(isNumeric) : []).map(({ name: field }) => ({
      field,
      lags: [0, 1, 2].map((lag) => (columns.get(stackedName(field, lag)) as Column).values),
    }));
    this.#clock = lags > 0 ? chooseClock(probe) : POSITION;
    const clock = valuesOf(probe, this.#clock);
    this.#calendar = chooseCalendar(series, clock, this.#clock !== POSITION, stretch);
    const calendar = calendarColumns(this.#calendar, clock);
    const entities = columns.get(ENTITY);
    this.#differences = chooseDifferences(series, calendar, entities?.values);
    for (const [field, kind] of this.#differences) this.adjusted.push({ field, reason: REASONS[kind] });
    if (entities) for (const { field } of series) this.#centreIfNeeded(field, this.#read(columns, field, 0), entities);

    this.#fieldVariables = Array.from({ length: lags + 1 }, (_, lag) =>
      fields.map(({ name: field, type }): Variable => {
        return {
          name: variableName(field, lag),
          field,
          lag,
          type,
          ...(this.#differences.has(field) && { isDifferenced: true }),
        };
      }),
    ).flat();
    this.#variables = [
      ...this.#fieldVariables,
      ...calendar.map(({ name, type }) => ({ name, field: name, lag: 0, type })),
    ];
  }

  /**
   * The summary of the rows of a stacked table that have a long enough past, for a window that has `among` rows so far.
   * Its last variables stand for time.
   */
  summarize(stacked: Table, among: number): Summary {
    const { lags, seed, sample = defaultSampleSize(this.#variables.length) } = this.#settings;
    const needed = lags + Number(this.#differences.size > 0);
    const past = valuesOf(stacked, PAST);
    const table = past.every((depth) => depth >= needed)
      ? stacked
      : takeRows(
          stacked,
          [...past.keys()].filter((row) => past[row] >= needed),
        );
    const columns = new Map(table.columns.map((column) => [column.name, column]));
    const missing = new Float64Array(table.rows).fill(Number.NaN);
    const offsets = new Map<string, Float64Array>();
    for (const [field, baselines] of this.#baselines) {
      offsets.set(field, baselines.offsets(this.#read(columns, field, 0) ?? missing, columns.get(ENTITY) as Column));
    }
    const fields = this.#fieldVariables.map(({ name, field, lag, type }): Column => {
      if (type !== 'number') {
        const column = columns.get(stackedName(field, lag));
        return column && !isNumeric(column) ? { ...column, name, type } : { name, type, values: missing, levels: [] };
      }
      const values = this.#read(columns, field, lag) ?? missing;
      const offset = offsets.get(field);
      return numberColumn(name, offset ? subtract(values, offset) : values);
    });
    const clock = (columns.get(this.#clock)?.values ?? missing).map((time) =>
      Number.isNaN(time) ? this.#calendar.origin : time,
    );
    const hidden = table.columns.filter(({ name }) => name.startsWith(HIDDEN) && name !== PAST);
    const rows = { ...table, columns: [...fields, ...calendarColumns(this.#calendar, clock), ...hidden] };
    return Summary.fromRows(this.#variables, rows, { limit: sample, seed, among });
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

  /** Entities that differ in several fields would make those fields look tied. */
  #centreIfNeeded(field: string, values: Float64Array | undefined, entities: Column): void {
    const count = new Set(entities.values).size;
    if (!values || count < 2 || values.length < LEAST_ROWS_TO_CENTRE * count) return;
    const [total, within] = [centre(values), centre(values, entities.values)].map((rest) => dot(rest, rest));
    const betweenInNoise = (values.length * (total - within)) / total;
    if (!(betweenInNoise > count + 6 * Math.sqrt(2 * count))) return;
    this.#baselines.set(field, new Baselines(values, entities));
    this.adjusted.push({
      field,
      reason: `has another level for each ${quote(this.#settings.by ?? '')}, which is taken out`,
    });
  }
}
