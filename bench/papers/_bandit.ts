// The random systems of Huang and Zhou 2023 (Appendix B), and the players that are compared in them.

import { argMax, sum } from '../../src/arrays.ts';
import { BackdoorBandit, type BanditOptions } from '../../src/bandit/index.ts';
import { Random } from '../../src/stats/random.ts';
import {
  type Dag,
  type DiscreteNetwork,
  randomLinearModel,
  range,
  sampleDiscrete,
  sampleLinear,
  standardize,
  totalEffects,
} from '../../test/support/simulate.ts';

const NODES = 10;
const REWARD = NODES - 1;

/** A system whose last variable is the reward. Arm 2i + j sets variable i to `values[j]`. */
export interface World {
  model: 'discrete' | 'gaussian';
  names: string[];
  parents: Dag;
  values: number[];
  means: number[];
  draw(random: Random, arm?: number): number[];
}

function randomGraph(random: Random): Dag {
  const parents = range(NODES).map((): number[] => []);
  const link = (from: number, to: number): void => {
    if (parents[to].length < 3 && !parents[to].includes(from)) parents[to].push(from);
  };
  for (let node = REWARD - 1; node >= 0; node--) {
    const later = REWARD - node;
    for (let left = 1 + random.integer(later); left > 0; left--) link(node, node + 1 + random.integer(later));
  }
  while (parents[REWARD].length < 3) link(random.integer(REWARD), REWARD);
  const reached = new Set([REWARD]);
  for (const node of reached) {
    for (const other of range(NODES))
      if (parents[node].includes(other) || parents[other].includes(node)) reached.add(other);
  }
  return reached.size === NODES ? parents : randomGraph(random);
}

/** Binary tables of normalised uniform draws. */
export function uniformTables(random: Random, parents: Dag): DiscreteNetwork {
  const distribution = (): number[] => {
    const [zero, one] = [random.uniform(), random.uniform()];
    return [zero / (zero + one), one / (zero + one)];
  };
  const tables = parents.map((own) => range(2 ** own.length).map(distribution));
  return { names: parents.map((_, node) => `X${node + 1}`), parents, levels: parents.map(() => 2), tables };
}

/** Each node's exact chance of being 1, with one node set or none. Parents must have lower indices. */
export function chances({ parents, tables }: DiscreteNetwork, set = -1, value = 0): number[] {
  const ones = parents.map(() => 0);
  const state = parents.map(() => 0);
  const visit = (node: number, probability: number): void => {
    if (node === parents.length) return;
    const row = tables[node][parents[node].reduce((index, parent) => 2 * index + state[parent], 0)];
    for (const level of node === set ? [value] : [0, 1]) {
      const joint = probability * (node === set ? 1 : row[level]);
      state[node] = level;
      ones[node] += level * joint;
      visit(node + 1, joint);
    }
  };
  visit(0, 1);
  return ones;
}

const forcing = (values: number[], arm?: number) => ({
  intervene: (_: number, node: number) => (arm !== undefined && node === arm >> 1 ? values[arm & 1] : undefined),
});

export function discreteWorld(random: Random): World {
  const parents = randomGraph(random);
  const network = uniformTables(random, parents);
  // A node's table bears on no earlier node, so each is redrawn until its own edges are strong enough.
  for (const node of range(NODES)) {
    const head = { ...network, parents: parents.slice(0, node + 1) };
    for (let attempt = 0; ; attempt++) {
      const usual = chances(head)[node];
      const isFelt = (parent: number) =>
        [0, 1].some((value) => Math.abs(chances(head, parent, value)[node] - usual) >= 0.05);
      if (Math.min(usual, 1 - usual) >= 0.01 && parents[node].every(isFelt)) break;
      if (attempt === 200) return discreteWorld(random);
      network.tables[node] = uniformTables(random, [parents[node]]).tables[0];
    }
  }
  const means = range(2 * REWARD).map((arm) => chances(network, arm >> 1, arm & 1)[REWARD]);
  if (Math.max(...means) - chances(network)[REWARD] < 0.05) return discreteWorld(random);
  const draw = (source: Random, arm?: number): number[] =>
    sampleDiscrete(source, network, 1, forcing([0, 1], arm)).columns.map(({ values }) => values[0]);
  return { model: 'discrete', names: network.names, parents, values: [0, 1], means, draw };
}

