// Chu, Jiang and Tu (2017), Table 2: queries to a forest fitted to 5,000 records of Asia, answered by enumeration.

import { range, sum } from '../../src/arrays.ts';
import { fitModel } from '../../src/models/index.ts';
import { Random } from '../../src/stats/random.ts';
import type { Figure } from '../papers.ts';
import { ASIA, allRows, drawRows, mean, probabilityOf, recordOf, tableOf } from './_models.ts';

const LEVELS = range(8).fill(2);

export function run(): Figure[] {
  const random = new Random(1);
  const table = tableOf(drawRows(ASIA, 5000, random), LEVELS);
  const states = allRows(LEVELS);
  const truth = states.map((row) => probabilityOf(ASIA, row));
  const [forest, ordered] = (['all', 'ordered'] as const).map((forests) => {
    const model = fitModel('ldfm', table, { forests });
    return states.map((row) => Math.exp(model.logProbability(recordOf(row))));
  });
  const queries = drawRows(ASIA, 1000, random).map((row) => ({ row, fields: random.shuffle(range(8)) }));
  const answer = (joint: number[]): number => {
    const logMass = (row: number[], fields: number[]): number =>
      Math.log(sum(joint.filter((_, state) => fields.every((field) => states[state][field] === row[field]))));
    const scores = queries.map(({ row, fields }) => {
      const [asked, known] = [fields.slice(0, 3), fields.slice(3, 5)];
      const given = (own: number[]): number => logMass(row, [...own, ...known]) - logMass(row, known);
      return [given(asked), sum(asked.map((field) => given([field])))];
    });
    return Math.max(...range(2).map((kind) => mean(scores.map((score) => score[kind])))) / 3;
  };
  const bits = (joint: number[]): number =>
    -sum(truth.map((share, state) => (share > 0 ? share * Math.log2(joint[state]) : 0)));
  const [best, found] = [answer(truth), answer(forest)];
  const atMost = (value: number, bound: number) => ({
    paper: '-',
    ours: value.toFixed(3),
    gate: { bound: `<= ${bound}`, holds: value <= bound },
  });
  return [
    { measure: 'nats a query field, true network', paper: '-', ours: best.toFixed(3) },
    {
      measure: 'nats a query field, forest',
      paper: '-0.258',
      ours: found.toFixed(3),
      gate: { bound: 'within 0.02 of the true', holds: best - found <= 0.02 },
    },
    { measure: 'bits a record, true network', paper: '-', ours: bits(truth).toFixed(3) },
    { measure: 'bits a record, all forests', ...atMost(bits(forest), 3.45) },
    { measure: 'bits a record, ordered forests', ...atMost(bits(ordered), 3.35) },
  ];
}
