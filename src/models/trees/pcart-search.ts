// The optimal binary tree over mixed predictors (Talvitie, Eggeling and Koivisto 2019, §3.1 and Algorithm 1).

import { addInto, range, sum } from '../../arrays.ts';
import { log } from '../../network/staging/portable-math.ts';
import type { Work } from '../../network/staging/work.ts';
import { type Contexts, groupBy, pool } from '../contexts.ts';
import type { TreeNode } from './tree.ts';

/** How a predictor's levels may be cut in two: in any way, at any threshold, or only into equal halves. */
export type SplitKind = 'subset' | 'threshold' | 'halves';

export interface Predictor {
  readonly kind: SplitKind;
  /** At most 32, and a power of two for `halves`. */
  readonly levels: number;
}

/** The sets of a predictor's levels that splits can lead to, as bit masks. The first is the whole. */
interface Regions {
  readonly masks: number[];
  readonly splits: [number, number][][];
  readonly indexOf: Map<number, number>;
}

/** The most cells whose scores are remembered: 32 MB. */
const MAX_CELLS = 2 ** 22;
const TOLERANCE = 1e-10;
const knownRegions = new Map<string, Regions>();

const levelsIn = (mask: number): number[] => range(32).filter((level) => (mask >>> level) & 1);
const maskOf = (levels: readonly number[]): number => levels.reduce((mask, level) => mask | (1 << level), 0);

/** One side of each way to cut a set of levels: the side with its lowest level. */
function lowerSides(kind: SplitKind, mask: number): number[] {
  const levels = levelsIn(mask);
  if (levels.length < 2) return [];
  if (kind === 'halves') return [maskOf(levels.slice(0, levels.length / 2))];
  if (kind === 'threshold') return range(levels.length - 1).map((last) => maskOf(levels.slice(0, last + 1)));
  return range(mask).filter((side) => (side & ~mask) === 0 && (side >> levels[0]) & 1);
}

function regionsOf({ kind, levels }: Predictor): Regions {
  const known = knownRegions.get(kind + levels);
  if (known) return known;
  const masks = [maskOf(range(levels))];
  const indexOf = new Map([[masks[0], 0]]);
  const find = (mask: number): number => {
    if (!indexOf.has(mask)) indexOf.set(mask, masks.push(mask) - 1);
    return indexOf.get(mask) as number;
  };
  const splits: [number, number][][] = [];
  for (const mask of masks) splits.push(lowerSides(kind, mask).map((side) => [find(side), find(mask & ~side)]));
  knownRegions.set(kind + levels, { masks, splits, indexOf });
  return { masks, splits, indexOf };
}

/** γ, the prior's factor for each leaf: a quarter, over the number of splits at the root. */
export function leafFactor(predictors: readonly Predictor[]): number {
  const splits = sum(predictors.map((predictor) => regionsOf(predictor).splits[0].length));
  return splits === 0 ? 1 : 1 / (4 * splits);
}

const knownNormalisers = new Map<string, number>();

/** ln Z: the logarithm of the sum of γ^leaves over all trees. Only the sizes of a cell's regions matter to it. */
export function logNormaliser(predictors: readonly Predictor[]): number {
  const signature = predictors.map(({ kind, levels }) => kind + levels).join();
  const gamma = leafFactor(predictors);
  const known = new Map<string, number>();
  const total = (sizes: number[]): number => {
    let value = known.get(sizes.join());
    if (value !== undefined) return value;
    value = gamma;
    for (const [index, size] of sizes.entries()) {
      for (const side of lowerSides(predictors[index].kind, maskOf(range(size)))) {
        const lower = levelsIn(side).length;
        value += total(sizes.with(index, lower)) * total(sizes.with(index, size - lower));
      }
    }
    known.set(sizes.join(), value);
    return value;
  };
  if (!knownNormalisers.has(signature))
    knownNormalisers.set(signature, log(total(predictors.map(({ levels }) => levels))));
  return knownNormalisers.get(signature) as number;
}

/** A tree whose leaves are yet to be numbered. */
type Draft = undefined | { field: number; sides: [number, number]; branches: [Draft, Draft] };

