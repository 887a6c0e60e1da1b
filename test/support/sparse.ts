// The simulations of Fu 2012, Shpak 2022 and Ni et al. 2017, for tests and benchmarks.
import type { Random } from '../../src/stats/random.ts';
import type { Sample } from '../../src/stats/summary.ts';
import { causalOrder, type Dag, type DiscreteNetwork, range, sampleDiscrete, sampleLinear } from './simulate.ts';

const namesOf = (count: number): string[] => range(count).map((node) => `X${node + 1}`);

/** The same DAG under shuffled labels, so that the order of the names gives no direction away. */
export function relabel(random: Random, dag: Dag): number[][] {
  const labels = random.shuffle(range(dag.length));
  return range(dag.length).map((label) => dag[labels.indexOf(label)].map((parent) => labels[parent]));
}

/** A DAG with twice as many edges as nodes, and at most 4 parents each. */
export function boundedDag(random: Random, nodes: number): number[][] {
  const dag = range(nodes).map((): number[] => []);
  const pairs = random.shuffle(range(nodes).flatMap((child) => range(child).map((parent) => [parent, child])));
  let edges = 0;
  for (const [parent, child] of pairs) if (dag[child].length < 4 && edges++ < 2 * nodes) dag[child].push(parent);
  return relabel(random, dag);
}

export const chainDag = (nodes: number): number[][] => range(nodes).map((node) => (node > 0 ? [node - 1] : []));

/** Gaussian records in which each node in turn is set from outside, unless they are only `observed`. */
export function gaussianExperiment(random: Random, dag: Dag, weight: number, rows: number, observed = false): Sample {
  const names = namesOf(dag.length);
  const model = { names, parents: dag, weights: dag.map((own) => own.map(() => weight)), variances: dag.map(() => 1) };
  if (observed) return sampleLinear(random, model, rows);
  const intervene = (row: number, node: number) => (row % dag.length === node ? random.normal() : undefined);
  const intervened = range(rows).map((row) => [names[row % dag.length]]);
  return { ...sampleLinear(random, model, rows, { intervene }), intervened };
}

/** The same for binary nodes, with P(level) ∝ exp(2 × the parents at that level). */
export function binaryExperiment(random: Random, dag: Dag, rows: number): Sample {
  const tables = dag.map(({ length }) =>
    range(2 ** length).map((setting) => {
      const ones = range(length).filter((bit) => (setting >> bit) & 1).length;
      return [Math.exp(2 * (length - ones)), Math.exp(2 * ones)];
    }),
  );
  const network: DiscreteNetwork = { names: namesOf(dag.length), parents: dag, levels: dag.map(() => 2), tables };
  const intervene = (row: number, node: number) => (row % dag.length === node ? random.integer(2) : undefined);
  const intervened = range(rows).map((row) => [network.names[row % dag.length]]);
  return { ...sampleDiscrete(random, network, rows, { intervene }), intervened };
}

/** The joint state at the start and after each jump. */
export type History = { time: number; levels: number[] }[];

/** Binary nodes that flip at the given rates, by competing exponential clocks. The last entry marks the end. */
export function simulateJumps(
  random: Random,
  nodes: number,
  duration: number,
  rate: (node: number, levels: readonly number[]) => number,
): History {
  const history = [{ time: 0, levels: range(nodes).map(() => random.integer(2)) }];
  for (;;) {
    const { time, levels } = history[history.length - 1];
    const rates = range(nodes).map((node) => rate(node, levels));
    const next = time + random.gamma(1) / rates.reduce((total, each) => total + each);
    if (next >= duration) return [...history, { time: duration, levels }];
    const node = random.categorical(rates);
    history.push({ time: next, levels: levels.with(node, 1 - levels[node]) });
  }
}

/** The chain M1 of Shpak 2022, §5.4.2. */
export function chainHistory(random: Random, nodes: number, duration: number): History {
  const twists = range(nodes).map(() => random.integer(2));
  return simulateJumps(random, nodes, duration, (node, levels) => {
    if (node === 0) return 5;
    return levels[node] === Math.abs(levels[node - 1] - twists[node]) ? 1 : 9;
  });
}

/** The states at evenly spaced times. */
export function poll(history: History, points: number): History {
  return range(points + 1).map((point) => {
    const time = (point * history[history.length - 1].time) / points;
    return { time, levels: (history.findLast((entry) => entry.time <= time) ?? history[0]).levels };
  });
}

export function historySample(history: History): Sample {
  const columns = namesOf(history[0].levels.length).map((name, node) => ({
    name,
    type: 'category' as const,
    levels: ['down', 'up'],
    values: Float64Array.from(history, ({ levels }) => levels[node]),
  }));
  return { columns, rows: history.length, times: Float64Array.from(history, ({ time }) => time) };
}

/** For each node, its earlier parents and their coefficients, and the deviation of its noise. */
export type AxisModel = { parents: number[]; coefficients: number[]; deviation: number }[];

/** Arrays whose axes follow the given DAGs, one after another, with the last axis varying fastest. */
export function drawArrays(random: Random, axes: readonly AxisModel[], count: number): Float64Array {
  const values = new Float64Array(axes.reduce((cells, { length }) => cells * length, count)).map(() => random.normal());
  let stride = 1;
  for (const axis of axes.toReversed()) {
    for (const node of causalOrder(axis.map(({ parents }) => parents))) {
      const { parents, coefficients, deviation } = axis[node];
      for (let cell = 0; cell < values.length; cell++) {
        if (Math.floor(cell / stride) % axis.length !== node) continue;
        values[cell] *= deviation;
        for (const [k, parent] of parents.entries()) {
          values[cell] += coefficients[k] * values[cell + (parent - node) * stride];
        }
      }
    }
    stride *= axis.length;
  }
  return values;
}

export const axisModel = (dag: Dag, coefficient: () => number): AxisModel =>
  dag.map((parents) => ({ parents: [...parents], coefficients: parents.map(coefficient), deviation: 1 }));
