// A mixed vector autoregression: each field by a lasso on the past of all (Haslbeck and Waldorp 2020; Carli 2021, §1.5).

import { addInto, sum } from '../../arrays.ts';
import { oneOf } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import { Knowledge } from '../../graph/knowledge.ts';
import type { Work } from '../../network/staging/work.ts';
import type { Random } from '../../stats/random.ts';
import { formatNumber } from '../../text.ts';
import type { Dataset } from '../dataset.ts';
import type { CommonFitOptions, FitMethod } from '../method.ts';
import { Design, type FieldRegression, MOST_LEVELS, type OutcomeFamily } from './design.ts';
import {
  describeEquations,
  type FieldModel,
  familyOf,
  modellingOrder,
  noiseDeviation,
  type RegressionOptions,
  SOLVER_STEP,
  spendingOn,
  toConditional,
} from './equations.ts';
import { penaltyPath } from './lasso.ts';
import { type Estimate, ROUGH } from './regression.ts';
import { selectEstimate } from './selection.ts';

export interface MvarOptions extends CommonFitOptions, RegressionOptions {
  /**
   * `mvar`: how lags are chosen. `ebic` (the default) fits them all together. `strongest` fits one at a time, and keeps
   * each field's best.
   */
  select?: 'ebic' | 'strongest';
  /** `mvar`: the γ of the extended BIC. 0 is the plain BIC, and more keeps fewer terms. Default 0.25. */
  ebic?: number;
  /** `mvar`: also links fields within a record, when both (`and`) or either (`or`) picks the other. Without lags, `and`. */
  sameTime?: 'and' | 'or';
}

/** Two fields and the mean size of the standardised coefficients that join them. */
type Weighted = [from: number, to: number, weight: number];

export interface MvarState {
  models: FieldModel[];
  arrows: Weighted[];
  links: Weighted[];
}

/** The penalties over which coefficients are averaged, and the least average that counts (Carli 2021, §2.5.2). */
const AVERAGED = penaltyPath(0.55, 100, 0.0001 / 0.55);
const LEAST_WEIGHT = 0.01;
/** Keeps a refit finite when the predictors separate the levels. */
const REFIT_PENALTY = 1e-5;

/** The weight of each field that has a coefficient. */
function weightsOf({ terms }: FieldRegression, coefficients: readonly Float64Array[]): Map<number, number> {
  const sizes = new Map<number, number[]>();
  for (const [index, { field }] of terms.entries()) {
    sizes.set(field, [...(sizes.get(field) ?? []), ...coefficients.map((row) => Math.abs(row[index]))]);
  }
  return new Map([...sizes].flatMap(([field, own]) => (sum(own) > 0 ? [[field, sum(own) / own.length]] : [])));
}

/** Each field's strongest lag, by one regression a lag whose coefficients are averaged over the penalties. */
function strongestLags(
  { fields }: Dataset,
  regress: (isCandidate: (field: number) => boolean) => FieldRegression,
  shouldStop: () => boolean,
): number[] {
  const best = new Map<string, { field: number; weight: number }>();
  for (const lag of Uint32Array.from(new Set(fields.map(({ lag }) => lag)))
    .sort()
    .filter((lag) => lag > 0)) {
    if (shouldStop()) break;
    const regression = regress((field) => fields[field].lag === lag);
    const mean: Float64Array[] = [];
    for (const lambda of AVERAGED) {
      if (shouldStop()) break;
      for (const [index, row] of regression.standardised(regression.solve(lambda, ROUGH)).entries()) {
        mean[index] = addInto(mean[index] ?? row.map(() => 0), row, 1 / AVERAGED.length);
      }
    }
    for (const [field, weight] of weightsOf(regression, mean)) {
      if (weight > (best.get(fields[field].field)?.weight ?? LEAST_WEIGHT))
        best.set(fields[field].field, { field, weight });
    }
  }
  return [...best.values()].map(({ field }) => field);
}

