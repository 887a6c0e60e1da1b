// The stage searches of Carli (2021, §3.3 to §3.6 and §5.2). Each takes a staging of one field and returns another.

import { addInto, argMax, range, sum } from '../../arrays.ts';
import { stageByCodeLength } from '../../network/staging/code-length.ts';
import { logEvidence, maxLogLikelihood } from '../../network/staging/scores.ts';
import {
  agglomerate,
  joinByKey,
  joiningGain,
  joinStages,
  type Stage,
  separateStages,
  stageIndices,
} from '../../network/staging/stages.ts';
import type { Work } from '../../network/staging/work.ts';
import type { Random } from '../../stats/random.ts';
import { DISTANCES, type Distance } from './distances.ts';

export interface StageProblem {
  /** The child's counts in each context. */
  readonly counts: readonly Float64Array[];
  /** What one stage costs, in log-likelihood. */
  readonly penalty: number;
  /** For `ahc`: the Dirichlet prior of each level of each context. */
  readonly prior: number;
  /** For `bj`: stages nearer than `threshold` join. `hclust` has its own default distance. */
  readonly distance?: Distance;
  readonly threshold: number;
  /** For `hclust` and `kmeans`: how many stages to make. */
  readonly stages: number;
  readonly work: Work;
  readonly random: Random;
}

type Search = (stages: readonly Stage[], problem: StageProblem) => readonly Stage[];

const TOLERANCE = 1e-9;
/** The most stages whose pairs are tabulated: 32 MB. */
const MAX_PAIRED = 2048;
const MAX_ENUMERATED = 11;

/** Minus half the BIC, or the AIC, of a staging. */
export function penalisedScore(stages: readonly Stage[], penalty: number): number {
  return sum(stages.map(({ counts }) => maxLogLikelihood(counts) - penalty));
}

const penalisedGain = ({ penalty }: StageProblem) => joiningGain((counts) => maxLogLikelihood(counts) - penalty);

const knownShares = new WeakMap<Stage, Float64Array>();

function sharesOf(stage: Stage): Float64Array {
  let shares = knownShares.get(stage);
  if (!shares) {
    const total = sum(stage.counts);
    shares = stage.counts.map((count) => (total > 0 ? count / total : 1 / stage.counts.length));
    knownShares.set(stage, shares);
  }
  return shares;
}

const byCodeLength: Search = (stages, { work }) => {
  const counts = stages.map((stage) => stage.counts);
  const stageOf = stageIndices(stageByCodeLength(counts, work));
  return joinByKey(stages, (index) => stageOf[index]);
};

/** Wraps a search that looks at all pairs. When they are too many, it starts from the staging by code length. */
function overPairs(search: Search): Search {
  return (stages, problem) => {
    const cost = ({ length }: readonly Stage[]): number => length * length * (4 * stages[0].counts.length + 30);
    if (stages.length > MAX_PAIRED) problem.work.cut();
    else if (problem.work.afford(cost(stages))) return search(stages, problem);
    const fewer = byCodeLength(stages, problem);
    return problem.work.afford(cost(fewer)) ? search(fewer, problem) : fewer;
  };
}

const fastBackward: Search = (start, problem) => {
  const gain = penalisedGain(problem);
  const kept: Stage[] = [];
  for (let stage of start) {
    const findPartner = (): number => kept.findIndex((other) => gain(other, stage) > 0);
    for (let partner = findPartner(); partner >= 0; partner = findPartner())
      stage = joinStages([...kept.splice(partner, 1), stage]);
    kept.push(stage);
  }
  return kept;
};

const randomBackward: Search = (start, problem) => {
  const { random, work } = problem;
  const gain = penalisedGain(problem);
  const stages = [...start];
  const cost = 4 * start[0].counts.length + 30;
  for (let tries = 100 + 10 * start.length; tries > 0 && stages.length > 1 && work.afford(cost); tries--) {
    const a = random.integer(stages.length);
    const b = (a + 1 + random.integer(stages.length - 1)) % stages.length;
    if (gain(stages[a], stages[b]) <= 0) continue;
    stages[a] = joinStages([stages[a], stages[b]]);
    stages.splice(b, 1);
  }
  return stages;
};

/** Moves one context at a time to whichever stage, old or new, gains most. */
const hillClimb: Search = (start, { counts, penalty, work }) => {
  const stageOf = stageIndices(start);
  const width = counts[0].length;
  const scratch = new Float64Array(width);
  const regrouped = (): Stage[] => joinByKey(separateStages(counts), (context) => stageOf[context]);
  let stages = regrouped();
  while (work.afford(counts.length * ((stages.length + 2) * 4 * width + 100))) {
    const targets = [...stages, { members: [], counts: new Float64Array(width) }];
    const scores = targets.map((stage) => (stage.members.length > 0 ? maxLogLikelihood(stage.counts) - penalty : 0));
    const changed = (stage: number, context: number, sign: number): number => {
      if (targets[stage].members.length + sign === 0) return -scores[stage];
      scratch.set(targets[stage].counts);
      return maxLogLikelihood(addInto(scratch, counts[context], sign)) - penalty - scores[stage];
    };
    stageOf.set(stageIndices(stages));
    let best = { gain: TOLERANCE, context: -1, to: -1 };
    for (const [context, from] of stageOf.entries()) {
      const leaving = changed(from, context, -1);
      for (let to = 0; to < targets.length; to++) {
        const gain = to === from ? 0 : leaving + changed(to, context, 1);
        if (gain > best.gain) best = { gain, context, to };
      }
    }
    if (best.context < 0) break;
    stageOf[best.context] = best.to;
    stages = regrouped();
  }
  return stages;
};

