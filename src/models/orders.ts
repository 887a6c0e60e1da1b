// Searches over orders of fields, for any score that is a sum of one term for each field given those before it.

import { range, sum } from '../arrays.ts';
import type { Work } from '../network/staging/work.ts';
import { softMax } from '../stats/log-space.ts';
import type { Random } from '../stats/random.ts';

/** The score of an item when those marked 1 in `isBefore` precede it. Items count from 0. */
export type OrderScore = (item: number, isBefore: Uint8Array) => number;

/** The most items whose subsets are worth a table: it takes 9 MB. */
const MAX_EXACT_ITEMS = 20;

export function scoreOfOrder(order: readonly number[], score: OrderScore): number {
  const isBefore = new Uint8Array(order.length);
  return sum(
    order.map((item) => {
      const term = score(item, isBefore);
      isBefore[item] = 1;
      return term;
    }),
  );
}

/** The best of all orders, by dynamic programming over subsets. Among equals, items keep their given order. */
export function bestOrder(size: number, score: OrderScore): number[] {
  const best = new Float64Array(2 ** size).fill(-Infinity);
  const last = new Uint8Array(2 ** size);
  const isBefore = new Uint8Array(size);
  best[0] = 0;
  for (let set = 0; set < best.length - 1; set++) {
    for (let item = 0; item < size; item++) isBefore[item] = (set >> item) & 1;
    for (let item = 0; item < size; item++) {
      if (isBefore[item] === 1) continue;
      const total = best[set] + score(item, isBefore);
      const grown = set | (1 << item);
      if (total > best[grown] + 1e-9) {
        best[grown] = total;
        last[grown] = item;
      }
    }
  }
  const order: number[] = [];
  for (let set = best.length - 1; set > 0; set ^= 1 << last[set]) order.unshift(last[set]);
  return order;
}

/**
 * Gibbs sampling of orders in proportion to exp(score) (Rios, Markham and Solus 2024, Algorithm 1): each step takes
 * out one item and draws its new place. Yields each order with its score relative to `start`.
 */
export function* sampleOrders(
  start: readonly number[],
  score: OrderScore,
  random: Random,
): Generator<{ order: number[]; gain: number }, never> {
  let order = [...start];
  let gain = 0;
  const isBefore = new Uint8Array(order.length);
  for (;;) {
    const from = random.integer(order.length);
    const moved = order[from];
    const rest = order.toSpliced(from, 1);
    isBefore.fill(0);
    // Passing one neighbour changes only the terms of the two that swap.
    const totals = [0];
    let own = score(moved, isBefore);
    for (const passed of rest) {
      isBefore[moved] = 1;
      const behind = score(passed, isBefore);
      isBefore[moved] = 0;
      const ahead = score(passed, isBefore);
      isBefore[passed] = 1;
      const next = score(moved, isBefore);
      totals.push(totals[totals.length - 1] + next - own + ahead - behind);
      own = next;
    }
    const to = random.categorical(softMax(totals));
    gain += totals[to] - totals[from];
    order = rest.toSpliced(to, 0, moved);
    yield { order, gain };
  }
}

/** The best order that `steps` steps of the sampler visit, or fewer when the budget ends. One score costs `cost`. */
export function bestSampledOrder(
  size: number,
  score: OrderScore,
  search: { steps: number; cost: number; work: Work; random: Random },
): number[] {
  let best = { order: range(size), gain: 0 };
  const chain = sampleOrders(range(size), score, search.random);
  for (let step = 0; step < search.steps && search.work.afford(3 * size * search.cost); step++) {
    const { value } = chain.next();
    if (value.gain > best.gain) best = value;
  }
  return best.order;
}

/** The best order when the budget allows the proof, and otherwise the best that sampling finds. */
export function searchOrder(size: number, score: OrderScore, cost: number, work: Work, random: Random): number[] {
  if (size <= MAX_EXACT_ITEMS && work.afford(size * 2 ** (size - 1) * cost)) return bestOrder(size, score);
  work.cut();
  return bestSampledOrder(size, score, { steps: 5000, cost, work, random });
}
