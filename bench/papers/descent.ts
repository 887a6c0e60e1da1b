// Fu 2012: gCD (Tables 2.1, 2.4 and 2.7) and dCD (Table 3.1), as true positive rate / false discovery rate.
import { type Discovery, dcd, type Edge, gcd, layeredLasso, type Random, summarize } from '../../src/causal.ts';
import { causalOrder, type Dag, range } from '../../test/support/simulate.ts';
import { binaryExperiment, boundedDag, chainDag, gaussianExperiment, relabel } from '../../test/support/sparse.ts';
import type { Figure } from '../papers.ts';
import { formatRecovery, meanOver, recovery, recoveryGate } from './_sparse.ts';
import { powerLawDag } from './_structure.ts';

const arrowsOf = ({ details }: Discovery) => details?.arrows as Edge[];

function gaussian(nodes: number, rows: number, weight: number, how?: 'observed' | 'ordered' | 'reweighted') {
  return meanOver(nodes > 20 ? 6 : 20, (random) => {
    const dag = boundedDag(random, nodes);
    const summary = summarize(gaussianExperiment(random, dag, weight, rows, how === 'observed'));
    const layers = causalOrder(dag).map((node) => [`X${node + 1}`]);
    const found =
      how === 'ordered'
        ? layeredLasso(summary, { layers, alpha: 0.1 })
        : gcd(summary, { reweight: how === 'reweighted' });
    return recovery(arrowsOf(found), dag);
  });
}

function discrete(runs: number, draw: (random: Random) => Dag) {
  return meanOver(runs, (random) => {
    const dag = draw(random);
    return recovery(arrowsOf(dcd(summarize(binaryExperiment(random, dag, 500)))), dag);
  });
}

/** A ring on which each node is joined to the next two, with one edge in twenty rewired, directed by a random order. */
function smallWorldDag(random: Random, nodes: number): Dag {
  const place = random.shuffle(range(nodes));
  const parents = range(nodes).map(() => new Set<number>());
  for (const node of range(nodes)) {
    for (const step of [1, 2]) {
      const other = (node + (random.uniform() < 0.05 ? 3 + random.integer(nodes - 5) : step)) % nodes;
      parents[Math.max(place[node], place[other])].add(Math.min(place[node], place[other]));
    }
  }
  return parents.map((own) => [...own]);
}

export function run(): Figure[] {
  const figure = (measure: string, paper: string, found: ReturnType<typeof recovery>, ...bounds: number[]): Figure => ({
    measure,
    paper,
    ours: formatRecovery(found),
    gate: bounds.length > 0 ? recoveryGate(found, bounds[0], bounds[1]) : undefined,
  });
  const chain = discrete(5, (random) => relabel(random, chainDag(50)));
  const scaleFree = discrete(3, (random) => relabel(random, powerLawDag(random, 50)));
  const smallWorld = discrete(3, (random) => relabel(random, smallWorldDag(random, 50)));
  return [
    figure('gCD, p 20, n 6000, β 0.2', '0.963 / 0.038', gaussian(20, 6000, 0.2), 0.92, 0.08),
    figure('gCD, p 20, n 6000, β 0.5', '0.920 / 0.075', gaussian(20, 6000, 0.5), 0.87, 0.13),
    figure('gCD, p 20, n 6000, β 1', '0.970 / 0.027', gaussian(20, 6000, 1)),
    figure('the same, with a second pass', '', gaussian(20, 6000, 1, 'reweighted')),
    figure('gCD, p 50, n 250, β 0.5', '0.745 / 0.351', gaussian(50, 250, 0.5)),
    figure('gCD, p 20, n 100, β 0.5', '0.730', gaussian(20, 100, 0.5)),
    figure('the same, without interventions', '0.423', gaussian(20, 100, 0.5, 'observed')),
    figure('a lasso that is told the order, p 20, n 6000, β 0.5', '1.000 / 0.007', gaussian(20, 6000, 0.5, 'ordered')),
    figure('dCD, chain', '0.898 / 0.181', chain, 0.82, 0.27),
    {
      measure: 'dCD, chain, skeleton recall',
      paper: '1',
      ours: chain.skeleton.toFixed(3),
      gate: { bound: 'at least 0.98', holds: chain.skeleton >= 0.98 },
    },
    figure('dCD, scale-free', '0.904 / 0.146', scaleFree),
    figure('dCD, small world', '0.541 / 0.397', smallWorld),
  ];
}
