import { range, sum } from '../../arrays.ts';
import { type Coded, countContexts } from '../../models/contexts.ts';
import { indicator } from '../../models/penalised/predictor.ts';
import { ROUGH, softmaxRegression } from '../../models/penalised/regression.ts';
import { dot } from '../../stats/linear.ts';
import type { Budget } from '../budget.ts';
import type { NodeLoss, Proposal } from './path.ts';

const MAX_STEPS = 5;
const TOLERANCE = 0.002;
/** The curvature never exceeds this for orthonormal columns, so a step that assumes it always descends. */
const SAFE_CURVATURE = 0.5;
/** Keeps a refit finite when the parents separate the levels. */
const REFIT_PENALTY = 0.01;

/** The loss at some coefficients of one group, as a difference from the present loss, and its derivatives there. */
interface Trial {
  loss: number;
  slope: Float64Array;
  curvature: number;
}

const norm = (vector: Float64Array): number => Math.sqrt(dot(vector, vector));

/**
 * The multi-logit loss of one node (Fu 2012, eq. 3.4). A parent's group has a coefficient for each of its levels and
 * each class: the centred effect on that class, times the root of the level's count. Its norm is then the one that
 * orthonormal dummies would give, and no basis has to be built.
 */
export class LogitLoss implements NodeLoss {
  readonly #variables: readonly Coded[];
  readonly #child: Coded;
  readonly #weights: Float64Array;
  readonly #total: number;
  readonly #budget: Budget;
  /** Row by row, each class's probability. A change of one group multiplies them by a small table of factors. */
  readonly #probabilities: Float64Array;
  readonly #groups = new Map<Coded, Float64Array>();
  readonly #roots = new Map<Coded, Float64Array>();
  readonly #refits = new Map<string, ReturnType<NodeLoss['refit']>>();

