// Huang and Zhou 2023 with linear Gaussian systems: regret (§6.1), and the MCMC posterior beside the exact one (§6.2).

import { argMax } from '../../src/arrays.ts';
import type { BanditOptions } from '../../src/bandit/index.ts';
import { Random } from '../../src/stats/random.ts';
import { range } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { backdoorPlayer, gaussianWorld, meanRegret, plainPlayer } from './_bandit.ts';

const WORLDS = Number(process.env.WORLDS ?? 10);
const HORIZON = 2000;

export function run(): Figure[] {
  const random = new Random(1);
  const many = range(500).map(() => gaussianWorld(random));
  const onParent = many.filter(({ parents, means }) => parents[9].includes(argMax(means) >> 1)).length / many.length;
  const worlds = many.slice(0, WORLDS);
  const [thompson, ucb] = (['thompson', 'ucb'] as const).map((policy) =>
    meanRegret(worlds, HORIZON, (world, source) => plainPlayer(world, source, policy)),
  );
  const figure = (measure: string, observed: number, plain: number, options: Partial<BanditOptions> = {}): Figure => {
    const regret = meanRegret(worlds, HORIZON, (world, source) => backdoorPlayer(world, source, observed, options));
    return {
      measure: `regret, ${measure}, ${observed} observed`,
      paper: '',
      ours: regret.toFixed(1),
      gate: { bound: 'below plain', holds: regret < plain },
    };
  };
  return [
    { measure: 'best arm on a parent of the reward', paper: '65%', ours: `${Math.round(100 * onParent)}%` },
    { measure: 'regret, plain Thompson', paper: '', ours: thompson.toFixed(1) },
    { measure: 'regret, plain UCB', paper: '', ours: ucb.toFixed(1) },
    figure('Thompson', 40, thompson),
    figure('Thompson', 320, thompson),
    figure('Thompson with MCMC', 320, thompson, { structure: 'mcmc' }),
    figure('UCB', 320, ucb, { policy: 'ucb' }),
    figure('Bayes-UCB', 320, ucb, { policy: 'bayes-ucb' }),
  ];
}
