// 95% intervals for an effect: under a given graph, after PC has chosen one, or by a bootstrap.

import { wholeNumber } from '../checks.ts';
import { type Discovery, Knowledge } from '../discovery/learner.ts';
import type { Graph } from '../graph/graph.ts';
import { isNumeric } from '../records/columns.ts';
import { normalQuantile } from '../stats/distributions.ts';
import { Random } from '../stats/random.ts';
import type { Summary } from '../stats/summary.ts';
import { bootstrap, quantile } from './bootstrap.ts';
import {
  type Estimate,
  estimateEach,
  listAdjustments,
  type Possibility,
  rangeOf,
  systemFor,
  withPast,
} from './estimate.ts';
import { adjustedError, deltaErrors } from './estimators.ts';
import { type EffectOptions, knowledgeAmong, type Query } from './query.ts';
import { GRAPH_LEVEL, MOST_VARIABLES, ResampledPc } from './resampled-pc.ts';

const LEVEL = 0.05;
/** When no run is kept, the runs are repeated up to this many times. */
const MOST_ATTEMPTS = 10;
/** The delta method takes two estimates for each cell of each possibility's covariance. */
const MOST_DELTA_CELLS = 100_000;

export type Range = [low: number, high: number];

export interface Intervals {
  method: 'regression' | 'post-selection' | 'bootstrap';
  /** For each cause, the stretches that make up its interval, in order. Empty when there is no interval. */
  pieces: Range[][];
  /** How many resampled graphs or resamples were of use, and how many were drawn. */
  resamples?: { kept: number; drawn: number };
  notes: string[];
}

/** The union of each possibility's estimate ± z standard errors. */
function unite(possible: readonly Possibility[], count: number, level: number): Range[][] {
  const z = -normalQuantile(level / 2);
  const errors = possible.map(({ problem: { covariance, causes, outcome }, estimator, effect }) =>
    causes.length === 1
      ? [effect[0] === 0 ? 0 : adjustedError(covariance, count, causes[0], outcome)]
      : deltaErrors(covariance, count, (moved) => estimator(moved, causes, outcome)),
  );
  return possible[0].effect.map((_, cause) => {
    const ranges = possible.map(({ effect }, index): Range => {
      return [effect[cause] - z * errors[index][cause], effect[cause] + z * errors[index][cause]];
    });
    const pieces: Range[] = [];
    for (const range of ranges.sort((a, b) => a[0] - b[0])) {
      const last = pieces.at(-1);
      if (last && range[0] <= last[1]) last[1] = Math.max(last[1], range[1]);
      else pieces.push(range);
    }
    return pieces;
  });
}

/** For a graph that was not chosen by these records. */
export function regressionIntervals({ possible, system }: Estimate): Intervals {
  const cells = possible.reduce((sum, { problem }) => sum + problem.covariance.length ** 2, 0);
  if (possible[0].effect.length > 1 && cells > MOST_DELTA_CELLS) {
    return { method: 'regression', pieces: [], notes: ['There are too many choices of parents for an interval'] };
  }
  return { method: 'regression', pieces: unite(possible, system.count, LEVEL), notes: [] };
}

/** From the lowest and the highest effect that `find` gives in each resample. It takes in the effects `found`. */
export function bootstrapIntervals(
  summary: Summary,
  options: EffectOptions,
  found: Estimate,
  find: (resample: Summary, options: EffectOptions) => Estimate & { structure: Discovery },
): Intervals {
  const rangesOf = ({ possible }: Estimate): Range[] =>
    possible[0].effect.map((_, cause) => rangeOf(possible.map(({ effect }) => effect[cause])));
  const { results, drawn, notes } = bootstrap(summary, options, 200, (resample, cheaper) => {
    const again = find(resample, cheaper);
    return { ranges: rangesOf(again), isCut: again.structure.isCut };
  });
  const resamples = { kept: results.length, drawn };
  if (results.length <= drawn / 2) {
    const reason = 'There is no interval: most resamples gave no effect';
    return { method: 'bootstrap', pieces: [], resamples, notes: [reason] };
  }
  const pieces = rangesOf(found).map((range, cause) => {
    const [lows, highs] = [0, 1].map((end) => results.map(({ ranges }) => ranges[cause][end]));
    return [rangeOf([quantile(lows, LEVEL / 2), quantile(highs, 1 - LEVEL / 2), ...range])];
  });
  return { method: 'bootstrap', pieces, resamples, notes };
}

