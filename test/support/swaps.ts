// Plants anomalies in real records: one field gets another common value, which never occurs with its partner's.
import { type AnomalyOptions, detectorFor } from '../../src/monitor/anomalies/options.ts';
import { sliceRows } from '../../src/records/columns.ts';
import type { Column, Table } from '../../src/records/table.ts';
import type { Random } from '../../src/stats/random.ts';

/** A field that its partner nearly determines, and for each common value of the partner, the values that break it. */
export interface Dependency {
  field: Column;
  partner: Column;
  breakers: Map<number, number[]>;
}

export interface Swap {
  record: number;
  fields: [string, string];
  /** Whether the value was common by then, and not only in the file as a whole. */
  wasCommon: boolean;
}

function countsOf(values: Iterable<number>): Map<number, number> {
  const counts = new Map<number, number>();
  for (const value of values) if (!Number.isNaN(value)) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

/** Pairs in which the partner's commonest companion is right in at least `purity` of the records that have both. */
export function findDependencies({ columns, rows }: Table, purity: number): Dependency[] {
  const counted = columns
    .map((column) => ({ column, counts: countsOf(column.values) }))
    .filter(({ column, counts }) => column.type !== 'time' && counts.size > 1 && counts.size <= 300)
    .map(({ column, counts }) => ({
      column,
      common: [...counts.keys()].filter((value) => (counts.get(value) as number) >= rows / 50),
    }))
    .filter(({ common }) => common.length > 1);
  return counted.flatMap(({ column: partner, common: keys }) =>
    counted.flatMap(({ column: field, common }) => {
      if (field === partner) return [];
      const companions = new Map<number, number[]>();
      for (const [row, key] of partner.values.entries()) {
        if (Number.isNaN(key + field.values[row])) continue;
        if (!companions.has(key)) companions.set(key, []);
        companions.get(key)?.push(field.values[row]);
      }
      const tallies = new Map([...companions].map(([key, values]) => [key, countsOf(values)]));
      const right = [...tallies.values()].reduce((sum, tally) => sum + Math.max(...tally.values()), 0);
      const both = [...companions.values()].reduce((sum, values) => sum + values.length, 0);
      const breakers = new Map(
        keys
          .filter((key) => (companions.get(key)?.length ?? 0) >= rows / 50)
          .map((key): [number, number[]] => [key, common.filter((value) => !tallies.get(key)?.has(value))])
          .filter(([, values]) => values.length > 0),
      );
      return right >= purity * both && breakers.size > 1 ? [{ field, partner, breakers }] : [];
    }),
  );
}

/** A copy of the table in which `count` records each break one of the dependencies. */
export function plantSwaps(table: Table, dependencies: Dependency[], count: number, random: Random) {
  const columns = table.columns.map((column) => ({ ...column, values: column.values.slice() }));
  const swaps = new Map<number, Swap>();
  while (swaps.size < count) {
    const { field, partner, breakers } = dependencies[random.integer(dependencies.length)];
    const record = random.integer(table.rows);
    const values = breakers.get(partner.values[record]);
    if (!values || swaps.has(record) || Number.isNaN(field.values[record])) continue;
    const value = values[random.integer(values.length)];
    columns[table.columns.indexOf(field)].values[record] = value;
    const wasCommon = field.values.subarray(0, record).filter((each) => each === value).length >= record / 50;
    swaps.set(record, { record, fields: [field.name, partner.name], wasCommon });
  }
  return { table: { columns, rows: table.rows }, swaps: [...swaps.values()] };
}

/** The swaps that are flagged with the field or its partner named, and the share of the other records flagged. */
export function huntSwaps({ table, swaps }: { table: Table; swaps: Swap[] }, options: AnomalyOptions = {}) {
  const detector = detectorFor(options);
  const events = [];
  for (let start = 0; start < table.rows; start += 1024) {
    events.push(...detector.push(sliceRows(table, start, Math.min(start + 1024, table.rows))));
  }
  const alerts = [...events, ...detector.end()].filter((event) => event.type === 'anomaly');
  const alertOf = ({ record }: Swap) => alerts.find(({ records }) => records.includes(record));
  const found = swaps.filter(alertOf);
  const named = found.filter((swap) => alertOf(swap)?.fields.some(({ field }) => swap.fields.includes(field)));
  const flagged = alerts.reduce((sum, { count }) => sum + count, 0);
  return { named, others: (flagged - found.length) / (table.rows - swaps.length) };
}