/** A search for the tree with the greatest sum of ln γ + evidence over its leaves. It uses portable arithmetic only. */
export class PcartSearch {
  readonly #contexts: Contexts;
  readonly #kinds: readonly SplitKind[];
  readonly #regions: Regions[];
  readonly #evidence: (counts: Float64Array) => number;
  readonly #evidenceCost: number;
  readonly #logGamma: number;
  readonly #strides: number[] = [1];
  readonly #scratch: Float64Array;
  #memo = new Float64Array(0);
  #steps = 0;

  constructor(
    contexts: Contexts,
    kinds: readonly SplitKind[],
    leaf: { evidence(counts: Float64Array): number; cost: number },
  ) {
    const predictors = kinds.map((kind, index) => ({ kind, levels: contexts.parents[index].levels }));
    this.#contexts = contexts;
    this.#kinds = kinds;
    this.#regions = predictors.map(regionsOf);
    this.#evidence = leaf.evidence;
    this.#evidenceCost = leaf.cost;
    this.#logGamma = log(leafFactor(predictors));
    this.#scratch = new Float64Array(contexts.width);
    for (const [index, { masks }] of this.#regions.entries()) this.#strides.push(this.#strides[index] * masks.length);
  }

  /** The optimum if it should take at most `limit` steps, and otherwise a greedy tree. `tree` builds it on demand. */
  run(work: Work, limit = work.remaining): { score: number; tree(): TreeNode } {
    const all = range(this.#contexts.counts.length);
    const root = this.#kinds.map(() => 0);
    const cells = this.#strides[this.#kinds.length];
    let found: { score: number; draft(): Draft };
    if (cells === 1 || (cells <= MAX_CELLS && this.#estimateSteps(cells) <= limit)) {
      this.#memo = new Float64Array(cells).fill(Number.NaN);
      this.#steps = cells;
      found = { score: this.#solve(root, all), draft: () => this.#retrace(root, all) };
    } else {
      work.cut();
      const { score, draft } = this.#grow(root, all, work.remaining);
      found = { score, draft: () => draft };
    }
    work.spend(this.#steps);
    return { score: found.score, tree: () => numberLeaves(found.draft()) };
  }

  #estimateSteps(cells: number): number {
    const { counts, width, parents } = this.#contexts;
    const regionsPerLevel = this.#regions.map(
      ({ masks }, index) => sum(masks.map((mask) => levelsIn(mask).length)) / parents[index].levels,
    );
    const visits = regionsPerLevel.reduce((product, regions) => product * regions, counts.length);
    return cells + visits * (width + parents.length) + Math.min(cells, visits) * this.#cellCost;
  }

  get #cellCost(): number {
    return this.#evidenceCost + 60;
  }

  #leafScore(members: readonly number[]): number {
    const { counts, width, parents } = this.#contexts;
    const pooled = this.#scratch.fill(0);
    for (const context of members) addInto(pooled, counts[context]);
    this.#steps += members.length * (width + parents.length) + this.#cellCost;
    return this.#logGamma + this.#evidence(pooled);
  }

  #within(members: readonly number[], field: number, region: number): number[] {
    const { values } = this.#contexts.parents[field];
    const mask = this.#regions[field].masks[region];
    return members.filter((context) => (mask >>> values[context]) & 1);
  }

