// Lasso regressions behind one face, so that one search can choose the penalty of any of them.
import { dot } from '../../stats/linear.ts';
import { sum } from '../scores.ts';
import { FAMILIES } from './families.ts';
import { Glm, type GlmProblem } from './glm.ts';
import { lasso, penaltyPath, type Quadratic, residualVariance } from './lasso.ts';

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
  /** Minimises the mean loss plus the penalty, starting from the last solution. */
  solve(lambda: number): Estimate;
  /** Refits the intercepts alone. */
  evaluate(coefficients: readonly Float64Array[]): Estimate;
}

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

/** Least squares over `count` records, for an outcome of mean 0 and variance 1. */
export function gaussianRegression(
  problem: Quadratic,
  count: number,
  penalties: ArrayLike<number>,
  spend?: (steps: number) => unknown,
): LassoRegression {
  let beta: Float64Array | undefined;
  const evaluate = (coefficients: readonly Float64Array[]): Estimate => ({
    coefficients: [...coefficients],
    intercepts: [0],
    deviance: count * Math.log(residualVariance(problem, coefficients[0], 1)),
  });
  const solve = (lambda: number): Estimate => {
    beta = lasso(problem, lambda, { weights: penalties, start: beta });
    spend?.((beta.length * (10 + countNonZero([beta]))) / 10);
    return evaluate([beta]);
  };
  const top = (): number => {
    const [free] = solve(PROHIBITIVE).coefficients;
    return steepest(penalties, (i) => problem.target[i] - dot(free, problem.gram[i]));
  };
  return { penalties, top, solve, evaluate };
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
  const descend = (lambda: number, movable?: number[]): Estimate => {
    for (let cycle = 0, gain = Infinity; cycle < MAX_CYCLES && gain > 0.01; cycle++) {
      gain = 0;
      for (const [index, equation] of equations.entries()) {
        prepare?.(index);
        gain += equation.step(lambda * count, movable);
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
    solve: (lambda) => descend(lambda),
    top() {
      descend(PROHIBITIVE);
      return Math.max(...equations.map((equation) => steepest(penalties, (i) => equation.slope(i)))) / count;
    },
    evaluate(coefficients) {
      for (const [index, equation] of equations.entries()) equation.assign(coefficients[index]);
      loss(equations);
      return descend(0, [size]);
    },
  };
}

export const countNonZero = (coefficients: readonly Float64Array[]): number =>
  sum(coefficients.map((row) => row.reduce((count, value) => count + Number(value !== 0), 0)));

export interface Selection {
  /** What a coefficient costs when the penalty is chosen: ln n for BIC. */
  price: number;
  /** What it costs when the small ones are then dropped (Shpak 2022, §4.5.1). Absent keeps them all. */
  thresholdPrice?: number;
  /** Asked before each penalty. True ends the search with the best so far. */
  shouldStop?: () => boolean;
}

/** The path is left once its criterion has stayed this many coefficients' price above the best, for as many steps. */
const PATIENCE = 4;

/** The estimate of least deviance plus price, over 100 penalties down to a thousandth of the top one. */
export function selectEstimate(
  regression: LassoRegression,
  { price, thresholdPrice, shouldStop }: Selection,
): Estimate {
  const criterion = ({ deviance, coefficients }: Estimate, each: number) =>
    deviance + each * countNonZero(coefficients);
  const top = regression.top();
  let best = regression.solve(PROHIBITIVE);
  let misses = 0;
  for (const lambda of top > 0 ? penaltyPath(top).slice(1) : []) {
    if (misses > PATIENCE || shouldStop?.()) break;
    const estimate = regression.solve(lambda);
    const excess = criterion(estimate, price) - criterion(best, price);
    if (excess < 0) best = estimate;
    misses = excess > PATIENCE * price ? misses + 1 : 0;
  }
  if (thresholdPrice === undefined) return best;

  const isFree = (i: number) => regression.penalties[i] === 0;
  const { coefficients } = best;
  const sizes = coefficients.flatMap((row) => [...row].filter((value, i) => value !== 0 && !isFree(i)).map(Math.abs));
  for (const threshold of Float64Array.from(sizes).sort()) {
    if (shouldStop?.()) break;
    const kept = coefficients.map((row) =>
      row.map((value, i) => (isFree(i) || Math.abs(value) > threshold ? value : 0)),
    );
    const estimate = regression.evaluate(kept);
    const excess = criterion(estimate, thresholdPrice) - criterion(best, thresholdPrice);
    if (excess < 0) best = estimate;
    if (excess > thresholdPrice * countNonZero(kept)) break;
  }
  return best;
}
