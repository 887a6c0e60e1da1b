// Questions to any model: exact where one field is unknown, and by likelihood weighting (Davies 2002, A.5) otherwise.

import { argMax, range } from '../arrays.ts';
import { softMax } from '../stats/log-space.ts';
import { Random } from '../stats/random.ts';
import type { ModelField, Row } from './fields.ts';
import type { Conditional, Distribution } from './method.ts';

const DRAWS = 1000;

export function logJoint(conditionals: readonly Conditional[], row: Row): number {
  return conditionals.reduce((total, conditional) => total + conditional.logProbability(row), 0);
}

/** A copy of the row with each NaN drawn given its parents. */
export function drawUnknown(conditionals: readonly Conditional[], row: Row, random: Random): Row {
  const drawn = row.slice();
  for (const conditional of conditionals) {
    if (Number.isNaN(row[conditional.child])) drawn[conditional.child] = conditional.draw(drawn, random);
  }
  return drawn;
}

/** Draws of a row's unknown fields, with weights that sum to one and account for the known fields. */
export function completions(model: Distribution, row: Row, random: Random): { rows: Row[]; weights: number[] } {
  const { joint, conditionals } = model;
  if (joint) return { rows: joint.complete(row, DRAWS, random), weights: range(DRAWS).map(() => 1 / DRAWS) };
  const isUnknown = (field: number): boolean => Number.isNaN(row[field]);
  const evidence = conditionals.filter(({ child, parents }) => !isUnknown(child) && parents.some(isUnknown));
  const rows = range(DRAWS).map(() => drawUnknown(conditionals, row, random));
  return { rows, weights: softMax(rows.map((drawn) => logJoint(evidence, drawn))) };
}

/** The value of `score` with a field of the row at each of its levels. */
export function atEachLevel(row: Row, field: number, levels: number, score: (row: Row) => number): number[] {
  const changed = row.slice();
  return range(levels).map((level) => {
    changed[field] = level;
    return score(changed);
  });
}

/** The probability of each level of an unknown field, given the known fields of the row. */
export function levelPosterior(model: Distribution, row: Row, field: number, levels: number, random: Random): number[] {
  // The conditionals of a model with its own joint are already given all the other fields.
  const blanket = model.conditionals.filter(
    ({ child, parents }) => child === field || (!model.joint && parents.includes(field)),
  );
  const needed = model.joint ? range(row.length) : blanket.flatMap(({ child, parents }) => [child, ...parents]);
  if (needed.every((other) => other === field || !Number.isNaN(row[other]))) {
    return softMax(atEachLevel(row, field, levels, (changed) => logJoint(blanket, changed)));
  }
  const { rows, weights } = completions(model, row, random);
  const prior = 0.5 / DRAWS / levels;
  const posterior = range(levels).map(() => prior);
  for (const [draw, drawn] of rows.entries()) posterior[drawn[field]] += weights[draw];
  return posterior.map((mass) => mass / (1 + prior * levels));
}

/** The likeliest level of a field given its parents, or the centre of a number. */
export function expectedValue(model: Distribution, fields: readonly ModelField[], field: number, row: Row): number {
  const conditional = model.conditionals.find(({ child }) => child === field);
  const { type, levels, typical } = fields[field];
  if (!conditional) return typical;
  if (type !== 'number') {
    return argMax(atEachLevel(row, field, levels.length, (changed) => conditional.logProbability(changed)));
  }
  const random = new Random();
  return conditional.mean?.(row) ?? Float64Array.from({ length: 101 }, () => conditional.draw(row, random)).sort()[50];
}
