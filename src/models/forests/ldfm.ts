// Latent dependency forest models (Chu, Jiang and Tu 2017): no structure is chosen, since all forests are summed.

import { range, sum } from '../../arrays.ts';
import { oneOf, wholeNumber } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import type { Work } from '../../network/staging/work.ts';
import { logSumExp } from '../../stats/log-space.ts';
import type { Random } from '../../stats/random.ts';
import { percent } from '../../text.ts';
import { combine } from '../contexts.ts';
import { coded, type Dataset, rowAt } from '../dataset.ts';
import type { ModelField, Row } from '../fields.ts';
import type { CommonFitOptions, Distribution, Fit, FitMethod } from '../method.ts';
import { predecessors } from '../network-search.ts';
import { splitWeights } from '../splits.ts';
import { Forest, type ForestWeights, type WeightedRow } from './forest.ts';
import { fitMixture, mixtureConditional, type ParentMixture } from './ordered.ts';
import { allCompletions, drawGivenRest, SAMPLERS } from './samplers.ts';

export interface LdfmOptions extends CommonFitOptions {
  /**
   * `ldfm`: `all` sums over every forest, `stops` adds the stop weights of LDFM-S, and `ordered` lets a field depend
   * only on those before it. The default is `all` where that can be normalised, and `ordered` otherwise.
   */
  forests?: 'all' | 'stops' | 'ordered';
  /** `ldfm`: how unknown fields are drawn. The default, `exact`, turns to `gibbs` when they are too many. */
  sampler?: keyof typeof SAMPLERS;
  /** `ldfm`: what EM adds to each count. A negative number makes the weights sparse. Default 0.1. */
  smoothing?: number;
  /** `ldfm`: the most steps of EM. Default 100. */
  iterations?: number;
}

/** A field, and how often each other field, or the root as -1, is its parent. */
interface Dependencies {
  readonly child: number;
  readonly parts: readonly { parent: number; share: number }[];
}

export type LdfmState =
  | { mixtures: readonly ParentMixture[]; records: number }
  | {
      weights: ForestWeights;
      dependencies: readonly Dependencies[];
      sampler: keyof typeof SAMPLERS;
      logNormaliser?: number;
    };

type Training = { smoothing: number; iterations: number };

const MAX_NODES = 30;
const MAX_CHECKED_ROWS = 200;
const STEPS_PER_CHECK = 5;
/** An edge that fewer of the forests have is not shown. */
const LEAST_SHOWN = 0.05;

/** Every record that there can be, when they are few and no field is lagged. */
function allRecords(fields: readonly ModelField[]): Row[] | undefined {
  return fields.some(({ lag }) => lag > 0)
    ? undefined
    : allCompletions({ fields }, new Float64Array(fields.length).fill(Number.NaN));
}

const logPseudoLikelihood = (forest: Forest, row: Row): number =>
  sum(forest.nodes.map((node) => forest.logConditional(row, node)));

const totalOver = (rows: readonly WeightedRow[], score: (row: Row) => number): number =>
  sum(rows.map(({ row, weight }) => weight * score(row)));

function distinctRows(data: Dataset, random: Random): WeightedRow[] {
  const { values, levels } = combine(
    data.fields.map((_, field) => coded(data, field)),
    data.rows,
  );
  const groups = range(levels).map(() => ({ index: 0, weight: 0 }));
  for (let row = 0; row < data.rows; row++)
    groups[values[row]] = { index: row, weight: groups[values[row]].weight + data.weights[row] };
  return random.shuffle(groups).map(({ index, weight }) => ({ row: rowAt(data, index), weight }));
}

/** EM raises a weight that is not normalised, and can overshoot. It stops where held-out records are predicted best. */
function train(
  start: Forest,
  rows: WeightedRow[],
  { smoothing, iterations }: Training,
  checked: number,
  random: Random,
): Forest {
  const { kept, held } = splitWeights(
    Float64Array.from(rows, ({ weight }) => weight),
    0.1,
    random,
  );
  const weighted = (weights: Float64Array): WeightedRow[] =>
    rows.map(({ row }, index) => ({ row, weight: weights[index] }));
  const training = weighted(kept);
  const checks = weighted(held)
    .filter(({ weight }) => weight > 0)
    .slice(0, checked);
  let best = { forest: start, score: -Infinity, step: 0 };
  for (let step = 1, forest = start; step < iterations && step <= best.step + 3 * STEPS_PER_CHECK; step++) {
    forest = forest.step(training, smoothing);
    if (step % STEPS_PER_CHECK !== 0 && step < iterations - 1) continue;
    const score = totalOver(checks, (row) => logPseudoLikelihood(forest, row));
    if (score >= best.score) best = { forest, score, step };
  }
  return best.forest.step(rows, smoothing);
}

