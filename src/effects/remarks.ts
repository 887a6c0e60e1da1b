// What a result rests on, and what its reader should know, in plain words.
import type { Discovery } from '../discovery/learner.ts';
import type { Summary } from '../stats/summary.ts';
import { listOf, quote } from '../text.ts';
import type { Estimate } from './estimate.ts';
import { depthOf, type EffectOptions, levelsOf, type OutcomeOptions, type Query, termName } from './query.ts';

export function assumptionsOf(summary: Summary, { kind }: Discovery, options: OutcomeOptions & { method?: string }) {
  const lags = depthOf(summary.variables);
  return [
    options.graph === undefined
      ? `The graph that ${options.learner ?? 'pc'} learned is right`
      : 'The given graph is right',
    options.method === 'ordinal'
      ? 'The levels of each field are slices of a hidden normal variable, and those act linearly'
      : 'Effects are linear',
    ...(kind === 'pag' ? [] : ['No common cause is missing from the fields']),
    'Nothing feeds back within a record',
    lags === 0
      ? 'The records are independent of each other'
      : `A direct cause acts within ${lags} ${lags === 1 ? 'record' : 'records'}, alike all through the window`,
  ];
}

export function notesOn(
  summary: Summary,
  query: Query,
  { structure, possible, notes, records }: Estimate & { structure: Discovery; records: number },
  options: EffectOptions,
): string[] {
  const asked = [options.cause, options.outcome].flat();
  const terms = [...query.causes, query.outcome];
  const units = terms.flatMap((term, index) => {
    const { type, isDifferenced } = summary.variables[summary.indexOf(term.field)];
    const name = quote(term.field);
    if (isDifferenced) return `${name} stands for its change from the record before`;
    if (query.method === 'ordinal' || (term.level !== undefined && termName(term) === asked[index])) return [];
    if (term.level !== undefined) return `${name} counts 1 for ${quote(term.level)} and 0 otherwise`;
    return type === 'ordered' ? `${name} counts 1 for each step of ${levelsOf(summary, term.field).join(' < ')}` : [];
  });
  const cutOff = query.causes.filter((_, index) => possible.every(({ isCutOff }) => isCutOff[index]));
  const isNoise = possible.some(({ effect }) => cutOff.some((cause) => effect[query.causes.indexOf(cause)] !== 0));
  const within = depthOf(summary.variables) > 0 && depthOf(cutOff) === 0 ? ' within a record' : '';
  const path = `from ${listOf(cutOff.map(termName).map(quote), 'or')} to ${quote(query.outcome.field)}${within}`;
  const unused = Math.round(summary.count - records);
  return [
    ...new Set([
      ...structure.notes,
      ...notes,
      ...units,
      ...(cutOff.length > 0
        ? [`The graph has no path ${path}${isNoise ? ', so that estimate may be noise' : ''}`]
        : []),
      ...(unused > 0
        ? [`The estimate rests on ${Math.round(records)} of the ${Math.round(summary.count)} records`]
        : []),
    ]),
  ];
}
