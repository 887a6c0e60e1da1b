import { range } from '../../arrays.ts';
import { orderByName } from '../../graph/graph.ts';
import { type Coded, combine, countContexts } from '../../models/contexts.ts';
import type { Summary } from '../../stats/summary.ts';
import { recordsIn } from '../correlations.ts';
import type { Budget, Discovery } from '../learner.ts';
import { beginSearch } from '../search.ts';
import { codeVariables, requireCategories } from '../variables.ts';
import { type DescentOptions, learnByDescent } from './learn.ts';
import { LogitLoss } from './logit-loss.ts';

const WEIGHT_SWEEPS = 10;
/** Keeps the fit behind the adaptive weights finite when the parents separate the levels. */
const SLIGHT_PENALTY = 0.05;

/** The losses of the present variables, each over the distinct records in which it was not set. */
export function logitLosses(summary: Summary, budget: Budget, notes: string[]): () => (LogitLoss | undefined)[] {
  const data = codeVariables(summary, 'mixed', notes);
  requireCategories(data, 'dcd', 'gcd or lasso');
  const { fields, columns, rows, weightsOf } = data;
  const all = fields.map(({ levels }, node): Coded => ({ values: columns[node], levels: levels.length }));
  const distinct = combine(
    orderByName(fields).map((node) => all[node]),
    rows,
  );
  const example = new Int32Array(distinct.levels);
  for (let row = 0; row < rows; row++) example[distinct.values[row]] = row;
  const variables = all.map(({ values, levels }) => ({
    values: Uint8Array.from(example, (row) => values[row]),
    levels,
  }));

  return () =>
    fields.map(({ lag }, node) => {
      if (lag > 0) return undefined;
      const free = new Float64Array(distinct.levels);
      for (const [row, weight] of weightsOf[node].entries()) free[distinct.values[row]] += weight;
      const [counts] = countContexts(variables[node], [], free).counts;
      const seen = range(counts.length).filter((level) => counts[level] > 0);
      if (seen.length < 2) return undefined;
      const values = variables[node].values.map((level) => Math.max(0, seen.indexOf(level)));
      return new LogitLoss(variables, { values, levels: seen.length }, free, budget);
    });
}

/**
 * A network of categories from records in some of which fields were set from outside, by multi-logit regressions with a
 * group lasso (dCD, Fu 2012, ch. 3). It sees each parent's own effect, and so misses links like exclusive or.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { dcd, readTable, summarize } from 'bnstream/causal';
 *
 * // Replies are mostly slow when the cache is cold, except where a test set the speed.
 * const intervened = Array.from({ length: 420 }, (_, i) => (i % 3 ? [] : ['reply']));
 * const isSlow = (set, i) => (set.length ? i % 4 < 2 : i % 2 === Number(i % 7 > 0));
 * const lines = intervened.map((set, i) => `${i % 2 ? 'cold' : 'warm'},${isSlow(set, i) ? 'slow' : 'fast'}`);
 * const { graph } = dcd(summarize({ ...readTable(`cache,reply\n${lines.join('\n')}`), intervened }));
 * assert.deepEqual(graph.edges(), [{ from: 'cache', to: 'reply', type: '-->', lag: 0 }]);
 * ```
 */
export function dcd(summary: Summary, options: DescentOptions = {}): Discovery {
  const search = beginSearch(summary, options);
  const { knowledge, budget, notes } = search;
  const losses = logitLosses(summary, budget, notes);
  const sizes = () => {
    const full = losses();
    const nodes = orderByName(summary.variables);
    for (let sweep = 0; sweep < WEIGHT_SWEEPS; sweep++) {
      for (const to of nodes) {
        if (budget.isSpent) break;
        for (const from of nodes) if (knowledge.allows(from, to)) full[to]?.propose(from, SLIGHT_PENALTY)?.apply();
        full[to]?.endSweep();
      }
    }
    return (from: number, to: number) => full[to]?.size(from) ?? 0;
  };
  return learnByDescent(
    summary,
    search,
    { losses, sizes, count: recordsIn(summary.sample), defaultPower: 0, depth: 0.01 },
    options,
  );
}
