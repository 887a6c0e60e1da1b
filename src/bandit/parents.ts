// The exact posterior over parent sets and ancestors, summed over every DAG in O(p·3^p) steps (Pensar et al. 2020).
// Sets of nodes are bit masks.
import { addLogs, NEGLIGIBLE } from '../stats/log-space.ts';

/** A set of parents, with the logarithm of its prior times its marginal likelihood. */
export interface Family {
  parents: number;
  logWeight: number;
}

/** What the data say about one node's place in the graph. */
export interface NodePosterior {
  /** The probability of each set of parents. */
  parents: Map<number, number>;
  /** For each other node, the probability that this one is its ancestor. */
  reaches: Float64Array;
}

/** The members of a set, in rising order. */
export function members(set: number): number[] {
  const nodes: number[] = [];
  for (let rest = set; rest !== 0; rest &= rest - 1) nodes.push(lowest(rest));
  return nodes;
}

/** Every subset of `set` with at most `limit` members. */
export function smallSubsets(set: number, limit: number): number[] {
  const subsets = [0];
  for (const node of members(set)) {
    for (const subset of subsets.slice()) if (members(subset).length < limit) subsets.push(subset | (1 << node));
  }
  return subsets;
}

const lowest = (set: number): number => 31 - Math.clz32(set & -set);

/** Alternating sums of terms that would underflow, each held as a signed multiple of its largest term. */
class SignedSums {
  readonly #largest: Float64Array;
  readonly #multiples: Float64Array;

  constructor(count: number) {
    this.#largest = new Float64Array(count).fill(-Infinity);
    this.#multiples = new Float64Array(count);
  }

  add(index: number, sign: number, log: number): void {
    const gap = log - this.#largest[index];
    if (gap > 0) {
      this.#multiples[index] = this.#multiples[index] * Math.exp(-gap) + sign;
      this.#largest[index] = log;
    } else if (gap > -NEGLIGIBLE) {
      this.#multiples[index] += sign * Math.exp(gap);
    }
  }

  log(index: number): number {
    return this.#largest[index] + Math.log(this.#multiples[index]);
  }
}

/** For each set U, the logarithm of the total weight of the families inside U. */
function weightsWithin(families: readonly Family[], size: number): Float64Array {
  const logs = new Float64Array(1 << size).fill(-Infinity);
  for (const { parents, logWeight } of families) logs[parents] = logWeight;
  for (let bit = 1; bit < logs.length; bit <<= 1) {
    for (let set = bit; set < logs.length; set = (set + 1) | bit) logs[set] = addLogs(logs[set], logs[set ^ bit]);
  }
  return logs;
}

/** The posterior of each of `targets`, given every node's possible families. Each node must have the empty one. */
export function exactPosterior(families: readonly (readonly Family[])[], targets: readonly number[]): NodePosterior[] {
  const size = families.length;
  const all = (1 << size) - 1;
  const within = families.map((list) => weightsWithin(list, size));
  const signs = new Int8Array(all + 1).fill(1);
  for (let set = 1; set <= all; set++) signs[set] = -signs[set & (set - 1)];

  // For each set I outside U: the weight with which all of I take their parents from U.
  const products = new Float64Array(all + 1);
  const fillProducts = (base: number): void => {
    const rest = all ^ base;
    for (let set = rest & -rest; set !== 0; set = (set - rest) & rest) {
      products[set] = products[set & (set - 1)] + within[lowest(set)][base];
    }
  };

  // heads[S] weighs the DAGs on S, by inclusion and exclusion over their sinks.
  const heads = new Float64Array(all + 1);
  const headSums = new SignedSums(all + 1);
  for (let base = 0; base <= all; base++) {
    if (base > 0) heads[base] = headSums.log(base);
    fillProducts(base);
    const rest = all ^ base;
    for (let set = rest; set !== 0; set = (set - 1) & rest) {
      headSums.add(base | set, -signs[set], heads[base] + products[set]);
    }
  }

  // tails[S] weighs the DAGs on S whose nodes may also have parents outside S, by the same rule over their sources.
  // shares[t][U] is the probability that U is exactly the set of the target's non-descendants.
  const tails = new Float64Array(all + 1);
  const tailSums = new SignedSums(all + 1);
  const shares = targets.map(() => new Float64Array(all + 1));
  for (let rest = 1; rest <= all; rest++) {
    const base = all ^ rest;
    fillProducts(base);
    for (let set = rest; set !== 0; set = (set - 1) & rest) {
      tailSums.add(rest, -signs[set], tails[rest ^ set] + products[set]);
    }
    tails[rest] = tailSums.log(rest);
    for (const [index, target] of targets.entries()) {
      if (base & (1 << target)) continue;
      const below = rest ^ (1 << target);
      const above = heads[base] + within[target][base] - heads[all];
      // Every term is the probability of some set of DAGs, so plain doubles hold it.
      let share = Math.exp(above + tails[below]);
      for (let set = below; set !== 0; set = (set - 1) & below) {
        const log = above + tails[below ^ set] + products[set];
        if (log > -NEGLIGIBLE) share += signs[set] * Math.exp(log);
      }
      shares[index][base] = share;
    }
  }

  return targets.map((target, index) => {
    const parents = new Map<number, number>();
    const reaches = new Float64Array(size);
    for (let base = 0; base <= all; base++) {
      const share = shares[index][base];
      if (share < 1e-15) continue;
      for (const node of members(all ^ base ^ (1 << target))) reaches[node] += share;
      for (const family of families[target]) {
        if (family.parents & ~base) continue;
        const probability = share * Math.exp(family.logWeight - within[target][base]);
        parents.set(family.parents, (parents.get(family.parents) ?? 0) + probability);
      }
    }
    return { parents, reaches };
  });
}
