// Jabbari 2020: the adjacencies of FCI-BSC (Table 10), IGES (Table 25) and IGFCI (Table 45), on 5,000 records.
import { fci } from '../../src/discovery/fci.ts';
import { fciBsc } from '../../src/discovery/fci-bsc.ts';
import { ges } from '../../src/discovery/ges.ts';
import { gfci, populationScore } from '../../src/discovery/gfci.ts';
import { recordExplainer } from '../../src/discovery/iges.ts';
import type { Graph } from '../../src/graph/graph.ts';
import { Random } from '../../src/stats/random.ts';
import { summarize } from '../../src/stats/summary.ts';
import { graphOf } from '../../test/support/graphs.ts';
import {
  type Dag,
  type DiscreteNetwork,
  hide,
  randomDag,
  randomDiscreteNetwork,
  randomLinearModel,
  range,
  sampleDiscrete,
  sampleLinear,
  toRecords,
} from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';
import { marginalOf } from './_structure.ts';

const NETWORKS = 10;
const ROWS = 5000;
const RECORDS = Number(process.env.RECORDS ?? 50);

/** A fifth of the nodes, common causes first. */
function chooseHidden(random: Random, dag: Dag): number[] {
  const isCommon = (node: number): number => Number(dag.filter((parents) => parents.includes(node)).length > 1);
  return random
    .shuffle(range(dag.length))
    .sort((a, b) => isCommon(b) - isCommon(a))
    .slice(0, dag.length / 5);
}

/** For each adjacent pair of `graph`, its later end in the true order, and whether `other` has it too. */
function compare(graph: Graph, other: Graph): { later: string; isShared: number }[] {
  return graph
    .pairs()
    .map(([a, b]) => ({ later: graph.nodes[Math.max(a, b)].name, isShared: Number(other.isAdjacent(a, b)) }));
}

const shareOf = (pairs: readonly { isShared: number }[]): number => mean(pairs.map(({ isShared }) => isShared));
const figure = (measure: string, paper: string, ours: number, gate?: Figure['gate']): Figure => {
  return { measure, paper, ours: ours.toFixed(3), gate };
};

function constraintScoring(random: Random): Figure[] {
  const runs = range(NETWORKS).map(() => {
    const dag = randomDag(random, 20, { edges: 40 });
    const model = randomLinearModel(random, dag, { weights: [0.2, 0.7], variances: [1, 3], signed: true });
    const hidden = chooseHidden(random, dag);
    const summary = summarize(hide(sampleLinear(random, model, ROWS), hidden));
    const { pag } = marginalOf(graphOf(dag), hidden);
    const found = [fciBsc(summary), fci(summary, { alpha: 0.05 })];
    return found.flatMap(({ graph }) => [shareOf(compare(graph, pag)), shareOf(compare(pag, graph))]);
  });
  const [precision, recall, plainPrecision, plainRecall] = range(4).map((at) => mean(runs.map((each) => each[at])));
  const holds = precision >= 0.93 && precision >= plainPrecision;
  return [
    figure('FCI-BSC: precision', '0.98', precision, { bound: "0.93, and FCI's", holds }),
    figure('FCI-BSC: recall', '0.87', recall),
    figure('FCI at 0.05: precision', '0.85', plainPrecision),
    figure('FCI at 0.05: recall', '0.92', plainRecall),
  ];
}

/** Gives each node with several parents one value of one parent under which the others do not matter. */
function addSwitches(random: Random, { parents, levels, tables }: DiscreteNetwork) {
  return parents.map((own, node) => {
    if (own.length < 2) return undefined;
    const place = random.integer(own.length);
    const [parent, level] = [own[place], random.integer(levels[own[place]])];
    const stride = own.slice(place + 1).reduce((product, other) => product * levels[other], 1);
    const shared = tables[node][level * stride];
    tables[node] = tables[node].map((row, at) => (Math.floor(at / stride) % levels[parent] === level ? shared : row));
    return { parent, level };
  });
}

/** The precision at the nodes that a record switches, the precision and the recall: for its graph, then for all's. */
function onNetwork(random: Random, hasHidden: boolean): number[] {
  const network = randomDiscreteNetwork(random, randomDag(random, 10, { edges: 20 }), { levels: [2, 4] });
  const switches = addSwitches(random, network);
  const hidden = hasHidden ? chooseHidden(random, network.parents) : [];
  const summary = summarize(hide(sampleDiscrete(random, network, ROWS), hidden));
  const usual = hasHidden ? gfci(summary) : ges(summary, { score: populationScore(summary) });
  const explain = recordExplainer(summary, { method: hasHidden ? 'igfci' : 'iges' });
  const cases = toRecords(sampleDiscrete(random, network, RECORDS)).map((record) => {
    const active = switches.map((each) =>
      each && record[network.names[each.parent]] === `v${each.level}` ? each : undefined,
    );
    const dag = network.parents.map((own, node) => (active[node] ? [active[node].parent] : own));
    const switched = network.names.filter((_, node) => active[node]);
    return { truth: marginalOf(graphOf(dag), hidden).pag, switched, graphs: [explain(record).graph, usual.graph] };
  });
  return range(2).flatMap((kind) => {
    const found = cases.map(({ graphs, truth }) => compare(graphs[kind], truth));
    const specific = found.flatMap((pairs, at) => pairs.filter(({ later }) => cases[at].switched.includes(later)));
    return [specific, found.flat(), cases.flatMap(({ graphs, truth }) => compare(truth, graphs[kind]))].map(shareOf);
  });
}

function singleRecords(random: Random, hasHidden: boolean): Figure[] {
  const runs = range(NETWORKS).map(() => onNetwork(random, hasHidden));
  const ours = range(6).map((at) => mean(runs.map((each) => each[at])));
  const papers = hasHidden ? [0.89, 0.94, 0.6, 0.75, 0.86, 0.73] : [0.86, 0.9, 0.83, 0.56, 0.75, 0.9];
  const gates = hasHidden
    ? [{ bound: "above GFCI's", holds: ours[0] > ours[3] }]
    : [
        { bound: "0.15 above GES's", holds: ours[0] >= ours[3] + 0.15 },
        undefined,
        { bound: "at most 0.15 below GES's", holds: ours[2] >= ours[5] - 0.15 },
      ];
  const measures = (hasHidden ? ['IGFCI', 'GFCI'] : ['IGES', 'GES']).flatMap((method) =>
    ['precision at context-specific nodes', 'precision', 'recall'].map((measure) => `${method}: ${measure}`),
  );
  return measures.map((measure, at) => figure(measure, papers[at].toFixed(2), ours[at], gates[at]));
}

export function run(): Figure[] {
  return [
    ...constraintScoring(new Random(1)),
    ...singleRecords(new Random(2), false),
    ...singleRecords(new Random(3), true),
  ];
}
