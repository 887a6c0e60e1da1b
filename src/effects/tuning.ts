import type { Discovery, Learner, LearnOptions } from '../discovery/learner.ts';
import { scoreOf, totalScore } from '../discovery/score.ts';
import { extendToDag } from '../graph/orientation.ts';
import type { Summary } from '../stats/summary.ts';

const LEVELS = [0.0001, 0.001, 0.005, 0.01, 0.05, 0.1];

/**
 * Learns a graph at several levels, and keeps the one with the best BIC (Maathuis, Kalisch and Bühlmann 2009, §4.1).
 * The penalty counts edges: the paper's count of non-zero covariances barely varies among connected graphs.
 */
export function learnByBic(summary: Summary, learn: Learner, options: LearnOptions): Discovery {
  const { local } = scoreOf(summary);
  const tries = LEVELS.map((alpha) => {
    const found = learn(summary, { ...options, alpha });
    const isRepaired = extendToDag(found.graph) === undefined;
    return { alpha, found, isRepaired, score: totalScore(extendToDag(found.graph, { force: true }), local) };
  });
  const { alpha, found, isRepaired } = tries.reduce((best, next) => (next.score > best.score + 1e-6 ? next : best));
  const note = `BIC chose alpha ${alpha}${isRepaired ? ', after the graph was repaired into a DAG' : ''}`;
  return { ...found, notes: [...found.notes, note] };
}
