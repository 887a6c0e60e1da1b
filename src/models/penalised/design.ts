// From the fields of a dataset to the columns of a regression, and from its coefficients back to the fields' units.

import { range, sum, takeValues } from '../../arrays.ts';
import { orderByName } from '../../graph/graph.ts';
import type { Random } from '../../stats/random.ts';
import type { Dataset } from '../dataset.ts';
import { FAMILIES, type FamilyName } from './families.ts';
import { regressionProblem } from './lasso.ts';
import { indicator, type Predictor, project, weigh } from './predictor.ts';
import {
  type Estimate,
  gaussianRegression,
  glmRegression,
  type LassoRegression,
  softmaxRegression,
} from './regression.ts';

/** Each level of an outcome costs a regression, so the rarest levels past this many are pooled. */
export const MOST_LEVELS = 12;
/** About what one row costs in the search for one equation. */
const STEPS_PER_ROW = 300;
const FEWEST_SAMPLED = 500;

/** One column: a number, standardised, or whether a category has one level. */
export interface Term {
  readonly field: number;
  readonly level?: number;
  readonly mean: number;
  readonly deviation: number;
  readonly predictor: Predictor;
}

/** A linear predictor in the fields' own units. */
export interface Equation {
  intercept: number;
  terms: { field: number; level?: number; coefficient: number }[];
}

/** A number is Gaussian, a Poisson count, or binomial with the values 0 and 1. */
export type OutcomeFamily = FamilyName | 'categorical';

/** The regression of one field on some terms. */
export interface FieldRegression extends LassoRegression {
  readonly terms: readonly Term[];
  /** How many records it is fitted to. */
  readonly count: number;
  /** The coefficients for terms of variance 1, which can be compared with each other. */
  standardised(estimate: Estimate): Float64Array[];
  equations(estimate: Estimate): Equation[];
}

/** The weighted mean and standard deviation. A constant has exactly 0, whatever the rounding. */
export function spreadOf(values: Float64Array, weights: Float64Array): { mean: number; deviation: number } {
  const total = sum(weights);
  const origin = values[weights.findIndex((weight) => weight > 0)];
  const shifted = values.map((value) => value - origin);
  const shift = project(shifted, weights) / total;
  const squares = shifted.map((value) => (value - shift) ** 2);
  return { mean: origin + shift, deviation: Math.sqrt(project(squares, weights) / total) };
}

/** A field's terms: none for a constant, and for a category one for each level that occurs but the commonest. */
function termsOf({ fields, columns, weights, total }: Dataset, field: number): Term[] {
  const { type, levels, typical } = fields[field];
  const values = columns[field];
  if (type === 'number') {
    const { mean, deviation } = spreadOf(values, weights);
    return deviation > 0
      ? [{ field, mean, deviation, predictor: values.map((value) => (value - mean) / deviation) }]
      : [];
  }
  return range(levels.length).flatMap((level) => {
    const predictor = indicator(values, level);
    const mean = project(predictor, weights) / total;
    if (level === typical || predictor.length === 0) return [];
    return { field, level, mean, deviation: Math.sqrt(mean * (1 - mean)), predictor };
  });
}

/** An indicator stays zeros and ones, since only its ones then cost time. Its penalty stands in for scaling it. */
export const scaleOf = ({ level, deviation }: Term): number => (level === undefined ? 1 : deviation);

/** The equation for coefficients of the terms' predictors, with the strongest first. */
export function toEquation(terms: readonly Term[], coefficients: ArrayLike<number>, intercept: number): Equation {
  const equation: Equation = { intercept, terms: [] };
  const strength = (index: number): number => Math.abs(coefficients[index]) * scaleOf(terms[index]);
  for (const index of range(terms.length).sort((a, b) => strength(b) - strength(a))) {
    const { field, level, mean, deviation } = terms[index];
    const coefficient = coefficients[index];
    if (coefficient === 0) continue;
    if (level === undefined) equation.intercept -= (coefficient * mean) / deviation;
    equation.terms.push(
      level === undefined ? { field, coefficient: coefficient / deviation } : { field, level, coefficient },
    );
  }
  return equation;
}

/** The given rows, in that order. Fields that shared their weights still do. */
export function selectRows(data: Dataset, rows: readonly number[]): Dataset {
  const take = (values: Float64Array) => takeValues(values, rows);
  const weights = take(data.weights);
  const { entities } = data;
  return {
    ...data,
    rows: rows.length,
    columns: data.columns.map(take),
    weights,
    weightsOf: data.weightsOf.map((own) => (own === data.weights ? weights : take(own))),
    total: sum(weights),
    entities: entities && rows.map((row) => entities[row]),
  };
}

export class Design {
  /** In the order of the fields' names, so that the order of the columns cannot matter. */
  readonly terms: readonly Term[];
  readonly #data: Dataset;
  readonly #spend: (steps: number) => unknown;
  /** The design for outcomes that are not Gaussian. */
  #iterated: Design = this;
  #latest?: { weights: Float64Array; means: number[]; covariance: Float64Array[] };