/** Lloyd's algorithm on the stages' probabilities, the best of five starts by k-means++. */
const kMeans: Search = (start, { stages: wanted, random, work }) => {
  const points = start.map(sharesOf);
  const squared = (a: Float64Array, b: Float64Array): number => DISTANCES.euclidean(a, b) ** 2;
  let best = { loss: Infinity, nearest: points.map(() => 0) };
  for (let attempt = 0; attempt < 5; attempt++) {
    let centres = [points[random.integer(points.length)]];
    const gaps = (): number[] => points.map((point) => Math.min(...centres.map((centre) => squared(point, centre))));
    const passCost = points.length * Math.min(wanted, points.length) * (4 * points[0].length + 20);
    while (centres.length < wanted && work.afford(passCost) && sum(gaps()) > 0)
      centres.push(points[random.categorical(gaps())]);
    for (let previous = Infinity; work.afford(2 * passCost); ) {
      const nearest = points.map((point) => argMax(centres.map((centre) => -squared(point, centre))));
      const loss = sum(gaps());
      if (loss < best.loss) best = { loss, nearest };
      if (loss > previous - TOLERANCE) break;
      previous = loss;
      const clusters = joinByKey(separateStages(points), (index) => nearest[index]);
      centres = clusters.map(({ counts, members }) => counts.map((total) => total / members.length));
    }
  }
  return joinByKey(start, (index) => best.nearest[index]);
};

/** Every partition of `size` items, as the block of each item. The array is reused. */
export function* partitions(size: number, blockOf: number[] = [], blocks = 0): Generator<readonly number[]> {
  if (blockOf.length === size) {
    yield blockOf;
    return;
  }
  for (let block = 0; block <= blocks; block++) {
    blockOf.push(block);
    yield* partitions(size, blockOf, Math.max(blocks, block + 1));
    blockOf.pop();
  }
}

/** The best of all partitions (§3.6). */
export const enumerate: Search = (stages, { penalty }) => {
  const bySubset = range(2 ** stages.length).map((subset) =>
    subset === 0 ? 0 : penalisedScore([joinStages(stages.filter((_, index) => (subset >> index) & 1))], penalty),
  );
  let best = { score: -Infinity, blockOf: [0] };
  const subsets = new Int32Array(stages.length);
  for (const blockOf of partitions(stages.length)) {
    subsets.fill(0);
    for (const [index, block] of blockOf.entries()) subsets[block] |= 1 << index;
    const score = subsets.reduce((total, subset) => total + bySubset[subset], 0);
    if (score > best.score + TOLERANCE) best = { score, blockOf: [...blockOf] };
  }
  return joinByKey(stages, (index) => best.blockOf[index]);
};

/** The optimum for a child with two levels: its stages are runs of the contexts, once those are sorted by frequency. */
export const segment: Search = (stages, { penalty }) => {
  const sorted = stages.toSorted((a, b) => sharesOf(a)[0] - sharesOf(b)[0]);
  const best = [{ score: 0, start: 0 }];
  for (let end = 1; end <= sorted.length; end++) {
    const counts = new Float64Array(sorted[0].counts.length);
    best[end] = { score: -Infinity, start: 0 };
    for (let start = end - 1; start >= 0; start--) {
      const score = best[start].score + maxLogLikelihood(addInto(counts, sorted[start].counts)) - penalty;
      if (score > best[end].score) best[end] = { score, start };
    }
  }
  const runs: Stage[] = [];
  for (let end = sorted.length; end > 0; end = best[end].start)
    runs.push(joinStages(sorted.slice(best[end].start, end)));
  return runs;
};

const backward = overPairs((stages, problem) => agglomerate(stages, penalisedGain(problem)));

const exhaustive: Search = (stages, problem) => {
  const { length } = stages;
  if (stages[0].counts.length <= 2) return overPairs(segment)(stages, problem);
  // Bell numbers stay under (n/3 + 1)^n.
  if (length <= MAX_ENUMERATED && problem.work.afford((length / 3 + 1) ** length)) return enumerate(stages, problem);
  problem.work.cut();
  return hillClimb(backward(stages, problem), problem);
};

export const SEARCHES = {
  full: (stages) => stages,
  indep: (stages) => [joinStages(stages)],
  bhc: backward,
  fbhc: overPairs(fastBackward),
  bhcr: randomBackward,
  hc: hillClimb,
  ahc: overPairs((stages, { prior }) =>
    agglomerate(
      stages,
      joiningGain((counts, size) => logEvidence(counts, prior * size)),
    ),
  ),
  bj: overPairs((stages, { distance = DISTANCES.kl, threshold }) =>
    agglomerate(stages, (a, b) => threshold - distance(sharesOf(a), sharesOf(b))),
  ),
  hclust: overPairs((stages, { distance = DISTANCES['total-variation'], stages: downTo }) =>
    agglomerate(stages, (a, b) => -distance(sharesOf(a), sharesOf(b)), { downTo, linkage: Math.min }),
  ),
  kmeans: kMeans,
  exhaustive,
  mdl: byCodeLength,
} satisfies Record<string, Search>;

export type SearchName = keyof typeof SEARCHES;
