// Each transition's rate is log-linear in the other nodes' levels, which makes it a Poisson regression (Shpak 2022, eq. 5.2).

import { argMax, range, sum } from '../../arrays.ts';
import { FAMILIES } from '../../models/penalised/families.ts';
import { type Estimate, glmRegression, type LassoRegression } from '../../models/penalised/regression.ts';
import type { Budget } from '../budget.ts';
import type { Sojourn, Sojourns } from './paths.ts';

/** That each of some nodes has a level. */
export type Condition = readonly (readonly [node: number, level: number])[];

/** The rate of one node's jumps from one level to another. */
export interface Rate {
  node: number;
  from: number;
  to: number;
  /** The logarithm of the rate while no condition holds. */
  intercept: number;
  terms: { condition: Condition; coefficient: number }[];
}

export interface RateDesign {
  allows(parent: number, child: number): boolean;
  requires(parent: number, child: number): boolean;
  /** Whether pairs of other nodes get coefficients too (§5.5). */
  hasInteractions: boolean;
}

const holds = (condition: Condition, levels: readonly number[]): boolean =>
  condition.every(([node, level]) => levels[node] === level);

export function rateIn({ intercept, terms }: Rate, levels: readonly number[]): number {
  let logRate = intercept;
  for (const { condition, coefficient } of terms) if (holds(condition, levels)) logRate += coefficient;
  return Math.exp(logRate);
}

/** The conditions on which a node's rates may depend. Each other node's most lasting level is its baseline. */
function conditionsFor(
  child: number,
  baselines: readonly number[],
  sizes: readonly number[],
  design: RateDesign,
): Condition[] {
  const single = sizes.flatMap((size, node) =>
    design.allows(node, child)
      ? range(size)
          .filter((level) => level !== baselines[node])
          .map((level) => [node, level] as const)
      : [],
  );
  const pairs = design.hasInteractions
    ? single.flatMap((a) => single.filter((b) => a[0] < b[0]).map((b) => [a, b]))
    : [];
  return [...single.map((each) => [each]), ...pairs];
}

function rowsWhere(condition: Condition, states: readonly Sojourn[]): Int32Array {
  const rows = new Int32Array(states.length);
  let count = 0;
  for (let row = 0; row < states.length; row++) if (holds(condition, states[row].levels)) rows[count++] = row;
  return rows.slice(0, count);
}

/** Fits every transition that occurred. `choose` picks an estimate, given the regression, its time and its node. */
export function fitRates(
  sojourns: Sojourns,
  design: RateDesign,
  choose: (regression: LassoRegression, time: number, node: number) => Estimate,
  budget: Budget,
): Rate[] {
  const { sizes, offsets } = sojourns;
  const all = [...sojourns.states.values()];
  const byLevel = sizes.map((size, node) =>
    range(size).map((level) => all.filter(({ levels }) => levels[node] === level)),
  );
  const baselines = byLevel.map((groups) => argMax(groups.map((states) => sum(states.map(({ time }) => time)))));
  const rates: Rate[] = [];
  for (const [node, groups] of byLevel.entries()) {
    const conditions = conditionsFor(node, baselines, sizes, design);
    const penalties = conditions.map((condition) =>
      condition.length === 1 && design.requires(condition[0][0], node) ? 0 : 1,
    );
    for (const [from, states] of groups.entries()) {
      const isAffordable = budget.spend((states.length * conditions.length) / 10);
      const predictors = isAffordable ? conditions.map((condition) => rowsWhere(condition, states)) : [];
      const weights = Float64Array.from(states, ({ time }) => time);
      for (const to of range(sizes[node])) {
        const outcome = Float64Array.from(states, ({ time, jumps }) => jumps[offsets[node] + to] / time);
        if (sum(outcome) === 0) continue;
        const spend = (steps: number) => budget.spend(steps);
        const regression = glmRegression({
          family: FAMILIES.poisson,
          predictors,
          outcome,
          weights,
          penalties: isAffordable ? penalties : [],
          spend,
        });
        const { coefficients, intercepts } = choose(regression, sum(weights), node);
        const terms = [...coefficients[0]].flatMap((coefficient, term) =>
          coefficient === 0 ? [] : { condition: conditions[term], coefficient },
        );
        rates.push({ node, from, to, intercept: intercepts[0], terms });
      }
    }
  }
  return rates;
}