  /** `spend` is told of the arithmetic done, in steps of a hundred operations. */
  constructor(data: Dataset, spend: (steps: number) => unknown) {
    this.#data = data;
    this.#spend = spend;
    this.terms = orderByName(data.fields).flatMap((field) => termsOf(data, field));
  }

  /**
   * Least squares needs one pass over the rows, and any other outcome hundreds. If the given ones would take more than
   * `steps`, they get a sample of the rows from now on, and the result is a note that says so.
   */
  fitWithin(steps: number, iterated: readonly number[], random: Random): string[] {
    const { fields, rows } = this.#data;
    const equations = sum(iterated.map((field) => (fields[field].levels.length > 2 ? fields[field].levels.length : 1)));
    const affordable = Math.max(FEWEST_SAMPLED, Math.floor(steps / (equations * STEPS_PER_ROW)));
    if (affordable >= rows || equations === 0) return [];
    const sample = random.shuffle(range(rows)).slice(0, affordable);
    const data = selectRows(
      this.#data,
      sample.sort((a, b) => a - b),
    );
    this.#iterated = new Design(data, this.#spend);
    return [
      `Categories and counts are explained from ${Math.round(data.total)} of the records: a larger budget takes more`,
    ];
  }

  /** Regresses a field on those that `isCandidate` accepts. Those that `isFree` accepts are not penalised. */
  regression(
    child: number,
    family: OutcomeFamily,
    isCandidate: (field: number) => boolean,
    isFree: (field: number) => boolean = () => false,
  ): FieldRegression {
    if (family !== 'gaussian' && this.#iterated !== this)
      return this.#iterated.regression(child, family, isCandidate, isFree);
    const { columns, weightsOf, fields } = this.#data;
    const terms = this.terms.filter(({ field }) => field !== child && isCandidate(field));
    const shares = terms.map(({ field }) => (isFree(field) ? 0 : 1));
    if (family === 'gaussian') return this.#leastSquares(child, terms, shares);
    const problem = {
      predictors: terms.map(({ predictor }) => predictor),
      outcome: columns[child],
      weights: weightsOf[child],
      penalties: terms.map((term, index) => shares[index] * scaleOf(term)),
      spend: this.#spend,
    };
    return {
      ...(family === 'categorical'
        ? softmaxRegression(problem, fields[child].levels.length)
        : glmRegression({ ...problem, family: FAMILIES[family] })),
      terms,
      count: sum(weightsOf[child]),
      standardised: ({ coefficients }) => coefficients.map((row) => row.map((value, i) => value * scaleOf(terms[i]))),
      equations: ({ coefficients, intercepts }) => coefficients.map((row, i) => toEquation(terms, row, intercepts[i])),
    };
  }

  #leastSquares(child: number, candidates: readonly Term[], shares: readonly number[]): FieldRegression {
    const weights = this.#data.weightsOf[child];
    const outcome = this.terms.findIndex(({ field }) => field === child);
    const { means, covariance } = this.#moments(weights);
    const { mean, deviation } = spreadOf(this.#data.columns[child], weights);
    const positions = new Map(this.terms.map((term, index) => [term, index]));
    const indices = candidates.map((term) => positions.get(term) as number);
    // A constant outcome has no term of its own, and nothing to explain.
    const { gram, target } = regressionProblem(covariance, Math.max(outcome, 0), deviation > 0 ? indices : []);
    const terms = deviation > 0 ? candidates : [];
    const problem = {
      gram,
      target: Float64Array.from(target, (value) => value / Math.sqrt(covariance[outcome][outcome])),
    };
    const penalties = terms.map((term, index) => shares[index] * scaleOf(term));
    return {
      ...gaussianRegression(problem, sum(weights), penalties, this.#spend),
      terms,
      count: sum(weights),
      standardised: ({ coefficients: [row] }) => [row.map((value, i) => value * scaleOf(terms[i]))],
      equations({ coefficients: [row] }) {
        const coefficients = row.map((value) => value * deviation);
        return [toEquation(terms, coefficients, mean - sum(coefficients.map((value, i) => value * means[indices[i]])))];
      },
    };
  }

  /** Of the terms' predictors. Outcomes with no gaps share their weights, and so one matrix. */
  #moments(weights: Float64Array): { means: number[]; covariance: Float64Array[] } {
    if (this.#latest?.weights === weights) return this.#latest;
    const predictors = this.terms.map(({ predictor }) => predictor);
    const total = sum(weights);
    const means = predictors.map((predictor) => project(predictor, weights) / total);
    const covariance = predictors.map(() => new Float64Array(predictors.length));
    const weighted = new Float64Array(weights.length);
    for (const [a, predictor] of predictors.entries()) {
      weigh(weighted, predictor, weights);
      for (let b = 0; b <= a; b++) {
        const value = project(predictors[b], weighted) / total - means[a] * means[b];
        covariance[a][b] = covariance[b][a] = Math.abs(value) > 1e-13 ? value : 0;
      }
      this.#spend((predictor.length * (predictors.length - a)) / 100);
    }
    this.#latest = { weights, means, covariance };
    return this.#latest;
  }
}
