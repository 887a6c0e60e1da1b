// Talvitie, Eggeling and Koivisto (2019), Table B.5: optimal networks for the endgames of tic-tac-toe.

import { range } from '../../src/arrays.ts';
import { fitModel } from '../../src/models/index.ts';
import { Random } from '../../src/stats/random.ts';
import type { Figure } from '../papers.ts';
import { mean, recordOf, tableOf, ticTacToe } from './_models.ts';

const SPLITS = 20;
const LEVELS = [...range(9).fill(3), 2];
const OPTIONS = { budget: Infinity };

export function run(): Figure[] {
  const boards = ticTacToe();
  const random = new Random(1);
  const splits = range(SPLITS).map(() => random.shuffle([...boards]));
  const tested = Math.round(boards.length / 10);
  const results = (
    [
      ['table', -9.4217, -9156.927],
      ['pcart', -9.1907, -8988.362],
    ] as const
  ).map(([method, paper, optimum]) => {
    const heldOut = mean(
      splits.map((rows) => {
        const model = fitModel(method, tableOf(rows.slice(tested), LEVELS), OPTIONS);
        return mean(rows.slice(0, tested).map((row) => model.logProbability(recordOf(row))));
      }),
    );
    const { score = Number.NaN } = fitModel(method, tableOf(boards, LEVELS), OPTIONS);
    const figures: Figure[] = [
      {
        measure: `${method}: held-out nats a board`,
        paper: String(paper),
        ours: heldOut.toFixed(4),
        gate: { bound: 'within 0.05', holds: Math.abs(heldOut - paper) <= 0.05 },
      },
      {
        measure: `${method}: optimal score on all ${boards.length} boards`,
        paper: '-',
        ours: score.toFixed(3),
        gate: { bound: String(optimum), holds: Math.abs(score - optimum) < 0.001 },
      },
    ];
    return { heldOut, figures };
  });
  const gap = results[1].heldOut - results[0].heldOut;
  return [
    ...results.flatMap(({ figures }) => figures),
    {
      measure: 'pcart over table, nats',
      paper: '0.231',
      ours: gap.toFixed(3),
      gate: { bound: '>= 0.18', holds: gap >= 0.18 },
    },
  ];
}
