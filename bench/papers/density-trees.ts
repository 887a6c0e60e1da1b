// Davies (2002), §4.8.2 to §4.8.4 and §3.4.2, on generated data in place of the thesis's own.

import { range } from '../../src/arrays.ts';
import { type FitOptions, fitModel } from '../../src/models/index.ts';
import { Random } from '../../src/stats/random.ts';
import type { Figure } from '../papers.ts';
import { mean, recordOf, squiggles, tableOf } from './_models.ts';

const GIVEN = { edges: [{ from: 'x0', to: 'x1' }], flatten: false, budget: Infinity };

/**
 * The thesis takes the bounds [0, 1] as known, and a fit takes them from its records, so two records mark them.
 * In the records' own, tighter range the truncated Gaussians of CART gain about 0.1 bit.
 */
const CORNERS = [
  [0, 0],
  [1, 1],
];

function spuriousArcs(random: Random): number {
  const centres = range(6).map(() => range(3).map(() => random.uniform(0, 10)));
  const rows = range(4000).map(() => centres.map((own) => random.normal(own[random.integer(3)], 0.5)));
  return fitModel('mixnet', tableOf(rows, range(6).fill(0))).edges().length;
}

export function run(): Figure[] {
  const random = new Random(1);
  const runs = range(5).map(() => ({
    table: tableOf([...CORNERS, ...squiggles(20_000, random)], [0, 0]),
    tests: squiggles(10_000, random),
  }));
  const bits = (options: FitOptions, method: 'density-tree' | 'mixnet' = 'density-tree'): number[] =>
    runs.map(({ table, tests }) => {
      const model = fitModel(method, table, { ...GIVEN, ...options });
      return mean(tests.map((row) => model.fieldScores(recordOf(row))[1].logProbability)) / Math.LN2;
    });
  const spread = (values: number[]): string => `${Math.min(...values).toFixed(2)} to ${Math.max(...values).toFixed(2)}`;
  const reported = (name: string, values: number[]): Figure => ({
    measure: `log2 p(x | u), ${name}`,
    paper: '-',
    ours: spread(values),
  });
  const cart = bits({ form: 'cart', leaves: 'gaussian' });
  const interpolating = (['linear', 'multilinear'] as const).map((leaves): Figure => {
    const values = bits({ leaves });
    const holds = values.every((value, index) => value >= 1.85 && value - cart[index] >= 1.3);
    return { ...reported(`joint, ${leaves}`, values), gate: { bound: '>= 1.85, and 1.3 over CART', holds } };
  });
  const arcs = spuriousArcs(random);
  return [
    reported('Gaussian CART', cart),
    reported('stratified, linear', bits({ form: 'stratified', leaves: 'linear' })),
    reported('joint, constant', bits({ leaves: 'constant' })),
    ...interpolating,
    reported('approximate, multilinear', bits({ form: 'approximate' })),
    reported('mix-net', bits({}, 'mixnet')),
    {
      measure: 'arcs of a mix-net on six independent mixtures',
      paper: '0',
      ours: String(arcs),
      gate: { bound: '0', holds: arcs === 0 },
    },
  ];
}
