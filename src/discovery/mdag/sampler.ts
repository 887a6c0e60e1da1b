// The two samplers of Ni, Stingo and Baladandayuthapani 2017, §5.
import { addInto, range, sum } from '../../arrays.ts';
import type { Random } from '../../stats/random.ts';
import { drawRegression, type NodeRegression, nodeScore, type Scatter } from '../bayesian-regression.ts';
import type { Budget } from '../budget.ts';
import { factorCost } from '../correlations.ts';
import type { Arrays, Precision } from './arrays.ts';
import { Axis, type AxisPrior, chordalToggle, precisionOf } from './axis.ts';

export interface SamplerSettings {
  rounds: number;
  /** How many of the rounds are discarded. */
  burnIn: number;
  /** MGS, for two axes of which the first is short and directed. Otherwise the partially collapsed MPCGS. */
  isMarginal?: boolean;
  /** Redraws the arrays, when they are not observed. */
  latent?: { update(precisions: readonly Precision[], random: Random): void };
}

/** What the sampler found for one axis. */
export interface AxisPosterior {
  /** The share of the rounds in which each pair was joined. */
  probabilities: Float64Array[];
  precision: Float64Array[];
  /** The chosen graph, the earlier node of each edge first. */
  edges: [number, number][];
}

/** The steps of a budget for scoring or drawing every node once. */
const axisCost = ({ regressions }: Axis): number =>
  sum(regressions.map(({ parents }) => 12 * factorCost(parents.length + 2)));

/** Samples the graphs and precisions of all axes. Ends early, with the rounds so far, when the budget does. */
export function sampleAxes(
  arrays: Arrays,
  priors: readonly AxisPrior[],
  { rounds, burnIn, isMarginal, latent }: SamplerSettings,
  random: Random,
  budget: Budget,
): AxisPosterior[] {
  const axes = priors.map((prior, index) => new Axis(prior, index < priors.length - 1));
  const precisions = axes.map(({ regressions }) => precisionOf(regressions));
  const blank = () => priors.map(({ size }) => range(size).map(() => new Float64Array(size)));
  let [joined, precisionSums, kept] = [blank(), blank(), 0];
  let reference: Scatter | undefined;
  const fullBudget = budget.remaining;
  let isBurning = true;

  for (let round = 0; round < rounds && (round === 0 || !budget.isSpent); round++) {
    // On a tight budget the burn-in ends early, so that rounds are left to keep.
    if (isBurning && (round >= burnIn || budget.remaining < fullBudget / 2)) {
      [joined, precisionSums, kept, isBurning] = [blank(), blank(), 0, false];
      if (isMarginal) reference = arrays.scatter(0, precisions);
    }
    for (const [index, axis] of [...axes.entries()].reverse()) {
      axis.drawDensity(random);
      if (reference && index === 0) {
        moveMarginally(arrays, axes, reference, random, budget);
      } else {
        const scatter = arrays.scatter(index, precisions);
        axis.moveGraph(scatter, random);
        axis.drawParameters(scatter, random);
      }
      precisions[index] = precisionOf(axis.regressions);
      budget.spend(3 * axisCost(axis) + axis.prior.size ** 2 / 2);
      for (const [node, others] of axis.around.entries()) {
        for (const other of others) joined[index][node][other]++;
        addInto(precisionSums[index][node], precisions[index][node]);
      }
    }
    latent?.update(precisions, random);
    kept++;
  }
  const mean = (sums: Float64Array[]) => sums.map((row) => row.map((total) => total / kept));
  return priors.map((prior, index) => {
    const probabilities = mean(joined[index]);
    return { probabilities, precision: mean(precisionSums[index]), edges: chooseEdges(prior, probabilities) };
  });
}

/** The edges more probable than not. On an undirected axis, as many as keep the graph chordal, the likeliest first. */
function chooseEdges(prior: AxisPrior, probabilities: readonly Float64Array[]): [number, number][] {
  const likely = range(prior.size)
    .flatMap((b) => range(b).map((a): [number, number] => [a, b]))
    .filter(([a, b]) => probabilities[a][b] > 0.5);
  if (prior.isDirected) return likely;
  const chosen = new Axis(prior, false);
  const byProbability = likely.toSorted(([a, b], [c, d]) => probabilities[c][d] - probabilities[a][b]);
  for (;;) {
    const next = byProbability.find(([a, b]) => !chosen.around[a].has(b) && chordalToggle(chosen.around, a, b));
    if (!next) return likely.filter(([a, b]) => chosen.around[a].has(b));
    chosen.toggle(...next);
  }
}

/**
 * The row step of MGS: Metropolis moves on eq. 6, with the columns' parameters integrated out. The paper names no
 * proposal. Ours is a node's conjugate posterior under `reference`, the scatter at the end of the burn-in.
 */
function moveMarginally(
  arrays: Arrays,
  [rows, columns]: readonly Axis[],
  reference: Scatter,
  random: Random,
  budget: Budget,
): void {
  const columnParents = columns.parents();
  const logLikelihood = (regressions: readonly NodeRegression[]): number => {
    const scatter = arrays.scatter(1, [precisionOf(regressions)]);
    const logDeterminant = -sum(regressions.map(({ variance }) => Math.log(variance)));
    budget.spend(axisCost(columns));
    return (
      (reference.count / 2) * logDeterminant +
      sum(columnParents.map((parents, node) => nodeScore(scatter, node, parents)))
    );
  };
  // The prior over the proposal's density is the reference's evidence over its likelihood.
  const logPriorOverProposal = (node: number, { parents, coefficients, variance }: NodeRegression): number => {
    const [members, row] = [
      [...parents, node],
      [...coefficients, -1],
    ];
    const squares = sum(members.flatMap((a, i) => members.map((b, j) => row[i] * row[j] * reference.matrix[a][b])));
    return nodeScore(reference, node, parents) + (reference.count * Math.log(variance) + squares / variance) / 2;
  };
  let current = logLikelihood(rows.regressions);
  for (let node = 1; node < rows.prior.size; node++) {
    const now = rows.regressions[node];
    // Half of the moves keep the graph, or the parameters of a settled one would never change.
    const move =
      random.uniform() < 0.5 ? rows.proposeParents(node, random) : { flips: [], parents: now.parents, logPrior: 0 };
    const regressions = rows.regressions.with(node, drawRegression(reference, node, move.parents, random));
    const proposed = logLikelihood(regressions);
    const correction = logPriorOverProposal(node, regressions[node]) - logPriorOverProposal(node, now);
    if (Math.log(random.uniform()) >= proposed - current + correction + move.logPrior) continue;
    for (const other of move.flips) rows.toggle(other, node);
    [rows.regressions, current] = [regressions, proposed];
  }
}