export function gaussianWorld(random: Random): World {
  const parents = randomGraph(random);
  const system = standardize(
    randomLinearModel(random, parents, { weights: [0.5, 1], variances: [0.5, 1], signed: true }),
  );
  const means = range(2 * REWARD).map((arm) => (arm & 1 ? 1 : -1) * totalEffects(system, arm >> 1)[REWARD]);
  const draw = (source: Random, arm?: number): number[] =>
    sampleLinear(source, system, 1, forcing([-1, 1], arm)).columns.map(({ values }) => values[0]);
  return { model: 'gaussian', names: system.names, parents, values: [-1, 1], means, draw };
}

/** Picks an arm, and returns it with a function that takes the record that came of it. */
export type Player = (step: number) => [arm: number, learn: (record: number[]) => void];

export function backdoorPlayer(
  world: World,
  random: Random,
  observed: number,
  options: Partial<BanditOptions>,
): Player {
  const { names, values, model } = world;
  const arms = Object.fromEntries(names.slice(0, REWARD).map((name) => [name, values]));
  const bandit = new BackdoorBandit({ arms, reward: names[REWARD], model, seed: random.integer(1e6), ...options });
  const named = (record: number[]) => Object.fromEntries(names.map((name, node) => [name, record[node]]));
  for (let index = 0; index < observed; index++) bandit.observe(named(world.draw(random)));
  return () => {
    const { id, field, value } = bandit.choose();
    return [2 * names.indexOf(field) + values.indexOf(Number(value)), (record) => bandit.update(id, named(record))];
  };
}

/**
 * Thompson sampling or UCB with the paper's flat priors and constants, among all arms or those on the reward's parents.
 * In a Gaussian world the two arms of a variable share their trials.
 */
export function plainPlayer(world: World, random: Random, policy: 'thompson' | 'ucb', isToldParents = false): Player {
  const isGaussian = world.model === 'gaussian';
  const arms = [...world.means.keys()].filter((arm) => !isToldParents || world.parents[REWARD].includes(arm >> 1));
  const tallies = world.means.map(() => ({ count: 0, total: 0, squares: 0 }));
  const tallyOf = (arm: number) => tallies[isGaussian ? arm >> 1 : arm];
  const signOf = (arm: number): number => (isGaussian ? world.values[arm & 1] : 1);
  const index = (arm: number, step: number): number => {
    const { count, total, squares } = tallyOf(arm);
    if (policy === 'ucb') {
      const width = (isGaussian ? 0.5 : Math.SQRT1_2 / 2) * Math.sqrt(Math.log(step) / count);
      return count === 0 ? Infinity : (signOf(arm) * total) / count + width;
    }
    if (!isGaussian) return random.beta(1 + total, 1 + count - total);
    const noise = (1 + (squares - total ** 2 / (count + 1)) / 2) / random.gamma(1 + count / 2);
    return signOf(arm) * random.normal(total / (count + 1), Math.sqrt(noise / (count + 1)));
  };
  return (step) => {
    const arm = arms[argMax(arms.map((candidate) => index(candidate, step)))];
    const learn = (record: number[]): void => {
      const tally = tallyOf(arm);
      tally.count++;
      tally.total += signOf(arm) * record[REWARD];
      tally.squares += record[REWARD] ** 2;
    };
    return [arm, learn];
  };
}

/** The mean over worlds of the cumulative regret, in units of the best arm's mean. */
export function meanRegret(worlds: World[], horizon: number, hire: (world: World, random: Random) => Player): number {
  const regrets = worlds.map((world, seed) => {
    const random = new Random(seed);
    const player = hire(world, random);
    const best = Math.max(...world.means);
    let regret = 0;
    for (let step = 1; step <= horizon; step++) {
      const [arm, learn] = player(step);
      learn(world.draw(random, arm));
      regret += 1 - world.means[arm] / best;
    }
    return regret;
  });
  return sum(regrets) / worlds.length;
}
