// Shared by the simulations of the penalised and sparse learners.
import { range, sum } from '../../src/arrays.ts';
import { Random } from '../../src/stats/random.ts';
import { tally } from '../../test/support/graphs.ts';
import { type Dag, edgesOf } from '../../test/support/simulate.ts';

type Arrows = readonly { from: string; to: string; type?: string }[];

/** Each measure's mean over seeded runs. */
export function meanOver<Key extends string>(
  runs: number,
  run: (random: Random) => Record<Key, number>,
): Record<Key, number> {
  const results = range(runs).map((seed) => run(new Random(seed + 1)));
  const keys = Object.keys(results[0]) as Key[];
  const means = keys.map((key) => [key, sum(results.map((result) => result[key])) / runs]);
  return Object.fromEntries(means);
}

const spellArrows = (arrows: Arrows): string[] =>
  arrows.flatMap(({ from, to, type }) => [
    `${from} ${to}`,
    ...(type === '<->' || type === '---' ? [`${to} ${from}`] : []),
  ]);

/** The shares of true arrows found, of found ones that are reversed or false, and of true ones found either way. */
export function recovery(found: Arrows, truth: Dag | { arrows: Arrows }) {
  const names = 'arrows' in truth ? [] : truth.map((_, node) => `X${node + 1}`);
  const wanted = spellArrows('arrows' in truth ? truth.arrows : edgesOf({ names, parents: truth }));
  const { right, wrong } = tally(spellArrows(found), wanted);
  const linked = tally(wanted, spellArrows(found.map((arrow) => ({ ...arrow, type: '<->' }))));
  return {
    power: right / wanted.length,
    fdr: wrong / Math.max(1, right + wrong),
    skeleton: linked.right / wanted.length,
  };
}

export const formatRecovery = ({ power, fdr }: { power: number; fdr: number }): string =>
  `${power.toFixed(3)} / ${fdr.toFixed(3)}`;

export const recoveryGate = (found: { power: number; fdr: number }, power: number, fdr: number) => ({
  bound: `at least ${power} / at most ${fdr}`,
  holds: found.power >= power && found.fdr <= fdr,
});
