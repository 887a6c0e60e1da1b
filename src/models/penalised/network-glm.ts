// A lasso GLM smoothed over a graph of records and a graph of predictors: its fit, tuning and tests (Sondhi 2019, ch. 3).

import { range, sum } from '../../arrays.ts';
import { normalCdf, normalQuantile } from '../../stats/distributions.ts';
import { dot } from '../../stats/linear.ts';
import { Glm, type GlmProblem } from './glm.ts';
import { lasso } from './lasso.ts';
import { type Link, PredictorSmoothing, RecordSmoothing } from './smoothing.ts';

export interface NetworkProblem extends GlmProblem {
  recordLinks: readonly Link[];
  predictorLinks: readonly Link[];
  /** How differences between linked predictors' coefficients are charged. */
  norm: 'l1' | 'l2';
  /** The δ that pulls the records' intercepts to zero. */
  ridge: number;
}

/** The penalties λ, γₙ and γₚ of eq. 3.1. */
export interface Tuning {
  lambda: number;
  records: number;
  predictors: number;
}

/** A debiased coefficient, with its 95% interval. */
export interface Inference {
  estimate: number;
  /** Absent when the other predictors determine this one. */
  interval?: [number, number];
  pValue: number;
}

export const FOLDS = 5;
const CYCLES = 3;
/** The share of the held-out deviance that a move must save. */
const LEAST_GAIN = 0.001;
/** Each penalty moves by its factor, at most this many times each way from where it starts. */
const REACH = 7;
const FACTORS: Tuning = { records: 4, lambda: 2, predictors: 4 };

/** Fits the model, starting from `glm`'s last fit. */
export function fitNetworkGlm(problem: NetworkProblem, tuning: Tuning, glm = new Glm(problem), tolerance = 1e-3): Glm {
  const { recordLinks, predictorLinks, ridge, norm } = problem;
  if (recordLinks.length > 0) glm.recordSmoothing = new RecordSmoothing(recordLinks, tuning.records, ridge);
  // From zero, the absolute penalty holds linked coefficients together so hard that they are slow to part.
  if (norm === 'l1' && !glm.predictorSmoothing) glm.solve(tuning.lambda, 0.1);
  glm.predictorSmoothing = new PredictorSmoothing(predictorLinks, tuning.predictors, norm);
  glm.solve(tuning.lambda, tolerance);
  return glm;
}

/**
 * Tunes one penalty at a time by cross-validation (§3.3.3), each for as long as the held-out loss falls. A held-out
 * record stays in the graph without weight, and so takes its intercept from its neighbours.
 */
export function tuneNetworkGlm(
  problem: NetworkProblem,
  foldOf: (row: number) => number,
  shouldStop: () => boolean,
): Tuning {
  const { family, outcome, weights, predictors, recordLinks, predictorLinks } = problem;
  const folds = range(FOLDS)
    .map((fold) => weights.map((weight, row) => (foldOf(row) === fold ? 0 : weight)))
    .filter((kept) => sum(kept) > 0)
    .map((kept) => ({ kept, glm: new Glm({ ...problem, weights: kept }) }));
  const leastLoss = dot(
    weights,
    outcome.map((value) => family.loss(family.link(value), value, value)),
  );
  const heldOutLoss = (tuning: Tuning): number => {
    let loss = -leastLoss;
    for (const { kept, glm } of folds) {
      if (shouldStop()) return Infinity;
      fitNetworkGlm(problem, tuning, glm, 0.02);
      for (const [row, linear] of glm.linear.entries()) {
        if (weights[row] > kept[row]) loss += weights[row] * family.loss(linear, outcome[row], family.mean(linear));
      }
    }
    return loss;
  };

  const information = sum(weights) * family.variance(dot(outcome, weights) / sum(weights));
  const start: Tuning = {
    lambda: Math.sqrt(information * Math.log(predictors.length + 1)) / 2,
    // A link for every 25 records' worth of information: on a chain, an average over some ten records.
    records: (25 * information) / Math.max(1, recordLinks.length),
    predictors: Math.sqrt(information) / 4,
  };
  const knobs = (['records', 'lambda', 'predictors'] as const).filter(
    (knob) => ({ records: recordLinks, lambda: predictors, predictors: predictorLinks })[knob].length > 0,
  );
  let best = { tuning: start, loss: heldOutLoss(start) };
  for (let cycle = 0, before = Infinity; cycle < CYCLES && best.loss < before; cycle++) {
    before = best.loss;
    for (const knob of knobs) {
      const entry = best;
      for (const factor of [FACTORS[knob], 1 / FACTORS[knob]]) {
        for (let isBetter = best === entry; isBetter; ) {
          const tuning = { ...best.tuning, [knob]: best.tuning[knob] * factor };
          const isInReach = Math.abs(Math.log(tuning[knob] / start[knob]) / Math.log(factor)) < REACH + 0.5;
          const loss = isInReach ? heldOutLoss(tuning) : Infinity;
          isBetter = loss < best.loss * (1 - LEAST_GAIN);
          if (isBetter) best = { tuning, loss };
        }
      }
    }
  }
  return best.tuning;
}

/**
 * Tests some coefficients by debiasing them (§3.4.2). Each row of M comes from a lasso of one predictor on the others
 * (van de Geer et al. 2014), which meets the thesis's constraint and needs no search for a feasible bound.
 */
export function debias(
  glm: Glm,
  { predictors, weights, spend }: GlmProblem,
  tested: readonly number[],
  dispersion = 1,
): Inference[] {
  const size = predictors.length;
  const count = sum(weights);
  const { information: joint, slopes: jointSlopes } = glm.partialled();
  // The intercept is not penalised, so it is taken out of the predictors exactly.
  const share = (a: number): number => (joint[size][size] > 1e-9 * count ? joint[a][size] / joint[size][size] : 0);
  const information = range(size).map((a) =>
    joint[a].slice(0, size).map((value, b) => value - share(a) * joint[b][size]),
  );
  const scales = information.map((row, a) => (row[a] > 1e-9 * count ? 1 / Math.sqrt(row[a]) : 0));
  const gram = information.map((row, a) => row.map((value, b) => value * scales[a] * scales[b]));
  const slopes = scales.map((scale, a) => scale * (jointSlopes[a] - share(a) * jointSlopes[size]));
  const lambda = count > 10 * size ? 1e-6 : Math.sqrt(Math.log(size) / count);
  return tested.map((index) => {
    const row = lasso({ gram, target: gram[index] }, lambda, {
      weights: scales.map((_, a) => (a === index ? Infinity : 1)),
    });
    row[index] = -1;
    const image = gram.map((other) => dot(other, row));
    spend?.((size * size) / 20);
    // What the others leave of the predictor. Without any, its coefficient cannot be told from theirs.
    const left = -image[index];
    if (!(left > 1e-5)) return { estimate: glm.beta[index], pValue: 1 };
    const estimate = glm.beta[index] - (scales[index] * dot(row, slopes)) / left;
    const error = (scales[index] * Math.sqrt(dispersion * Math.max(dot(row, image), 1e-12))) / left;
    const margin = normalQuantile(0.975) * error;
    return {
      estimate,
      interval: [estimate - margin, estimate + margin],
      pValue: 2 * normalCdf(-Math.abs(estimate) / error),
    };
  });
}
