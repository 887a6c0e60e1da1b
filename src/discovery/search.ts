// How every learner starts and ends.
import { BnstreamError } from '../errors.ts';
import type { Graph } from '../graph/graph.ts';
import { Knowledge } from '../graph/knowledge.ts';
import { isNumeric } from '../records/columns.ts';
import type { Summary } from '../stats/summary.ts';
import { Budget } from './budget.ts';
import type { IndependenceTest } from './independence.ts';
import type { Discovery, GraphKind, LearnOptions } from './learner.ts';

const FEWEST_RECORDS = 10;
/** A graph takes a byte, and a search a few more, for each pair of variables. */
const MOST_VARIABLES = 4000;

/** What the stages of one search share. */
export interface Search {
  readonly knowledge: Knowledge;
  readonly budget: Budget;
  readonly notes: string[];
}

/** A search that asks an independence test. */
export interface TestSearch extends Search {
  readonly test: IndependenceTest;
  readonly maxGiven: number;
  readonly colliders: NonNullable<LearnOptions['colliders']>;
}

/** Checks the options and the size of the data. */
export function beginSearch(summary: Summary, options: LearnOptions): Search {
  const { length } = summary.variables;
  if (length > MOST_VARIABLES) {
    throw new BnstreamError(
      'BAD_DATA',
      `${length} variables are more than the limit of ${MOST_VARIABLES}: choose fewer fields or lags`,
    );
  }
  const search = { knowledge: new Knowledge(summary.variables, options), budget: new Budget(options), notes: [] };
  if (typeof options.test !== 'object') requireRecords(summary.count);
  return search;
}

/** Refuses to learn from a handful of records. `which` says which records count, when not all do. */
export function requireRecords(count: number, which = 'records', fewest = FEWEST_RECORDS): void {
  if (count >= fewest) return;
  throw new BnstreamError('BAD_DATA', `Too few ${which} for a graph: ${Math.floor(count)}, and it takes ${fewest}`);
}

/** Refuses categories for a method that needs numbers, and names one that takes them. */
export function requireNumbers(summary: Summary, method: string, instead: string): void {
  const other = summary.variables.find((variable) => !isNumeric(variable));
  if (!other) return;
  throw new BnstreamError(
    'BAD_DATA',
    `The ${method} needs numbers, and "${other.field}" is not one: leave it out, or use ${instead}`,
  );
}

/** The level of the tests. */
export function levelOf({ alpha = 0.01 }: { alpha?: number }): number {
  if (alpha > 0 && alpha < 1) return alpha;
  throw new BnstreamError('BAD_OPTION', `Alpha must lie between 0 and 1, not at "${alpha}"`);
}

/** The default level. A pair of fields is tested at each lag in each direction, and those tests share 0.01. */
export function defaultLevel({ variables }: Summary): number {
  return 0.01 / (1 + 2 * variables.reduce((most, { lag }) => Math.max(most, lag), 0));
}

/** The learner's result, with the notes of the search and its test. */
export function conclude(search: Search & { test?: IndependenceTest }, graph: Graph, kind: GraphKind): Discovery {
  const notes = [...(search.test?.notes ?? []), ...search.notes];
  const isCut = search.budget.isSpent;
  if (isCut) {
    notes.push('The budget cut the search short, so edges may be wrong or undirected: use fewer fields or raise it');
  }
  return { graph, kind, notes: [...new Set(notes)], isCut };
}
