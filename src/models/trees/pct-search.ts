// The optimal parsimonious context tree (Eggeling, Grosse and Koivisto 2019). It uses portable arithmetic only.

import { range } from '../../arrays.ts';
import { maxLogLikelihood } from '../../network/staging/scores.ts';
import type { Work } from '../../network/staging/work.ts';
import { type Contexts, regroup } from '../contexts.ts';
import type { TreeNode } from './tree.ts';

/** How to prune the search. No choice changes its result. */
export interface PctPruning {
  /** The upper bound of §4. `none` is the basic dynamic programme. Default `fine`. */
  bound?: 'none' | 'coarse' | 'fine';
  /** How many levels the bound looks ahead. Default 1. */
  lookahead?: number;
  /** The deepest level whose nodes are remembered (§3). By default the last but one; 0 remembers none. */
  memoDepth?: number;
}

/** A node of the extended tree: the counts of its records, by the remaining predictors and then by the child. */
export interface PctNode {
  readonly depth: number;
  readonly table: number[];
  /** By the bit mask of the next predictor's levels. */
  children?: PctNode[];
  /** By lookahead. */
  readonly bounds: number[];
}

/** A subtree: a leaf has no blocks. */
interface Solution {
  readonly score: number;
  readonly blocks?: { mask: number; below: Solution }[];
}

const TOLERANCE = 1e-9;
/** The most counts at the root. */
const MAX_TABLE = 2 ** 20;

/** For every set of levels, the best total of `scores` over its partitions, and the first block of that (Eq. 15). */
function bestPartitions(scores: readonly number[]): { totals: number[]; firsts: number[] } {
  const totals = [0];
  const firsts = [0];
  for (let set = 1; set < scores.length; set++) {
    const lowest = set & -set;
    totals.push(scores[set]);
    firsts.push(set);
    for (let block = (set - 1) & set; block > 0; block = (block - 1) & set) {
      const total = block & lowest ? scores[block] + totals[set ^ block] : -Infinity;
      if (total > totals[set] + TOLERANCE) {
        totals[set] = total;
        firsts[set] = block;
      }
    }
  }
  return { totals, firsts };
}

/** The sum of those of a table's `parts` equal slices that are in `mask`. */
function sumSlices(table: readonly number[], parts: number, mask: number): number[] {
  const length = table.length / parts;
  const total: number[] = new Array(length).fill(0);
  for (let part = 0; part < parts; part++) {
    if ((mask >> part) & 1) for (let index = 0; index < length; index++) total[index] += table[part * length + index];
  }
  return total;
}

/** MAX-PCT (§6), where a leaf scores its maximum log-likelihood less `penalty`. The first parent is at the root. */
export class PctSearch {
  readonly root: PctNode;
  /** How many nodes of the extended tree were made. */
  visited = 1;
  readonly #sizes: number[];
  readonly #penalty: number;
  readonly #pruning: Required<PctPruning>;
  readonly #work: Work;
  readonly #memo = new Map<number, { node: PctNode; solution: Solution }[]>();

