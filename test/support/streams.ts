// Simulated streams, for tests and benchmarks.
import type { Edge } from '../../src/graph/graph.ts';
import type { Random } from '../../src/stats/random.ts';
import { causalOrder, randomDag, range } from './simulate.ts';

type Series = (random: Random) => (step: number) => number;

/** Each value is `next` of the one before. */
function recurrence(next: (last: number, step: number) => number, start = 0): (step: number) => number {
  let value = start;
  return (step) => {
    value = next(value, step);
    return value;
  };
}

const wave = (step: number, period: number): number => Math.sin((2 * Math.PI * step) / period);

/** Kinds of series whose noise is their own, so that any edge between two of them is false. */
export const INDEPENDENT: Record<string, Series> = {
  'AR(1) at 0.9': (random) => recurrence((last) => 0.9 * last + random.normal()),
  'random walks': (random) => recurrence((last) => last + random.normal()),
  'counters with a shared trend': (random) => recurrence((last, step) => last + 10 + step / 100 + random.integer(10)),
  'counters that restart together': (random) =>
    recurrence((last, step) => (step % 700 === 699 ? 0 : last + random.integer(20))),
  'a shared line with noise': (random) => (step) => step + random.normal(0, 3),
  'a shared curve with noise': (random) => (step) => Math.exp(step / 500) + random.normal(),
  'random walks with a shared drift': (random) => recurrence((last) => last + 0.3 + random.normal()),
  'a cycle of 24 records': (random) => (step) => 3 * wave(step, 24) + random.normal(),
  'a cycle of 288 records': (random) => (step) => 10 * wave(step, 288) + random.normal(),
  'a cycle of 1,440 records': (random) => (step) => 10 * wave(step, 1440) + random.normal(),
};

export function independentSeries(random: Random, series: Series, fields = 10, steps = 2000): Record<string, number>[] {
  const sources = range(fields).map(() => series(random));
  return range(steps).map((step) => Object.fromEntries(sources.map((next, field) => [`X${field + 1}`, next(step)])));
}

/** The share of pairs of different fields that have an edge. */
export function linkedShare(edges: readonly Edge[], fields: number): number {
  const pairs = new Set(edges.filter(({ from, to }) => from !== to).map(({ from, to }) => [from, to].sort().join()));
  return pairs.size / ((fields * (fields - 1)) / 2);
}

export interface SystemOptions {
  fields: number;
  steps: number;
  lags: number;
  /** The range of each field's dependence on its own last value. */
  memory: [number, number];
  /** The range of the other weights, half of which are negative. */
  weights: [number, number];
}

/** A stable linear system after Runge (2020): as many links as fields and a half, three in ten within the record. */
export function laggedSystem(
  random: Random,
  options: SystemOptions,
): { records: Record<string, number>[]; edges: Edge[] } {
  const { fields, steps, lags, memory, weights } = options;
  const name = (field: number): string => `X${field + 1}`;
  const weight = (): number => random.uniform(...weights) * (random.uniform() < 0.5 ? -1 : 1);
  const within = randomDag(random, fields, { edges: Math.round(0.45 * fields), shuffled: true });
  const links = within.map((parents, to) => [
    { from: to, lag: 1, weight: random.uniform(...memory) },
    ...parents.map((from) => ({ from, lag: 0, weight: weight() })),
  ]);
  const pairs = range(fields).flatMap((to) => range(fields).flatMap((from) => (from === to ? [] : [[from, to]])));
  for (const [from, to] of random.shuffle(pairs).slice(0, Math.round(1.05 * fields))) {
    links[to].push({ from, lag: 1 + random.integer(lags), weight: weight() });
  }
  const warmUp = 200;
  const order = causalOrder(within);
  const rows = range(warmUp + steps).map(() => range(fields).fill(0));
  for (let step = lags; step < rows.length; step++) {
    for (const to of order) {
      rows[step][to] = links[to].reduce(
        (sum, link) => sum + link.weight * rows[step - link.lag][link.from],
        random.normal(),
      );
    }
  }
  if (rows.some((row) => row.some((value) => !(Math.abs(value) < 1000)))) return laggedSystem(random, options);
  return {
    records: rows.slice(warmUp).map((row) => Object.fromEntries(row.map((value, field) => [name(field), value]))),
    edges: links.flatMap((own, to) =>
      own.map(({ from, lag }): Edge => ({ from: name(from), to: name(to), type: '-->', lag })),
    ),
  };
}

/** F1 for the edges between different fields, each at its lag. With `isDirected`, an edge within a record needs its arrow. */
export function edgeF1(found: readonly Edge[], truth: readonly Edge[], isDirected = false): number {
  const keys = (edges: readonly Edge[]): string[] =>
    edges
      .filter(({ from, to }) => from !== to)
      .map(({ from, to, type, lag }) => (lag > 0 || isDirected ? [from, type, to, lag] : [from, to].sort()).join());
  const [ours, wanted] = [keys(found), keys(truth)];
  return (2 * ours.filter((key) => wanted.includes(key)).length) / (ours.length + wanted.length);
}
