// What gCD and dCD share: adaptive weights, the choice of a graph from the path, and which directions to trust.

import { argMax } from '../../arrays.ts';
import { oneOf } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import { Graph } from '../../graph/graph.ts';
import { toCpdag } from '../../graph/orientation.ts';
import type { Summary } from '../../stats/summary.ts';
import { knownArrows } from '../ges.ts';
import type { Discovery, LearnOptions } from '../learner.ts';
import { conclude, type Search } from '../search.ts';
import { hasInterventions } from '../variables.ts';
import { DagDescent, type NodeLoss, type PathStep } from './path.ts';

/** The options of `gcd` and `dcd`. */
export interface DescentOptions extends LearnOptions {
  /** How a graph is chosen from the path: by the difference `ratio` (the default), or by `bic`, which keeps more. */
  select?: 'ratio' | 'bic';
  /** The last graph is chosen whose new edges gain this share of what the best ones gained. Default 0.1. */
  ratio?: number;
  /** The power γ in the adaptive weights |β|^-γ; 0 weighs all arrows alike. Default 0.15 for `gcd` and 0 for `dcd`. */
  adaptive?: number;
  /** Runs a second pass, with weights from the coefficients of the first. */
  reweight?: boolean;
}

export interface DescentModel {
  /** Fresh losses, one for each variable that is explained. */
  losses(): (NodeLoss | undefined)[];
  /** The size of each arrow's coefficients when nothing is penalised. */
  sizes(): (from: number, to: number) => number;
  /** How many records there are. */
  count: number;
  defaultPower: number;
  /** The last penalty as a share of the first. */
  depth: number;
}

const PENALTIES = 50;
/** A coefficient counts as at least this large, which bounds its weight. */
const LEAST_SIZE = 1e-4;

/** The last graph whose new edges each gained at least `share` of the most that any gained (Fu 2012, eq. 2.9). */
export function byDifferenceRatio(steps: readonly Pick<PathStep, 'edges' | 'logLikelihood'>[], share: number): number {
  const ratios = steps.map(({ edges, logLikelihood }, index) => {
    const before = steps[index - 1];
    return before && edges > before.edges ? (logLikelihood - before.logLikelihood) / (edges - before.edges) : 0;
  });
  const least = share * Math.max(...ratios);
  return Math.max(
    0,
    ratios.findLastIndex((ratio) => ratio > 0 && ratio >= least),
  );
}

export function learnByDescent(
  summary: Summary,
  search: Search,
  model: DescentModel,
  options: DescentOptions,
): Discovery {
  const { ratio = 0.1, adaptive = model.defaultPower, reweight = false } = options;
  const select = oneOf('way to select', options.select ?? 'ratio', ['ratio', 'bic']);
  if (!(ratio > 0 && ratio <= 1))
    throw new BnstreamError('BAD_OPTION', `The ratio must be above 0 and at most 1, not "${ratio}"`);
  if (!(adaptive >= 0 && adaptive <= 4)) {
    throw new BnstreamError('BAD_OPTION', `The adaptive power must lie from 0 to 4, not at "${adaptive}"`);
  }
  const { knowledge, notes } = search;
  const { variables } = summary;
  const bic = ({ logLikelihood, parameters }: Pick<PathStep, 'logLikelihood' | 'parameters'>): number =>
    logLikelihood - (parameters * Math.log(model.count)) / 2;
  // A field's own past is often by far its strongest parent, and under the ratio rule would hide all the others.
  const isOwnPast = (from: number, to: number): boolean => variables[from].field === variables[to].field;

  const pass = (size: (from: number, to: number) => number, power: number) => {
    const weight = (from: number, to: number): number =>
      isOwnPast(from, to) || knowledge.requires(from, to) ? 0 : Math.max(size(from, to), LEAST_SIZE) ** -power;
    const losses = model.losses();
    const steps = new DagDescent(search, losses, weight).path(PENALTIES, model.depth, bic);
    const byBic = steps[argMax(steps.map(bic))];
    const chosen = select === 'bic' ? byBic : steps[byDifferenceRatio(steps, ratio)];
    return { losses, steps, byBic, chosen: bic(chosen) > bic(steps[0]) ? chosen : steps[0] };
  };
  const first = pass(adaptive > 0 ? model.sizes() : () => 1, adaptive);
  const second = reweight ? pass((from, to) => first.chosen.parents[to].get(from) ?? 0, adaptive || 1) : first;
  const { losses, steps, byBic, chosen } = search.budget.isSpent ? first : second;

  const dag = new Graph(variables);
  let score = 0;
  for (const child of dag.byName) {
    const loss = losses[child];
    let parents = [...chosen.parents[child].keys()];
    for (const past of parents.filter((from) => isOwnPast(from, child) && !knowledge.requires(from, child)).reverse()) {
      const without = parents.filter((parent) => parent !== past);
      if (loss && bic(loss.refit(without)) >= bic(loss.refit(parents))) parents = without;
    }
    for (const parent of parents) dag.direct(parent, child);
    if (loss) score += bic(loss.refit(parents));
  }

  if (!hasInterventions(summary)) {
    notes.push('No record names a field that was set from outside, so only colliders, lags and tiers give directions');
  }
  if (byBic.edges > 2 * chosen.edges - steps[0].edges + 2) {
    notes.push(`A few strong edges may hide weaker ones: selecting by bic keeps ${byBic.edges - chosen.edges} more`);
  }
  const arrows = dag.edges().map(({ from, to, lag }) => ({
    from,
    to,
    lag,
    size: chosen.parents[dag.indexOf(to)].get(dag.indexOf(from, lag)),
  }));
  const path = steps.map(({ lambda, edges, logLikelihood }) => ({ lambda, edges, logLikelihood }));
  return {
    ...conclude(search, toCpdag(dag, knownArrows(summary, search)), 'cpdag'),
    score,
    details: { lambda: chosen.lambda, arrows, path },
  };
}
