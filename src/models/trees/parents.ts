// The choice of parents for methods that take the fields in a given order and cannot afford all the earlier ones.

import { sum } from '../../arrays.ts';
import { logEvidence } from '../../network/staging/scores.ts';
import type { Work } from '../../network/staging/work.ts';
import { combinations, countContexts } from '../contexts.ts';
import { coded, type Dataset } from '../dataset.ts';
import { type FamilyScore, growFamily } from '../network-search.ts';

/** The log marginal likelihood of a discrete family's full table, or -Infinity past `maxContexts` combinations. */
function tableEvidence(data: Dataset, maxContexts: number): FamilyScore {
  return (child, parents, work) => {
    const variables = parents.map((parent) => coded(data, parent));
    if (combinations(variables) > maxContexts) return -Infinity;
    const { counts, width } = countContexts(coded(data, child), variables, data.weights);
    work.spend(data.rows * (parents.length + 2) + counts.length * (30 + 2 * width));
    return sum(counts.map((own) => logEvidence(own)));
  };
}

/** Adds to `required`, one at a time, the candidates that tell most about the child. The search counts as cut. */
export function informativeParents(
  data: Dataset,
  child: number,
  choice: { candidates: number[]; required?: number[]; most: number; maxContexts: number },
  work: Work,
): readonly number[] {
  const { candidates, required: parents = [], most, maxContexts } = choice;
  const score = tableEvidence(data, maxContexts);
  work.cut();
  return growFamily({ child, parents, score: score(child, parents, work) }, candidates, most, score, work).parents;
}
