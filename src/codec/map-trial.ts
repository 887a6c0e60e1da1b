// Chooses the context maps of a segment. Estimates find the candidates, and coding the block with and without them decides.
import { Kernel, ModelFull } from '../kernel/kernel.ts';
import { type ContextMap, learnStaging, type MapLearner, MapTarget, proposeMap } from '../network/context-maps.ts';
import { Work } from '../network/staging/work.ts';
import type { Syntax } from '../records/format.ts';
import { parseBlock, type Steps, setSyntax, startModel } from './blocks.ts';
import { PAUSE } from './coder.ts';
import type { Level } from './options.ts';

/** A segment's first block, whose network has just been searched for. */
export interface FirstBlock {
  bytes: Uint8Array;
  syntax: Syntax;
  level: Level;
  memoryLog: number;
  /** Whether the maps will code nothing else. */
  isLast: boolean;
}

export interface MapEffort {
  learner: MapLearner;
  /** Maps are tried when they promise to save this share of the block. A trial takes twice as long as coding it. */
  leastShare: number;
}

export const MAP_EFFORT: MapEffort = { learner: learnStaging, leastShare: 0.01 };

/** The work of all fields together, in steps of a few arithmetic operations. */
const MOST_STEPS = 400_000_000;
/** A field that costs less cannot pay for a map. */
const LEAST_FIELD_BITS = 2000;
/** The bits that a map must save in the trial, to cover its plan's description and its effect on other fields. */
const LEAST_SAVING = 128;
/** A map that is to outlive the block is tried as learned from this share of it, and must also save on the rest. */
const LEARNED_SHARE = 0.7;
const TRIAL_STEPS = 100;
const ALL_ITEMS = 2 ** 30;

/** Climbs from the plan's own contexts, a parent at a time, while the map gets better. */
function* bestMap(
  target: MapTarget,
  learner: MapLearner,
  leastSaving: number,
  work: Work,
): Steps<ContextMap | undefined> {
  let best: ContextMap | undefined;
  for (
    let candidates = target.candidates();
    candidates.length > 0;
    candidates = best ? target.variations(best.parents) : []
  ) {
    for (const parents of candidates) {
      const map = target.learn(parents, learner, work.share(2));
      if (map && map.saving > (best?.saving ?? leastSaving)) best = map;
      yield PAUSE;
    }
  }
  return best;
}

/** The best map of each field that has one, if together they promise enough. The costliest fields get the budget first. */
function* findMaps(kernel: Kernel, { learner, leastShare }: MapEffort, work: Work): Steps<ContextMap[]> {
  const { exports } = kernel;
  const fields: { field: number; bits: number }[] = [];
  let totalBits = 0;
  exports.takeSample(ALL_ITEMS);
  for (let field = 1; field < exports.proposedFields(); field++) {
    const bits = exports.openMapTarget(field);
    totalBits += bits;
    if (bits < LEAST_FIELD_BITS) continue;
    if (exports.canTakeMap(field)) fields.push({ field, bits });
    yield PAUSE;
  }
  const maps: ContextMap[] = [];
  let saving = 0;
  for (const { field, bits } of fields.sort((a, b) => b.bits - a.bits)) {
    if (bits < leastShare * totalBits) break;
    const best = yield* bestMap(new MapTarget(kernel, field), learner, leastShare * bits, work.share(2));
    if (!best) continue;
    maps.push(best);
    saving += best.saving;
  }
  return saving > leastShare * totalBits ? maps : [];
}

/** The bytes that a field took in a trial: in all, and after the share that maps may learn from. */
interface Cost {
  whole: number;
  rest: number;
}

/** Codes a block in a kernel of its own, under the plans of the real one. */
class Trial {
  readonly #kernel = new Kernel();
  readonly #block: FirstBlock;
  readonly #plans: Uint8Array;

  constructor(real: Kernel, block: FirstBlock) {
    this.#block = block;
    this.#plans = real.view(real.exports.proposalsAddress(), real.exports.proposalBytes()).slice();
  }

  *costs(fields: readonly number[], maps: readonly ContextMap[]): Steps<Cost[]> {
    const kernel = this.#kernel;
    const { exports } = kernel;
    const { bytes, syntax, level, memoryLog } = this.#block;
    startModel(kernel, level, memoryLog, true);
    setSyntax(kernel, syntax);
    parseBlock(kernel, bytes, true);
    exports.takeSample(0);
    kernel.memory.set(this.#plans, exports.proposalsAddress());
    for (const map of maps) proposeMap(kernel, map);
    exports.countBitsByField();
    exports.startEncoding(0, true, false);
    const costsSoFar = (): number[] => fields.map((field) => kernel.words(exports.describeField(field), 1)[0]);
    let learned = costsSoFar();
    for (let step = 1; !exports.encodeRecords(Math.ceil(bytes.length / TRIAL_STEPS)); step++) {
      if (step <= LEARNED_SHARE * TRIAL_STEPS + 1) learned = costsSoFar();
      yield PAUSE;
    }
    return costsSoFar().map((whole, index) => ({ whole, rest: whole - learned[index] }));
  }
}

/** Adds to the kernel's plans the context maps that save more than they cost, and returns them with what they saved. */
export function* chooseMaps(kernel: Kernel, block: FirstBlock, effort = MAP_EFFORT): Steps<ContextMap[]> {
  const maps = yield* findMaps(kernel, effort, new Work(MOST_STEPS));
  if (maps.length === 0) return [];

  const tried: ContextMap[] = [];
  for (const map of maps) {
    const { field, parents } = map;
    const own = block.isLast
      ? map
      : new MapTarget(kernel, field, LEARNED_SHARE).learn(parents, effort.learner, new Work(MOST_STEPS / maps.length));
    if (own) tried.push(own);
    yield PAUSE;
  }
  const trial = new Trial(kernel, block);
  const fields = maps.map(({ field }) => field);
  try {
    const plain = yield* trial.costs(fields, []);
    const mapped = yield* trial.costs(fields, tried);
    const kept = maps
      .map((map, index) => ({ ...map, saving: 8 * (plain[index].whole - mapped[index].whole) }))
      .filter(
        ({ saving }, index) => saving >= LEAST_SAVING && (block.isLast || mapped[index].rest < plain[index].rest),
      );
    for (const map of kept) proposeMap(kernel, map);
    return kept;
  } catch (error) {
    if (error instanceof ModelFull) return [];
    throw error;
  }
}
