// Whether density trees would code the numbers of a table in fewer bits than the compressor does. The estimate favours
// them: their own description is free, and they are tested on records that lie among those that they learned from.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { range, sum } from '../src/arrays.ts';
import { inspect } from '../src/index.ts';
import { windows } from '../src/input.ts';
import type { DensityTree } from '../src/models/densities/tree.ts';
import { recordAt } from '../src/models/fields.ts';
import { trainingTable } from '../src/models/fit.ts';
import { inputOptionsFor } from '../src/models/fit-windows.ts';
import { fitModel } from '../src/models/index.ts';

const RECORDS = 10_000;
const TESTED_EVERY = 10;

console.log(
  '| file | numeric fields | bits a record at max | by density trees | all fields, at max | by density trees |',
);
console.log('| --- | --- | --- | --- | --- | --- |');
for (const path of process.argv.slice(2)) {
  const text = `${readFileSync(path, 'utf8').split('\n', RECORDS).join('\n')}\n`;
  const coded = new Map(inspect(text, { level: 'max' }).fields.map(({ name, bytes }) => [name, (8 * bytes) / RECORDS]));
  for await (const { summary } of windows(inputOptionsFor({ method: 'density-tree' }))([text])) {
    const table = trainingTable(summary);
    const weights = Float64Array.from(range(table.rows), (row) => Number(row % TESTED_EVERY > 0));
    const model = fitModel('density-tree', { ...table, weights });
    const tests = range(table.rows)
      .filter((row) => weights[row] === 0)
      .map((row) => model.fieldScores(recordAt(table, row)));
    const fields = (model.toJSON().state as { trees: DensityTree[] }).trees.flatMap(({ axes: [axis] }) => {
      const { name, other } = model.fields[axis.field];
      // The model does not tell pooled values apart, so it could not code them.
      if (other !== undefined || !coded.has(name)) return [];
      const scores = tests.flat().filter(({ field }) => field === name);
      const bits = -sum(scores.map(({ logProbability }) => logProbability + Math.log(axis.step))) / Math.LN2;
      return [{ isNumber: axis.isNumber, bits: [coded.get(name) ?? 0, bits / tests.length] }];
    });
    const numbers = fields.filter(({ isNumber }) => isNumber);
    const totals = [numbers, fields].flatMap((own) => range(2).map((by) => sum(own.map(({ bits }) => bits[by]))));
    console.log(`| ${[basename(path), numbers.length, ...totals.map((bits) => bits.toFixed(1))].join(' | ')} |`);
  }
}
