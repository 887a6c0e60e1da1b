// Kalisch and Bühlmann (2007), §5: PC on Pearson's and on Qn correlations. The paper's figures are only in a plot.
import { pc, Random, summarize, type Table } from '../../src/causal.ts';
import { graphOf } from '../../test/support/graphs.ts';
import { type LinearModel, randomDag, randomLinearModel, range, sampleLinear } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';
import { cauchy, skeletonDistance } from './_structure.ts';

const RUNS = 100;
const RECORDS = 1000;

function compare(name: string, paper: string, draw: (random: Random, model: LinearModel) => Table) {
  const distances = range(RUNS).map((seed) => {
    const random = new Random(seed);
    const model = randomLinearModel(random, randomDag(random, 10, { degree: 3 }), { weights: [0.1, 1] });
    const summary = summarize(draw(random, model));
    return (['fisher-z', 'qn'] as const).map((test) =>
      skeletonDistance(pc(summary, { test }).graph, graphOf(model.parents)),
    );
  });
  const [pearson, qn] = [0, 1].map((test) => mean(distances.map((pair) => pair[test])));
  const figure = {
    measure: `skeleton errors, Pearson / Qn: ${name}`,
    paper,
    ours: `${pearson.toFixed(2)} / ${qn.toFixed(2)}`,
  };
  return { pearson, qn, figure };
}

export function run(): Figure[] {
  const clean = compare('clean', 'Pearson a little better', (random, model) => sampleLinear(random, model, RECORDS));
  const heavy = compare('10% Cauchy noise', 'Qn better', (random, model) =>
    sampleLinear(random, model, RECORDS, { noise: () => (random.uniform() < 0.1 ? cauchy(random) : random.normal()) }),
  );
  const spoilt = compare('1% of cells overwritten', '-', (random, model) => {
    const table = sampleLinear(random, model, RECORDS);
    const spoil = (value: number): number => (random.uniform() < 0.01 ? random.normal(0, 100) : value);
    return { ...table, columns: table.columns.map((column) => ({ ...column, values: column.values.map(spoil) })) };
  });
  return [
    { ...clean.figure, gate: { bound: 'Qn at most Pearson + 1', holds: clean.qn <= clean.pearson + 1 } },
    {
      ...heavy.figure,
      gate: { bound: 'Qn below Pearson, at most 4.7', holds: heavy.qn < heavy.pearson && heavy.qn <= 4.7 },
    },
    { ...spoilt.figure, gate: { bound: 'Qn below half of Pearson', holds: spoilt.qn < spoilt.pearson / 2 } },
  ];
}
