// The possible effects under one graph.

import { refuse } from '../checks.ts';
import type { Discovery } from '../discovery/learner.ts';
import { BnstreamError } from '../errors.ts';
import type { Graph } from '../graph/graph.ts';
import { takeRows } from '../records/columns.ts';
import { residualVariance } from '../stats/linear.ts';
import { type Summary, summarize } from '../stats/summary.ts';
import { listOf, quote } from '../text.ts';
import { type Estimator, mcd, rrc } from './estimators.ts';
import { adjustmentInPag } from './hidden.ts';
import { jointChoices, localChoices, MAX_CHOICES, type ParentChoice } from './parents.ts';
import { drivingFields, hasPath } from './paths.ts';
import { depthOf, type Place, type Query, termName } from './query.ts';
import { LinearSystem, type Problem } from './system.ts';
import { fitUnder, joinedTo } from './variants.ts';

/** What to adjust each cause for. */
export interface Adjustment {
  parents: Place[][];
  count: number;
  /** For each cause, whether the graph rules out an effect. */
  isCutOff: boolean[];
}

export interface Adjustments {
  adjustments: Adjustment[];
  countsDags: boolean;
  isCut: boolean;
  /** Whether an effect that the graph rules out is given as 0, and not estimated. */
  isPruned: boolean;
}

export interface Possibility extends Adjustment {
  problem: Problem;
  effect: number[];
  /** Gives the effect for any covariance of the problem's variables. */
  estimator: Estimator;
}

export interface Estimate extends Omit<Adjustments, 'adjustments'> {
  possible: Possibility[];
  system: LinearSystem;
  notes: string[];
}

/** Lists what the graph allows. A field has the same parents in every record, so a lagged cause has them shifted. */
export function listAdjustments({ graph, kind }: Pick<Discovery, 'graph' | 'kind'>, query: Query): Adjustments {
  const nodes = query.causes.map(({ field }) => graph.indexOf(field));
  const outcome = graph.indexOf(query.outcome.field);
  if (kind === 'pag') {
    if (nodes.length > 1 || depthOf(query.causes) > 0 || query.method === 'ordinal') {
      refuse('A graph with hidden causes gives only the linear effect of one cause within a record: use pc or ges');
    }
    if (query.isFitted) refuse('A graph with hidden causes has no fitted covariance: use pc or ges');
    const set = adjustmentInPag(graph, nodes[0], outcome);
    const adjustment = { parents: [(set ?? []).map((node) => graph.nodes[node])], count: 1, isCutOff: [!set] };
    return { adjustments: [adjustment], countsDags: false, isCut: false, isPruned: true };
  }
  const distinct = [...new Set(nodes)];
  const { choices, ...rest } = (query.isGlobal ? jointChoices : localChoices)(graph, distinct);
  const isPlain = nodes.length === 1 && query.causes[0].lag === 0;
  const needed = query.isPruned && isPlain ? withParentsAmong(choices, joinedTo(graph, outcome, nodes[0])) : choices;
  const adjustments = needed.map(({ parents, count }): Adjustment => {
    const sets = nodes.map((node) => parents[distinct.indexOf(node)]);
    const shifted = (node: number, lag: number): Place => ({ ...graph.nodes[node], lag: graph.nodes[node].lag + lag });
    return {
      parents: query.causes.map(({ lag }, index) => sets[index].map((node) => shifted(node, lag))),
      count: query.isGlobal ? count : 1,
      get isCutOff() {
        return query.causes.map(({ lag }, index) => !hasPath(graph, nodes[index], sets[index], outcome, lag));
      },
    };
  });
  return { adjustments, ...rest, isPruned: query.isPruned };
}

/** One cause's choices without the other parents. Those that then agree become one. */
function withParentsAmong(choices: readonly ParentChoice[], kept: ReadonlySet<number>): ParentChoice[] {
  const merged = new Map<string, ParentChoice>();
  for (const { parents, count } of choices) {
    const set = parents[0].filter((parent) => kept.has(parent));
    merged.set(set.join(), { parents: [set], count: count + (merged.get(set.join())?.count ?? 0) });
  }
  return [...merged.values()];
}

/**
 * Adds the outcome's own past, from before a single cause, to what is adjusted for. That leaves the effect as it is,
 * and takes most of the noise out of an outcome that moves slowly.
 */
