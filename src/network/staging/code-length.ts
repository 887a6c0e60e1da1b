// The staging with the shortest code: the records' adaptive code, plus the map that names each context's stage.
// Joining pairs takes time quadratic in the contexts. This splits stages instead, and takes time linear in them.

import { argMax, range, sum } from '../../arrays.ts';
import { log } from './portable-math.ts';
import { logEvidence, xLogX } from './scores.ts';
import { agglomerate, joiningGain, type Stage } from './stages.ts';
import type { Work } from './work.ts';

const MAX_PASSES = 6;
/** A round of splitting that saves less than this share of the code is the last. */
const LEAST_SAVING = 0.002;

/** The counts that are not zero, context by context. Thin contexts have few. */
class SparseCounts {
  readonly size: number;
  readonly width: number;
  readonly starts: Int32Array;
  readonly levels: Int32Array;
  readonly counts: Float64Array;
  /** The log-likelihood of each context under its own frequencies. */
  readonly ceilings: Float64Array;

  constructor(dense: readonly Float64Array[]) {
    this.size = dense.length;
    this.width = dense[0].length;
    this.starts = new Int32Array(this.size + 1);
    this.ceilings = new Float64Array(this.size);
    const levels = new Int32Array(this.size * this.width);
    const counts = new Float64Array(this.size * this.width);
    let entries = 0;
    for (let context = 0; context < this.size; context++) {
      const own = dense[context];
      let total = 0;
      for (let level = 0; level < own.length; level++) {
        if (own[level] === 0) continue;
        levels[entries] = level;
        counts[entries++] = own[level];
        total += own[level];
        this.ceilings[context] += xLogX(own[level]);
      }
      this.ceilings[context] -= xLogX(total);
      this.starts[context + 1] = entries;
    }
    this.levels = levels.subarray(0, entries);
    this.counts = counts.subarray(0, entries);
  }

  logLikelihood(context: number, logShares: Float64Array): number {
    const { starts, levels, counts } = this;
    let total = 0;
    for (let entry = starts[context]; entry < starts[context + 1]; entry++)
      total += counts[entry] * logShares[levels[entry]];
    return total;
  }

  /** Gives each context to the centre that codes it, and its own name, in the fewest bits. */
  assign(centres: readonly Centre[]): Stage[] {
    const { starts, levels, counts, size } = this;
    const best = new Int32Array(size);
    const bestScores = new Float64Array(size).fill(-Infinity);
    // Four centres share one walk over the counts, which more than halves the time. The last fills any empty lanes.
    for (let first = 0; first < centres.length; first += 4) {
      const [a, b, c, d] = range(4).map((lane) => centres[Math.min(first + lane, centres.length - 1)]);
      const [sharesA, sharesB, sharesC, sharesD] = [a.logShares, b.logShares, c.logShares, d.logShares];
      for (let context = 0; context < size; context++) {
        let scoreA = a.logPrior;
        let scoreB = b.logPrior;
        let scoreC = c.logPrior;
        let scoreD = d.logPrior;
        for (let entry = starts[context], end = starts[context + 1]; entry < end; entry++) {
          const count = counts[entry];
          const level = levels[entry];
          scoreA += count * sharesA[level];
          scoreB += count * sharesB[level];
          scoreC += count * sharesC[level];
          scoreD += count * sharesD[level];
        }
        const score = Math.max(scoreA, scoreB, scoreC, scoreD);
        if (score <= bestScores[context]) continue;
        bestScores[context] = score;
        best[context] = first + (score === scoreA ? 0 : score === scoreB ? 1 : score === scoreC ? 2 : 3);
      }
    }
    return this.#gather(best, centres.length);
  }

  #gather(stageOf: Int32Array, count: number): Stage[] {
    const { starts, levels, counts } = this;
    const stages = range(count).map(() => ({ members: [] as number[], counts: new Float64Array(this.width) }));
    for (let context = 0; context < this.size; context++) {
      const { members, counts: pooled } = stages[stageOf[context]];
      members.push(context);
      for (let entry = starts[context], end = starts[context + 1]; entry < end; entry++)
        pooled[levels[entry]] += counts[entry];
    }
    return stages.filter(({ members }) => members.length > 0);
  }
}

interface Centre {
  readonly logShares: Float64Array;
  readonly logPrior: number;
}

function centreOf(counts: Float64Array, size: number): Centre {
  const total = sum(counts) + counts.length / 2;
  return { logShares: counts.map((count) => log((count + 0.5) / total)), logPrior: log(size) };
}

/** A stage's part of minus the code length, up to a constant. Its name costs less the more contexts use it. */
const stageScore = (counts: Float64Array, size: number): number => logEvidence(counts) + xLogX(size) - 2;

const scoreOf = (stages: readonly Stage[]): number =>
  sum(stages.map(({ counts, members }) => stageScore(counts, members.length)));

/** Stages the contexts for the least code length, in at most `maxStages` stages. It uses portable arithmetic only. */
export function stageByCodeLength(counts: readonly Float64Array[], work: Work, maxStages = 256): Stage[] {
  const sparse = new SparseCounts(counts);
  const passCost = (centres: number): number => centres * (sparse.levels.length + sparse.size + 20 * sparse.width);
  let best = sparse.assign([centreOf(new Float64Array(sparse.width), 1)]);
  let bestScore = scoreOf(best);

  /** Each stage's centre, and for those that fit worst a second one, halfway to the context that they fit least. */
  const splitCentres = (): Centre[] => {
    const splits = best.map(({ members, counts: pooled }) => {
      const centre = centreOf(pooled, members.length);
      const misfits = members.map(
        (context) => sparse.ceilings[context] - sparse.logLikelihood(context, centre.logShares),
      );
      const worst = counts[members[argMax(misfits)]];
      const factor = sum(pooled) / (sum(worst) || 1);
      const blend = pooled.map((count, level) => (count + worst[level] * factor) / 2);
      return { centre, second: members.length > 1 && centreOf(blend, members.length), misfit: sum(misfits) };
    });
    const seconds = splits.toSorted((a, b) => b.misfit - a.misfit).flatMap(({ second }) => second || []);
    return [...splits.map(({ centre }) => centre), ...seconds].slice(0, maxStages);
  };

  const settle = (start: Centre[]): Stage[] => {
    let stages = sparse.assign(start);
    for (let pass = 1, score = scoreOf(stages); pass < MAX_PASSES && work.afford(passCost(stages.length)); pass++) {
      stages = sparse.assign(stages.map((stage) => centreOf(stage.counts, stage.members.length)));
      const rise = scoreOf(stages) - score;
      score += rise;
      if (rise < 1 + Math.abs(score - bestScore) / 10) break;
    }
    return stages;
  };

  while (best.length < maxStages) {
    const doubled = Math.min(2 * best.length, maxStages);
    if (!work.afford(passCost(doubled + 1) + 4 * doubled * doubled * sparse.width)) break;
    const stages = agglomerate(settle(splitCentres()), joiningGain(stageScore));
    const saving = scoreOf(stages) - bestScore;
    if (!(saving > 0)) break;
    best = stages;
    bestScore += saving;
    if (saving < LEAST_SAVING * (xLogX(sparse.size) - bestScore)) break;
  }
  return best;
}
