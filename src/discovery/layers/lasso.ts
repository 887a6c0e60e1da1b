import { BnstreamError } from '../../errors.ts';
import { Graph } from '../../graph/graph.ts';
import { toCpdag } from '../../graph/orientation.ts';
import { Design } from '../../models/penalised/design.ts';
import { regressionProblem } from '../../models/penalised/lasso.ts';
import { gaussianRegression, type LassoRegression, selectEstimate } from '../../models/penalised/regression.ts';
import { isCategorical, isNumeric } from '../../records/columns.ts';
import { Random } from '../../stats/random.ts';
import type { Summary } from '../../stats/summary.ts';
import { nodeScore } from '../bayesian-regression.ts';
import { factorCost } from '../correlations.ts';
import { climb } from '../hill-climbing.ts';
import type { Discovery, LearnOptions } from '../learner.ts';
import { remembered, rounded, type Score, scoreOf } from '../score.ts';
import { beginSearch, conclude, requireRecords, type Search, wholeNumber } from '../search.ts';
import { codeVariables } from '../variables.ts';
import { type Families, type Layers, layersOf, listFamilies, partitionScore, walkPartitions } from './partitions.ts';

/** The options of {@link layeredLasso}. */
export interface LayeredLassoOptions extends LearnOptions {
  /** Every field in one layer, with causes only in earlier layers. By default they are sampled. */
  layers?: readonly (readonly string[])[];
  /** The steps of the sampler. Default 2,000 for each field. */
  rounds?: number;
}

const MOST_CANDIDATES = 10;
/** The sampler scores sets of this many parents. The regressions after it have no limit. */
const MOST_PARENTS = 3;
/** With the candidates, required parents must fit a bit mask. */
const MOST_REQUIRED = 16;

function layerScore(summary: Summary): Score {
  if (summary.variables.every(isCategorical)) return scoreOf(summary, { score: 'bdeu' });
  if (!summary.variables.every(isNumeric)) return scoreOf(summary);
  const { count } = summary.moments;
  const scatter = { matrix: summary.moments.correlation().map((row) => row.map((r) => r * count)), count };
  return {
    local: (node, parents) => nodeScore(scatter, node, parents),
    cost: (parents) => 10 * factorCost(parents + 1),
  };
}

/** The best layers that the sampler meets. A greedy search gives it a start, and each node's parents in the past. */
function sampleLayers(summary: Summary, search: Search, { rounds, seed }: LayeredLassoOptions): Layers {
  const { knowledge } = search;
  const budget = search.budget.part(0.6);
  const local = remembered(layerScore(summary), budget);
  const dag = climb({ ...search, budget }, local, 50, Infinity);
  const present = dag.byName.filter((node) => dag.nodes[node].lag === 0);
  const families = new Map<number, Families>();
  let best = { layers: layersOf(dag), score: -Infinity };
  for (const node of present) {
    const required = present.filter((other) => knowledge.requires(other, node));
    if (budget.isSpent || present.length < 2 || required.length > MOST_REQUIRED) return best.layers;
    const past = dag.parents(node).filter((parent) => dag.nodes[parent].lag > 0);
    const candidates = present
      .filter((other) => knowledge.allows(other, node) && !required.includes(other))
      .map((other) => ({ other, isNear: dag.isAdjacent(other, node), score: rounded(local(node, [...past, other])) }))
      .sort((a, b) => Number(b.isNear) - Number(a.isNear) || b.score - a.score)
      .slice(0, MOST_CANDIDATES)
      .map(({ other }) => other);
    const most = Math.max(MOST_PARENTS, dag.parents(node).length - past.length);
    families.set(
      node,
      listFamilies(required, candidates, most, (parents) => local(node, [...past, ...parents])),
    );
  }
  const walk = walkPartitions(best.layers, partitionScore(families, budget), new Random(seed));
  for (let round = rounds ?? 2000 * present.length; round > 0 && !budget.isSpent; round--) {
    const { value } = walk.next();
    // Layerings of equivalent DAGs tie but for rounding, which must not choose between them.
    if (value.score > best.score + 1e-6) best = value;
  }
  return best.layers;
}

