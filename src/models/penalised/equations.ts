// Fitted regressions as a distribution over records: what `mvar` and `glmfunk` save, and how it is opened.

import { oneOf } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import { orderByName } from '../../graph/graph.ts';
import type { Knowledge, KnowledgeOptions } from '../../graph/knowledge.ts';
import type { Work } from '../../network/staging/work.ts';
import { logGamma } from '../../stats/distributions.ts';
import { logSumExp, softMax } from '../../stats/log-space.ts';
import type { Random } from '../../stats/random.ts';
import { formatNumber } from '../../text.ts';
import { type Dataset, rowAt } from '../dataset.ts';
import type { ModelField, Row } from '../fields.ts';
import type { Conditional } from '../method.ts';
import { type Equation, type OutcomeFamily, spreadOf } from './design.ts';

/** What `mvar` and `glmfunk` share. */
export interface RegressionOptions extends KnowledgeOptions {
  /** `mvar`, `glmfunk`: the distribution of the numbers. By default small counts are Poisson, and the rest Gaussian. */
  family?: 'auto' | 'gaussian' | 'poisson';
}

/** One field given its predictors. */
export interface FieldModel {
  child: number;
  family: OutcomeFamily;
  /** One for each level of a category, but only the second level's when it has two. One for a number. */
  equations: Equation[];
  /** Of a Gaussian field's noise. */
  deviation?: number;
}

/** Keeps a mean finite for a record far outside the training data. */
const LARGEST_LOG_MEAN = 50;
/** The log-probability of what a model rules out: a level that it never saw, or a count that is not one. */
const IMPOSSIBLE = -30;

function linearPredictor({ intercept, terms }: Equation, row: Row): number {
  let total = intercept;
  for (const { field, level, coefficient } of terms) {
    total += coefficient * (level === undefined ? row[field] : Number(row[field] === level));
  }
  return total;
}

/** The root mean square of an equation's errors, kept above zero so that an exact fit has a finite density. */
export function noiseDeviation(data: Dataset, child: number, equation: Equation): number {
  let [squares, scale, total] = [0, 0, 0];
  for (const [index, weight] of data.weightsOf[child].entries()) {
    const row = rowAt(data, index);
    squares += weight * (row[child] - linearPredictor(equation, row)) ** 2;
    scale += weight * (row[child] - data.fields[child].typical) ** 2;
    total += weight;
  }
  return Math.sqrt(Math.max(squares, 1e-12 * (scale || total)) / total);
}

export const isCount = (value: number): boolean => Number.isInteger(value) && value >= 0;

/** Larger or more varied counts, such as bytes, are seldom Poisson, and that model would find drivers everywhere. */
const POISSON_LIMITS = { mean: 20, dispersion: 4 };

export function familyOf(
  { fields, columns, weightsOf }: Dataset,
  child: number,
  options: RegressionOptions,
): OutcomeFamily {
  const family = oneOf('family', options.family ?? 'auto', ['auto', 'gaussian', 'poisson']);
  if (fields[child].type !== 'number') return 'categorical';
  const values = columns[child];
  const odd = values.find((value) => !isCount(value));
  if (family === 'poisson' && odd !== undefined) {
    throw new BnstreamError(
      'BAD_DATA',
      `The field "${fields[child].name}" has the value ${odd}, which is not a count: use the family auto`,
    );
  }
  if (family !== 'auto') return family;
  const { mean, deviation } = spreadOf(values, weightsOf[child]);
  if (odd !== undefined || deviation === 0) return 'gaussian';
  if (values.every((value) => value <= 1)) return 'binomial';
  return mean < POISSON_LIMITS.mean && deviation ** 2 < POISSON_LIMITS.dispersion * mean ? 'poisson' : 'gaussian';
}

/** The present fields by name, as far as tiers and required arrows let them be. */
export function modellingOrder(knowledge: Knowledge): number[] {
  const left = new Set(orderByName(knowledge.nodes).filter((node) => knowledge.nodes[node].lag === 0));
  return [...left].map(() => {
    const [next] = knowledge.earliest([...left]);
    left.delete(next);
    return next;
  });
}

