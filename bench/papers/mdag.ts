// Ni, Stingo and Baladandayuthapani 2017, Tables 1 and 2, as the Matthews correlation of the found and the true edges.
import { Budget } from '../../src/discovery/budget.ts';
import { Arrays } from '../../src/discovery/mdag/arrays.ts';
import { Axis, chordalToggle, precisionOf } from '../../src/discovery/mdag/axis.ts';
import { PoissonEffects } from '../../src/discovery/mdag/counts.ts';
import { type AxisPosterior, sampleAxes } from '../../src/discovery/mdag/sampler.ts';
import { drawPoisson } from '../../src/models/penalised/equations.ts';
import type { Random } from '../../src/stats/random.ts';
import { type Dag, randomDag, range } from '../../test/support/simulate.ts';
import { type AxisModel, axisModel, chainDag, drawArrays } from '../../test/support/sparse.ts';
import type { Figure } from '../papers.ts';
import { meanOver } from './_sparse.ts';

const SETTINGS = { rounds: 1500, burnIn: 500 };

const pairsOf = (size: number): number => (size * (size - 1)) / 2;
const signed = (random: Random, low: number, high: number) => () =>
  (random.integer(2) ? 1 : -1) * random.uniform(low, high);

function matthews({ edges }: AxisPosterior, truth: AxisModel): number {
  const right = edges.filter(([a, b]) => truth[b].parents.includes(a) || truth[a].parents.includes(b)).length;
  const [found, real, all] = [edges.length, truth.flatMap(({ parents }) => parents).length, pairsOf(truth.length)];
  return (all * right - found * real) / Math.sqrt(found * real * (all - found) * (all - real)) || 0;
}

function recover(random: Random, axes: AxisModel[], how: { undirected?: true; marginal?: true; counts?: true } = {}) {
  const [count, budget, sizes] = [100, new Budget({ budget: Infinity }), axes.map(({ length }) => length)];
  const values = drawArrays(random, axes, count);
  const cells = values.length / count;
  const means = range(cells).map((cell) =>
    range(count).reduce((sum, at) => sum + values[at * cells + cell] / count, 0),
  );
  const counts = how.counts && values.map((value) => drawPoisson(random, 20 * Math.exp(value / 2)));
  const latent = counts && new PoissonEffects(sizes, counts, values.slice().fill(1), budget);
  const centred = values.map((value, cell) => value - means[cell % cells]);
  const priors = sizes.map((size) => ({ size, isDirected: !how.undirected }));
  const settings = { ...SETTINGS, isMarginal: how.marginal, latent };
  const found = sampleAxes(latent?.arrays ?? new Arrays(sizes, centred, budget), priors, settings, random, budget);
  const scores = found.map((axis, index) => matthews(axis, axes[index]));
  return { rows: scores[0], columns: scores[scores.length - 1] };
}

function directed(sizes: number[], densities: number[], marginal?: true) {
  return meanOver(3, (random) => {
    const [rows, columns] = sizes.map((size, axis) =>
      randomDag(random, size, { edges: Math.round(densities[axis] * pairsOf(size)) }),
    );
    const axes = [axisModel(rows, signed(random, 2, 2.2)), axisModel(columns, signed(random, 0.2, 0.4))];
    return recover(random, axes, { marginal });
  });
}

/** A random chordal graph with coefficients of ±0.4 in a perfect order, rescaled so that its precision has a unit diagonal. */
function chordalModel(random: Random, size: number, density: number): AxisModel {
  const graph = new Axis({ size, isDirected: false }, false);
  for (let edges = 0; edges < Math.round(density * pairsOf(size)); ) {
    const [a, b] = random.shuffle(range(size));
    if (graph.around[a].has(b) || !chordalToggle(graph.around, a, b)) continue;
    graph.toggle(a, b);
    edges++;
  }
  const model = axisModel(graph.parents(), signed(random, 0.4, 0.4));
  const scales = precisionOf(model.map((node) => ({ ...node, variance: 1 }))).map((row, node) => Math.sqrt(row[node]));
  return model.map(({ parents, coefficients }, node) => ({
    parents,
    coefficients: coefficients.map((value, k) => (value * scales[node]) / scales[parents[k]]),
    deviation: scales[node],
  }));
}

export function run(): Figure[] {
  const figure = (
    measure: string,
    paper: string,
    found: { rows: number; columns: number },
    least?: number,
  ): Figure => ({
    measure: `${measure}: columns / rows`,
    paper,
    ours: `${found.columns.toFixed(3)} / ${found.rows.toFixed(3)}`,
    gate: least === undefined ? undefined : { bound: `columns at least ${least}`, holds: found.columns >= least },
  });
  const undirected = meanOver(10, (random) =>
    recover(random, [chordalModel(random, 5, 1 / 2), chordalModel(random, 10, 1 / 3)], { undirected: true }),
  );
  const threeAxes = (counts?: true) =>
    meanOver(3, (random) => {
      const dags: Dag[] = [chainDag(3), chainDag(4), randomDag(random, 6, { edges: 5 })];
      const axes = dags.map((dag) => axisModel(dag, signed(random, 0.4, 0.6)));
      return recover(random, axes, { counts });
    });
  return [
    figure('D1', '0.999 / 1.000', directed([30, 30], [1 / 20, 1 / 5]), 0.98),
    figure('D2', '0.982 / 0.963', directed([5, 50], [1 / 2, 1 / 10]), 0.95),
    figure('D2 by MGS', '', directed([5, 50], [1 / 2, 1 / 10], true)),
    figure('U1', '0.997 / 1.000', undirected, 0.95),
    figure('3 by 4 by 6', '', threeAxes()),
    figure('the same, as counts', '', threeAxes(true)),
  ];
}
