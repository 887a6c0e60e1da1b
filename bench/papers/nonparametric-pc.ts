// Chakraborty and Shojaie (2022), Tables 1 and 2: PC and FCI with conditional distance covariance and with Fisher's z.
import { fci, pc, Random, summarize, type Table } from '../../src/causal.ts';
import { normalCdf } from '../../src/stats/distributions.ts';
import { graphOf } from '../../test/support/graphs.ts';
import {
  type Dag,
  hide,
  randomDag,
  randomLinearModel,
  range,
  sampleLinear,
  standardize,
} from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean, tableOf } from './_models.ts';
import { cauchy, marginalOf, rejections, skeletonDistance } from './_structure.ts';

type Sampler = (random: Random, dag: Dag, rows: number) => Table;

const modelOf = (random: Random, dag: Dag) => randomLinearModel(random, dag, { weights: [0.1, 1] });

const SAMPLERS: Record<string, Sampler> = {
  normal: (random, dag, rows) => sampleLinear(random, modelOf(random, dag), rows),
  copula: (random, dag, rows) => {
    const table = sampleLinear(random, standardize(modelOf(random, dag)), rows);
    const toF = (value: number): number => Math.tan((Math.PI / 2) * normalCdf(value)) ** 2;
    return { ...table, columns: table.columns.map((column) => ({ ...column, values: column.values.map(toF) })) };
  },
  mixture: (random, dag, rows) =>
    sampleLinear(random, modelOf(random, dag), rows, {
      noise: () => (random.uniform() < 0.5 ? cauchy(random) : random.normal()),
    }),
  nonlinear: (random, dag, rows) => {
    const table = sampleLinear(
      random,
      modelOf(
        random,
        dag.map(() => []),
      ),
      rows,
    );
    for (const [node, { values }] of table.columns.entries()) {
      for (const parent of dag[node]) {
        const [linear, square] = [random.normal(), random.normal(0, Math.SQRT1_2)];
        for (const [row, value] of table.columns[parent].values.entries())
          values[row] += (linear + square * value) * value;
      }
    }
    return table;
  },
};

/** The mean skeleton errors with the nonparametric test and with Fisher's z. */
function errors(kind: string, runs: number, nodes: number, degree: number, rows: number, hasHidden = false) {
  const distances = range(runs).map((seed) => {
    const random = new Random(seed);
    const dag = randomDag(random, nodes, { degree });
    const roots = range(nodes).filter((node) => dag[node].length === 0 && dag.flat().includes(node));
    const hidden = hasHidden ? random.shuffle(roots).slice(0, roots.length >> 1) : [];
    const summary = summarize(hide(SAMPLERS[kind](random, dag, rows), hidden));
    const { ancestral } = marginalOf(graphOf(dag), hidden);
    const [learn, alpha] = hasHidden ? [fci, 0.01] : [pc, 0.05];
    // Only the skeleton is measured, so the votes on colliders can be saved.
    return (['cdcov', 'fisher-z'] as const).map((test) =>
      skeletonDistance(learn(summary, { test, alpha, colliders: 'first' }).graph, ancestral),
    );
  });
  const [ours, plain] = [0, 1].map((test) => mean(distances.map((pair) => pair[test])));
  return { ours, plain, text: `${ours.toFixed(2)} / ${plain.toFixed(2)}` };
}

export function run(): Figure[] {
  const random = new Random(1);
  const triples = (rows: number, draw: (z: number) => number[]) => () =>
    tableOf(
      range(rows).map(() => draw(random.normal())),
      [0, 0, 0],
    );
  const size = rejections(
    1000,
    'cdcov',
    triples(50, (z) => [z + random.normal(), z + random.normal(), z]),
  );
  const curved = triples(100, (z) => {
    const x = random.normal();
    return [x, x * x + z + random.normal(0, 0.5), z];
  });
  const [power, linearPower] = [rejections(100, 'cdcov', curved), rejections(100, 'fisher-z', curved)];
  const [normal, copula, mixture, nonlinear] = Object.keys(SAMPLERS).map((kind) => errors(kind, 100, 9, 1.4, 50));
  const [hiddenNormal, hiddenNonlinear] = ['normal', 'nonlinear'].map((kind) => errors(kind, 8, 10, 2, 200, true));
  const row = (measure: string, paper: string, ours: string, bound?: string, holds = false): Figure => ({
    measure,
    paper,
    ours,
    gate: bound ? { bound, holds } : undefined,
  });
  return [
    row('size at 0.05, 50 records', '-', size.toFixed(3), '0.02 to 0.10', size >= 0.02 && size <= 0.1),
    row("power on a parabola, cdcov / Fisher's z", '-', `${power} / ${linearPower}`, 'at least 0.9', power >= 0.9),
    row('skeleton errors, nonPC / PC: normal', '3.35 / 3.05', normal.text, 'at most 4.8', normal.ours <= 4.8),
    row('copula', '5.55 / 5.75', copula.text),
    row('mixture', '3.8 / 3.5', mixture.text),
    row(
      'nonlinear',
      '2.9 / 3.7',
      nonlinear.text,
      'at most 3.6, below PC',
      nonlinear.ours <= 3.6 && nonlinear.ours < nonlinear.plain,
    ),
    row('nonlinear, 27 fields, 100 records', '15.05 / 20.05', errors('nonlinear', 4, 27, 2, 100).text),
    row('nonFCI / FCI: normal', '7.15 / 7.60', hiddenNormal.text, 'at most 7.15', hiddenNormal.ours <= 7.15),
    row('nonFCI / FCI: nonlinear', '7.15 / 8.20', hiddenNonlinear.text, 'at most 7.15', hiddenNonlinear.ours <= 7.15),
  ];
}