function fit(data: Dataset, options: MvarOptions, work: Work, random: Random) {
  const { fields } = data;
  const hasLags = fields.some(({ lag }) => lag > 0);
  const { ebic = 0.25, maxParents = Infinity, sameTime = hasLags ? undefined : 'and' } = options;
  const select = oneOf('way to select', options.select ?? 'ebic', ['ebic', 'strongest']);
  if (sameTime !== undefined) oneOf('rule for links', sameTime, ['and', 'or']);
  if (!(ebic >= 0 && ebic < Infinity))
    throw new BnstreamError('BAD_OPTION', `The γ of EBIC must be 0 or more, not "${ebic}"`);
  const knowledge = new Knowledge(fields, options);
  const design = new Design(data, spendingOn(work));
  const children = modellingOrder(knowledge);
  const families = new Map(children.map((child) => [child, familyOf(data, child, options)]));
  const passes = sameTime ? 2 : 1;
  const iterated = children.filter((child) => families.get(child) !== 'gaussian');
  const notes = design.fitWithin(work.remaining / SOLVER_STEP / passes, iterated, random);
  if (notes.length > 0) work.cut();
  if (!hasLags) notes.push('With no lags each field is modelled alone, and only the links are of use');
  const effortOf = (child: number): number => (iterated.includes(child) ? 20 * (fields[child].levels.length || 1) : 1);
  let effortLeft = passes * sum(children.map(effortOf));

  /** Gives a field's next search its share of the work that is left. */
  const nextShare = (child: number): (() => boolean) => {
    const floor = work.remaining * (1 - effortOf(child) / effortLeft);
    effortLeft -= effortOf(child);
    return () => work.remaining <= floor && !work.afford(Infinity);
  };
  const regressor = (child: number, family: OutcomeFamily) => (isCandidate: (field: number) => boolean) =>
    design.regression(
      child,
      family,
      (field) => knowledge.requires(field, child) || isCandidate(field),
      (field) => knowledge.requires(field, child),
    );
  const byEbic = (regression: FieldRegression, shouldStop: () => boolean): Estimate =>
    selectEstimate(regression, {
      price: Math.log(regression.count) + 2 * ebic * Math.log(regression.terms.length || 1),
      shouldStop,
    });

  const state: MvarState = { models: [], arrows: [], links: [] };
  const neighbours = new Map<number, Map<number, number>>();
  for (const [child, family] of families) {
    const regress = regressor(child, family);
    const isPast = (field: number): boolean => fields[field].lag > 0 && knowledge.allows(field, child);
    const settle = (regression: FieldRegression, estimate = regression.solve(REFIT_PENALTY, ROUGH)) => ({
      equations: regression.equations(estimate),
      weights: weightsOf(regression, regression.standardised(estimate)),
    });
    const refit = (chosen: readonly number[]) => settle(regress((field) => chosen.includes(field)));
    const search = () => {
      if (select === 'strongest')
        return refit(
          strongestLags(data, (isAtLag) => regress((field) => isPast(field) && isAtLag(field)), nextShare(child)),
        );
      const regression = regress(isPast);
      return settle(regression, byEbic(regression, nextShare(child)));
    };
    let found = search();
    if (found.weights.size > maxParents) {
      found = refit(
        [...found.weights]
          .sort((a, b) => b[1] - a[1])
          .slice(0, maxParents)
          .map(([field]) => field),
      );
    }
    const { equations, weights } = found;
    state.models.push({
      child,
      family,
      equations,
      ...(family === 'gaussian' && { deviation: noiseDeviation(data, child, equations[0]) }),
    });
    for (const [parent, weight] of weights) state.arrows.push([parent, child, weight]);
    if (!sameTime) continue;
    const regression = regress(
      (field) => isPast(field) || (fields[field].lag === 0 && knowledge.allowsEdge(field, child)),
    );
    neighbours.set(child, weightsOf(regression, regression.standardised(byEbic(regression, nextShare(child)))));
  }
  for (const [place, a] of children.entries()) {
    for (const b of sameTime ? children.slice(place + 1) : []) {
      const both = [neighbours.get(a)?.get(b) ?? 0, neighbours.get(b)?.get(a) ?? 0];
      if ((sameTime === 'and' ? Math.min(...both) : Math.max(...both)) > 0) state.links.push([a, b, sum(both) / 2]);
    }
  }

  const parameters = sum(
    state.models.map(({ family, equations }) => {
      const intercepts =
        family === 'gaussian' ? 2 : family === 'categorical' && equations.length > 1 ? equations.length - 1 : 1;
      return intercepts + sum(equations.map(({ terms }) => terms.length));
    }),
  );
  return { state, parameters, notes };
}

export const mvar: FitMethod<MvarState, MvarOptions> = {
  numbers: 'raw',
  maxLevels: MOST_LEVELS,
  fit,
  open: ({ models, arrows, links }, fields) => ({
    conditionals: models.map((model) => toConditional(model, fields)),
    describe: (limit) => [
      ...models.flatMap((model) => describeEquations(model, fields, limit)),
      ...links.map(
        ([a, b, weight]) =>
          `Within a record, ${fields[a].name} and ${fields[b].name} are linked, with weight ${formatNumber(weight)}`,
      ),
    ],
    edgeLabel: (parent, child) => arrows.find(([from, to]) => from === parent && to === child)?.[2].toPrecision(2),
    details: () => ({
      arrows: arrows.map(([from, to, weight]) => ({
        from: fields[from].field,
        to: fields[to].field,
        lag: fields[from].lag,
        weight,
      })),
      links: links.map(([from, to, weight]) => ({ from: fields[from].field, to: fields[to].field, weight })),
    }),
  }),
};
