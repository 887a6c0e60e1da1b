// Sondhi 2019, §3.5.1: logistic glm-funk with 200 records in five blocks and 300 features in thirty stars.

import { range, sum } from '../../src/arrays.ts';
import { FAMILIES } from '../../src/models/penalised/families.ts';
import {
  debias,
  FOLDS,
  fitNetworkGlm,
  type NetworkProblem,
  tuneNetworkGlm,
} from '../../src/models/penalised/network-glm.ts';
import { addScaled } from '../../src/models/penalised/predictor.ts';
import type { Link } from '../../src/models/penalised/smoothing.ts';
import { Random } from '../../src/stats/random.ts';
import type { Figure } from '../papers.ts';
import { meanOver } from './_sparse.ts';

const [FEATURES, DRIVERS, EFFECT] = [300, 20, 0.4];
const [ROWS, BLOCK] = [200, 40];
const family = FAMILIES.binomial;

function draw(random: Random, norm: 'l1' | 'l2' | 'none'): NetworkProblem {
  const predictors: Float64Array[] = [];
  for (const feature of range(FEATURES)) {
    const hub = predictors[feature - (feature % 10)];
    predictors.push(Float64Array.from(range(ROWS), (row) => random.normal(hub ? 0.35 * hub[row] : 0)));
  }
  const outcome = Float64Array.from(range(ROWS), (row) => {
    const driven = sum(range(DRIVERS).map((feature) => (feature < 10 ? EFFECT : -EFFECT) * predictors[feature][row]));
    return Number(random.uniform() < family.mean(random.normal(2 * Math.floor(row / BLOCK) - 4, 0.2) + driven));
  });
  const recordLinks = range(ROWS).flatMap((row) => range(row % BLOCK).map((back): Link => [row - back - 1, row, 1]));
  const predictorLinks = range(FEATURES).flatMap((leaf): Link[] => (leaf % 10 ? [[leaf - (leaf % 10), leaf, 1]] : []));
  return {
    family,
    predictors,
    outcome,
    weights: outcome.map(() => 1),
    penalties: predictors.map(() => 1),
    ridge: 0.01,
    ...(norm === 'none' ? { norm: 'l2', recordLinks: [], predictorLinks: [] } : { norm, recordLinks, predictorLinks }),
  };
}

/** Tunes on one data set, and measures on ten others. */
function measure(norm: 'l1' | 'l2' | 'none') {
  const foldOf = (row: number): number => row % FOLDS;
  const tuning = tuneNetworkGlm(draw(new Random(99), norm), foldOf, () => false);
  return meanOver(10, (random) => {
    const problem = draw(random, norm);
    const glm = fitNetworkGlm(problem, tuning);
    const rejected = debias(glm, problem, range(FEATURES)).map(({ pValue }) => Number(pValue < 0.05));
    const test = draw(random, 'none');
    // In a complete block, the intercept that a new record takes from its neighbours is their mean.
    const linear = test.outcome.map((_, row) => {
      const first = row - (row % BLOCK);
      return glm.beta[FEATURES] + sum(glm.baseline.subarray(first, first + BLOCK)) / BLOCK;
    });
    for (const [feature, predictor] of test.predictors.entries()) addScaled(linear, predictor, glm.beta[feature]);
    const losses = linear.map((value, row) => family.loss(value, test.outcome[row], family.mean(value)));
    return {
      power: sum(rejected.slice(0, DRIVERS)) / DRIVERS,
      error: sum(rejected.slice(DRIVERS)) / (FEATURES - DRIVERS),
      deviance: 2 * sum(losses),
    };
  });
}

export function run(): Figure[] {
  const plain = measure('none');
  return (['l2', 'l1'] as const).flatMap((norm): Figure[] => {
    const { power, error, deviance } = measure(norm);
    return [
      {
        measure: `${norm}: type I error`,
        paper: 'at most 0.05',
        ours: error.toFixed(3),
        gate: { bound: 'at most 0.05', holds: error <= 0.05 },
      },
      {
        measure: `${norm}: power`,
        paper: 'above the lasso',
        ours: power.toFixed(3),
        gate: { bound: `above the lasso's ${plain.power.toFixed(3)}`, holds: power > plain.power },
      },
      {
        measure: `${norm}: test deviance`,
        paper: 'below the lasso',
        ours: deviance.toFixed(1),
        gate: { bound: `below the lasso's ${plain.deviance.toFixed(1)}`, holds: deviance < plain.deviance },
      },
    ];
  });
}
