// What density trees and mix-nets share: a field's distribution follows from the mass of any run of its cells.

import { range, sum } from '../../arrays.ts';
import { formatNumber } from '../../text.ts';
import type { ModelField, Row } from '../fields.ts';
import type { Conditional, Distribution } from '../method.ts';
import { describeShares } from '../trees/leaves.ts';
import { familyHeading } from '../trees/rules.ts';
import { type Axis, cellOf, type Point, pointOf, valueAt } from './axis.ts';

/** At a point's parents, the mass of the child's cells from `from` up to `to`, times any constant. */
export type Mass = (point: Point) => (from: number, to: number) => number;

export interface DensityFamily {
  /** The child's axis, then the parents'. */
  readonly axes: readonly Axis[];
  readonly records: number;
}

/** The logarithm of the probability of the point's own cell. */
export function logCellProbability(mass: Mass, [{ cells }]: readonly Axis[], point: Point): number {
  const massOf = mass(point);
  return Math.log(massOf(point.cells[0], point.cells[0] + 1) / massOf(0, cells));
}

/** The cell at which the cumulative probability passes `share`. */
function quantileCell(massOf: ReturnType<Mass>, cells: number, share: number): number {
  const wanted = share * massOf(0, cells);
  let low = 0;
  for (let high = cells; high - low > 1; ) {
    const middle = Math.floor((low + high) / 2);
    if (massOf(0, middle) > wanted) high = middle;
    else low = middle;
  }
  return low;
}

function densityConditional({ axes, records }: DensityFamily, mass: Mass): Conditional {
  const [axis] = axes;
  // The thesis takes the bounds as known. Here a value beyond them escapes to a tail as wide as the axis.
  const outside = axis.isNumber ? 1 / (records + 2) : 0;
  return {
    child: axis.field,
    parents: axes.slice(1).map(({ field }) => field),
    logProbability(row) {
      const cell = cellOf(axis, row[axis.field]);
      const beyond = Math.min(1e150, Math.max(-cell, cell - axis.cells + 1));
      if (beyond <= 0) return Math.log((1 - outside) / axis.step) + logCellProbability(mass, axes, pointOf(axes, row));
      const tail = axis.cells / (axis.cells + beyond - 1) / (axis.cells + beyond) / 2;
      return Math.log(tail / (records + 2)) - Math.log(axis.step);
    },
    draw: (row, random) => valueAt(axis, quantileCell(mass(pointOf(axes, row)), axis.cells, random.uniform())),
    mean(row) {
      const massOf = mass(pointOf(axes, row));
      return sum(range(16).map((part) => valueAt(axis, quantileCell(massOf, axis.cells, (part + 0.5) / 16)))) / 16;
    },
  };
}

/** The child's distribution as each parent in turn runs through its landmarks, the others staying typical. */
function describeFamily(
  { axes }: DensityFamily,
  mass: Mass,
  kind: string,
  fields: readonly ModelField[],
  limit: number,
): string[] {
  const [axis, ...parents] = axes;
  const typical = Float64Array.from(fields, (field) => field.typical);
  const outcome = (row: Row): string => {
    const massOf = mass(pointOf(axes, row));
    if (!axis.isNumber)
      return describeShares(
        range(axis.cells).map((cell) => massOf(cell, cell + 1)),
        fields[axis.field].levels,
      );
    const [low, middle, high] = [0.1, 0.5, 0.9].map((share) =>
      formatNumber(valueAt(axis, quantileCell(massOf, axis.cells, share))),
    );
    return `median ${middle}, 80% from ${low} to ${high}`;
  };
  const heading = `${familyHeading(
    axis.field,
    parents.map(({ field }) => field),
    fields,
  )} (${kind})`;
  if (parents.length === 0) return [`${heading}: ${outcome(typical)}`];
  const lines = parents.flatMap((parent) =>
    parent.landmarks.slice(0, Math.ceil(limit / parents.length)).map((cell) => {
      const { name, levels } = fields[parent.field];
      const value = valueAt(parent, cell);
      const rest = parents.length > 1 ? ' and the rest are typical' : '';
      return `  when ${name} is ${parent.isNumber ? formatNumber(value) : levels[cell]}${rest}: ${outcome(typical.with(parent.field, value))}`;
    }),
  );
  return [heading, ...lines];
}

/** A network of families, parents first. `open` gives each one's mass, and a few words on its form. */
export function openDensities<Family extends DensityFamily>(
  families: readonly Family[],
  fields: readonly ModelField[],
  open: (family: Family) => { mass: Mass; kind: string },
): Distribution {
  const opened = families.map((family) => ({ family, ...open(family) }));
  return {
    conditionals: opened.map(({ family, mass }) => densityConditional(family, mass)),
    describe: (limit) => opened.flatMap(({ family, mass, kind }) => describeFamily(family, mass, kind, fields, limit)),
  };
}
