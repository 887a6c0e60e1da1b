// The best network for any score that is a sum over families (Talvitie, Eggeling and Koivisto 2019, §4).

import { range } from '../arrays.ts';
import type { Work } from '../network/staging/work.ts';
import type { Random } from '../stats/random.ts';
import { type Dataset, fieldIndex } from './dataset.ts';
import type { CommonFitOptions } from './method.ts';
import { searchOrder } from './orders.ts';

/** Scores a field given some parents, in ascending order, and tells `work` what it spent. */
export type FamilyScore = (child: number, parents: readonly number[], work: Work) => number;

export interface Family {
  readonly child: number;
  readonly parents: readonly number[];
  readonly score: number;
}

const withParent = (parents: readonly number[], added: number): number[] => [...parents, added].sort((a, b) => a - b);

/**
 * Scores a child's parent sets size by size, and returns those that beat all their subsets, best first.
 * It grows the best sets of each size first, so that what the budget cuts off is the least promising.
 */
function promisingFamilies(
  child: number,
  candidates: number[],
  most: number,
  score: FamilyScore,
  work: Work,
): Family[] {
  const kept: Family[] = [{ child, parents: [], score: score(child, [], work) }];
  let smaller = [...kept];
  for (let size = 1; size <= most; size++) {
    // Larger sets are more and dearer, so the early sizes seldom need their share.
    const share = work.share(size === most ? 1 : 2);
    const scored = new Map<string, Family>();
    growing: for (const base of smaller) {
      for (const added of candidates) {
        const parents = withParent(base.parents, added);
        if (base.parents.includes(added) || scored.has(parents.join())) continue;
        if (!share.afford(1)) break growing;
        scored.set(parents.join(), { child, parents, score: score(child, parents, share) });
      }
    }
    smaller = [...scored.values()].sort((a, b) => b.score - a.score);
    const beats = (family: Family) => (subset: Family) =>
      subset.score < family.score || subset.parents.some((parent) => !family.parents.includes(parent));
    const undominated = smaller.filter((family) => kept.every(beats(family)));
    for (const family of undominated) kept.push(family);
  }
  return kept.sort((a, b) => b.score - a.score);
}

/** Adds the parent that raises the score most, for as long as one does and the budget lasts. */
export function growFamily(start: Family, candidates: number[], most: number, score: FamilyScore, work: Work): Family {
  let best = start;
  for (let base: Family | undefined; base !== best && best.parents.length < most; ) {
    base = best;
    for (const added of candidates) {
      if (base.parents.includes(added) || !work.afford(1)) continue;
      const parents = withParent(base.parents, added);
      const family = { child: start.child, parents, score: score(start.child, parents, work) };
      if (family.score > best.score) best = family;
    }
  }
  return best;
}

/** The fields that may be parents of the child at `position` of an order: the lagged ones, and those before it. */
export function predecessors(
  { fields }: Pick<Dataset, 'fields'>,
  order: readonly number[],
  position: number,
): number[] {
  return [...range(fields.length).filter((field) => fields[field].lag > 0), ...order.slice(0, position)];
}

/** The families of the best acyclic network, parents first. Lagged fields can only be parents. */
export function searchNetwork(
  data: Pick<Dataset, 'fields' | 'children'>,
  maxParents: number,
  score: FamilyScore,
  work: Work,
  random: Random,
): Family[] {
  const { fields, children } = data;
  const scoring = work.share(1.5);
  const choices = children.map((child, index) => {
    const candidates = range(fields.length).filter(
      (field) => field !== child && (fields[field].lag > 0 || children.includes(field)),
    );
    const most = Math.min(maxParents, candidates.length);
    return promisingFamilies(child, candidates, most, score, scoring.share(children.length - index)).map((family) => ({
      family,
      needs: family.parents.map((parent) => children.indexOf(parent)).filter((item) => item >= 0),
    }));
  });
  // The list ends with the family without parents at the latest, since that beats whatever scores lower.
  const bestFamily = (item: number, isBefore: Uint8Array): Family => {
    let index = 0;
    while (choices[item][index].needs.some((other) => isBefore[other] === 0)) index++;
    return choices[item][index].family;
  };
  const orderScore = (item: number, isBefore: Uint8Array): number => bestFamily(item, isBefore).score;
  const items = searchOrder(children.length, orderScore, 12, work.share(1.25), random);
  const order = items.map((item) => children[item]);
  const isBefore = new Uint8Array(children.length);
  return items.map((item, position) => {
    const family = bestFamily(item, isBefore);
    isBefore[item] = 1;
    if (!scoring.wasCut) return family;
    return growFamily(
      family,
      predecessors(data, order, position),
      maxParents,
      score,
      work.share(items.length - position),
    );
  });
}

/**
 * The same, but a target comes last and is no field's parent. Otherwise its prediction would rest on its children,
 * and a Gaussian leaf on a number that is mostly zero can outvote every other field.
 */
export function searchFamilies(
  data: Dataset,
  { maxParents = 4, target }: CommonFitOptions,
  score: FamilyScore,
  work: Work,
  random: Random,
): Family[] {
  if (target === undefined) return searchNetwork(data, maxParents, score, work, random);
  const last = fieldIndex(data.fields, target);
  const children = data.children.filter((child) => child !== last);
  const candidates = predecessors(data, children, children.length);
  const [best] = promisingFamilies(last, candidates, Math.min(maxParents, candidates.length), score, work.share(4));
  const family = work.wasCut ? growFamily(best, candidates, maxParents, score, work.share(4)) : best;
  return [...searchNetwork({ fields: data.fields, children }, maxParents, score, work, random), family];
}