function givenLayers(summary: Summary, { knowledge }: Search, named: readonly (readonly string[])[]): Layers {
  const layers = named.map((fields) => fields.map((field) => summary.indexOf(field)));
  const depthOf = (node: number): number => layers.findIndex((layer) => layer.includes(node));
  for (const [node, { name, lag }] of summary.variables.entries()) {
    if (layers.flat().filter((other) => other === node).length === (lag === 0 ? 1 : 0)) continue;
    throw new BnstreamError('BAD_OPTION', `The layers must name each field once, which is not so for "${name}"`);
  }
  if (knowledge.required.every(([from, to]) => depthOf(from) < depthOf(to))) return layers;
  throw new BnstreamError('BAD_OPTION', 'A required edge goes against the layers: drop one of the two');
}

type Regressor = (child: number, candidates: number[]) => { regression: LassoRegression; owners: number[] };

/** Numbers need only their moments. With categories, the regressions take the rows. */
function regressorOf(summary: Summary, { knowledge, budget, notes }: Search): { regress: Regressor; count: number } {
  const spend = (steps: number) => budget.spend(steps);
  if (summary.variables.every(isNumeric)) {
    const { count } = summary.moments;
    const correlation = summary.moments.correlation();
    const regress: Regressor = (child, owners) => {
      const penalties = owners.map((other) => (knowledge.requires(other, child) ? 0 : 1));
      return {
        regression: gaussianRegression(regressionProblem(correlation, child, owners), count, penalties, spend),
        owners,
      };
    };
    return { regress, count };
  }
  const data = codeVariables(summary, 'raw', notes);
  const design = new Design(data, spend);
  const regress: Regressor = (child, candidates) => {
    const family = data.fields[child].type === 'number' ? 'gaussian' : 'categorical';
    const regression = design.regression(
      child,
      family,
      (other) => candidates.includes(other),
      (other) => knowledge.requires(other, child),
    );
    return { regression, owners: regression.terms.map(({ field }) => field) };
  };
  return { regress, count: data.total };
}

/**
 * Sorts the fields into layers by partition MCMC, then finds each one's parents among the earlier layers by a
 * thresholded lasso: linear for a number, logistic or softmax for a category (Shpak 2022, ch. 4).
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { layeredLasso, Moments, Summary } from 'bnstream/causal';
 *
 * const covariance = [[1, 0, 1], [0, 1, 1], [1, 1, 3]];
 * const { details } = layeredLasso(Summary.fromMoments(Moments.fromCovariance(['load', 'size', 'latency'], covariance, 500)));
 * assert.deepEqual(details.layers, [['load', 'size'], ['latency']]);
 * ```
 */
export function layeredLasso(summary: Summary, options: LayeredLassoOptions = {}): Discovery {
  const search = beginSearch(summary, options);
  const { knowledge, budget, notes } = search;
  if (options.rounds !== undefined) wholeNumber('rounds', options.rounds, 1);
  const { regress, count } = regressorOf(summary, search);
  requireRecords(count, 'records with every field');
  const layers = options.layers ? givenLayers(summary, search, options.layers) : sampleLayers(summary, search, options);
  if (summary.sample.intervened?.some(({ length }) => length > 0)) {
    notes.push('The method lasso takes no account of what was set from outside: gcd and dcd do');
  }

  const dag = new Graph(summary.variables);
  for (const [from, to] of knowledge.required) dag.direct(from, to);
  const sorted = layers.map((layer) => dag.byName.filter((node) => layer.includes(node)));
  const earlier = dag.byName.filter((node) => dag.nodes[node].lag > 0);
  for (const layer of sorted) {
    for (const child of layer) {
      if (budget.remaining === 0) break;
      const { regression, owners } = regress(
        child,
        earlier.filter((other) => knowledge.allows(other, child)),
      );
      if (owners.length === 0) continue;
      const { coefficients } = selectEstimate(regression, {
        price: Math.log(count),
        thresholdPrice: Math.log(count),
        shouldStop: () => budget.remaining === 0,
      });
      for (const [term, owner] of owners.entries())
        if (coefficients.some((row) => row[term] !== 0)) dag.direct(owner, child);
    }
    earlier.push(...layer);
  }
  const graph = options.layers ? dag : toCpdag(dag, (from, to) => !knowledge.allows(to, from));
  const details = {
    layers: sorted.map((layer) => layer.map((node) => dag.nodes[node].name)),
    arrows: dag.edges().map(({ from, to, lag }) => ({ from, to, lag })),
  };
  return { ...conclude(search, graph, options.layers ? 'dag' : 'cpdag'), details };
}
