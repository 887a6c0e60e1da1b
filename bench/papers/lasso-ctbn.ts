// Shpak 2022: the layered lasso (ch. 4) and CTBNs (Table 5.1, §6.4.2), as power / false discovery rate.
import { ctbn, layeredLasso, summarize } from '../../src/causal.ts';
import { layersOf } from '../../src/discovery/layers/partitions.ts';
import { toCpdag } from '../../src/graph/orientation.ts';
import { graphOf } from '../../test/support/graphs.ts';
import { randomLinearModel, sampleLinear } from '../../test/support/simulate.ts';
import { boundedDag, chainDag, chainHistory, type History, historySample, poll } from '../../test/support/sparse.ts';
import type { Figure } from '../papers.ts';
import { formatRecovery, meanOver, recovery, recoveryGate } from './_sparse.ts';

function layered(isToldLayers: boolean) {
  return meanOver(20, (random) => {
    const dag = boundedDag(random, 20);
    const model = randomLinearModel(random, dag, { weights: [0.5, 1], signed: true });
    const layers = layersOf(graphOf(dag)).map((layer) => layer.map((node) => model.names[node]));
    const { graph } = layeredLasso(summarize(sampleLinear(random, model, 1000)), isToldLayers ? { layers } : {});
    if (isToldLayers) return recovery(graph.edges(), dag);
    // Without layers only the equivalence class can be known, in which an open edge counts as both arrows.
    return recovery(graph.edges(), { arrows: toCpdag(graphOf(dag)).edges() });
  });
}

function chain(nodes: number, duration: number, runs: number, points?: number) {
  const observe = (history: History) => (points ? poll(history, points) : history);
  return meanOver(runs, (random) => {
    const summary = summarize(historySample(observe(chainHistory(random, nodes, duration))));
    return recovery(ctbn(summary, { polled: points !== undefined }).graph.edges(), chainDag(nodes));
  });
}

export function run(): Figure[] {
  const [told, short, long] = [layered(true), chain(20, 10, 20), chain(20, 50, 10)];
  const complete = chain(5, 10, 20);
  const polled = [100, 200, 400].map((points): Figure => {
    const found = chain(5, 10, 20, points);
    const gate = { bound: 'power within 0.15 of complete', holds: found.power >= complete.power - 0.15 };
    return {
      measure: `the same, polled ${points} times`,
      paper: '',
      ours: formatRecovery(found),
      gate: points === 400 ? gate : undefined,
    };
  });
  return [
    {
      measure: 'lasso, d 20, n 1000, true layers',
      paper: '',
      ours: formatRecovery(told),
      gate: { bound: 'power at least 0.95', holds: told.power >= 0.95 },
    },
    { measure: 'the same, sampled layers', paper: '', ours: formatRecovery(layered(false)) },
    {
      measure: 'CTBN, d 20, T 10',
      paper: '0.86 / 0.03',
      ours: formatRecovery(short),
      gate: recoveryGate(short, 0.86, 0.09),
    },
    {
      measure: 'CTBN, d 20, T 50',
      paper: '1 / 0.02',
      ours: formatRecovery(long),
      gate: recoveryGate(long, 0.99, 0.07),
    },
    { measure: 'CTBN, d 50, T 10', paper: '0.61 / 0.01', ours: formatRecovery(chain(50, 10, 4)) },
    { measure: 'CTBN, d 5, T 10', paper: '', ours: formatRecovery(complete) },
    ...polled,
  ];
}
