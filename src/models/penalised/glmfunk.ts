// The drivers of a field under a moving baseline: glm-funk (Sondhi 2019, ch. 3) on a stream. Consecutive records of an
// entity are linked, and so are consecutive lags of a field.

import { range, sum } from '../../arrays.ts';
import { oneOf } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import { Knowledge } from '../../graph/knowledge.ts';
import type { Work } from '../../network/staging/work.ts';
import { Random } from '../../stats/random.ts';
import { formatNumber } from '../../text.ts';
import { type Dataset, fieldIndex, rowAt } from '../dataset.ts';
import type { ModelField } from '../fields.ts';
import type { CommonFitOptions, FitMethod } from '../method.ts';
import { Design, MOST_LEVELS, scaleOf, selectRows, spreadOf, type Term, toEquation } from './design.ts';
import {
  describeEquations,
  type FieldModel,
  familyOf,
  modellingOrder,
  type RegressionOptions,
  spendingOn,
  termName,
  toConditional,
} from './equations.ts';
import { FAMILIES } from './families.ts';
import {
  debias,
  FOLDS,
  fitNetworkGlm,
  type Inference,
  type NetworkProblem,
  type Tuning,
  tuneNetworkGlm,
} from './network-glm.ts';
import type { Link } from './smoothing.ts';

export interface GlmfunkOptions extends CommonFitOptions, RegressionOptions {
  /** `glmfunk`: whether linked coefficients are pulled near each other (`l2`, the default) or made equal (`l1`). */
  fuse?: 'l1' | 'l2';
  /** `glmfunk`: pairs of numeric fields that should have like effects, in standard deviations. */
  alike?: readonly (readonly [string, string])[];
}

/** Its equation's intercept is the baseline at the end of the records, which is the forecast for the next ones. */
export interface DriftingModel extends FieldModel {
  tuning: Tuning;
  /** The lowest and highest baseline. */
  baseline: [number, number];
  tests: (Inference & Pick<Term, 'field' | 'level'>)[];
}

/** The thesis's δ would flatten a slow drift, since on a long chain it acts with a large γₙ. */
const RIDGE = 1e-6;
/** The penalties are tuned on the last this many rows. */
const TUNING_ROWS = 2000;
const FEWEST_RECORDS = 20;
const LEVEL = 0.05;

/** The rows entity by entity, which keeps the links next to the diagonal. */
function byEntity(data: Dataset): Dataset {
  const { entities } = data;
  if (!entities) return data;
  const order = range(data.rows).sort((a, b) => Number(entities[a] > entities[b]) - Number(entities[a] < entities[b]));
  return selectRows(data, order);
}

function predictorLinks(
  terms: readonly Term[],
  fields: readonly ModelField[],
  alike: GlmfunkOptions['alike'] = [],
): Link[] {
  const keyOf = (name: string, lag: number, level?: string) => JSON.stringify([name, lag, level]);
  const described = terms.map(({ field, level }) => ({ ...fields[field], level: fields[field].levels[level ?? -1] }));
  const places = new Map(described.map(({ field, lag, level }, place) => [keyOf(field, lag, level), place]));
  return described.flatMap(({ field, lag, level }, place) =>
    [
      keyOf(field, lag + 1, level),
      ...alike.filter(([first]) => first === field).map(([, to]) => keyOf(to, lag, level)),
    ].flatMap((key): Link[] => {
      const other = places.get(key) ?? place;
      return other === place ? [] : [[place, other, 1]];
    }),
  );
}

function lastRows(problem: NetworkProblem, count: number): NetworkProblem {
  const first = Math.max(0, problem.outcome.length - count);
  return {
    ...problem,
    predictors: problem.predictors.map((predictor) =>
      predictor instanceof Float64Array
        ? predictor.subarray(first)
        : predictor.filter((row) => row >= first).map((row) => row - first),
    ),
    outcome: problem.outcome.subarray(first),
    weights: problem.weights.subarray(first),
    recordLinks: problem.recordLinks
      .filter(([a]) => a >= first)
      .map(([a, b, weight]) => [a - first, b - first, weight]),
  };
}

function tune(problem: NetworkProblem, shouldStop: () => boolean): Tuning {
  const last = lastRows(problem, TUNING_ROWS);
  const part = sum(last.weights) >= FEWEST_RECORDS ? last : problem;
  // Short runs: a lone record would lean on its neighbours' noise, and across a long run the baseline is lost.
  const run = Math.min(5, Math.ceil(part.outcome.length / 50));
  const { lambda, records, predictors } = tuneNetworkGlm(part, (row) => Math.floor(row / run) % FOLDS, shouldStop);
  const growth = Math.sqrt(sum(problem.weights) / sum(part.weights));
  return { lambda: lambda * growth, records, predictors: predictors * growth };
}

