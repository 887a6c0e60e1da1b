import { sum, takeValues } from '../../arrays.ts';
import type { Random } from '../../stats/random.ts';
import type { Family } from './families.ts';
import { lasso, submatrixOf } from './lasso.ts';
import { addScaled, type Predictor, project, weigh } from './predictor.ts';
import type { PredictorSmoothing, RecordSmoothing } from './smoothing.ts';

/** A generalised linear regression. Its loss is summed over the rows, not averaged. */
export interface GlmProblem {
  family: Family;
  predictors: readonly Predictor[];
  outcome: Float64Array;
  /** How many records, or how much time, each row stands for. A row of weight 0 is predicted but not fitted. */
  weights: Float64Array;
  /** Each coefficient's share of the penalty. 0 leaves it free, and Infinity keeps it at zero. */
  penalties: ArrayLike<number>;
  /** Default true. The intercept is never penalised. */
  hasIntercept?: boolean;
  /** Told of the arithmetic done, in steps of a hundred operations. */
  spend?: (steps: number) => unknown;
}

const MAX_STEPS = 60;
/** XᵀWX is most of a step's cost, and W changes little from one step to the next. */
const STEPS_PER_GRAM = 5;
/** The next step goes on from wherever the lasso stopped. */
const SWEEPS_PER_STEP = 40;
const MAX_HALVINGS = 30;
const PROBES = 20;
/** What an exponential and a logarithm cost, in multiplications. */
const ROW_COST = 40;

/**
 * A lasso GLM, by proximal Newton steps: each replaces the loss with a quadratic in the coefficients that are in play,
 * and hands that to `lasso`. The fit is kept, so that each `solve` starts from the last.
 */
export class Glm {
  /** One for each predictor, and then the intercept. */
  readonly beta: Float64Array;
  /** Each row's own intercept, which stays 0 without `recordSmoothing`. */
  readonly baseline: Float64Array;
  /** The linear predictor of each row, without the offset. */
  readonly linear: Float64Array;
  /** A known part of each row's predictor. Call `refresh` after changing it. */
  readonly offset: Float64Array;
  recordSmoothing?: RecordSmoothing;
  predictorSmoothing?: PredictorSmoothing;
  /** The negative log-likelihood, up to a constant. */
  loss = 0;
  readonly #problem: GlmProblem;
  readonly #columns: readonly Predictor[];
  readonly #penalties: Float64Array;
  /** The loss's downhill slope and its curvature in each row's predictor. */
  readonly #residuals: Float64Array;
  readonly #curvatures: Float64Array;
  #latest: { indices: number[]; gram: Float64Array[] } = { indices: [], gram: [] };

