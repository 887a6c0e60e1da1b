// Stratified staged trees (Carli 2021): each field's contexts, sorted into stages. The whole tree is never built.

import { range, sum } from '../../arrays.ts';
import { oneOf, wholeNumber } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import { type Stage, separateStages, stageIndices } from '../../network/staging/stages.ts';
import type { Work } from '../../network/staging/work.ts';
import type { Random } from '../../stats/random.ts';
import { type Contexts, combinations, countContexts, levelsAt, pool, regroup } from '../contexts.ts';
import { coded, type Dataset, familiesOf, fieldIndex, givenGraph } from '../dataset.ts';
import type { ModelField } from '../fields.ts';
import { type CommonFitOptions, type FitMethod, parameterPenalty } from '../method.ts';
import { predecessors } from '../network-search.ts';
import { bestOrder } from '../orders.ts';
import { labelEdges } from '../trees/edge-labels.ts';
import type { Leaf } from '../trees/leaves.ts';
import { informativeParents } from '../trees/parents.ts';
import { pathsToLeaves } from '../trees/rules.ts';
import { stagingTree } from '../trees/staging-tree.ts';
import { throughViews } from '../trees/tree.ts';
import { type LocalTree, openTrees, type TreeNetwork, treeFit } from '../trees/tree-network.ts';
import { chainEventGraph } from './chain-event-graph.ts';
import { DISTANCES, type DistanceName } from './distances.ts';
import { INTERVALS, type IntervalName, shareIntervals } from './intervals.ts';
import { type InformationOrder, orderByInformation } from './orderings.ts';
import { penalisedScore, SEARCHES, type SearchName, type StageProblem } from './searches.ts';

export interface StagedOptions extends CommonFitOptions {
  /**
   * `staged`: the stage search, or several with commas, each starting where the last ended: `bhc` (the default), `fbhc`,
   * `bhcr`, `hc`, `ahc`, `bj`, `hclust`, `kmeans`, `exhaustive`, `mdl`, `naive`, `full` or `indep`.
   */
  search?: string;
  /** `staged`: the order of the fields. All but `given`, the default, put the target first. `best` tries all orders. */
  order?: 'given' | InformationOrder | 'best';
  /** `staged`: the distance of `bj` (default `kl`) and of `hclust` (default `total-variation`). */
  distance?: DistanceName;
  /** `staged`: `bj` joins stages that are nearer than this. Default 0.1. */
  threshold?: number;
  /** `staged`: how many stages `hclust` and `kmeans` give each field. Default 2. */
  stages?: number;
  /** `staged`: whether contexts without records form one stage that no search touches. Default true. */
  joinUnobserved?: boolean;
  /** `staged`: the kind of interval on a stage's probabilities. Default `wilson`. */
  interval?: IntervalName;
}

export interface StagedTree extends TreeNetwork {
  readonly interval: IntervalName;
}

/** A field is staged on all earlier ones up to this many combinations. Past it, most contexts hold a record or two. */
const MAX_CONTEXTS = 1024;
const MAX_ORDERED_FIELDS = 12;

/** The checked options, and the search for one field. */
class Stager {
  readonly target: number | undefined;
  readonly isNaive: boolean;
  readonly #data: Dataset;
  readonly #options: StagedOptions;
  readonly #searches: SearchName[];
  readonly #settings: Pick<StageProblem, 'distance' | 'threshold' | 'stages' | 'random'>;