function fitField(
  data: Dataset,
  child: number,
  terms: readonly Term[],
  knowledge: Knowledge,
  options: GlmfunkOptions,
  work: Work,
) {
  const { fields, entities, rows } = data;
  const weights = data.weightsOf[child];
  const family = familyOf(data, child, options);
  const spread = family === 'gaussian' ? spreadOf(data.columns[child], weights) : { mean: 0, deviation: 1 };
  const unit = spread.deviation || 1;
  const problem: NetworkProblem = {
    family: FAMILIES[family === 'categorical' ? 'binomial' : family],
    predictors: terms.map(({ predictor }) => predictor),
    outcome: data.columns[child].map((value) => (value - spread.mean) / unit),
    weights,
    penalties: terms.map((term) => (knowledge.requires(term.field, child) ? 0 : scaleOf(term))),
    spend: spendingOn(work),
    recordLinks: range(rows - 1).flatMap((row): Link[] =>
      entities?.[row] === entities?.[row + 1] ? [[row, row + 1, 1]] : [],
    ),
    predictorLinks: predictorLinks(terms, fields, options.alike),
    norm: oneOf('way to fuse', options.fuse ?? 'l2', ['l1', 'l2']),
    ridge: RIDGE,
  };
  const tuning = tune(problem, () => !work.afford(1));
  const glm = fitNetworkGlm(problem, tuning);
  const coefficients = glm.beta.slice(0, terms.length);
  const chosen = range(terms.length).filter((term) => coefficients[term] !== 0);
  const parameters = chosen.length + Math.max(1, glm.baselineFreedom(new Random(options.seed)));
  const total = sum(weights);
  const dispersion = family === 'gaussian' ? Math.max((2 * glm.loss) / Math.max(1, total - parameters), 1e-12) : 1;

  const tests = debias(glm, problem, chosen, dispersion).map(({ estimate, interval, pValue }, index) => {
    const { field, level, deviation } = terms[chosen[index]];
    const scale = level === undefined ? unit / deviation : unit;
    return {
      field,
      level,
      estimate: estimate * scale,
      interval: interval && ([interval[0] * scale, interval[1] * scale] as [number, number]),
      pValue,
    };
  });
  const equation = toEquation(
    terms,
    coefficients.map((value) => value * unit),
    spread.mean + unit * glm.beta[terms.length],
  );
  const baselines = glm.baseline.map((own) => equation.intercept + unit * own);
  const deviation = family === 'gaussian' ? unit * Math.sqrt(dispersion) : undefined;
  const withIntercept = (intercept: number): FieldModel => ({
    child,
    family,
    equations: [{ ...equation, intercept }],
    deviation,
  });
  const logLikelihood = sum(
    weights.map(
      (weight, row) =>
        weight && weight * toConditional(withIntercept(baselines[row]), fields).logProbability(rowAt(data, row)),
    ),
  );
  const latest = baselines.filter((_, row) => row === rows - 1 || entities?.[row] !== entities?.[row + 1]);
  const sorted = baselines.toSorted();
  const model: DriftingModel = {
    ...withIntercept(sum(latest) / latest.length),
    tuning,
    baseline: [sorted[0], sorted[rows - 1]],
    tests,
  };
  return { model, logLikelihood, parameters: parameters + Number(family === 'gaussian') };
}

function fit(unsorted: Dataset, options: GlmfunkOptions, work: Work) {
  const data = byEntity(unsorted);
  const { fields } = data;
  const knowledge = new Knowledge(fields, options);
  for (const name of options.alike?.flat() ?? []) fieldIndex(fields, name);
  if (data.total < FEWEST_RECORDS) {
    throw new BnstreamError(
      'BAD_DATA',
      `Too few records to tune glmfunk: ${Math.floor(data.total)}, and it takes ${FEWEST_RECORDS}`,
    );
  }
  const target = options.target === undefined ? undefined : fieldIndex(fields, options.target);
  const order = modellingOrder(knowledge);
  const children = (target === undefined ? order : [target]).filter((child) =>
    [0, 2].includes(fields[child].levels.length),
  );
  if (children.length === 0) {
    const { name, levels } = fields[target ?? order[0]];
    throw new BnstreamError(
      'BAD_DATA',
      `The method glmfunk explains numbers and categories of two values, and "${name}" has ${levels.length}: use the method mvar or pcart`,
    );
  }
  const { terms } = new Design(data, spendingOn(work));
  const fits = children.map((child, index) => {
    const later = children.slice(index);
    const own = terms.filter(({ field }) => !later.includes(field) && knowledge.allows(field, child));
    return fitField(data, child, own, knowledge, options, work.share(children.length - index));
  });
  return {
    state: fits.map(({ model }) => model),
    parameters: Math.round(sum(fits.map(({ parameters }) => parameters))),
    logLikelihood: sum(fits.map(({ logLikelihood }) => logLikelihood)),
    notes:
      target === undefined
        ? [
            'Each field is explained by the past and by those before it by name: --predict explains one by all the others',
          ]
        : [],
  };
}

function describe(model: DriftingModel, fields: readonly ModelField[], limit: number): string[] {
  const [lowest, highest] = model.baseline.map(formatNumber);
  const drivers = model.tests.filter(({ pValue }) => pValue < LEVEL).sort((a, b) => a.pValue - b.pValue);
  return [
    ...describeEquations(model, fields, limit),
    `  The baseline, last as above, moved between ${lowest} and ${highest}`,
    ...drivers.slice(0, limit).map((test) => {
      const p = test.pValue < 1e-6 ? '< 1e-6' : `= ${test.pValue.toPrecision(2)}`;
      return `  ${termName(test, fields)}: ${formatNumber(test.estimate)}, 95% interval ${test.interval?.map(formatNumber).join(' to ')}, p ${p}`;
    }),
  ];
}

export const glmfunk: FitMethod<DriftingModel[], GlmfunkOptions> = {
  numbers: 'raw',
  maxLevels: MOST_LEVELS,
  modelsTrends: true,
  fit,
  open: (models, fields) => ({
    conditionals: models.map((model) => toConditional(model, fields)),
    describe: (limit) => models.flatMap((model) => describe(model, fields, limit)),
    details: () => ({
      outcomes: models.map(({ child, tuning, baseline, tests }) => ({
        field: fields[child].name,
        tuning,
        baseline,
        drivers: tests.map(({ field, level, ...test }) => ({
          field: fields[field].name,
          value: fields[field].levels[level ?? -1],
          ...test,
        })),
      })),
    }),
  }),
};
