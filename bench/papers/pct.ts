// Eggeling, Grosse and Koivisto (2019): what pruning saves, on generated data in place of the paper's DNA.

import { range } from '../../src/arrays.ts';
import { countContexts } from '../../src/models/contexts.ts';
import { PctSearch, solutionTree } from '../../src/models/trees/pct-search.ts';
import { countLeaves } from '../../src/models/trees/tree.ts';
import { Work } from '../../src/network/staging/work.ts';
import { Random } from '../../src/stats/random.ts';
import type { Figure } from '../papers.ts';
import { gappyRows, median } from './_models.ts';

export function run(): Figure[] {
  const random = new Random(1);
  const runs = range(10).map(() => {
    const rows = gappyRows(1000, random);
    const column = (field: number) => ({ values: rows.map((row) => row[field]), levels: 4 });
    const contexts = countContexts(column(5), range(5).map(column));
    const [basic, pruned] = (['none', 'fine'] as const).map((bound) => {
      const search = new PctSearch(contexts, 1.5 * Math.log(1000), new Work(Infinity), { bound, memoDepth: 0 });
      return { solution: search.solve(), visited: search.visited };
    });
    return { basic, pruned };
  });
  const visited = runs[0].basic.visited;
  const right = runs.filter(({ pruned }) => countLeaves(solutionTree(pruned.solution)) === 3).length;
  const equal = runs.filter(
    ({ basic, pruned }) => Math.abs(basic.solution.score - pruned.solution.score) < 1e-9,
  ).length;
  const saving = median(runs.map(({ basic, pruned }) => basic.visited / pruned.visited));
  return [
    {
      measure: 'nodes of the basic programme, k = 4, d = 5',
      paper: '813616',
      ours: String(visited),
      gate: { bound: 'equal', holds: visited === 813_616 },
    },
    {
      measure: 'runs of 10 with the three true leaves',
      paper: '-',
      ours: String(right),
      gate: { bound: '>= 9', holds: right >= 9 },
    },
    {
      measure: "runs of 10 with the basic programme's score",
      paper: '-',
      ours: String(equal),
      gate: { bound: '10', holds: equal === 10 },
    },
    {
      measure: 'times fewer nodes, median',
      paper: '10.69 to 17.47',
      ours: saving.toFixed(1),
      gate: { bound: '>= 10', holds: saving >= 10 },
    },
  ];
}
