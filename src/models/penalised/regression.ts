// Lasso regressions behind one face, so that one search can choose the penalty of any of them.

import { range, sum } from '../../arrays.ts';
import { dot } from '../../stats/linear.ts';
import { FAMILIES } from './families.ts';
import { Glm, type GlmProblem } from './glm.ts';
import { lasso, type Quadratic, residualVariance } from './lasso.ts';

/** A fitted regression. A softmax has one equation for each class, and any other regression has one. */
export interface Estimate {
  coefficients: Float64Array[];
  intercepts: number[];
  /** Twice the negative log-likelihood, up to a constant. */
  deviance: number;
}

export interface LassoRegression {
  /** Each predictor's share of the penalty. 0 leaves it free. */
  readonly penalties: ArrayLike<number>;
  /** The smallest penalty that leaves only the free predictors. */
  top(): number;
  /**
   * Minimises the mean loss plus the penalty, starting from the last solution. A likelihood is raised until a step gains
   * less than `tolerance`.
   */
  solve(lambda: number, tolerance?: number): Estimate;
  /** The same, starting from the given coefficients, and leaving at zero those that are zero and penalised. */
  refit(coefficients: readonly Float64Array[], lambda: number): Estimate;
}

/** A tolerance that is close enough to compare two fits, and saves a Newton step in three. */
export const ROUGH = 0.01;
const FINE = 1e-8;
/** Stands in for an infinite penalty, whose product with a free predictor's share would be NaN. */
const PROHIBITIVE = 1e100;
const MAX_CYCLES = 30;

function steepest(penalties: ArrayLike<number>, slope: (index: number) => number): number {
  let top = 0;
  for (let i = 0; i < penalties.length; i++)
    if (penalties[i] > 0) top = Math.max(top, Math.abs(slope(i)) / penalties[i]);
  // The margin keeps rounding from letting a coefficient in.
  return top * (1 + 1e-9);
}

const supportOf = (coefficients: Float64Array, penalties: ArrayLike<number>): number[] =>
  range(coefficients.length).filter((i) => coefficients[i] !== 0 || penalties[i] === 0);

/** Least squares over `count` records, for an outcome of mean 0 and variance 1. */
export function gaussianRegression(
  problem: Quadratic,
  count: number,
  penalties: ArrayLike<number>,
  spend?: (steps: number) => unknown,
): LassoRegression {
  let beta: Float64Array | undefined;
  const estimateAt = (coefficients: Float64Array): Estimate => ({
    coefficients: [coefficients],
    intercepts: [0],
    deviance: count * Math.log(residualVariance(problem, coefficients, 1)),
  });
  const solve = (lambda: number, weights = penalties, start = beta): Estimate => {
    beta = lasso(problem, lambda, { weights, start });
    spend?.((beta.length * (10 + countNonZero([beta]))) / 10);
    return estimateAt(beta);
  };
  const refit = ([start]: readonly Float64Array[], lambda: number): Estimate => {
    const weights = start.map(() => Infinity);
    for (const i of supportOf(start, penalties)) weights[i] = penalties[i];
    return solve(lambda, weights, start);
  };
  const top = (): number => {
    const [free] = solve(PROHIBITIVE).coefficients;
    return steepest(penalties, (i) => problem.target[i] - dot(free, problem.gram[i]));
  };
  return { penalties, top, solve: (lambda) => solve(lambda), refit };
}

export function glmRegression(problem: GlmProblem): LassoRegression {
  return coupledRegression(problem, [new Glm(problem)], ([glm]) => glm.loss);
}

/** A softmax regression. Given the other classes, each is a logistic regression with an offset; they take turns. */
export function softmaxRegression(problem: Omit<GlmProblem, 'family'>, classes: number): LassoRegression {
  const { outcome, weights } = problem;
  const oneClass = (level: number): GlmProblem => ({
    ...problem,
    family: FAMILIES.binomial,
    outcome: outcome.map((value) => Number(value === level)),
  });
  if (classes === 2) return glmRegression(oneClass(1));
  const equations = Array.from({ length: classes }, (_, level) => new Glm(oneClass(level)));
  const odds = equations.map(({ linear }) => linear.map(Math.exp));
  const prepare = (level: number): void => {
    const previous = (level + classes - 1) % classes;
    odds[previous] = equations[previous].linear.map(Math.exp);
    const { offset } = equations[level];
    for (let row = 0; row < offset.length; row++) {
      let others = 0;
      for (let other = 0; other < classes; other++) if (other !== level) others += odds[other][row];
      offset[row] = -Math.log(others);
    }
    problem.spend?.((offset.length * (40 + classes)) / 100);
    equations[level].refresh();
  };
  const loss = (): number => {
    for (const [level, { linear }] of equations.entries()) odds[level] = linear.map(Math.exp);
    let total = 0;
    for (let row = 0; row < outcome.length; row++) {
      let all = 0;
      for (const own of odds) all += own[row];
      total += weights[row] * (Math.log(all) - equations[outcome[row]].linear[row]);
    }
    return total;
  };
  return coupledRegression(problem, equations, loss, prepare);
}

/** `prepare` brings one equation up to date with the others. */
function coupledRegression(
  { penalties, weights }: Pick<GlmProblem, 'penalties' | 'weights'>,
  equations: readonly Glm[],
  loss: (equations: readonly Glm[]) => number,
  prepare?: (equation: number) => void,
): LassoRegression {
  const size = penalties.length;
  const count = sum(weights);
  // Classes that take turns close in slowly, and with many records the last steps change no choice.
  const scale = equations.length > 1 ? Math.min(50, Math.max(1, count / 200)) : 1;
  const descend = (lambda: number, tolerance = FINE, movable?: number[][]): Estimate => {
    for (let cycle = 0, gain = Infinity; cycle < MAX_CYCLES && gain > tolerance * scale; cycle++) {
      gain = 0;
      for (const [index, equation] of equations.entries()) {
        prepare?.(index);
        gain += equation.step(lambda * count, movable?.[index]);
      }
    }
    return {
      coefficients: equations.map(({ beta }) => beta.slice(0, size)),
      intercepts: equations.map(({ beta }) => beta[size]),
      deviance: 2 * loss(equations),
    };
  };
  return {
    penalties,
    solve: descend,
    top() {
      descend(PROHIBITIVE);
      return Math.max(...equations.map((equation) => steepest(penalties, (i) => equation.slope(i)))) / count;
    },
    refit(coefficients, lambda) {
      for (const [index, equation] of equations.entries()) equation.assign(coefficients[index]);
      loss(equations);
      return descend(
        lambda,
        ROUGH,
        coefficients.map((row) => [...supportOf(row, penalties), size]),
      );
    },
  };
}

export const countNonZero = (coefficients: readonly Float64Array[]): number =>
  sum(coefficients.map((row) => row.reduce((count, value) => count + Number(value !== 0), 0)));