  constructor(data: Dataset, options: StagedOptions, random: Random) {
    const { search = 'bhc', distance, threshold = 0.1, stages = 2, target } = options;
    const choices = [...(Object.keys(SEARCHES) as SearchName[]), 'naive' as const];
    const names = search.split(',').map((name) => oneOf('search', name, choices));
    this.#data = data;
    this.#options = options;
    this.target = target === undefined ? undefined : fieldIndex(data.fields, target);
    this.isNaive = names.includes('naive');
    this.#searches = names.map((name) => (name === 'naive' ? 'hclust' : name));
    if (names[0] === 'hc') this.#searches.unshift('indep');
    if (!(threshold >= 0)) throw new BnstreamError('BAD_OPTION', `The threshold must be 0 or more, not "${threshold}"`);
    this.#settings = {
      distance: distance && DISTANCES[oneOf('distance', distance, Object.keys(DISTANCES) as DistanceName[])],
      threshold,
      stages: this.isNaive
        ? data.fields[this.needTarget('search "naive"')].levels.length
        : wholeNumber('number of stages', stages, 1),
      random,
    };
  }

  needTarget(what: string): number {
    if (this.target !== undefined) return this.target;
    throw new BnstreamError('BAD_OPTION', `The ${what} needs a target: name the field to predict`);
  }

  /** All the candidates if their contexts are few enough, and otherwise the most informative. */
  chooseParents(child: number, candidates: number[], work: Work): readonly number[] {
    const data = this.#data;
    const { maxParents: most = Infinity } = this.#options;
    const size = combinations(candidates.map((field) => coded(data, field)));
    if (size <= MAX_CONTEXTS && candidates.length <= most) return candidates;
    const required = candidates.filter((field) => field === this.target && most > 0);
    const chosen = informativeParents(
      data,
      child,
      { candidates, required, most, maxContexts: MAX_CONTEXTS },
      work.share(2),
    );
    return candidates.filter((field) => chosen.includes(field));
  }

  stage(child: number, parents: readonly number[], work: Work): { local: LocalTree; score: number } {
    const data = this.#data;
    const variables = parents.map((parent) => coded(data, parent));
    const seen = countContexts(coded(data, child), variables, data.weights);
    work.spend(data.rows * (parents.length + 2));
    const contexts = this.#options.joinUnobserved === false ? withUnobserved(seen) : seen;
    const { counts, width } = contexts;
    const penalty = (width - 1) * parameterPenalty(this.#options, data.total);
    const problem = { ...this.#settings, counts, penalty, prior: 1 / (width * combinations(variables)), work };
    const first = ({ members }: Stage): number => members.reduce((a, b) => Math.min(a, b));
    const stages = this.#searches
      .reduce<readonly Stage[]>((found, name) => SEARCHES[name](found, problem), separateStages(counts))
      .toSorted((a, b) => first(a) - first(b));
    const views = parents.map((field) => ({ field }));
    const tree = throughViews(stagingTree(contexts.parents, stageIndices(stages), stages.length), views);
    const leaf = (own: Float64Array): Leaf => ({ kind: 'categorical', counts: [...own], prior: 0.5 });
    const leaves = stages.map((stage) => leaf(stage.counts));
    const score = penalisedScore(stages, penalty);
    if (counts.length === combinations(variables)) return { local: { child, tree, leaves }, score };
    return {
      local: { child, tree, leaves: [...leaves, leaf(pool(contexts))], unseen: stages.length },
      score: score - penalty,
    };
  }
}

/** The same contexts, and an empty one for every other combination. */
function withUnobserved(seen: Contexts): Contexts {
  const sizes = seen.parents.map(({ levels }) => levels);
  const all = range(combinations(seen.parents)).map((index) => levelsAt(index, sizes));
  const parents = seen.parents.map(({ values, levels }, index) => ({
    levels,
    values: [...Array.from(values), ...all.map((context) => context[index])],
  }));
  return regroup({ ...seen, counts: [...seen.counts, ...all.map(() => new Float64Array(seen.width))] }, parents);
}

function chooseOrder(data: Dataset, stager: Stager, options: StagedOptions, work: Work): readonly number[] {
  const rule = oneOf('order', options.order ?? (stager.isNaive ? 'cmi' : 'given'), [
    'given',
    'entropy',
    'cmi',
    'mi',
    'best',
  ]);
  if (rule === 'given') return data.children;
  if (rule === 'cmi' || rule === 'mi') stager.needTarget(`order "${rule}"`);
  if (rule !== 'best') return orderByInformation(data, rule, stager.target, work);
  const head = stager.target === undefined ? [] : [stager.target];
  const free = data.children.filter((field) => field !== stager.target);
  let searches = free.length * 2 ** (free.length - 1);
  if (free.length > MAX_ORDERED_FIELDS || searches * data.rows * free.length > work.remaining) {
    work.cut();
    return orderByInformation(data, 'entropy', stager.target, work);
  }
  const items = bestOrder(free.length, (item, isBefore) => {
    const before = [...head, ...free.filter((_, other) => isBefore[other] === 1)];
    const share = work.share(Math.max(1, searches-- / 8));
    return stager.stage(
      free[item],
      stager.chooseParents(free[item], predecessors(data, before, before.length), share),
      share,
    ).score;
  });
  return [...head, ...items.map((item) => free[item])];
}

function describeStages({ trees, interval }: StagedTree, fields: readonly ModelField[]) {
  return trees.map(({ child, tree, leaves, unseen }) => {
    const paths = pathsToLeaves(tree, fields);
    const stages = leaves.map(({ counts }, index) => ({
      contexts: paths[index].map((path) =>
        Object.fromEntries(
          [...path].map(([field, known]) => [
            fields[field].name,
            'levels' in known ? known.levels.map((level) => fields[field].levels[level]) : [],
          ]),
        ),
      ),
      ...(index === unseen || sum(counts) === 0
        ? { records: 0 }
        : {
            records: sum(counts),
            probabilities: counts.map((count) => count / sum(counts)),
            intervals: shareIntervals(counts, interval),
          }),
    }));
    return { field: fields[child].name, levels: fields[child].levels, stages };
  });
}

export const staged: FitMethod<StagedTree, StagedOptions> = {
  numbers: 'binned',
  maxLevels: 64,
  fit(data, options, work, random) {
    const interval = oneOf('interval', options.interval ?? 'wilson', INTERVALS);
    const stager = new Stager(data, options, random);
    const graph = givenGraph(data, options);
    const order = graph
      ? familiesOf(graph).map(({ child }) => child)
      : chooseOrder(data, stager, options, work.share(2));
    const narrowed: string[] = [];
    const trees = order.map((child, position) => {
      const share = work.share(order.length - position);
      const candidates = graph?.parents(child) ?? predecessors(data, order, position);
      const parents = stager.chooseParents(child, candidates, share);
      if (parents.length < candidates.length) narrowed.push(data.fields[child].name);
      return stager.stage(child, parents, share).local;
    });
    const notes =
      narrowed.length > 0
        ? [`These fields were staged on their most informative predecessors only: ${narrowed.join(', ')}`]
        : [];
    return { ...treeFit(trees), state: { trees, interval }, notes };
  },
  open(state, fields) {
    const edges = labelEdges(state.trees, fields);
    return {
      ...openTrees(state, fields),
      edgeLabel: (parent, child) => edges.find(parent, child)?.dependence,
      details: () => ({
        fields: describeStages(state, fields),
        edges: edges.toJSON(),
        chainEventGraph: chainEventGraph(state.trees, fields),
      }),
    };
  },
};
