// Numbers as cells of their own grid. A density is only ever integrated over cells, so that a repeated value has a
// probability and not an infinite density, and no noise need be added to the data as in Davies (2002).

import { range } from '../../arrays.ts';
import { binOf } from '../contexts.ts';
import { type Dataset, distinctValues, quantiles } from '../dataset.ts';
import type { Row } from '../fields.ts';

/** A field as cells 0, 1, … and their places in [0, 1]. The cells of a category are its levels. */
export interface Axis {
  readonly field: number;
  readonly isNumber: boolean;
  readonly cells: number;
  /** The value of cell 0, and the distance between cells. */
  readonly low: number;
  readonly step: number;
  /** A few cells to describe the model at. */
  readonly landmarks: readonly number[];
  /** For a flattened number (§4.7): ascending cell edges from 0 to `cells`, and their places. */
  readonly knots?: { readonly edges: readonly number[]; readonly places: readonly number[] };
}

/** A record on some axes, the child's first. */
export interface Point {
  readonly cells: readonly number[];
  /** The place of the middle of each cell. */
  readonly places: readonly number[];
  readonly weight: number;
}

const MAX_CELLS = 2 ** 36;

const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));

/** The coarsest decimal grid that holds the ascending values, or a very fine one. */
function gridStep(values: Float64Array): number {
  const span = values[values.length - 1] / MAX_CELLS - values[0] / MAX_CELLS;
  for (let scale = 1; span * scale < 1 && scale < 1e22; scale *= 10) {
    const isWhole = (value: number): boolean =>
      Math.abs(value * scale - Math.round(value * scale)) <= 4e-16 * Math.abs(value * scale);
    if (!values.every(isWhole)) continue;
    return (
      (values.reduce((divisor, value) => greatestDivisor(Math.round((value - values[0]) * scale), divisor), 0) || 1) /
      scale
    );
  }
  return span || 1;
}

export function axisOf({ fields, columns, weightsOf }: Dataset, field: number): Axis {
  const { type, levels } = fields[field];
  if (type !== 'number')
    return { field, isNumber: false, cells: levels.length, low: 0, step: 1, landmarks: range(levels.length) };
  const values = distinctValues(columns[field]);
  const step = gridStep(values);
  const cell = (value: number): number => cellOf({ low: values[0], step }, value);
  const landmarks = [...new Set(quantiles(columns[field], weightsOf[field], [0.1, 0.5, 0.9]).map(cell))];
  return { field, isNumber: true, cells: cell(values[values.length - 1]) + 1, low: values[0], step, landmarks };
}

/** The cell of a value, which may lie outside the axis. */
export const cellOf = ({ low, step }: Pick<Axis, 'low' | 'step'>, value: number): number =>
  Math.round(value / step - low / step);

export const valueAt = ({ low, step }: Axis, cell: number): number => Number((low + cell * step).toPrecision(15));

function interpolate(from: readonly number[], to: readonly number[], value: number): number {
  const piece = Math.min(from.length - 1, Math.max(1, binOf(from, value)));
  return to[piece - 1] + ((value - from[piece - 1]) / (from[piece] - from[piece - 1])) * (to[piece] - to[piece - 1]);
}

/** The place of an edge between cells. Edge 0 is the lower one of cell 0. */
export const placeOf = ({ knots, cells }: Axis, edge: number): number =>
  knots ? interpolate(knots.edges, knots.places, edge) : edge / cells;

/** The edge nearest to a place. */
export const edgeAt = ({ knots, cells }: Axis, place: number): number =>
  Math.round(knots ? interpolate(knots.places, knots.edges, place) : place * cells);

/** A row on the axes. A value outside an axis moves to its nearest end. */
export function pointOf(axes: readonly Axis[], row: Row, weight = 1): Point {
  const cells = axes.map((axis) => Math.max(0, Math.min(axis.cells - 1, cellOf(axis, row[axis.field]))));
  return { cells, places: cells.map((cell, index) => placeOf(axes[index], cell + 0.5)), weight };
}

/** The given rows as points, but for those without weight. */
export function pointsOf(
  { columns }: Dataset,
  axes: readonly Axis[],
  rows: readonly number[],
  weights: Float64Array,
): Point[] {
  const row = new Float64Array(columns.length);
  return rows
    .filter((index) => weights[index] > 0)
    .map((index) => {
      for (const { field } of axes) row[field] = columns[field][index];
      return pointOf(axes, row, weights[index]);
    });
}

export const weightOf = (points: readonly Point[]): number => points.reduce((total, { weight }) => total + weight, 0);
