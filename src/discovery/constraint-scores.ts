// The probability of a graph's answers to all the tests that were asked (Jabbari 2020, §3.5).

import { range } from '../arrays.ts';
import { extendToDag } from '../graph/orientation.ts';
import type { Column } from '../records/table.ts';
import type { Random } from '../stats/random.ts';
import { resample, resamplingCost } from '../stats/resample.ts';
import { type Summary, summarize } from '../stats/summary.ts';
import { bscTest, logProbability } from './bsc.ts';
import type { Budget } from './budget.ts';
import { ges } from './ges.ts';

export const RANKINGS = ['independent', 'local', 'joint'] as const;
export type Ranking = (typeof RANKINGS)[number];

const RESAMPLES = 500;
const FEWEST_RESAMPLES = 20;
/** The most tests in one network. GES looks at every pair of them. */
const LARGEST_NETWORK = 100;

/** A test that some round asked. */
export interface Constraint {
  readonly x: number;
  readonly y: number;
  readonly given: readonly number[];
  readonly logOdds: number;
}

/**
 * A log probability for each vector of answers, in which 1 means independent. Tests on which all the vectors agree
 * cannot change their order, and are left out.
 */
export function scoreAnswers(
  summary: Summary,
  constraints: readonly Constraint[],
  answers: readonly Uint8Array[],
  ranking: Ranking,
  { random, budget }: { random: Random; budget: Budget },
): number[] {
  const disputed = range(constraints.length).filter((index) =>
    answers.some((each) => each[index] !== answers[0][index]),
  );
  const chosen = disputed.map((index) => constraints[index]);
  const outcomes = ranking === 'independent' ? [] : resampledAnswers(summary, chosen, random, budget.part(0.7));
  if (outcomes.length < FEWEST_RESAMPLES) {
    return answers.map((each) =>
      chosen.reduce((sum, { logOdds }, at) => sum + logProbability(each[disputed[at]] ? logOdds : -logOdds), 0),
    );
  }

  const parents = learnDependence(chosen, outcomes, ranking, budget);
  return answers.map((each) =>
    parents.reduce((sum, own, at) => {
      const alike = outcomes.filter((outcome) => own.every((parent) => outcome[parent] === each[disputed[parent]]));
      const agreeing = alike.filter((outcome) => outcome[at] === each[disputed[at]]).length;
      return sum + Math.log((agreeing + 0.5) / (alike.length + 1));
    }, 0),
  );
}

/** Each test's likelier answer on each bootstrap sample (Algorithm 6). */
function resampledAnswers(summary: Summary, constraints: readonly Constraint[], random: Random, budget: Budget) {
  const outcomes: Uint8Array[] = [];
  while (outcomes.length < RESAMPLES && constraints.length > 0) {
    const test = bscTest(resample(summary, random));
    const drawing = resamplingCost(summary);
    if (!budget.spend(constraints.reduce((sum, { given }) => sum + (test.cost?.(given.length) ?? 1), drawing))) break;
    outcomes.push(Uint8Array.from(constraints, ({ x, y, given }) => Number(test.isIndependent(x, y, given))));
  }
  return outcomes;
}

/** Each test's parents in a network over the answers: one network, or one for each pair (Algorithms 7 and 8). */
function learnDependence(constraints: readonly Constraint[], outcomes: Uint8Array[], ranking: Ranking, budget: Budget) {
  const doubt = constraints.map((_, at) => {
    const share = outcomes.filter((outcome) => outcome[at]).length / outcomes.length;
    return Math.min(share, 1 - share);
  });
  const groups = new Map<string, number[]>();
  for (const at of range(constraints.length).sort((a, b) => doubt[b] - doubt[a])) {
    const { x, y } = constraints[at];
    const key = ranking === 'joint' ? '' : `${Math.min(x, y)} ${Math.max(x, y)}`;
    const group = groups.get(key) ?? [];
    if (doubt[at] > 0 && group.length < LARGEST_NETWORK) groups.set(key, [...group, at]);
  }
  const parents = constraints.map((): number[] => []);
  for (const group of [...groups.values()].filter(({ length }) => length > 1)) {
    const columns = group.map((at, place): Column => {
      const values = Float64Array.from(outcomes, (outcome) => outcome[at]);
      return { name: String(place), type: 'category', levels: ['dependent', 'independent'], values };
    });
    const share = Math.max(1, budget.remaining / groups.size);
    const dag = extendToDag(ges(summarize({ columns, rows: outcomes.length }), { budget: share }).graph, {
      force: true,
    });
    for (const [place, at] of group.entries()) parents[at] = dag.parents(place).map((parent) => group[parent]);
  }
  return parents;
}
