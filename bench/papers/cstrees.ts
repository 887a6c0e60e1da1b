// Rios, Markham and Solus (2024), §6.1: the distance from random CStrees on ten binary fields to those fitted to them.

import { range, sum } from '../../src/arrays.ts';
import { prepare } from '../../src/models/dataset.ts';
import { fitModel } from '../../src/models/index.ts';
import { bestOrder, bestSampledOrder, scoreOfOrder } from '../../src/models/orders.ts';
import { cstreeScores } from '../../src/models/trees/cstree.ts';
import { Work } from '../../src/network/staging/work.ts';
import { Random } from '../../src/stats/random.ts';
import { summarize } from '../../src/stats/summary.ts';
import type { Figure } from '../papers.ts';
import { allRows, type BinaryNetwork, drawRows, median, probabilityOf, recordOf, tableOf } from './_models.ts';

const FIELDS = 10;
const LEVELS = range(FIELDS).fill(2);

/** The paper does not give its generator. Here a field has a pivot with chance ¾, and each side splits with chance ½. */
function randomCstree(random: Random): BinaryNetwork {
  return range(FIELDS).map((field) => {
    const chances = range(4).map(() => random.uniform());
    if (field === 0 || random.uniform() < 0.25) return () => chances[0];
    const pivot = random.integer(field);
    const splits = range(2).map(() =>
      field > 1 && random.uniform() < 0.5 ? (pivot + 1 + random.integer(field - 1)) % field : -1,
    );
    return (row) => chances[2 * row[pivot] + (row[splits[row[pivot]]] ?? 0)];
  });
}

export function run(): Figure[] {
  const random = new Random(1);
  const networks = range(30).map(() => randomCstree(random));
  const gaps: number[] = [];
  const figures = [
    [250, 0.15],
    [1000, 0.03],
    [10_000, 0.003],
  ].map(([records, bound]): Figure => {
    const distances = networks.map((network) => {
      const summary = summarize(tableOf(drawRows(network, records, random), LEVELS));
      const work = new Work(Infinity);
      const { score } = cstreeScores(prepare(summary.variables, summary.sample, { numbers: 'binned' }, 2), {}, work);
      const sampled = bestSampledOrder(FIELDS, score, { steps: 5000, cost: 1, work, random });
      gaps.push(scoreOfOrder(bestOrder(FIELDS, score), score) - scoreOfOrder(sampled, score));
      const model = fitModel('cstree', summary);
      const terms = allRows(LEVELS).map((row) => {
        const fitted = model.logProbability(recordOf(row));
        return Math.exp(fitted) * (fitted - Math.log(probabilityOf(network, row)));
      });
      return sum(terms);
    });
    const found = median(distances);
    return {
      measure: `median KL in nats, ${records} records`,
      paper: records === 250 ? '0.15' : '-',
      ours: found.toFixed(4),
      gate: { bound: `<= ${bound}`, holds: found <= bound },
    };
  });
  const gap = Math.max(...gaps);
  return [
    ...figures,
    {
      measure: 'worst gap from the best sampled order to the best',
      paper: '-',
      ours: gap.toFixed(3),
      gate: { bound: '<= 1', holds: gap <= 1 },
    },
  ];
}