  /** Drops the levels that no record of the cell has, so that cells with the same records are solved once. */
  #shrink(cell: readonly number[], members: readonly number[]): number[] {
    return cell.map((region, field) => {
      if (this.#kinds[field] === 'halves' || members.length === 0) return region;
      const { values } = this.#contexts.parents[field];
      let present = 0;
      for (const context of members) present |= 1 << values[context];
      if (this.#kinds[field] === 'threshold') present = (-1 >>> Math.clz32(present)) & -(present & -present);
      return this.#regions[field].indexOf.get(present) as number;
    });
  }

  #solve(whole: readonly number[], members: readonly number[]): number {
    if (members.length === 0) return this.#logGamma;
    const cell = this.#shrink(whole, members);
    let key = 0;
    for (let field = 0; field < cell.length; field++) key += cell[field] * this.#strides[field];
    if (Number.isNaN(this.#memo[key])) this.#memo[key] = this.#bestSplit(cell, members, key).score;
    return this.#memo[key];
  }

  #bestSplit(cell: readonly number[], members: readonly number[], key: number) {
    const memo = this.#memo;
    let best = { score: this.#leafScore(members), field: -1, sides: [0, 0] };
    for (let field = 0; field < cell.length && members.length > 1; field++) {
      for (const sides of this.#regions[field].splits[cell[field]]) {
        let score = 0;
        for (const side of sides) {
          const sideKey = key + (side - cell[field]) * this.#strides[field];
          if (Number.isNaN(memo[sideKey]))
            memo[sideKey] = this.#solve(cell.with(field, side), this.#within(members, field, side));
          score += memo[sideKey];
        }
        if (score > best.score + TOLERANCE) best = { score, field, sides };
      }
    }
    return best;
  }

  #retrace(whole: readonly number[], members: readonly number[]): Draft {
    const cell = this.#shrink(whole, members);
    const key = sum(cell.map((region, field) => region * this.#strides[field]));
    const { field, sides } = this.#bestSplit(cell, members, key);
    if (field < 0) return undefined;
    const parts = sides.map((side) => this.#within(members, field, side));
    const [lower, upper] = sides.map((side, index) => this.#retrace(cell.with(field, side), parts[index]));
    return { field, sides: this.#widen(whole[field], field, sides, parts), branches: [lower, upper] };
  }

  /** The masks of a split's sides, with the dropped levels put back: beside their neighbours, or on the busier side. */
  #widen(region: number, field: number, sides: readonly number[], parts: readonly number[][]): [number, number] {
    const { masks } = this.#regions[field];
    const [whole, lower, upper] = [masks[region], masks[sides[0]], masks[sides[1]]];
    if (this.#kinds[field] !== 'subset') {
      const below = whole & ((upper & -upper) - 1);
      return [below, whole & ~below];
    }
    const [lowerCount, upperCount] = parts.map((members) => sum(pool(this.#contexts, members)));
    return lowerCount >= upperCount ? [whole & ~upper, upper] : [lower, whole & ~lower];
  }

  /** Takes the split that looks best at once, while it raises the evidence, and prunes what does not pay its prior. */
  #grow(whole: readonly number[], members: readonly number[], limit: number): { score: number; draft: Draft } {
    const leaf = { score: this.#leafScore(members), draft: undefined };
    if (members.length < 2 || this.#steps > limit) return leaf;
    const cell = this.#shrink(whole, members);
    const { parents, width } = this.#contexts;
    let best = { evidence: leaf.score - this.#logGamma, field: -1, sides: [0, 0] };
    for (const [field, { masks, splits }] of this.#regions.entries()) {
      const { values, levels } = parents[field];
      const byLevel = groupBy(members, values, levels).map((group) => pool(this.#contexts, group));
      const sideEvidence = (side: number): number => {
        const pooled = this.#scratch.fill(0);
        for (let level = 0; level < levels; level++) if ((masks[side] >>> level) & 1) addInto(pooled, byLevel[level]);
        return this.#evidence(pooled);
      };
      for (const sides of splits[cell[field]]) {
        const evidence = sideEvidence(sides[0]) + sideEvidence(sides[1]);
        if (evidence > best.evidence + TOLERANCE) best = { evidence, field, sides };
      }
      this.#steps +=
        (members.length + 10 * levels) * (width + 2) + splits[cell[field]].length * (levels * width + this.#cellCost);
    }
    const { field, sides } = best;
    if (field < 0) return leaf;
    const parts = sides.map((side) => this.#within(members, field, side));
    const [lower, upper] = sides.map((side, index) => this.#grow(cell.with(field, side), parts[index], limit));
    if (lower.score + upper.score <= leaf.score) return leaf;
    const draft: Draft = {
      field,
      sides: this.#widen(whole[field], field, sides, parts),
      branches: [lower.draft, upper.draft],
    };
    return { score: lower.score + upper.score, draft };
  }
}

function numberLeaves(root: Draft): TreeNode {
  let leaves = 0;
  const convert = (draft: Draft): TreeNode =>
    draft ? { field: draft.field, groups: draft.sides.map(levelsIn), branches: draft.branches.map(convert) } : leaves++;
  return convert(root);
}
