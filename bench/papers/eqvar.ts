// Chen (2022), Tables 2.1 to 2.3: orders and edges under equal noise variances.
import { type EqvarOptions, eqvar, Random, summarize } from '../../src/causal.ts';
import { graphOf, spell, tally } from '../../test/support/graphs.ts';
import { randomDag, randomLinearModel, range, sampleLinear } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';

const SETTINGS = [
  { density: 'dense', nodes: 20, rows: 100, paper: [0.93, 0.86, 0.6, 0.05] },
  { density: 'dense', nodes: 20, rows: 500, paper: [0.99, 0.97, 0.98, 0.02] },
  { density: 'sparse', nodes: 20, rows: 100, paper: [0.78, 0.56, 0.7, 0.1] },
  { density: 'sparse', nodes: 40, rows: 500, paper: [0.94, 0.79, 0.97, 0.05] },
];
const MEASURES = ['τ top-down', 'τ bottom-up', 'recall', 'false discoveries'];
/**
 * §2.4.2, which states no weights: the author's script draws them from ±[0.5, 1]. `children` counts those beside the
 * node's successor in the chain.
 */
const WIDE_SETTINGS = [
  { name: 'small blankets', mayDrive: (_: number, children: number) => children + 1 < 4, paper: 0.99, isGated: true },
  { name: 'hubs', mayDrive: (node: number) => node < 9, paper: 1 },
];

/** Two parents for each of 40 nodes, beside the one before it. */
function twoMore(random: Random, mayDrive: (node: number, children: number) => boolean): number[][] {
  const children = range(40).fill(0);
  return range(40).map((node) => {
    const earlier = range(Math.max(0, node - 1)).filter((other) => mayDrive(other, children[other]));
    const parents = random.shuffle(earlier).slice(0, 2);
    for (const parent of parents) children[parent]++;
    return parents;
  });
}

/** A chain with more forward edges. The names are shuffled, so that their order gives nothing away. */
function trial(seed: number, rows: number, weakest: number, extra: (random: Random) => number[][]) {
  const random = new Random(seed);
  const dag = extra(random).map((parents, node) => [...new Set(node > 0 ? [...parents, node - 1] : [])]);
  const model = randomLinearModel(random, dag, { weights: [weakest, 1], signed: true });
  const names = random.shuffle(model.names);
  const summary = summarize(sampleLinear(random, { ...model, names }, rows));
  return (options: EqvarOptions) => {
    const { graph, details } = eqvar(summary, options);
    const places = (details as { order: string[] }).order.map((name) => names.indexOf(name));
    const signs = places.flatMap((place, index) => places.slice(0, index).map((earlier) => Math.sign(place - earlier)));
    const { right, wrong, missed } = tally(spell(graph), spell(graphOf(dag, names)));
    return { tau: mean(signs), recall: right / (right + missed), wrong: wrong / Math.max(1, right + wrong) };
  };
}

export function run(): Figure[] {
  const figures = SETTINGS.flatMap(({ density, nodes, rows, paper }) => {
    const degree = density === 'dense' ? 0.3 * (nodes - 1) : 1.5;
    const results = range(200).map((seed) => {
      const learn = trial(seed, rows, 0.3, (random) => randomDag(random, nodes, { degree }));
      const { tau, recall, wrong } = learn({});
      return [tau, learn({ direction: 'bottom-up' }).tau, recall, wrong];
    });
    return MEASURES.map((measure, index): Figure => {
      const [ours, within] = [mean(results.map((result) => result[index])), index < 2 ? 0.03 : 0.04];
      return {
        measure: `${density}, p = ${nodes}, n = ${rows}: ${measure}`,
        paper: paper[index].toFixed(2),
        ours: ours.toFixed(3),
        gate: { bound: `within ${within}`, holds: Math.abs(ours - paper[index]) <= within },
      };
    });
  });
  const wide = WIDE_SETTINGS.map(({ name, mayDrive, paper, isGated }): Figure => {
    const ours = mean(
      range(30).map((seed) => trial(seed, 80, 0.5, (random) => twoMore(random, mayDrive))({ wide: true }).tau),
    );
    return {
      measure: `best subsets of 3, ${name}, p = 40, n = 80: τ`,
      paper: paper.toFixed(2),
      ours: ours.toFixed(3),
      gate: isGated ? { bound: 'within 0.03', holds: Math.abs(ours - paper) <= 0.03 } : undefined,
    };
  });
  return [...figures, ...wide];
}
