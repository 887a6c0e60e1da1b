// The three ways to pick an arm (Huang and Zhou 2023, Algorithm 1).
import { argMax } from '../arrays.ts';
import type { Random } from '../stats/random.ts';
import type { Mixture } from './beliefs.ts';

/** How the bandit trades trying against earning. */
export type PolicyName = 'thompson' | 'ucb' | 'bayes-ucb';

/** What a policy may use besides the beliefs. */
interface Turn {
  /** The number of this decision, from 2: at 1 the bounds would be empty. */
  step: number;
  /** 1 to raise the reward, -1 to lower it. */
  sign: number;
  isBinary: boolean;
  random: Random;
}

/** Each gives the index of the arm to try. */
export const POLICIES: Readonly<Record<PolicyName, (beliefs: readonly Mixture[], turn: Turn) => number>> = {
  thompson: (beliefs, { sign, random }) => argMax(beliefs.map((belief) => sign * belief.draw(random))),

  // Equation 7, with the constants of Appendix B.
  ucb(beliefs, { step, sign, isBinary }) {
    const width = (isBinary ? Math.SQRT1_2 / 2 : Math.SQRT1_2) * Math.sqrt(Math.log(step));
    return argMax(beliefs.map(({ mean, variance }) => sign * mean + width * Math.sqrt(variance)));
  },

  // Equation 8, with c = 0. One look at an arm's distribution shows whether it beats the leader, so few are bisected.
  'bayes-ucb'(beliefs, { step, sign }) {
    const level = sign > 0 ? 1 - 1 / step : 1 / step;
    const width = Math.sqrt(Math.log(step));
    let leader = argMax(beliefs.map(({ mean, variance }) => sign * mean + width * Math.sqrt(variance)));
    let bound = beliefs[leader].quantile(level, 0.01);
    for (const [arm, belief] of beliefs.entries()) {
      if (arm === leader || sign * (level - belief.cdf(bound)) <= 0) continue;
      leader = arm;
      bound = belief.quantile(level, 0.01);
    }
    return leader;
  },
};
