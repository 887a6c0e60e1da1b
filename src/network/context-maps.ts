// Proposes context maps for the plans that a search has made. These are estimates; codec/map-trial.ts has the last word.

import { range, sum } from '../arrays.ts';
import type { Kernel } from '../kernel/kernel.ts';
import { stageByCodeLength } from './staging/code-length.ts';
import { xLogX } from './staging/scores.ts';
import { stageIndices } from './staging/stages.ts';
import type { Work } from './staging/work.ts';

/** Up to three features, as assembly/plan.ts numbers them. 0 is none. */
export type Parents = readonly [number, number, number];

/** What a field held in each context that occurs in the sample. */
export interface ContextCounts {
  parents: Parents;
  /** For each context, how often each symbol came in it. */
  counts: Float64Array[];
  /** For each context, one of its rows. */
  rowOf: Int32Array;
}

/** Gives each context a stage, counting from 0 without gaps. It must use portable arithmetic only. */
export type MapLearner = (contexts: ContextCounts, work: Work) => ArrayLike<number> | undefined;

export interface ContextMap {
  field: number;
  parents: Parents;
  /** With stage 0, which is kept for the contexts that the map does not know. */
  stages: number;
  /** By the context's hash. */
  stageOf: Map<number, number>;
  /** The estimated saving in bits, after paying for the map. */
  saving: number;
}

/** One level a row. */
interface Levels {
  values: Int32Array;
  levels: number;
}

// As in assembly/plan.ts: a feature of no field, and two views of a field.
const NEIGHBOUR = 3;
const LATEST = 0;
const EARLIER = 1;

/** The format allows 64, with the reserved one. */
const MAX_STAGES = 63;
/** Rarer symbols are counted as one. */
const MAX_SYMBOLS = 32;
/** So few contexts soon fill up, and have nothing to gain from sharing. */
const LEAST_CONTEXTS = 32;
/** How many of a plan's contexts, which come best first, supply parents. */
const TRIED_CONTEXTS = 3;
/** What a context costs in a plan. */
const DESCRIPTION_BITS = 64;
/** The steps that it takes to read, count and score a row. */
const ROW_STEPS = 40;

/** The one method in the compressor. docs/models.md has the measurements that keep the trees out. */
export const learnStaging: MapLearner = ({ counts }, work) => stageIndices(stageByCodeLength(counts, work, MAX_STAGES));

const wordsAt = ({ memory }: Kernel, address: number, count: number): Int32Array =>
  new Int32Array(memory.buffer, address, count);

/** Numbers the different words at an address. */
export function readLevels(kernel: Kernel, address: number, rows: number): Levels {
  const levels = kernel.exports.numberRows(address, rows);
  return { values: wordsAt(kernel, kernel.exports.levelsAddress(), rows).slice(), levels };
}

function poolRareLevels({ values, levels }: Levels): Levels {
  if (levels <= MAX_SYMBOLS) return { values, levels };
  const counts = new Int32Array(levels);
  for (const level of values) counts[level]++;
  const commonest = range(levels).sort((a, b) => counts[b] - counts[a]);
  const pooled = new Int32Array(levels).fill(MAX_SYMBOLS - 1);
  for (let rank = 0; rank < MAX_SYMBOLS - 1; rank++) pooled[commonest[rank]] = rank;
  return { values: values.map((level) => pooled[level]), levels: MAX_SYMBOLS };
}

/** One field's rows in the kernel's sample. Opening another field ends its use. */
export class MapTarget {
  readonly #kernel: Kernel;
  readonly #field: number;
  readonly #symbols: Levels;
  readonly #tried = new Set(['']);

  /** Only the rows in the first `share` of the sample are used. */
  constructor(kernel: Kernel, field: number, share = 1) {
    const { exports } = kernel;
    this.#kernel = kernel;
    this.#field = field;
    exports.openMapTarget(field);
    this.#symbols = poolRareLevels(readLevels(kernel, exports.symbolsAddress(), exports.rowsWithin(share)));
  }

  /** The plan's best contexts, and its first with one more parent, which was too thin for a table of its own. */
  candidates(): Parents[] {
    const planned = this.#planned();
    return this.#untried([...planned, ...planned.flat().map((feature) => [...planned[0], feature])]);
  }

  /** The contexts that differ from one in a single parent. The search judged parents by tables, which a map outdoes. */
  variations(parents: Parents): Parents[] {
    const features = [...this.#planned().flat(), NEIGHBOUR, 4 * this.#field + LATEST, 4 * this.#field + EARLIER];
    return this.#untried(features.flatMap((feature) => range(3).map((index) => parents.with(index, feature))));
  }

  #planned(): number[][] {
    const { proposedParent } = this.#kernel.exports;
    return range(TRIED_CONTEXTS).map((context) => range(3).map((index) => proposedParent(context, index)));
  }

  #untried(contexts: number[][]): Parents[] {
    return contexts.flatMap((context) => {
      const features = [...new Set(context)].filter((feature) => feature !== 0);
      const key = features.toSorted().join();
      if (features.length > 3 || this.#tried.has(key)) return [];
      this.#tried.add(key);
      return [[features[0], features[1] ?? 0, features[2] ?? 0] as const];
    });
  }

  learn(parents: Parents, learner: MapLearner, work: Work): ContextMap | undefined {
    const kernel = this.#kernel;
    const { values: symbols, levels: width } = this.#symbols;
    const rows = symbols.length;
    if (!work.afford(rows * ROW_STEPS)) return undefined;
    const address = kernel.exports.hashRows(...parents);
    const hashes = wordsAt(kernel, address, rows).slice();
    const { values: contextOf, levels: size } = readLevels(kernel, address, rows);
    // Naming the stage of a context that comes once costs as much as it tells.
    if (size < LEAST_CONTEXTS || 2 * size > rows || !work.afford(8 * size * width)) return undefined;

    const rowOf = new Int32Array(size);
    const table = new Float64Array(size * width);
    for (let row = 0; row < rows; row++) {
      rowOf[contextOf[row]] = row;
      table[contextOf[row] * width + symbols[row]]++;
    }
    const counts = range(size).map((context) => table.subarray(context * width, (context + 1) * width));
    const found = learner({ parents, counts, rowOf }, work);
    const members: number[] = [];
    for (const stage of Array.from(found ?? [])) members[stage] = (members[stage] ?? 0) + 1;
    if (!found || members.length < 2 || members.length > MAX_STAGES) return undefined;

    wordsAt(kernel, kernel.exports.levelsAddress(), rows).set(contextOf.map((context) => found[context]));
    const cost = (xLogX(size) - sum(members.map(xLogX))) / Math.LN2 + DESCRIPTION_BITS;
    return {
      field: this.#field,
      parents,
      stages: members.length + 1,
      stageOf: new Map(Array.from(rowOf, (row, context) => [hashes[row], found[context] + 1])),
      saving: kernel.exports.scoreLevels(rows) - cost,
    };
  }
}

/** Puts a map into the plan that the next block brings. */
export function proposeMap({ exports }: Kernel, { field, stages, parents, stageOf }: ContextMap): void {
  exports.proposeMap(field, stages, ...parents);
  for (const [context, stage] of stageOf) exports.assignStage(context, stage);
}
