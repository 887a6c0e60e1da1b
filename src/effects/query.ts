// The question that a user asks, checked against a summary.

import { refuse } from '../checks.ts';
import { indicatorLevels } from '../discovery/correlations.ts';
import type { Discovery, GraphKind, LearnOptions } from '../discovery/learner.ts';
import { BnstreamError } from '../errors.ts';
import type { Graph } from '../graph/graph.ts';
import type { KnowledgeOptions } from '../graph/knowledge.ts';
import { compareLevels, isNumeric } from '../records/columns.ts';
import { unknownField } from '../records/names.ts';
import { type Summary, variableName } from '../stats/summary.ts';
import { listOf, quote } from '../text.ts';

export const EFFECT_METHODS = ['ida', 'rrc', 'mcd', 'ordinal'] as const;
export type EffectMethod = (typeof EFFECT_METHODS)[number];

/** RRC's recursion visits most subsets of the causes. */
const MOST_CAUSES = 10;

/** A graph as `discover --json` prints it. Without a `kind`, one that has a circle mark is a PAG. */
export interface GraphJson {
  edges: readonly { from: string; to: string; type?: string; lag?: number }[];
  kind?: GraphKind;
}

/** What `effect` and `rankCauses` share. The options of the learner apply when there is no `graph`. */
export interface OutcomeOptions extends LearnOptions {
  /** The field that is affected. `status=500` stands for the probability of that value. */
  outcome: string;
  /** The graph to go by. By default it is learned from the summary. */
  graph?: Graph | Discovery | GraphJson;
  /** What learns the graph: a method of `discover`. Default `pc`. */
  learner?: string;
  /** Chooses `alpha` by BIC, and the interval's threshold by the share of graphs that it keeps. Default false. */
  tune?: boolean;
  /** How many resampled graphs lie behind an interval or a ranking. Default 100, 200 for a bootstrap, 10 to rank. */
  resamples?: number;
}

export interface EffectOptions extends OutcomeOptions {
  /** The field to change, or several to change together. `load[-2]` is two records earlier, `cache=on` one value. */
  cause: string | readonly string[];
  /** Default `ida` for one cause and `rrc` for several. `ordinal` is for fields with ordered levels. */
  method?: EffectMethod;
  /** Counts the DAGs behind each possible effect (global IDA). `rrc` and `mcd` always do. Default false. */
  global?: boolean;
  /**
   * Gives exactly 0 where the graph has no path from the cause to the outcome, and does not adjust for parents that
   * reach the outcome only through the cause. Default false, as in pcalg.
   */
  prune?: boolean;
  /** Goes by the covariance that is fitted under the graph, and not the observed one. Default false. */
  fitted?: boolean;
  /** Adds a 95% interval that allows for the graph having been learned. A given graph always has one. */
  interval?: boolean;
  /** Takes the interval from a block bootstrap, which assumes less about the noise. Default false. */
  bootstrap?: boolean;
}

/** A field at a lag. */
export interface Place {
  readonly field: string;
  readonly lag: number;
}

/** A cause or an outcome: a field's number or rank, or whether it has one `level`. */
export interface Term extends Place {
  readonly level?: string;
}

export interface Query {
  readonly causes: readonly Term[];
  readonly outcome: Term;
  readonly method: EffectMethod;
  readonly isGlobal: boolean;
  readonly isPruned: boolean;
  readonly isFitted?: boolean;
  /** What is adjusted for beside the parents. */
  readonly past?: readonly Place[];
}

export const termName = ({ field, lag, level }: Term): string =>
  variableName(field, lag) + (level === undefined ? '' : `=${level}`);

/** How many records back a summary or a graph reaches. */
export const depthOf = (places: readonly { lag?: number }[]): number =>
  places.reduce((deepest, { lag = 0 }) => Math.max(deepest, lag), 0);

/** The ways to read a name, the most literal first: a field's own name may hold brackets and equals signs. */
export function readings(name: string): Term[] {
  const cuts = [name.length, ...[...name.matchAll(/=/g)].map(({ index }) => index)];
  return cuts.flatMap((cut) => {
    const [head, level] = [name.slice(0, cut), cut < name.length ? name.slice(cut + 1) : undefined];
    const lagged = /^(.*)\[-([1-9]\d*)\]$/s.exec(head);
    return [{ field: head, lag: 0, level }, ...(lagged ? [{ field: lagged[1], lag: Number(lagged[2]), level }] : [])];
  });
}

