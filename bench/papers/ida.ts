// Maathuis, Kalisch and Bühlmann 2009: the errors of local and global IDA (§6.1, setting 1), and their speed (Table 1).
import { pc } from '../../src/discovery/pc.ts';
import { quantile } from '../../src/effects/bootstrap.ts';
import { type Effect, effect } from '../../src/effects/effect.ts';
import { toCpdag } from '../../src/graph/orientation.ts';
import { Random } from '../../src/stats/random.ts';
import { summarize } from '../../src/stats/summary.ts';
import { graphOf, populationOf } from '../../test/support/graphs.ts';
import { randomDag, randomLinearModel, range, sampleLinear } from '../../test/support/simulate.ts';
import { timed } from '../measure.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';

const SIZES = [20, 2000];
const SUMMARIES = ['min', 'mean'];

function sizesOf({ possible }: Effect): number[] {
  const sizes = possible.flatMap(({ effect: [value], count }) => range(count).map(() => Math.abs(value)));
  return [Math.min(...sizes), mean(sizes)];
}

/** The squared errors of one model, by sample size, local or global, and summary. */
function errorsOf(random: Random): number[][][] {
  const model = randomLinearModel(random, randomDag(random, 10, { degree: 4 }), { weights: [1, 2] });
  const [cause, outcome] = random.shuffle([...model.names]);
  const graph = toCpdag(graphOf(model.parents));
  const truths = sizesOf(effect(populationOf(model), { cause, outcome, graph, global: true }));
  return SIZES.map((rows) => {
    const summary = summarize(sampleLinear(random, model, rows));
    const learned = pc(summary);
    return [false, true].map((global) =>
      sizesOf(effect(summary, { cause, outcome, graph: learned, global })).map((size, at) => (size - truths[at]) ** 2),
    );
  });
}

function speed(random: Random, covariates: number, paper: number): Figure {
  const times = range(10).map(() => {
    const model = randomLinearModel(random, randomDag(random, covariates + 1, { degree: 3 }), { weights: [1, 2] });
    const table = sampleLinear(random, model, 1000);
    const [outcome, ...causes] = random.shuffle([...model.names]);
    return timed(() => {
      const summary = summarize(table);
      const graph = pc(summary);
      return causes.map((cause) => effect(summary, { cause, outcome, graph }));
    }).milliseconds;
  });
  const seconds = mean(times) / 1000;
  return {
    measure: `seconds for PC and local IDA of ${covariates} covariates`,
    paper: String(paper),
    ours: seconds.toFixed(3),
    gate: { bound: 'below the paper', holds: seconds < paper },
  };
}

export function run(): Figure[] {
  const random = new Random(1);
  const errors = range(1000).map(() => errorsOf(random));
  const accuracy = SUMMARIES.flatMap((summary, at) =>
    ['local', 'global'].map((method, kind): Figure => {
      const [few, many] = SIZES.map((_, size) =>
        quantile(
          errors.map((each) => each[size][kind][at]),
          0.75,
        ),
      );
      return {
        measure: `${method}, upper quartile of the squared error of ${summary} |effect|, n = 20 and 2,000`,
        paper: 'falls',
        ours: `${few.toPrecision(2)}, ${many.toPrecision(2)}`,
        gate: { bound: 'falls', holds: many < few },
      };
    }),
  );
  return [...accuracy, speed(random, 9, 0.088), speed(random, 29, 0.5), speed(random, 99, 2.8)];
}
