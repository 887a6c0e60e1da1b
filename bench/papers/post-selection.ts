// Chang, Guo and Malinsky 2024, §5.1: how often an interval covers the true effect when PC chose the graph.
import { pc } from '../../src/discovery/pc.ts';
import { type Effect, effect } from '../../src/effects/effect.ts';
import type { EffectOptions } from '../../src/effects/query.ts';
import { isValidPattern } from '../../src/effects/resampled-pc.ts';
import { Random } from '../../src/stats/random.ts';
import { type Summary, summarize } from '../../src/stats/summary.ts';
import { graphOf } from '../../test/support/graphs.ts';
import { randomDag, randomLinearModel, range, sampleLinear, totalEffects } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';

const RUNS = Number(process.env.RUNS ?? 200);
const tiers = [
  [1, 2, 3],
  [4, 5, 6, 7, 8],
  [9, 10],
].map((tier) => tier.map((number) => `X${number}`));
const QUESTION: EffectOptions = { cause: 'X6', outcome: 'X10', tiers };

/** The hull of each run's interval. `ask` gives nothing for a run that has none. */
function simulate(runs: number, ask: (summary: Summary, dag: number[][], seed: number) => Effect | undefined) {
  const random = new Random(1);
  const found = range(runs).flatMap((seed) => {
    const dag = randomDag(random, 10, { degree: 7 });
    const raw = randomLinearModel(random, dag, { weights: [0.5, 1], signed: true });
    const model = { ...raw, weights: raw.weights.map((own) => own.map((weight) => weight / Math.hypot(1, ...own))) };
    const { interval, resamples } = ask(summarize(sampleLinear(random, model, 500)), dag, seed) ?? {};
    if (!interval) return [];
    const truth = totalEffects(model, 5)[9];
    const kept = resamples ? resamples.kept / resamples.drawn : 1;
    return { covers: Number(interval[0] <= truth && truth <= interval[1]), length: interval[1] - interval[0], kept };
  });
  const [coverage, length, kept] = (['covers', 'length', 'kept'] as const).map((key) =>
    mean(found.map((each) => each[key])),
  );
  return { coverage, length, kept, answered: found.length / runs };
}

export function run(): Figure[] {
  const known = simulate(10 * RUNS, (summary, dag) => effect(summary, { ...QUESTION, graph: graphOf(dag) }));
  const naive = simulate(10 * RUNS, (summary) => {
    const { graph } = pc(summary, { tiers });
    return isValidPattern(graph) ? effect(summary, { ...QUESTION, graph }) : undefined;
  });
  const union = simulate(RUNS, (summary, _, seed) => {
    const found = effect(summary, { ...QUESTION, interval: true, seed });
    return found.intervalMethod === 'post-selection' ? found : undefined;
  });
  const figure = (measure: string, paper: string, ours: number, gate?: Figure['gate']): Figure => {
    return { measure, paper, ours: ours.toFixed(3), gate };
  };
  return [
    figure('true graph: coverage', '0.934', known.coverage),
    figure('true graph: length', '0.207', known.length),
    figure('naive: coverage', '0.512', naive.coverage, { bound: 'under 0.65', holds: naive.coverage < 0.65 }),
    figure('naive: length', '0.218', naive.length),
    figure('naive: valid graphs', '0.168', naive.answered),
    figure('resampled: coverage', '0.968', union.coverage, { bound: '0.92 or more', holds: union.coverage >= 0.92 }),
    figure('resampled: length', '0.527', union.length, { bound: 'at most 0.68', holds: union.length <= 0.68 }),
    figure('resampled: valid graphs', '0.070', union.kept),
    figure('resampled: runs with no interval', '', 1 - union.answered),
  ];
}
