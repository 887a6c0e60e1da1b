// The simulations of Chakraborty and Shojaie (2022), §4.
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
import { mean } from './_models.ts';
import { cauchy, marginalOf, skeletonDistance } from './_structure.ts';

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
export function errors(kind: string, runs: number, nodes: number, degree: number, rows: number, hasHidden = false) {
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
