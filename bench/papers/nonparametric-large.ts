// Chakraborty and Shojaie (2022): the slow settings, which are Table 2 (hidden causes) and 27 fields of Table 1.
import type { Figure } from '../papers.ts';
import { errors } from './_nonparametric.ts';

const RUNS = 4;

export function run(): Figure[] {
  const hidden = Object.entries({ normal: '7.15 / 7.60', nonlinear: '7.15 / 8.20' }).map(([kind, paper]) => {
    const { ours, text } = errors(kind, RUNS, 10, 2, 200, true);
    const gate = { bound: 'at most 7.15', holds: ours <= 7.15 };
    return { measure: `skeleton errors, nonFCI / FCI: ${kind}`, paper, ours: text, gate };
  });
  const { text } = errors('nonlinear', RUNS, 27, 2, 100);
  return [...hidden, { measure: 'nonPC / PC: nonlinear, 27 fields, 100 records', paper: '15.05 / 20.05', ours: text }];
}