function fitForest(
  data: Dataset,
  options: LdfmOptions,
  training: Training,
  work: Work,
  random: Random,
): Fit<LdfmState> {
  const { fields, children } = data;
  if (children.length > MAX_NODES) {
    throw new BnstreamError(
      'BAD_OPTION',
      `All forests can be summed over ${MAX_NODES} fields, not ${children.length}: use the ordered ones`,
    );
  }
  const rowCost = children.length ** 3 + 10 * children.length * fields.length;
  const checkCost = (rowCost / 3) * sum(children.map((child) => fields[child].levels.length));
  const affordable = (cost: number): number => Math.max(20, Math.floor(work.remaining / 2 / cost));
  const distinct = distinctRows(data, random);
  const rows = distinct.slice(0, affordable(training.iterations * rowCost));
  if (rows.length < distinct.length) work.cut();
  const checked = Math.min(MAX_CHECKED_ROWS, affordable((training.iterations / STEPS_PER_CHECK) * checkCost));
  const forest = train(Forest.uniform(fields, options.forests === 'stops'), rows, training, checked, random);

  const shares = fields.map(() => new Float64Array(fields.length + 1));
  const total = totalOver(rows, () => 1);
  for (const { row, weight } of rows) {
    forest.visitEdges(row, (from, to, probability) => {
      shares[to][from + 1] += (weight * probability) / total;
    });
  }
  const dependencies = children.map((child) => ({
    child,
    parts: Array.from(shares[child], (share, index) => ({ parent: index - 1, share })),
  }));
  const records = allRecords(fields);
  const logNormaliser = records && logSumExp(records.map((row) => forest.logWeight(row)));
  const sampler = oneOf('sampler', options.sampler ?? 'exact', ['exact', 'gibbs', 'tree']);
  const state = { weights: forest.weights, dependencies, sampler, logNormaliser };
  const parameters = sum(forest.weights.map((row) => Math.max(0, row.filter((weight) => weight > 0).length - 1)));
  if (records) return { state, parameters };
  const scored = distinct.slice(0, affordable(checkCost));
  return {
    state,
    parameters,
    logLikelihood:
      (totalOver(scored, (row) => logPseudoLikelihood(forest, row)) * data.total) / totalOver(scored, () => 1),
    notes: ['The model cannot be normalised, so its scores are pseudo-likelihoods: of each field given all the others'],
  };
}

function describeDependencies(
  dependencies: readonly Dependencies[],
  fields: readonly ModelField[],
): Omit<Distribution, 'conditionals'> {
  const nameOf = (parent: number): string | null => fields[parent]?.name ?? null;
  return {
    describe: (limit) =>
      dependencies.flatMap(({ child, parts }) => [
        fields[child].name,
        ...parts
          .filter(({ share }) => share >= 0.005)
          .sort((a, b) => b.share - a.share)
          .slice(0, limit)
          .map(
            ({ parent, share }) =>
              `  ${parent < 0 ? 'stands alone' : `follows ${nameOf(parent)}`} in ${percent(share)} of the records`,
          ),
      ]),
    edgeLabel(parent, child) {
      const part = dependencies.find((own) => own.child === child)?.parts.find((own) => own.parent === parent);
      return part && percent(part.share);
    },
    details: () => ({
      dependencies: dependencies.flatMap(({ child, parts }) =>
        parts
          .filter(({ share }) => share > 0)
          .map(({ parent, share }) => ({ from: nameOf(parent), to: nameOf(child), share })),
      ),
    }),
  };
}

export const ldfm: FitMethod<LdfmState, LdfmOptions> = {
  numbers: 'binned',
  maxLevels: 32,
  fit(data, options, work, random) {
    const { smoothing = 0.1, iterations = 100 } = options;
    if (!Number.isFinite(smoothing))
      throw new BnstreamError('BAD_OPTION', `The smoothing must be a number, not "${smoothing}"`);
    const training = { smoothing, iterations: wholeNumber('number of iterations', iterations, 1) };
    const { children, fields } = data;
    const byDefault = children.length <= MAX_NODES && allRecords(fields) ? 'all' : 'ordered';
    if (oneOf('kind of forest', options.forests ?? byDefault, ['all', 'stops', 'ordered']) !== 'ordered') {
      return fitForest(data, options, training, work, random);
    }
    const mixtures = children.map((child, position) =>
      fitMixture(data, child, predecessors(data, children, position), training, work.share(children.length - position)),
    );
    const parts = mixtures.flatMap((mixture) => mixture.parts);
    return {
      state: { mixtures, records: data.total },
      parameters: sum(parts.map(({ table }) => table.length * (table[0].length - 1) + 1)) - mixtures.length,
      notes: options.forests
        ? []
        : ['A sum over all forests could not be normalised, so each field follows only those before it'],
    };
  },
  open(state, fields) {
    if ('mixtures' in state) {
      const conditionals = state.mixtures.map((mixture) => mixtureConditional(mixture, fields, state.records));
      return { conditionals, ...describeDependencies(state.mixtures, fields) };
    }
    const { dependencies, logNormaliser, sampler } = state;
    const forest = new Forest(fields, state.weights);
    return {
      ...describeDependencies(dependencies, fields),
      conditionals: dependencies.map(({ child, parts }) => ({
        child,
        parents: parts.filter(({ parent, share }) => parent >= 0 && share >= LEAST_SHOWN).map(({ parent }) => parent),
        logProbability: (row) => forest.logConditional(row, child),
        draw: (row, random) => drawGivenRest(forest, row, child, random),
      })),
      joint: {
        logProbability: (row) =>
          logNormaliser === undefined ? logPseudoLikelihood(forest, row) : forest.logWeight(row) - logNormaliser,
        complete: (row, count, random) => SAMPLERS[sampler](forest, row, count, random),
      },
    };
  },
};
