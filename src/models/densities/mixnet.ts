// Mix-nets (Davies 2002, chapter 3): each family has a joint mixture of Gaussians, of which only the conditional is used.

import { range, sum } from '../../arrays.ts';
import type { Work } from '../../network/staging/work.ts';
import { combinations } from '../contexts.ts';
import { type Dataset, familiesOf, fieldIndex, givenGraph } from '../dataset.ts';
import type { CommonFitOptions, FitMethod } from '../method.ts';
import { countOf } from '../trees/rules.ts';
import { type Axis, axisOf, type Point, placeOf, pointsOf, weightOf } from './axis.ts';
import { type DensityFamily, logCellProbability, type Mass, openDensities } from './density-network.ts';
import { fitMixture, lastColumn, type Mixture, mixtureParameters, weightedDensity } from './mixture.ts';
import { normalMass } from './shapes.ts';
import { affordableRows, binnedScore, constructNetwork, type Judge, perFamily } from './structure.ts';

/** A mixture over the family's numbers, the child last, for each combination of its categories that occurred. */
export interface MixtureTable extends DensityFamily {
  readonly entries: readonly { readonly levels: string; readonly records: number; readonly mixture: Mixture }[];
}

const MAX_ROWS = 10_000;
/** About how many steps one row of one mixture takes. */
const ROW_COST = 5000;
const UNIFORM: Mixture = { gaussians: [], uniform: 1 };

const numbersOf = (axes: readonly Axis[]): number[] =>
  range(axes.length)
    .filter((axis) => axes[axis].isNumber)
    .reverse();

const levelsOf = (axes: readonly Axis[], cells: readonly number[]): string =>
  cells.filter((_, axis) => !axes[axis].isNumber).join();

function fitTable(axes: readonly Axis[], points: readonly Point[], work: Work): MixtureTable {
  const numbers = numbersOf(axes);
  const groups = new Map<string, Point[]>();
  for (const point of points) {
    const levels = levelsOf(axes, point.cells);
    if (!groups.get(levels)?.push(point)) groups.set(levels, [point]);
  }
  let waiting = points.length;
  const entries = Array.from(groups, ([levels, group]) => {
    const records = weightOf(group);
    const share = work.share(waiting / group.length);
    waiting -= group.length;
    if (numbers.length === 0) return { levels, records, mixture: UNIFORM };
    // The ridge is the spread within one cell, and for a few records a fraction of the field's own spread as well.
    const ridge = numbers.map((axis) => {
      const { cells, landmarks } = axes[axis];
      return (1 / 12 + ((landmarks[landmarks.length - 1] - landmarks[0]) / (2 * records + 2)) ** 2) / cells ** 2;
    });
    const unitPoints = group
      .slice(0, MAX_ROWS)
      .map(({ places, weight }) => ({ at: numbers.map((axis) => places[axis]), weight }));
    return { levels, records, mixture: fitMixture(unitPoints, { ridge, phantom: 0.5 }, share) };
  });
  return { axes, records: weightOf(points), entries };
}

function tableMass({ axes, entries }: MixtureTable): Mass {
  const [child] = axes;
  const parents = numbersOf(axes).filter((axis) => axis > 0);
  const byLevels = new Map(entries.map((entry) => [entry.levels, entry]));
  const entryAt = (cells: readonly number[]) => byLevels.get(levelsOf(axes, cells)) ?? { records: 0, mixture: UNIFORM };
  return ({ cells, places }) => {
    const at = parents.map((axis) => places[axis]);
    const scores: number[] = [];
    if (!child.isNumber) {
      const masses = range(child.cells).map((level) => {
        const { records, mixture } = entryAt(cells.with(0, level));
        return (
          (records + 0.5) *
          (mixture.uniform + sum(mixture.gaussians.map((gaussian) => weightedDensity(gaussian, at, at.length, scores))))
        );
      });
      return (from, to) => sum(masses.slice(from, to));
    }
    const { gaussians, uniform } = entryAt(cells).mixture;
    const parts = gaussians.map((gaussian) => ({
      density: weightedDensity(gaussian, at, at.length, scores),
      ...lastColumn(gaussian, scores),
    }));
    return (from, to) => {
      const [start, end] = [placeOf(child, from), placeOf(child, to)];
      return parts.reduce(
        (mass, { density, mean, deviation }) => mass + density * normalMass(mean, deviation, start, end),
        uniform * (end - start),
      );
    };
  };
}

function tableParameters({ axes, entries }: MixtureTable): number {
  const categories = axes.filter(({ isNumber }) => !isNumber).map(({ cells }) => ({ levels: cells }));
  const shares = axes[0].isNumber ? 0 : (combinations(categories) / axes[0].cells) * (axes[0].cells - 1);
  return shares + sum(entries.map(({ mixture }) => mixtureParameters(mixture)));
}

/** Keeps a parent that raises the BIC of the conditional. */
function bicJudge(data: Dataset, axes: readonly Axis[], shuffled: readonly number[], work: Work): Judge {
  const fits = data.children.length * Math.min(5, data.fields.length);
  const rows = affordableRows(shuffled, fits * ROW_COST, work);
  const bic = perFamily((child, parents) => {
    if (!work.afford(100 * rows.length)) return Number.NaN;
    const own = [child, ...parents].map((field) => axes[field]);
    const points = pointsOf(data, own, rows, data.weightsOf[child]);
    const table = fitTable(own, points, work.share(Math.max(1, fits / 4)));
    const mass = tableMass(table);
    const logLikelihood = sum(points.map((point) => point.weight * logCellProbability(mass, own, point)));
    return logLikelihood - (tableParameters(table) * Math.log(table.records + 1)) / 2;
  });
  return (child, before, after) => bic(child, after) > bic(child, before);
}

export const mixnet: FitMethod<{ tables: MixtureTable[] }, CommonFitOptions> = {
  numbers: 'mixed',
  maxLevels: 32,
  fit(data, options, work, random) {
    const { maxParents = 3, target } = options;
    const axes = data.fields.map((_, field) => axisOf(data, field));
    const shuffled = random.shuffle(range(data.rows));
    const limits = { maxParents, target: target === undefined ? undefined : fieldIndex(data.fields, target) };
    const graph =
      givenGraph(data, options) ??
      constructNetwork(
        data,
        binnedScore(data, 16, work.share(4)),
        bicJudge(data, axes, shuffled, work.share(2)),
        limits,
      );
    const tables = familiesOf(graph).map(({ child, parents }, position, { length }) => {
      const own = [child, ...parents].map((field) => axes[field]);
      return fitTable(own, pointsOf(data, own, shuffled, data.weightsOf[child]), work.share(length - position));
    });
    return { state: { tables }, parameters: sum(tables.map(tableParameters)) };
  },
  open: ({ tables }, fields) =>
    openDensities(tables, fields, (table) => {
      const gaussians = sum(table.entries.map(({ mixture }) => mixture.gaussians.length));
      return { mass: tableMass(table), kind: gaussians > 0 ? countOf(gaussians, 'Gaussian') : 'a table' };
    }),
};
