// Chakraborty and Shojaie (2022), Table 1: PC with conditional distance covariance and with Fisher's z.
import { Random } from '../../src/causal.ts';
import { range } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { tableOf } from './_models.ts';
import { errors } from './_nonparametric.ts';
import { rejections } from './_structure.ts';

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
  const [normal, copula, mixture, nonlinear] = ['normal', 'copula', 'mixture', 'nonlinear'].map((kind) =>
    errors(kind, 100, 9, 1.4, 50),
  );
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
  ];
}