/**
 * The variables for the resampled graphs: all of them, or the cause, its neighbours and the outcome with the nearest
 * others. Undefined when the paper's method does not apply.
 */
export function resampledVariables(summary: Summary, { graph }: Discovery, query: Query, options: EffectOptions) {
  const { learner = 'pc', test = 'auto' } = options;
  const isFisher = test === 'auto' || test === 'fisher-z' || test === 'mixed';
  if (learner !== 'pc' || !isFisher || query.causes.length > 1) return undefined;
  const cause = graph.indexOf(query.causes[0].field);
  const outcome = graph.indexOf(query.outcome.field);
  // The resampled graphs are dense. Unless the outcome is known to come later, one of them always makes it a cause.
  if (query.causes[0].lag === 0 && !new Knowledge(graph.nodes, options).precedes(cause, outcome)) return undefined;
  const near = new Set([cause, ...graph.neighbours(cause), outcome]);
  const needed = near.size;
  for (const node of near) for (const other of graph.neighbours(node)) near.add(other);
  const chosen = graph.size <= MOST_VARIABLES ? graph.byName : [...near].slice(0, Math.max(needed, MOST_VARIABLES - 2));
  const variables = graph.byName.filter((node) => chosen.includes(node)).map((node) => summary.variables[node]);
  return variables.length <= MOST_VARIABLES && variables.every(isNumeric)
    ? variables.map(({ name }) => name)
    : undefined;
}

/** The union over the graphs that resampled PC keeps (Chang, Guo and Malinsky 2024, §3.2), and over `learned`. */
export function postSelectionIntervals(
  summary: Summary,
  names: readonly string[],
  learned: Graph,
  query: Query,
  options: EffectOptions,
): Intervals {
  const chosen = summary.select(names);
  const { variables, moments } = chosen;
  const knowledge = new Knowledge(variables, knowledgeAmong(chosen, options));
  const resampler = new ResampledPc(moments.covariance(), moments.count, knowledge);
  const random = new Random(options.seed);
  const runs = wholeNumber('option resamples', options.resamples ?? 100, 1);
  let graphs: Graph[] = [];
  let drawn = 0;
  for (; graphs.length === 0 && drawn < MOST_ATTEMPTS * runs; drawn += runs) {
    graphs = options.tune ? resampler.tunedGraphs(random, runs) : resampler.keptGraphs(random, { runs });
  }
  const resamples = { kept: graphs.length, drawn };
  if (graphs.length === 0) {
    const reason = `There is no post-selection interval: none of ${drawn} resampled graphs was valid`;
    return { method: 'post-selection', pieces: [], resamples, notes: [reason] };
  }

  const local = { ...withPast(summary, learned, query), isGlobal: false, isFitted: false };
  const lists = [learned, ...graphs].map((graph) => listAdjustments({ graph, kind: 'cpdag' }, local));
  const keyed = lists
    .flatMap(({ adjustments }) => adjustments)
    .map((each) => [JSON.stringify([each.parents, query.isPruned && each.isCutOff]), each] as const);
  const adjustments = [...new Map(keyed).values()];
  const system = systemFor(summary, learned, local, adjustments);
  const possible = estimateEach(system, local, { ...lists[0], adjustments });
  const notes =
    names.length < learned.size
      ? [`The interval doubts the graph only among the ${names.length} nearest variables`]
      : [];
  return { method: 'post-selection', pieces: unite(possible, system.count, LEVEL - GRAPH_LEVEL), resamples, notes };
}
