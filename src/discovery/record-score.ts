// The instance-specific score (Jabbari 2020, §4.4): how well a set of parents explains the records like one record.

import { addInto, sum } from '../arrays.ts';
import { type Coded, type Contexts, combinations, combine, countContexts } from '../models/contexts.ts';
import { logEvidence } from '../network/staging/scores.ts';
import type { CodedRows } from './g-squared.ts';
import type { Score } from './score.ts';

/** A node's counts under its parents in the population, which every record's search shares. */
export interface Family {
  readonly parents: readonly number[];
  readonly contexts: Contexts;
  readonly contextOf: Coded['values'];
  /** Each context's term of BDeu. */
  readonly evidences: readonly number[];
}

export function familyOf({ columns, weights }: CodedRows, node: number, parents: readonly number[]): Family {
  const given = parents.map((parent) => columns[parent]);
  const contextOf = combine(given, weights.length).values;
  const contexts = countContexts(columns[node], given, weights);
  const prior = 1 / combinations([columns[node], ...given]);
  return { parents, contexts, contextOf, evidences: contexts.counts.map((counts) => logEvidence(counts, prior)) };
}

/** The rows that have the record's levels of the given variables. */
export function rowsLike({ columns, weights }: CodedRows, record: readonly number[], given: readonly number[]) {
  const rows = new Int32Array(weights.length);
  for (let row = 0; row < rows.length; row++) rows[row] = row;
  let count = rows.length;
  for (const variable of given) {
    const [{ values }, level] = [columns[variable], record[variable]];
    let kept = 0;
    for (let index = 0; index < count; index++) if (values[rows[index]] === level) rows[kept++] = rows[index];
    count = kept;
  }
  return rows.subarray(0, count);
}

/**
 * The rows that match the record on the candidate parents form one pool, and the others are grouped by the
 * population's parents (eqs. 4.8 to 4.13). Each parent that differs from the population's costs a factor `kappa`.
 * `record` holds a level for each variable, or -1 where it has none that the rows know.
 */
export function recordScore(
  rows: CodedRows,
  families: readonly Family[],
  record: readonly number[],
  kappa: number,
): Score {
  const { columns, weights } = rows;
  const sizeOf = (variables: readonly number[]): number => combinations(variables.map((variable) => columns[variable]));

  const evidence = (node: number, parents: readonly number[]): number => {
    const { values, levels } = columns[node];
    // Where no row is like the record, these parents are judged as they would be for all.
    if (parents.some((parent) => record[parent] < 0)) return sum(familyOf(rows, node, parents).evidences);
    const family = families[node];
    const pooled = new Float64Array(family.contexts.counts.length * levels);
    for (const row of rowsLike(rows, record, parents))
      pooled[family.contextOf[row] * levels + values[row]] += weights[row];

    const prior = 1 / (levels * sizeOf(family.parents));
    const keptShare = 1 - 1 / sizeOf(parents.filter((parent) => !family.parents.includes(parent)));
    const shared = family.parents.flatMap((parent, index) =>
      parents.includes(parent) ? { values: family.contexts.parents[index].values, level: record[parent] } : [],
    );
    const pool = new Float64Array(levels);
    let total = 0;
    for (const [context, counts] of family.contexts.counts.entries()) {
      if (!shared.every(({ values, level }) => values[context] === level)) {
        total += family.evidences[context];
        continue;
      }
      const taken = pooled.subarray(context * levels, (context + 1) * levels);
      addInto(pool, taken);
      if (keptShare > 0) total += logEvidence(addInto(counts.slice(), taken, -1), prior * keptShare);
    }
    return total + logEvidence(pool, 1 / (levels * sizeOf(parents)));
  };

  return {
    local(node, parents) {
      const usual = families[node].parents;
      const shared = parents.filter((parent) => usual.includes(parent)).length;
      return evidence(node, parents) + (parents.length + usual.length - 2 * shared) * Math.log(kappa);
    },
    cost: (parents) => 100 + (weights.length * (parents + 3)) / 100,
  };
}