/** The solver counts steps of a hundred operations, and a fit steps of a few. */
export const SOLVER_STEP = 15;

export function spendingOn(work: Work): (steps: number) => void {
  return (steps) => work.spend(SOLVER_STEP * steps);
}

export function toConditional(
  { child, family, equations, deviation = 1 }: FieldModel,
  fields: readonly ModelField[],
): Conditional {
  const parents = [...new Set(equations.flatMap(({ terms }) => terms.map(({ field }) => field)))];
  if (family === 'categorical' || family === 'binomial') {
    const logOdds = (row: Row): number[] => {
      const own = equations.map((equation) => linearPredictor(equation, row));
      return family === 'binomial' || fields[child].levels.length === 2 ? [0, ...own] : own;
    };
    return {
      child,
      parents,
      logProbability(row) {
        const odds = logOdds(row);
        return row[child] in odds ? odds[row[child]] - logSumExp(odds) : IMPOSSIBLE;
      },
      mean: family === 'binomial' ? (row) => softMax(logOdds(row))[1] : undefined,
      draw: (row, random) => random.categorical(softMax(logOdds(row))),
    };
  }
  const linear = (row: Row): number => linearPredictor(equations[0], row);
  if (family === 'gaussian') {
    return {
      child,
      parents,
      mean: linear,
      logProbability: (row) =>
        -(((row[child] - linear(row)) / deviation) ** 2 + Math.log(2 * Math.PI * deviation ** 2)) / 2,
      draw: (row, random) => random.normal(linear(row), deviation),
    };
  }
  const logMean = (row: Row): number => Math.min(linear(row), LARGEST_LOG_MEAN);
  return {
    child,
    parents,
    mean: (row) => Math.exp(logMean(row)),
    logProbability: (row) =>
      isCount(row[child]) ? row[child] * logMean(row) - Math.exp(logMean(row)) - logGamma(row[child] + 1) : IMPOSSIBLE,
    draw: (row, random) => drawPoisson(random, Math.exp(logMean(row))),
  };
}

/** Counts the arrivals of a unit Poisson process, leaping over most of them with a gamma draw. */
export function drawPoisson(random: Random, mean: number): number {
  if (mean > 1e9) return Math.round(random.normal(mean, Math.sqrt(mean)));
  let count = 0;
  let left = mean;
  while (left > 100) {
    // Eight deviations short of the end, the leap overshoots less than once in a billion draws.
    const leap = Math.floor(left - 8 * Math.sqrt(left));
    left -= random.gamma(leap);
    count += leap;
  }
  for (let time = random.gamma(1); time < left; time += random.gamma(1)) count++;
  return count;
}

export const termName = ({ field, level }: { field: number; level?: number }, fields: readonly ModelField[]): string =>
  level === undefined ? fields[field].name : `[${fields[field].name} = ${fields[field].levels[level]}]`;

/** Each equation as a line, with at most `limit` terms. */
export function describeEquations(
  { child, family, equations, deviation }: FieldModel,
  fields: readonly ModelField[],
  limit: number,
): string[] {
  const { name, levels } = fields[child];
  return equations.map(({ intercept, terms }, index) => {
    const left = {
      gaussian: name,
      binomial: `ln odds ${name}`,
      poisson: `ln mean ${name}`,
      categorical: levels.length === 2 ? `ln odds [${name} = ${levels[1]}]` : `ln weight [${name} = ${levels[index]}]`,
    }[family];
    const shown = terms
      .slice(0, limit)
      .map(
        (term) =>
          ` ${term.coefficient < 0 ? '-' : '+'} ${formatNumber(Math.abs(term.coefficient))} ${termName(term, fields)}`,
      );
    const more = terms.length > limit ? ` and ${terms.length - limit} more` : '';
    const noise = deviation === undefined ? '' : `, give or take ${formatNumber(deviation)}`;
    return `${left} = ${formatNumber(intercept)}${shown.join('')}${more}${noise}`;
  });
}
