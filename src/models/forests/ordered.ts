// A forest whose edges all point forward. Its sum factorises, so that each field is a mixture of tables on one parent
// each: exactly normalised, and linear in the number of parents.

import { range, sum } from '../../arrays.ts';
import type { Work } from '../../network/staging/work.ts';
import type { Dataset } from '../dataset.ts';
import type { ModelField, Row } from '../fields.ts';
import type { Conditional } from '../method.ts';

/** A field as a mixture. The first part hangs from the root, as parent -1, and has a table of one row. */
export interface ParentMixture {
  readonly child: number;
  readonly parts: readonly { parent: number; share: number; table: number[][] }[];
}

/** Parts with a smaller share are dropped. */
const LEAST_SHARE = 0.002;

export function fitMixture(
  { fields, columns, weights, rows, total }: Dataset,
  child: number,
  parents: readonly number[],
  { smoothing, iterations }: { smoothing: number; iterations: number },
  work: Work,
): ParentMixture {
  const width = fields[child].levels.length;
  const normalised = (counts: Float64Array): number[] => {
    const smoothed = Array.from(counts, (count) => Math.max(1e-6, count + smoothing));
    const scale = sum(smoothed);
    return smoothed.map((count) => count / scale);
  };
  let parts = [-1, ...parents.filter(() => work.afford(20 * rows))].map((parent, _, { length }) => ({
    parent,
    share: 1 / length,
    cells: Int32Array.from(columns[child], (level, row) => (columns[parent]?.[row] ?? 0) * width + level),
    table: new Float64Array((fields[parent]?.levels.length ?? 1) * width).fill(1 / width),
  }));
  const rowsOf = (table: Float64Array): Float64Array[] =>
    range(table.length / width).map((level) => table.subarray(level * width, (level + 1) * width));
  const mixed = new Float64Array(rows);
  for (let iteration = 0, previous = -Infinity; iteration < iterations; iteration++) {
    if (iteration > 0 && !work.afford(sum(parts.map(({ table }) => 2 * rows + 10 * table.length)))) break;
    mixed.fill(0);
    for (const { share, cells, table } of parts)
      for (let row = 0; row < rows; row++) mixed[row] += share * table[cells[row]];
    const logLikelihood = sum(mixed.map((probability, row) => weights[row] * Math.log(probability)));
    if (Math.abs(logLikelihood - previous) < 1e-6 * total) break;
    previous = logLikelihood;
    parts = parts.map((part) => {
      const { share, cells, table } = part;
      const counts = new Float64Array(table.length);
      for (let row = 0; row < rows; row++)
        counts[cells[row]] += (weights[row] * share * table[cells[row]]) / mixed[row];
      return { ...part, share: sum(counts) / total, table: Float64Array.from(rowsOf(counts).flatMap(normalised)) };
    });
    parts = parts.filter(({ parent, share }) => parent < 0 || share >= LEAST_SHARE / parts.length);
  }
  const kept = parts.filter(({ parent, share }) => parent < 0 || share >= LEAST_SHARE);
  const scale = sum(kept.map(({ share }) => share));
  return {
    child,
    parts: kept.map(({ parent, share, table }) => ({
      parent,
      share: share / scale,
      table: rowsOf(table).map((row) => [...row]),
    })),
  };
}

export function mixtureConditional(
  { child, parts }: ParentMixture,
  fields: readonly ModelField[],
  records: number,
): Conditional {
  const sharesIn = (row: Row, { parent, table }: ParentMixture['parts'][number]): number[] =>
    table[row[parent]] ?? parts[0].table[0];
  return {
    child,
    parents: parts.slice(1).map(({ parent }) => parent),
    logProbability(row) {
      const isNew = row[child] >= fields[child].levels.length;
      return Math.log(
        isNew ? 0.1 / (records + 1) : sum(parts.map((part) => part.share * sharesIn(row, part)[row[child]])),
      );
    },
    draw: (row, random) =>
      random.categorical(sharesIn(row, parts[random.categorical(parts.map(({ share }) => share))])),
  };
}
