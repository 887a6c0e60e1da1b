// Scauda, Kuipers and Moffa 2025, §4.1: the effects of a root on every other field, from its lowest level to its highest.
import { effect } from '../../src/effects/effect.ts';
import { levelBounds, levelProbabilities } from '../../src/effects/latent.ts';
import type { Graph } from '../../src/graph/graph.ts';
import { toCpdag } from '../../src/graph/orientation.ts';
import { Random } from '../../src/stats/random.ts';
import { summarize } from '../../src/stats/summary.ts';
import { graphOf } from '../../test/support/graphs.ts';
import {
  covarianceOf,
  cutIntoLevels,
  randomDag,
  randomLinearModel,
  range,
  sampleLinear,
  standardize,
} from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';

const RUNS = Number(process.env.RUNS ?? 50);
const NODES = 16;

/** A DAG that is alone in its class. */
function identifiedDag(random: Random): number[][] {
  const dag = randomDag(random, NODES, { degree: 5 });
  const isAlone = toCpdag(graphOf(dag))
    .edges()
    .every(({ type }) => type === '-->');
  return isAlone ? dag : identifiedDag(random);
}

const shiftOf = (table: number[][]): number[] => table[table.length - 1].map((share, level) => share - table[0][level]);

export function run(): Figure[] {
  const random = new Random(1);
  const dag = identifiedDag(random);
  const model = standardize(randomLinearModel(random, dag, { weights: [0.4, 1], signed: true }));
  const bounds = dag.map(() => levelBounds(random.dirichlet(range(2 + random.integer(5)).map(() => 2))));
  const outcomes = range(NODES).slice(1);
  const truths = outcomes.flatMap((outcome) => {
    const levels = { cause: bounds[0], outcome: bounds[outcome] };
    return shiftOf(levelProbabilities(covarianceOf(model), { variable: 0, parents: [] }, outcome, levels));
  });

  const errors = (rows: number, graph?: Graph): { bias: number; rmse: number } => {
    const runs = range(RUNS).map(() => {
      const summary = summarize(cutIntoLevels(sampleLinear(random, model, rows), bounds));
      const estimates = outcomes.flatMap((node) => {
        const { possible, levels } = effect(summary, {
          cause: 'X1',
          outcome: model.names[node],
          method: 'ordinal',
          graph,
        });
        const shifts = possible.map(({ probabilities = [] }) => shiftOf(probabilities));
        // A level that no record has is estimated not to move.
        const places = range(bounds[node].length - 1).map((level) => levels?.outcome.indexOf(`v${level}`) ?? -1);
        return places.map((place) => mean(shifts.map((shift) => shift[place] ?? 0)));
      });
      return estimates.map((estimate, at) => estimate - truths[at]);
    });
    const bias = mean(truths.map((_, at) => Math.abs(mean(runs.map((each) => each[at])))));
    return { bias, rmse: Math.sqrt(mean(runs.flat().map((error) => error ** 2))) };
  };
  const [known, larger, learned] = [errors(500, graphOf(dag)), errors(5000, graphOf(dag)), errors(500)];
  return [
    { measure: 'mean size of the true effects', paper: '', ours: mean(truths.map(Math.abs)).toFixed(4) },
    {
      measure: 'known graph, n = 500: mean absolute bias',
      paper: 'mostly centred',
      ours: known.bias.toFixed(4),
      gate: { bound: 'under 0.02', holds: known.bias < 0.02 },
    },
    { measure: 'known graph, n = 500: RMSE', paper: '', ours: known.rmse.toFixed(4) },
    {
      measure: 'known graph, n = 5,000: RMSE',
      paper: '',
      ours: larger.rmse.toFixed(4),
      gate: { bound: 'under half of that', holds: larger.rmse < known.rmse / 2 },
    },
    { measure: 'learned graph, n = 500: mean absolute bias', paper: 'larger', ours: learned.bias.toFixed(4) },
    { measure: 'learned graph, n = 500: RMSE', paper: 'larger', ours: learned.rmse.toFixed(4) },
  ];
}
