// Huang and Zhou 2023 with binary variables: regret (§6.1), coverage (Appendix C.1) and the time of a decision.

import { argMax } from '../../src/arrays.ts';
import { Tally } from '../../src/bandit/beliefs.ts';
import { backdoorEstimate } from '../../src/bandit/discrete.ts';
import type { BanditOptions } from '../../src/bandit/index.ts';
import { Random } from '../../src/stats/random.ts';
import { range, sampleDiscrete } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { backdoorPlayer, chances, discreteWorld, meanRegret, plainPlayer, uniformTables } from './_bandit.ts';

const WORLDS = Number(process.env.WORLDS ?? 20);
const HORIZON = 2000;

/** The median over scenarios of how often the estimate lies within two standard errors of the truth. */
function medianCoverage(records: number): number {
  const random = new Random(records);
  const coverages = range(60).flatMap((scenario) => {
    const causes = range(scenario % 4);
    const [x, y] = [causes.length, causes.length + 1];
    const network = uniformTables(random, [
      ...causes.map(() => []),
      causes,
      [...causes.filter(() => random.integer(2)), x],
    ]);
    const truth = chances(network, x, 1)[y];
    const hits = range(100).flatMap(() => {
      const { columns } = sampleDiscrete(random, network, records);
      const strata = range(2 ** causes.length).map(() => ({ all: new Tally(), arm: new Tally() }));
      for (let row = 0; row < records; row++) {
        const { all, arm } = strata[causes.reduce((index, cause) => 2 * index + columns[cause].values[row], 0)];
        all.add(0, columns[y].values[row]);
        if (columns[x].values[row] === 1) arm.add(0, columns[y].values[row]);
      }
      if (strata.some(({ arm }) => arm.count === 0)) return [];
      const { mean, variance } = backdoorEstimate(strata, { mean: 0.5, variance: 0.25 });
      return [Math.abs(mean - truth) <= 2 * Math.sqrt(variance)];
    });
    return hits.length < 20 ? [] : [hits.filter(Boolean).length / hits.length];
  });
  return coverages.sort((a, b) => a - b)[coverages.length >> 1];
}

export function run(): Figure[] {
  const random = new Random(1);
  const worlds = range(WORLDS).map(() => discreteWorld(random));
  const play = (observed: number, options: Partial<BanditOptions> = {}) => {
    const start = process.cpuUsage();
    const regret = meanRegret(worlds, HORIZON, (world, source) => backdoorPlayer(world, source, observed, options));
    return { regret, milliseconds: process.cpuUsage(start).user / 1000 / (WORLDS * HORIZON) };
  };
  const plain = (policy: 'thompson' | 'ucb', isToldParents = false): number =>
    meanRegret(worlds, HORIZON, (world, source) => plainPlayer(world, source, policy, isToldParents));
  const [thompson, ucb] = [plain('thompson'), plain('ucb')];
  const [few, some, many] = [100, 800, 3200].map((observed) => play(observed));
  const [bounded, bayesian] = [play(800, { policy: 'ucb' }), play(800, { policy: 'bayes-ucb' })];
  const onParent = worlds.filter(({ parents, means }) => parents[9].includes(argMax(means) >> 1)).length / WORLDS;
  const coverage = medianCoverage(3200);
  const regret = (measure: string, value: number, gate?: Figure['gate']): Figure => {
    return { measure: `regret, ${measure}`, paper: '', ours: value.toFixed(1), gate };
  };
  return [
    { measure: 'best arm on a parent of the reward', paper: '98%', ours: `${Math.round(100 * onParent)}%` },
    regret('plain Thompson', thompson),
    regret('plain UCB', ucb),
    regret("Thompson told the reward's parents", plain('thompson', true)),
    regret('Thompson, 100 observed', few.regret, { bound: 'below plain', holds: few.regret < thompson }),
    regret('Thompson, 800 observed', some.regret, {
      bound: 'at most half of plain',
      holds: some.regret <= thompson / 2,
    }),
    regret('Thompson, 3,200 observed', many.regret, { bound: 'below 100 observed', holds: many.regret < few.regret }),
    regret('UCB, 800 observed', bounded.regret, { bound: 'below plain UCB', holds: bounded.regret < ucb }),
    regret('Bayes-UCB, 800 observed', bayesian.regret),
    ...Object.entries({ Thompson: some, UCB: bounded, 'Bayes-UCB': bayesian }).map(([name, { milliseconds }]) => ({
      measure: `${name}: a decision, its update and its share of relearning`,
      paper: '4.3 s',
      ours: `${milliseconds.toFixed(2)} ms`,
      gate: { bound: 'under 1 ms', holds: milliseconds < 1 },
    })),
    { measure: 'coverage, 400 observed', paper: '', ours: medianCoverage(400).toFixed(2) },
    {
      measure: 'coverage, 3,200 observed',
      paper: '0.95',
      ours: coverage.toFixed(2),
      gate: { bound: '0.94 to 0.97', holds: coverage >= 0.94 && coverage <= 0.97 },
    },
  ];
}