  constructor(problem: GlmProblem) {
    const { family, predictors, outcome, weights, penalties, hasIntercept = true } = problem;
    const rows = outcome.length;
    this.#problem = problem;
    this.#columns = [...predictors, new Float64Array(rows).fill(1)];
    this.#penalties = Float64Array.from([...Array.from(penalties), hasIntercept ? 0 : Infinity]);
    this.beta = new Float64Array(this.#columns.length);
    if (hasIntercept) this.beta[predictors.length] = family.link(project(outcome, weights) / sum(weights));
    this.baseline = new Float64Array(rows);
    this.linear = new Float64Array(rows).fill(this.beta[predictors.length]);
    this.offset = new Float64Array(rows);
    this.#residuals = new Float64Array(rows);
    this.#curvatures = new Float64Array(rows);
    this.refresh();
  }

  /** Brings the loss and its derivatives up to date. */
  refresh(): void {
    const { family, outcome, weights, spend } = this.#problem;
    const { linear, offset } = this;
    let loss = 0;
    for (let row = 0; row < outcome.length; row++) {
      const weight = weights[row];
      if (weight === 0) continue;
      const predictor = linear[row] + offset[row];
      const mean = family.mean(predictor);
      loss += weight * family.loss(predictor, outcome[row], mean);
      this.#residuals[row] = weight * (outcome[row] - mean);
      this.#curvatures[row] = weight * family.variance(mean);
    }
    this.loss = loss;
    spend?.((outcome.length * ROW_COST) / 100);
  }

  /** The loss's downhill slope in one coefficient. */
  slope(index: number): number {
    return project(this.#columns[index], this.#residuals);
  }

  /** The loss with all its penalties. */
  objective(lambda: number): number {
    const smoothing =
      (this.recordSmoothing?.value(this.baseline) ?? 0) + (this.predictorSmoothing?.value(this.beta) ?? 0);
    return this.loss + smoothing + this.penalty(lambda);
  }

  /** The lasso's part of the objective. */
  penalty(lambda: number): number {
    let total = 0;
    for (const [i, value] of this.beta.entries()) {
      if (value !== 0 && this.#penalties[i] > 0) total += lambda * this.#penalties[i] * Math.abs(value);
    }
    return total;
  }

  /** Steps until one gains less than `tolerance`. */
  solve(lambda: number, tolerance = 1e-3): void {
    for (let step = 0; step < MAX_STEPS; step++) {
      if (this.step(lambda, undefined, step % STEPS_PER_GRAM > 0) <= tolerance) return;
    }
  }

  /** Sets the predictors' coefficients, and leaves the intercepts alone. */
  assign(coefficients: ArrayLike<number>): void {
    for (let i = 0; i < coefficients.length; i++) {
      addScaled(this.linear, this.#columns[i], coefficients[i] - this.beta[i]);
      this.beta[i] = coefficients[i];
    }
    this.refresh();
  }

  /** One Newton step, in the `movable` coefficients or in all. Returns how far the objective fell. */
  step(lambda: number, movable: readonly number[] = [...this.beta.keys()], mayReuseGram = false): number {
    const { beta, baseline, recordSmoothing } = this;
    const curvatures = this.#curvatures;
    const solveBaseline = recordSmoothing?.solver(curvatures);
    // What is left of the residuals once the rows' own intercepts have taken their step.
    const baselineStep = recordSmoothing?.gradient(baseline).map((force, row) => this.#residuals[row] - force);
    if (baselineStep) solveBaseline?.(baselineStep);
    const residuals =
      baselineStep?.map((step, row) => this.#residuals[row] - curvatures[row] * step) ?? this.#residuals;

    const springs = this.predictorSmoothing?.springs(beta) ?? [];
    const pull = new Float64Array(beta.length);
    for (const i of movable) pull[i] = project(this.#columns[i], residuals);
    this.#problem.spend?.(sum(movable.map((i) => this.#columns[i].length)) / 100);
    for (const [a, b, stiffness] of springs) {
      pull[a] -= stiffness * (beta[a] - beta[b]);
      pull[b] += stiffness * (beta[a] - beta[b]);
    }
    const inPlay = new Set(
      movable.filter(
        (i) => beta[i] !== 0 || this.#penalties[i] === 0 || Math.abs(pull[i]) > lambda * this.#penalties[i],
      ),
    );
    // A stiff spring lets neither end move without the other.
    for (const [a, b] of springs) if (inPlay.has(a) || inPlay.has(b)) inPlay.add(a).add(b);
    const working = [...inPlay];

    if (!mayReuseGram || working.some((i) => !this.#latest.indices.includes(i))) {
      const columns = working.map((i) => this.#columns[i]);
      this.#latest = { indices: working, gram: this.#information(columns, solveBaseline) };
    }
    const places = working.map((i) => this.#latest.indices.indexOf(i));
    const gram = submatrixOf(this.#latest.gram, places);
    for (const [a, b, stiffness] of springs) {
      const [i, j] = [working.indexOf(a), working.indexOf(b)];
      if (i >= 0) gram[i][i] += stiffness;
      if (j >= 0) gram[j][j] += stiffness;
      if (i >= 0 && j >= 0) gram[i][j] = gram[j][i] -= stiffness;
    }
    const start = takeValues(beta, working);
    const target = working.map((i, k) => pull[i] + project(gram[k], start));
    const goal = lasso({ gram, target }, lambda, {
      start,
      weights: working.map((i) => this.#penalties[i]),
      sweeps: SWEEPS_PER_STEP,
      spend: this.#problem.spend,
    });

    const shift = new Float64Array(residuals.length);
    for (const [k, i] of working.entries()) addScaled(shift, this.#columns[i], goal[k] - start[k]);
    if (baselineStep && solveBaseline) {
      addScaled(baselineStep, solveBaseline(shift.map((value, row) => value * curvatures[row])), -1);
      addScaled(shift, baselineStep, 1);
    }

    const before = this.objective(lambda);
    const [oldLinear, oldBaseline] = [this.linear.slice(), baselineStep && baseline.slice()];
    for (let halvings = 0; ; halvings++) {
      const share = halvings < MAX_HALVINGS ? 2 ** -halvings : 0;
      for (const [k, i] of working.entries())
        beta[i] = share === 0 ? start[k] : (1 - share) * start[k] + share * goal[k];
      this.linear.set(oldLinear);
      addScaled(this.linear, shift, share);
      if (baselineStep && oldBaseline) baseline.set(addScaled(oldBaseline.slice(), baselineStep, share));
      this.refresh();
      const gain = before - this.objective(lambda);
      if (gain >= -1e-12 * Math.abs(before) || share === 0) return gain;
    }
  }

  /** How many parameters the rows' own intercepts amount to: the trace of their smoother, by random probes. */
  baselineFreedom(random: Random): number {
    const solveBaseline = this.recordSmoothing?.solver(this.#curvatures);
    let trace = 0;
    for (let probe = 0; solveBaseline && probe < PROBES; probe++) {
      const signs = this.#curvatures.map((curvature) => Math.sqrt(curvature) * (random.integer(2) ? 1 : -1));
      trace += project(signs, solveBaseline(signs.slice())) / PROBES;
    }
    return trace;
  }

  /**
   * XᵀWX and the loss's slopes, for the parts of the predictors that the rows' own intercepts cannot follow. The bias
   * that smoothing leaves in a test is then of the second order (Speckman 1988).
   */
  partialled(): { information: Float64Array[]; slopes: Float64Array } {
    const curvatures = this.#curvatures;
    const solveBaseline = this.recordSmoothing?.solver(curvatures);
    const weighted = new Float64Array(curvatures.length);
    const columns = this.#columns.map((column) => {
      if (!solveBaseline) return column;
      weigh(weighted, column, curvatures);
      const followed = solveBaseline(weighted);
      return addScaled(
        followed.map((value) => -value),
        column,
        1,
      );
    });
    const slopes = Float64Array.from(columns, (column) => project(column, this.#residuals));
    return { information: this.#information(columns), slopes };
  }

  /** XᵀWX, less what the rows' own intercepts can absorb. */
  #information(columns: readonly Predictor[], solveBaseline?: (vector: Float64Array) => Float64Array): Float64Array[] {
    const curvatures = this.#curvatures;
    const gram = columns.map(() => new Float64Array(columns.length));
    const weighted = new Float64Array(curvatures.length);
    let operations = 0;
    for (const [k, column] of columns.entries()) {
      weigh(weighted, column, curvatures);
      if (solveBaseline) {
        const absorbed = solveBaseline(weighted.slice());
        for (let row = 0; row < weighted.length; row++) weighted[row] -= curvatures[row] * absorbed[row];
        operations += 20 * weighted.length;
      }
      for (let j = 0; j <= k; j++) {
        gram[k][j] = gram[j][k] = project(columns[j], weighted);
        operations += columns[j].length;
      }
    }
    this.#problem.spend?.(operations / 100);
    return gram;
  }
}