/** The levels of a field that some record has, in their declared order or else sorted. */
export function levelsOf(summary: Summary, field: string): string[] {
  const { type, values, levels } = summary.sample.columns[summary.indexOf(field)];
  const seen = new Set(values);
  const present = levels.filter((_, level) => seen.has(level));
  return type === 'ordered' ? present : present.sort(compareLevels);
}

/** What a category can stand for: its rank, the second of two values (`on`, `true`, `yes`), or each frequent value. */
export function termsOf(summary: Summary, field: string): Term[] {
  const column = summary.sample.columns[summary.indexOf(field)];
  const levels = levelsOf(summary, field);
  if (column.type === 'ordered' || levels.length < 2) return [{ field, lag: 0 }];
  const chosen = levels.length === 2 ? [levels[1]] : indicatorLevels(column, summary.sample.weights);
  return chosen.map((level) => ({ field, lag: 0, level }));
}

/** Finds what a name stands for. */
function findTerm(summary: Summary, name: string): Term {
  const present = summary.variables.filter(({ lag }) => lag === 0);
  for (const term of readings(name)) {
    const variable = present.find(({ field }) => field === term.field);
    if (!variable) continue;
    if (isNumeric(variable)) {
      if (term.level === undefined) return term;
      refuse(`The field ${quote(term.field)} is a number: name it alone, or declare it a category`);
    }
    const levels = levelsOf(summary, term.field);
    const examples = listOf(levels.slice(0, 5).map(quote));
    if (term.level !== undefined) {
      if (levels.includes(term.level)) return term;
      throw new BnstreamError('BAD_DATA', `No record has ${quote(name)}: its values include ${examples}`);
    }
    if (variable.type === 'ordered' || levels.length <= 2) return { ...termsOf(summary, term.field)[0], lag: term.lag };
    const example = quote(`${name}=${levels[0]}`);
    refuse(`The values of ${quote(term.field)} have no order: name one, as in ${example}, or declare their order`);
  }
  throw unknownField(
    (readings(name).at(-1) as Term).field,
    present.map(({ field }) => field),
  );
}

export function findOutcome(summary: Summary, name: string): Term {
  const outcome = findTerm(summary, name);
  if (outcome.lag > 0) refuse(`The outcome ${quote(name)} lies in the past: put the lag on the cause`);
  return outcome;
}

/** Checks what can be checked without data, and returns the causes' names. */
export function checkQuestion({ cause, method = 'ida' }: EffectOptions): readonly string[] {
  const names = typeof cause === 'string' ? [cause] : (cause ?? []);
  if (!EFFECT_METHODS.includes(method)) refuse(`Unknown method ${quote(method)}: use ${listOf(EFFECT_METHODS, 'or')}`);
  if (names.length < 1 || names.length > MOST_CAUSES) refuse(`Name 1 to ${MOST_CAUSES} causes, not ${names.length}`);
  if (method === 'ordinal' && names.length > 1) refuse('The method ordinal takes one cause: use rrc for several');
  return names;
}

export function readQuery(summary: Summary, options: EffectOptions): Query {
  const causes = checkQuestion(options).map((name) => findTerm(summary, name));
  const outcome = findOutcome(summary, options.outcome);
  const names = [...causes, outcome].map(({ field, lag }) => variableName(field, lag));
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated) refuse(`The field ${quote(repeated)} is named twice among the causes and the outcome`);
  if (depthOf(causes) > 0 && depthOf(summary.variables) === 0) {
    refuse('A cause in an earlier record needs lags of 1 or more');
  }
  const { method: asked = 'ida', global = false, prune: isPruned = false, fitted: isFitted } = options;
  const method = asked === 'ida' && causes.length > 1 ? 'rrc' : asked;
  return { causes, outcome, method, isGlobal: global || method === 'rrc' || method === 'mcd', isPruned, isFitted };
}

/** The tiers and edges that concern the variables of a smaller summary. */
export function knowledgeAmong({ variables }: Summary, options: KnowledgeOptions): KnowledgeOptions {
  const has = (field: string, lag = 0): boolean => variables.some((each) => each.field === field && each.lag === lag);
  const [required, forbidden] = [options.required, options.forbidden].map((arrows) =>
    arrows?.filter(({ from, to, lag }) => has(from, lag) && has(to)),
  );
  return { tiers: options.tiers?.map((tier) => tier.filter((field) => has(field))), required, forbidden };
}