  constructor({ parents, counts, width }: Contexts, penalty: number, work: Work, pruning: PctPruning = {}) {
    this.#sizes = parents.map(({ levels }) => levels);
    this.#penalty = penalty;
    this.#work = work;
    this.#pruning = { bound: 'fine', lookahead: 1, memoDepth: parents.length - 1, ...pruning };
    const table: number[] = new Array(this.#sizes.reduce((product, size) => product * size, width)).fill(0);
    for (const [context, own] of counts.entries()) {
      const start = parents.reduce((index, { values, levels }) => index * levels + values[context], 0) * width;
      for (let level = 0; level < width; level++) table[start + level] = own[level];
    }
    this.root = { depth: 0, table, bounds: [] };
  }

  /** The best subtree at a node. Once the budget is spent, every node still open becomes a leaf. */
  solve(node = this.root): Solution {
    if (node.depth === this.#sizes.length) return { score: this.#leafScore(node) };
    if (node.depth === 0 || node.depth > this.#pruning.memoDepth) return this.#search(node);
    // Equal sets of records have equal tables, so tables serve as the key, and catch a few more repeats.
    const hash = node.table.reduce((mixed, count) => (Math.imul(mixed, 0x01000193) + count) | 0, node.depth);
    const entries = this.#memo.get(hash) ?? [];
    const isSame = ({ depth, table }: PctNode): boolean =>
      depth === node.depth && table.every((count, index) => count === node.table[index]);
    const solution = entries.find((entry) => isSame(entry.node))?.solution;
    this.#work.spend(node.table.length * (2 + entries.length));
    if (solution) return solution;
    const entry = { node, solution: this.#search(node) };
    this.#memo.set(hash, [...entries, entry]);
    return entry.solution;
  }

  /** No subtree at the node scores more than this (Proposition 3, Eqs. 11 and 12). */
  upperBound(node: PctNode, lookahead: number): number {
    if (node.depth === this.#sizes.length) return this.#leafScore(node);
    if (node.bounds[lookahead] !== undefined) return node.bounds[lookahead];
    let bound = -Infinity;
    if (lookahead > 0 && this.#isLeaf(node)) bound = this.upperBound(node, 0);
    else if (lookahead > 0) {
      const bounds = this.#children(node).map((child, mask) =>
        mask === 0 ? 0 : this.upperBound(child, lookahead - 1),
      );
      bound = bestPartitions(bounds).totals[bounds.length - 1];
    } else {
      const likelihoods = this.#splitLikelihoods(node.table, node.depth);
      const last = likelihoods.length - 1;
      for (const [splits, likelihood] of likelihoods.entries()) {
        if (this.#pruning.bound === 'fine') bound = Math.max(bound, likelihood - (splits + 1) * this.#penalty);
        else bound = Math.max(bound, splits === 0 ? likelihood - this.#penalty : likelihoods[last] - 2 * this.#penalty);
      }
    }
    node.bounds[lookahead] = bound;
    return bound;
  }

  #search(node: PctNode): Solution {
    const leaf = { score: this.#leafScore(node) };
    const { bound, lookahead } = this.#pruning;
    if (!this.#work.afford(1)) return leaf;
    if (bound !== 'none' && this.#isLeaf(node)) return leaf;
    const children = this.#children(node);
    const all = children.length - 1;
    const whole = this.solve(children[all]);
    const bounds = children.map((child, mask) => {
      if (mask === 0 || mask === all || bound === 'none') return mask === 0 ? 0 : Infinity;
      return this.upperBound(child, lookahead);
    });
    const rest = bound === 'none' ? bounds : bestPartitions(bounds).totals;
    const solutions = children.map((child, mask) => {
      if (mask === all) return whole;
      return mask > 0 && bounds[mask] + rest[all ^ mask] > whole.score ? this.solve(child) : { score: -Infinity };
    });
    node.children = undefined;
    const { totals, firsts } = bestPartitions(solutions.map(({ score }) => score));
    const blocks: Solution['blocks'] = [];
    for (let set = all; set > 0; set ^= firsts[set]) blocks.push({ mask: firsts[set], below: solutions[firsts[set]] });
    return { score: totals[all], blocks };
  }

  /** The stopping rule. Looking ahead from such a node cannot tighten its bound, and would make most of the nodes. */
  #isLeaf(node: PctNode): boolean {
    const bound = Math.min(this.upperBound(node, 0), node.bounds[this.#pruning.lookahead] ?? Infinity);
    return bound <= this.#leafScore(node) + TOLERANCE;
  }

  #children(node: PctNode): PctNode[] {
    if (node.children) return node.children;
    const size = this.#sizes[node.depth];
    node.children = range(1 << size).map((mask) => ({
      depth: node.depth + 1,
      table: sumSlices(node.table, size, mask),
      bounds: [],
    }));
    this.visited += node.children.length - 1;
    this.#work.spend(node.children.length * (node.table.length + 20 * size));
    return node.children;
  }

  #leafScore({ table, depth }: PctNode): number {
    let pooled = table;
    for (let next = depth; next < this.#sizes.length; next++) pooled = sumSlices(pooled, this.#sizes[next], -1);
    return maxLogLikelihood(pooled) - this.#penalty;
  }

  /** For 0, 1, … predictors: the greatest log-likelihood from splitting fully on that many of those that remain. */
  #splitLikelihoods(table: readonly number[], depth: number): number[] {
    const bySet = this.#likelihoodsBySet(table, depth);
    const best = range(this.#sizes.length - depth + 1).fill(-Infinity);
    for (const [set, likelihood] of bySet.entries()) {
      let size = 0;
      for (let bits = set; bits > 0; bits >>= 1) size += bits & 1;
      best[size] = Math.max(best[size], likelihood);
    }
    return best;
  }

  #likelihoodsBySet(table: readonly number[], depth: number): number[] {
    this.#work.spend(3 * table.length + 20);
    if (depth === this.#sizes.length) return [maxLogLikelihood(table)];
    const size = this.#sizes[depth];
    const length = table.length / size;
    const unsplit = this.#likelihoodsBySet(sumSlices(table, size, -1), depth + 1);
    const split = unsplit.map(() => 0);
    for (let level = 0; level < size; level++) {
      const part = this.#likelihoodsBySet(table.slice(level * length, (level + 1) * length), depth + 1);
      for (let set = 0; set < part.length; set++) split[set] += part[set];
    }
    return unsplit.concat(split);
  }
}

/** A solution as a tree. A lone block skips its predictor. */
export function solutionTree(solution: Solution): TreeNode {
  let leaves = 0;
  const convert = ({ blocks }: Solution, field: number): TreeNode => {
    if (!blocks) return leaves++;
    if (blocks.length === 1) return convert(blocks[0].below, field + 1);
    const groups = blocks.map(({ mask }) => range(32 - Math.clz32(mask)).filter((level) => (mask >> level) & 1));
    return { field, groups, branches: blocks.map(({ below }) => convert(below, field + 1)) };
  };
  return convert(solution, 0);
}

/** Searches with one more predictor at a time, so that a budget which runs out leaves the optimum of a lesser depth. */
export function deepestPct(contexts: Contexts, penalty: number, work: Work): { score: number; tree: TreeNode } {
  let best: Solution = { score: -Infinity };
  for (let depth = 0, cells = contexts.width; depth <= contexts.parents.length; depth++) {
    cells *= contexts.parents[depth - 1]?.levels ?? 1;
    if (cells > MAX_TABLE) work.cut();
    if (cells > MAX_TABLE || (depth > 0 && !work.afford(cells + contexts.counts.length * contexts.width))) break;
    const solution = new PctSearch(regroup(contexts, contexts.parents.slice(0, depth)), penalty, work).solve();
    if (solution.score > best.score + TOLERANCE) best = solution;
  }
  return { score: best.score, tree: solutionTree(best) };
}
