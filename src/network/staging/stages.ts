// A staging of one field: its contexts, sorted into stages that each share one distribution (Carli 2021, §3.2).
import { addInto, range } from '../../arrays.ts';

export interface Stage {
  /** The numbers of its contexts. */
  readonly members: readonly number[];
  readonly counts: Float64Array;
}

/** One stage for each context. */
export function separateStages(counts: readonly Float64Array[]): Stage[] {
  return counts.map((own, context) => ({ members: [context], counts: own }));
}

export function joinStages(stages: readonly Stage[]): Stage {
  const counts = new Float64Array(stages[0].counts.length);
  for (const stage of stages) addInto(counts, stage.counts);
  return { members: stages.flatMap(({ members }) => members), counts };
}

/** Joins the stages that have the same key. */
export function joinByKey(stages: readonly Stage[], keyOf: (index: number) => number | string): Stage[] {
  const groups = new Map<number | string, Stage[]>();
  for (const [index, stage] of stages.entries()) {
    const key = keyOf(index);
    if (!groups.get(key)?.push(stage)) groups.set(key, [stage]);
  }
  return [...groups.values()].map(joinStages);
}

/** The stage of each context. */
export function stageIndices(stages: readonly Stage[]): Int32Array {
  const stageOf = new Int32Array(stages.reduce((total, { members }) => total + members.length, 0));
  for (const [index, { members }] of stages.entries()) for (const context of members) stageOf[context] = index;
  return stageOf;
}

/** Makes the function that says by how much a score rises when two stages join. `size` counts contexts. */
export function joiningGain(score: (counts: Float64Array, size: number) => number): (a: Stage, b: Stage) => number {
  const known = new Map<Stage, number>();
  let both = new Float64Array(0);
  const own = (stage: Stage): number => {
    const value = known.get(stage) ?? score(stage.counts, stage.members.length);
    known.set(stage, value);
    return value;
  };
  return (a, b) => {
    if (both.length !== a.counts.length) both = new Float64Array(a.counts.length);
    for (let level = 0; level < both.length; level++) both[level] = a.counts[level] + b.counts[level];
    return score(both, a.members.length + b.members.length) - own(a) - own(b);
  };
}

export interface Agglomeration {
  /** Joining stops at this many stages, whatever the gain. Without it, it stops when no pair gains. */
  downTo?: number;
  /** The gain of a joined stage with a third, from the gains of its two parts. By default it is computed afresh. */
  linkage?: (first: number, second: number) => number;
}

/** Joins the best pair of stages again and again. It calls `gain` about `stages.length`² times. */
export function agglomerate(
  start: readonly Stage[],
  gain: (a: Stage, b: Stage) => number,
  { downTo, linkage }: Agglomeration = {},
): Stage[] {
  const stages = [...start];
  const size = stages.length;
  const gains = new Float64Array(size * size).fill(-Infinity);
  let alive = range(size);
  for (let a = 0; a < size; a++) {
    for (let b = 0; b < a; b++) gains[a * size + b] = gains[b * size + a] = gain(stages[a], stages[b]);
  }
  const findPartner = (a: number): number => {
    let best = a;
    for (const b of alive) if (b !== a && (best === a || gains[a * size + b] > gains[a * size + best])) best = b;
    return best;
  };
  // Each stage remembers its best gain. A join can only make that stale, and it is checked when it comes out on top.
  const bounds = Float64Array.from(alive, (a) => gains[a * size + findPartner(a)]);
  while (alive.length > (downTo ?? 1)) {
    const a = alive.reduce((best, other) => (bounds[other] > bounds[best] ? other : best));
    const b = findPartner(a);
    const found = gains[a * size + b];
    if (found < bounds[a]) {
      bounds[a] = found;
      continue;
    }
    if (downTo === undefined && !(found > 0)) break;
    stages[a] = joinStages([stages[a], stages[b]]);
    alive = alive.filter((other) => other !== b);
    bounds[a] = -Infinity;
    for (const other of alive) {
      if (other === a) continue;
      const updated = linkage?.(gains[a * size + other], gains[b * size + other]) ?? gain(stages[a], stages[other]);
      gains[a * size + other] = gains[other * size + a] = updated;
      bounds[a] = Math.max(bounds[a], updated);
    }
  }
  return alive.map((index) => stages[index]);
}
