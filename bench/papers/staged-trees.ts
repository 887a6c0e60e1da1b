// Carli (2021), §6.5: the class is the parity of ten features, which naive Bayes cannot learn and the naive tree can.

import { range, sum } from '../../src/arrays.ts';
import { type FitOptions, fitModel } from '../../src/models/index.ts';
import { Random } from '../../src/stats/random.ts';
import type { Figure } from '../papers.ts';
import { mean, recordOf, tableOf } from './_models.ts';

const NAIVE_TREE = { search: 'naive', target: 'x0' };
const NAIVE_BAYES = { search: 'full', edges: range(10).map((feature) => ({ from: 'x0', to: `x${feature + 1}` })) };

export function run(): Figure[] {
  const random = new Random(1);
  const draw = (count: number): number[][] =>
    range(count).map(() => {
      const features = range(10).map(() => random.integer(2));
      return [sum(features) % 2, ...features];
    });
  const tests = draw(10_000);
  const accuracy = (records: number, options: FitOptions): number =>
    mean(
      range(3).map(() => {
        const model = fitModel('staged', tableOf(draw(records), range(11).fill(2)), options);
        return mean(tests.map((row) => Number(model.predict(recordOf(row), 'x0').value === String(row[0]))));
      }),
    );
  const [few, tree, bayes] = [accuracy(200, NAIVE_TREE), accuracy(1000, NAIVE_TREE), accuracy(1000, NAIVE_BAYES)];
  return [
    { measure: 'naive tree, 200 records (they cover a third of the contexts)', paper: '0.894', ours: few.toFixed(3) },
    {
      measure: 'naive tree, 1000 records',
      paper: '-',
      ours: tree.toFixed(3),
      gate: { bound: '>= 0.90', holds: tree >= 0.9 },
    },
    {
      measure: 'naive Bayes, 1000 records',
      paper: '0.536',
      ours: bayes.toFixed(3),
      gate: { bound: '<= 0.55', holds: bayes <= 0.55 },
    },
  ];
}
