// Chen (2022), §5.6: PODAG against PC when the layers are known. The thesis's figures are only in plots.
import { pc, podag, Random, summarize } from '../../src/causal.ts';
import { randomDag, randomLinearModel, range, sampleLinear } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { curve, rightAt } from './_structure.ts';

const NODES = 50;
const LEVELS = [1e-4, 1e-3, 0.005, 0.01, 0.025, 0.05, 0.1];
const FALSE_EDGES = 5;

export function run(): Figure[] {
  const cases = range(20).map((seed) => {
    const random = new Random(seed);
    const dag = randomDag(random, NODES, { edges: 100 });
    const model = randomLinearModel(random, dag, { weights: [0.1, 1], signed: true });
    return { dag, names: model.names, summary: summarize(sampleLinear(random, model, 500)) };
  });
  const trueEdges = (learn: typeof pc, layers: number): number => {
    const size = NODES / layers;
    const tiers = range(layers).map((layer) => cases[0].names.slice(layer * size, (layer + 1) * size));
    const points = curve(
      cases,
      LEVELS,
      ({ summary }, alpha) => learn(summary, { alpha, tiers, colliders: 'first' }).graph,
    );
    return rightAt(points, FALSE_EDGES);
  };
  const plain = trueEdges(pc, 1);
  return [2, 5, 10].map((layers) => {
    const [ours, tiered] = [trueEdges(podag, layers), trueEdges(pc, layers)];
    return {
      measure: `${layers} layers: true edges of 100 at ${FALSE_EDGES} false, PODAG / PC with tiers / PC`,
      paper: 'PODAG finds most',
      ours: [ours, tiered, plain].map((value) => value.toFixed(1)).join(' / '),
      gate: { bound: 'more than PC', holds: ours > Math.max(tiered, plain) },
    };
  });
}
