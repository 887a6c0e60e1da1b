import { sum } from '../../arrays.ts';
import { wholeNumber } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import { Graph } from '../../graph/graph.ts';
import { extendToDag, toCpdag } from '../../graph/orientation.ts';
import { Design } from '../../models/penalised/design.ts';
import { regressionProblem } from '../../models/penalised/lasso.ts';
import { gaussianRegression, type LassoRegression } from '../../models/penalised/regression.ts';
import { selectEstimate, thresholdedAt } from '../../models/penalised/selection.ts';
import { isCategorical, isNumeric } from '../../records/columns.ts';
import { normalQuantile } from '../../stats/distributions.ts';
import { Random } from '../../stats/random.ts';
import type { Summary } from '../../stats/summary.ts';
import { nodeScore } from '../bayesian-regression.ts';
import { factorCost } from '../correlations.ts';
import { knownArrows, searchClasses } from '../ges.ts';
import type { Discovery, LearnOptions } from '../learner.ts';
import { remembered, rounded, type Score, scoreOf } from '../score.ts';
import { beginSearch, conclude, levelOf, type Search } from '../search.ts';
import { type Correlations, codeVariables, whereFree } from '../variables.ts';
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
const SHARES = 4;

/** The correlations of each number, when all the variables are numbers. */
type Numbers = readonly (Correlations | undefined)[] | undefined;

function layerScore(summary: Summary, numbers: Numbers): Score {
  if (!numbers) return scoreOf(summary, { score: summary.variables.every(isCategorical) ? 'bdeu' : 'bic' });
  const scatters = new Map(
    [...new Set(numbers)].map((own) => [
      own,
      own && { matrix: own.correlation.map((row) => row.map((r) => r * own.count)), count: own.count },
    ]),
  );
  return {
    local(node, parents) {
      const scatter = scatters.get(numbers[node]);
      return scatter ? nodeScore(scatter, node, parents) : -parents.length;
    },
    cost: (parents) => 10 * factorCost(parents + 1),
  };
}

/** The best layers that the sampler meets. GES gives it a start, and each node's parents in the past. */
function sampleLayers(summary: Summary, score: Score, search: Search, { rounds, seed }: LayeredLassoOptions): Layers {
  const { knowledge } = search;
  const budget = search.budget.part(0.6);
  const local = remembered(score, budget);
  const dag = extendToDag(searchClasses(summary, { ...search, budget }, local).pattern, { force: true });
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

/** `owners` has the variable behind each coefficient. Undefined for a child with no records of its own. */
type Regressor = (
  child: number,
  candidates: number[],
) => { regression: LassoRegression; owners: number[]; count: number } | undefined;

/** Numbers need only their moments. With categories, the regressions take the rows. */
function regressorOf(
  summary: Summary,
  { knowledge, budget, notes }: Search,
  numbers: Numbers,
  random: Random,
): Regressor {
  const spend = (steps: number) => budget.spend(steps);
  if (numbers) {
    return (child, owners) => {
      if (!numbers[child]) return undefined;
      const { correlation, count } = numbers[child];
      const penalties = owners.map((other) => (knowledge.requires(other, child) ? 0 : 1));
      const problem = regressionProblem(correlation, child, owners);
      return { regression: gaussianRegression(problem, count, penalties, spend), owners, count };
    };
  }
  const data = codeVariables(summary, 'raw', notes);
  const design = new Design(data, spend);
  const categories = data.children.filter((child) => data.fields[child].type !== 'number');
  notes.push(...design.fitWithin(budget.remaining, categories, random));
  return (child, candidates) => {
    if (sum(data.weightsOf[child]) === 0) return undefined;
    const regression = design.regression(
      child,
      data.fields[child].type === 'number' ? 'gaussian' : 'categorical',
      (other) => candidates.includes(other),
      (other) => knowledge.requires(other, child),
    );
    return { regression, owners: regression.terms.map(({ field }) => field), count: regression.count };
  };
}

/** The penalty that joins fields with no common ancestor with a chance of at most `alpha` (Fu 2012, eq. 2.15). */
const penaltyAt = (alpha: number, nodes: number, candidates: number, count: number): number =>
  -normalQuantile(alpha / (2 * nodes * candidates)) / Math.sqrt(count);

/**
 * Sorts the fields into layers by partition MCMC, then finds each one's parents among the earlier layers by a
 * thresholded lasso: linear for a number, logistic or softmax for a category (Shpak 2022, ch. 4).
 * With `alpha`, the penalty is not chosen by BIC but set so that unrelated fields are joined with at most that chance.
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
  if (options.rounds !== undefined) wholeNumber('option rounds', options.rounds, 1);
  const alpha = options.alpha === undefined ? undefined : levelOf(options);
  const numbers = summary.variables.every(isNumeric) ? whereFree(summary, notes) : undefined;
  const layers = options.layers
    ? givenLayers(summary, search, options.layers)
    : sampleLayers(summary, layerScore(summary, numbers), search, options);

  const regress = regressorOf(summary, search, numbers, new Random(options.seed));

  const dag = new Graph(summary.variables);
  for (const [from, to] of knowledge.required) dag.direct(from, to);
  const sorted = layers.map((layer) => dag.byName.filter((node) => layer.includes(node)));
  const earlier = dag.byName.filter((node) => dag.nodes[node].lag > 0);
  let waiting = layers.flat().length;
  for (const layer of sorted) {
    for (const child of layer) {
      if (budget.remaining === 0) break;
      // One field may take a few times its share, but must leave some for the others.
      const floor = budget.remaining * (1 - SHARES / (SHARES + --waiting));
      const shouldStop = (): boolean => budget.remaining <= floor && !budget.refuse();
      const candidates = earlier.filter((other) => knowledge.allows(other, child));
      const { regression, owners = [], count = 0 } = regress(child, candidates) ?? {};
      if (!regression || owners.length === 0 || count === 0) continue;
      const coefficients = alpha
        ? thresholdedAt(regression, penaltyAt(alpha, dag.size, owners.length, count))
        : selectEstimate(regression, {
            price: Math.log(Math.max(count, owners.length)),
            shouldStop,
          }).coefficients;
      for (const [term, owner] of owners.entries())
        if (coefficients.some((row) => row[term] !== 0)) dag.direct(owner, child);
    }
    earlier.push(...layer);
  }
  const graph = options.layers ? dag : toCpdag(dag, knownArrows(summary, search));
  const details = {
    layers: sorted.map((layer) => layer.map((node) => dag.nodes[node].name)),
    arrows: dag.edges().map(({ from, to, lag }) => ({ from, to, lag })),
  };
  return { ...conclude(search, graph, options.layers ? 'dag' : 'cpdag'), details };
}