  /** Every level of `child` must have some weight. */
  constructor(variables: readonly Coded[], child: Coded, weights: Float64Array, budget: Budget) {
    this.#variables = variables;
    this.#child = child;
    this.#weights = weights;
    this.#total = sum(weights);
    this.#budget = budget;
    const [counts] = countContexts(child, [], weights).counts;
    this.#probabilities = new Float64Array(weights.length * child.levels).map(
      (_, cell) => counts[cell % child.levels] / this.#total,
    );
  }

  /** A parent's coefficients, level by level and class by class. */
  group(parent: number): Float64Array {
    const variable = this.#variables[parent];
    return this.#groups.get(variable) ?? new Float64Array(variable.levels * this.#child.levels);
  }

  size(parent: number): number {
    return norm(this.group(parent));
  }

  slope(parent: number): number {
    return norm(this.#try(this.#variables[parent]).slope);
  }

  propose(parent: number, penalty: number): Proposal | undefined {
    const variable = this.#variables[parent];
    const now = this.group(parent);
    const tryGroup = (group: Float64Array): Trial => this.#try(variable, this.#effects(variable, group, now));
    const isPresent = this.#groups.has(variable);
    const absent = isPresent ? tryGroup(now.map(() => 0)) : this.#try(variable);
    if (norm(absent.slope) <= penalty + 1e-9) return undefined;

    let group = now;
    let trial = isPresent ? this.#try(variable) : absent;
    let objective = penalty * norm(group);
    for (let step = 0, curvature = trial.curvature; step < MAX_STEPS; ) {
      // The group step of Proposition 3.1.
      const direction = group.map((value, cell) => trial.slope[cell] + curvature * value);
      const shrinkage = Math.max(0, 1 - penalty / norm(direction)) || 0;
      const next = direction.map((value) => (shrinkage * value) / curvature);
      const nextTrial = tryGroup(next);
      const fall = objective - nextTrial.loss - penalty * norm(next);
      if (!(fall >= 0) && curvature < SAFE_CURVATURE) {
        curvature = Math.min(4 * curvature, SAFE_CURVATURE);
        continue;
      }
      if (fall > 0) [group, trial, objective, curvature] = [next, nextTrial, objective - fall, nextTrial.curvature];
      step = fall > TOLERANCE ? step + 1 : MAX_STEPS;
    }
    const apply = (): number => {
      this.#shift(variable, this.#effects(variable, group, now));
      this.#groups.set(variable, group);
      return trial.curvature * norm(group.map((value, cell) => value - now[cell])) ** 2;
    };
    return { gain: absent.loss - objective, apply };
  }

  remove(parent: number): void {
    const variable = this.#variables[parent];
    const now = this.group(parent);
    this.#shift(
      variable,
      this.#effects(
        variable,
        now.map(() => 0),
        now,
      ),
    );
    this.#groups.delete(variable);
  }

  /** Refits the intercepts by iterative scaling, which never raises the loss. */
  endSweep(): void {
    if (this.#groups.size === 0) return;
    const { values, levels: classes } = this.#child;
    const [seen, expected] = [new Float64Array(classes), new Float64Array(classes)];
    for (let row = 0; row < values.length; row++) {
      const weight = this.#weights[row];
      seen[values[row]] += weight;
      for (let k = 0; k < classes; k++) expected[k] += weight * this.#probabilities[row * classes + k];
    }
    this.#shift(
      { values: new Uint8Array(values.length), levels: 1 },
      seen.map((count, k) => Math.log(count / expected[k])),
    );
  }

  value(): number {
    const { values, levels } = this.#child;
    return -sum(
      this.#weights.map((weight, row) => weight && weight * Math.log(this.#probabilities[row * levels + values[row]])),
    );
  }

  refit(parents: readonly number[]) {
    const known = this.#refits.get(parents.join());
    if (known) return known;
    const classes = this.#child.levels;
    const contexts = countContexts(
      this.#child,
      parents.map((parent) => this.#variables[parent]),
      this.#weights,
    );
    this.#budget.spend((this.#weights.length * (parents.length + 1)) / 20);
    const cells = contexts.counts
      .flatMap((counts, context) => range(classes).map((level) => ({ context, level, count: counts[level] })))
      .filter(({ count }) => count > 0);
    const predictors = contexts.parents.flatMap(({ values, levels }) => {
      const column = cells.map(({ context }) => values[context]);
      return range(levels)
        .map((level) => indicator(column, level))
        .filter(({ length }) => length > 0)
        .slice(1);
    });
    const problem = {
      predictors,
      outcome: Float64Array.from(cells, ({ level }) => level),
      weights: Float64Array.from(cells, ({ count }) => count),
      penalties: predictors.map(() => 1),
      spend: (steps: number) => this.#budget.spend(steps),
    };
    const { deviance } = softmaxRegression(problem, classes).solve(REFIT_PENALTY / this.#total, ROUGH);
    const fit = { logLikelihood: -deviance / 2, parameters: predictors.length * (classes - 1) };
    this.#refits.set(parents.join(), fit);
    return fit;
  }

  /** The root of each level's count. */
  #rootsOf(variable: Coded): Float64Array {
    const roots = this.#roots.get(variable) ?? countContexts(variable, [], this.#weights).counts[0].map(Math.sqrt);
    this.#roots.set(variable, roots);
    return roots;
  }

  /** What each class's linear predictor gains at each level when `group` replaces `now`. */
  #effects(variable: Coded, group: Float64Array, now: Float64Array): Float64Array {
    const roots = this.#rootsOf(variable);
    return group.map((value, cell) => (value - now[cell]) / (roots[Math.floor(cell / this.#child.levels)] || 1));
  }

  #shift({ values }: Coded, effects: Float64Array): void {
    const classes = this.#child.levels;
    const probabilities = this.#probabilities;
    const factors = effects.map(Math.exp);
    for (let row = 0; row < values.length; row++) {
      const [start, table] = [row * classes, values[row] * classes];
      let total = 0;
      for (let k = 0; k < classes; k++) total += probabilities[start + k] * factors[table + k];
      for (let k = 0; k < classes; k++) probabilities[start + k] *= factors[table + k] / total;
    }
    this.#budget.spend((values.length * classes) / 20);
  }

  #try(variable: Coded, effects?: Float64Array): Trial {
    const { values: outcomes, levels: classes } = this.#child;
    const { values, levels } = variable;
    const [weights, probabilities] = [this.#weights, this.#probabilities];
    const slope = new Float64Array(levels * classes);
    const variances = new Float64Array(levels * classes);
    const factors = effects?.map(Math.exp) ?? slope.map(() => 1);
    let loss = 0;
    for (let row = 0; row < weights.length; row++) {
      const weight = weights[row];
      if (weight === 0) continue;
      const start = row * classes;
      const table = values[row] * classes;
      let scale = 1;
      if (effects) {
        let total = 0;
        for (let k = 0; k < classes; k++) total += probabilities[start + k] * factors[table + k];
        loss += weight * (Math.log(total) - effects[table + outcomes[row]]);
        scale = 1 / total;
      }
      slope[table + outcomes[row]] += weight;
      for (let k = 0; k < classes; k++) {
        const probability = probabilities[start + k] * factors[table + k] * scale;
        slope[table + k] -= weight * probability;
        variances[table + k] += weight * probability * (1 - probability);
      }
    }
    this.#budget.spend((weights.length * (classes + (effects ? 4 : 0))) / 25);

    const roots = this.#rootsOf(variable);
    let curvature = 1e-4;
    for (let k = 0; k < classes; k++) {
      let mean = 0;
      for (let level = 0; level < levels; level++) mean += slope[level * classes + k] / this.#total;
      for (let level = 0, cell = k; level < levels; level++, cell += classes) {
        if (roots[level] === 0) continue;
        slope[cell] = slope[cell] / roots[level] - mean * roots[level];
        curvature = Math.max(curvature, (2 * variances[cell]) / roots[level] ** 2);
      }
    }
    return { loss, slope, curvature };
  }
}