export function withPast(summary: Summary, graph: Graph, query: Query): Query {
  const { causes, outcome } = query;
  if (causes.length > 1) return query;
  const past = graph
    .neighbours(graph.indexOf(outcome.field))
    .map((node) => graph.nodes[node])
    .filter(({ field, lag }) => field === outcome.field && lag <= depthOf(summary.variables));
  return { ...query, past: past.map(({ field, lag }) => ({ field, lag: lag + causes[0].lag })) };
}

/** The system that serves the given adjustments. */
export function systemFor(summary: Summary, graph: Graph, query: Query, adjustments: readonly Adjustment[]) {
  const terms = [...query.causes, query.outcome];
  const places = [...adjustments.flatMap(({ parents }) => parents.flat()), ...(query.past ?? [])];
  const fields = (list: readonly Place[]): string[] => list.map(({ field }) => field);
  if (depthOf(terms) > 0) {
    // An effect reaches a later record through whatever drives the outcome.
    const inUse = new Set(fields(summary.variables));
    const carriers = [...drivingFields(graph, fields(terms))].filter((field) => inUse.has(field));
    places.push(...carriers.map((field) => ({ field, lag: 0 })));
  }
  const observed = withoutInterventions(summary, graph, query);
  return new LinearSystem(query.isFitted ? fitUnder(observed, graph) : observed, terms, places);
}

/** Leaves out the records in which something on the way to the outcome was set from outside: they hide the effect. */
function withoutInterventions(summary: Summary, graph: Graph, { causes, outcome }: Query): Summary {
  const { sample } = summary;
  if (!sample.intervened) return summary;
  const sources = causes.map(({ field }) => field);
  const isOnTheWay = (field: string): boolean =>
    field === outcome.field ||
    (!sources.includes(field) && sources.some((source) => drivingFields(graph, [field]).has(source)));
  const between = new Set([...drivingFields(graph, [outcome.field])].filter(isOnTheWay));
  const rows = sample.intervened.flatMap((fields, row) => (fields.some((field) => between.has(field)) ? [] : [row]));
  return rows.length === sample.rows ? summary : summarize(takeRows(sample, rows));
}

/** Estimates each adjustment. One under which a cause has no variation of its own gives nothing. */
export function estimateEach(system: LinearSystem, query: Query, listed: Adjustments): Possibility[] {
  const method = query.method === 'mcd' ? mcd : rrc;
  return listed.adjustments.flatMap((adjustment) => {
    const sets = adjustment.parents.map((own) => [...own, ...(query.past ?? [])]);
    const problem = system.problem(query.causes, sets, query.outcome);
    const { covariance, causes, outcome } = problem;
    if (system.count < covariance.length + 3) {
      const needed = `${Math.floor(system.count)}, and it takes ${covariance.length + 3}`;
      throw new BnstreamError('BAD_DATA', `Too few records for this effect: ${needed}`);
    }
    if (causes.some(({ variable, parents }) => residualVariance(covariance, variable, parents) === 0)) return [];
    const isZero = listed.isPruned ? adjustment.isCutOff : [];
    const estimator: Estimator = (...inputs) =>
      method(...inputs).map((value, index) => (isZero[index] ? 0 : value + 0));
    return Object.assign(adjustment, { problem, estimator, effect: estimator(covariance, causes, outcome) });
  });
}

export function estimate(summary: Summary, structure: Discovery, asked: Query): Estimate {
  const query = withPast(summary, structure.graph, asked);
  const { adjustments, ...listed } = listAdjustments(structure, query);
  const system = systemFor(summary, structure.graph, query, adjustments);
  const possible = estimateEach(system, query, { adjustments, ...listed });
  const causes = listOf(query.causes.map(termName).map(quote), 'or');
  if (possible.length === 0) {
    const reason = `${causes} is constant, or follows exactly from the fields that drive it`;
    throw new BnstreamError('BAD_DATA', `There is no effect to estimate: ${reason}`);
  }
  const past = (query.past ?? []).map((place) => quote(termName(place)));
  const notes = [
    past.length > 0 && `Each estimate also adjusts for the outcome's past, ${listOf(past)}`,
    possible.length < adjustments.length && `Choices of parents that determine ${causes} exactly are left out`,
    listed.isCut && `The graph allows too many choices of parents, and only ${MAX_CHOICES} are listed`,
    query.isGlobal &&
      !listed.countsDags &&
      structure.kind !== 'pag' &&
      'The open edges have no valid directions, or too many to count, so each choice of parents counts once',
  ];
  return { ...listed, possible, system, notes: notes.filter((note) => note !== false) };
}

/** The lowest and the highest of some numbers. */
export function rangeOf(values: readonly number[]): [number, number] {
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}
