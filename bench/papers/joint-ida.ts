// Nandy, Maathuis and Richardson 2017: the spread of RRC and MCD (Example 5), and their errors on random DAGs (§7.1).
import { pc } from '../../src/discovery/pc.ts';
import { type Effect, effect } from '../../src/effects/effect.ts';
import { toCpdag } from '../../src/graph/orientation.ts';
import { normalQuantile } from '../../src/stats/distributions.ts';
import { Random } from '../../src/stats/random.ts';
import { summarize } from '../../src/stats/summary.ts';
import { graphOf, populationOf } from '../../test/support/graphs.ts';
import {
  NANDY_EXAMPLE,
  randomDag,
  randomLinearModel,
  range,
  sampleLinear,
  standardize,
} from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';

const RUNS = 1000;
const METHODS = ['rrc', 'mcd'] as const;
const TRUTHS = [0.99, 0.4];
/** From 3,000 runs of an independent implementation. The paper shows only densities. */
const SPREADS = { rrc: [0.059, 0.045], mcd: [0.061, 0.032] };

function example(random: Random): Figure[] {
  const question = { cause: ['X1', 'X2'], outcome: 'X6', graph: graphOf(NANDY_EXAMPLE.parents) };
  const results = range(RUNS).map(() => {
    const summary = summarize(sampleLinear(random, NANDY_EXAMPLE, 1000));
    return METHODS.map((method) => effect(summary, { ...question, method }).byCause);
  });
  return METHODS.flatMap((method, kind) =>
    question.cause.flatMap((cause, at) => {
      const found = results.map((each) => each[kind][at]);
      const centre = mean(found.map(({ range }) => range[0]));
      const spread = Math.sqrt(mean(found.map(({ range }) => (range[0] - centre) ** 2)));
      const error = mean(found.map(({ range, interval = range }) => interval[1] - range[1])) / normalQuantile(0.975);
      const [bias, wanted] = [centre - TRUTHS[at], SPREADS[method][at]];
      const nearWanted = (measure: string, ours: number): Figure => ({
        measure: `${method} of ${cause}: ${measure}`,
        paper: String(wanted),
        ours: ours.toFixed(4),
        gate: { bound: 'within 10%', holds: Math.abs(ours / wanted - 1) <= 0.1 },
      });
      const gate = { bound: 'under 0.01', holds: Math.abs(bias) < 0.01 };
      return [
        { measure: `${method} of ${cause}: bias`, paper: '0', ours: bias.toFixed(4), gate },
        nearWanted('standard deviation', spread),
        nearWanted('standard error', error),
      ];
    }),
  );
}

/** For one model, the mean squared errors of minabs and aver: by true or learned graph, and by method. */
function errorsOf(random: Random): number[][][] {
  const dag = randomDag(random, 6, { degree: 3 });
  const model = standardize(randomLinearModel(random, dag, { weights: [0.2, 1.2], variances: [1, 2] }));
  const [first, second, ...others] = random.shuffle(range(6));
  const outcome = others.find((node) => !dag[first].includes(node) && !dag[second].includes(node));
  if (outcome === undefined) return errorsOf(random);
  const question = { cause: [model.names[first], model.names[second]], outcome: model.names[outcome] };
  const [cpdag, summary] = [toCpdag(graphOf(dag)), summarize(sampleLinear(random, model, 1000))];
  const summariesOf = ({ byCause }: Effect): number[][] => [
    byCause.map(({ least }) => least),
    // Where the learned graph has no DAGs to count, the middle of the range stands in for the mean.
    byCause.map((each) => each.mean ?? mean(each.range)),
  ];
  const truths = summariesOf(effect(populationOf(model), { ...question, graph: cpdag }));
  return [cpdag, pc(summary)].map((graph) =>
    METHODS.map((method) =>
      summariesOf(effect(summary, { ...question, graph, method })).map((values, at) =>
        mean(values.map((value, cause) => (value - truths[at][cause]) ** 2)),
      ),
    ),
  );
}

export function run(): Figure[] {
  const random = new Random(1);
  const spreads = example(random);
  const errors = range(RUNS).map(() => errorsOf(random));
  const figures = ['true', 'learned'].flatMap((graph, source) =>
    ['minabs', 'aver'].map((summary, at) => ({
      measure: `RMSE of ${summary} with the ${graph} graph, RRC and MCD`,
      paper: source === 0 ? 'alike' : 'alike, and larger',
      ours: METHODS.map((_, kind) => Math.sqrt(mean(errors.map((each) => each[source][kind][at]))).toFixed(3)).join(
        ', ',
      ),
    })),
  );
  return [...spreads, ...figures];
}
