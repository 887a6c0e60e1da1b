// Draws of a record's unknown fields from a latent dependency forest (Chu, Jiang and Tu 2017, "Inference").

import { range } from '../../arrays.ts';
import { softMax } from '../../stats/log-space.ts';
import type { Random } from '../../stats/random.ts';
import { levelsAt } from '../contexts.ts';
import type { Row } from '../fields.ts';
import { atEachLevel } from '../inference.ts';
import type { Forest } from './forest.ts';

/** Draws `count` completions of a row, in which NaN marks the fields to draw. */
type Sampler = (forest: Forest, row: Row, count: number, random: Random) => Row[];

const BURN_IN = 100;
/** The most records that are listed to normalise a model or to sample from it exactly. */
const MAX_STATES = 4096;

const unknownFields = (row: Row): number[] => range(row.length).filter((field) => Number.isNaN(row[field]));

/** Every way to complete a row, or undefined when there are too many. */
export function allCompletions({ fields }: Pick<Forest, 'fields'>, row: Row): Row[] | undefined {
  const unknown = unknownFields(row);
  const sizes = unknown.map((field) => fields[field].levels.length);
  const states = sizes.reduce((product, size) => product * size, 1);
  if (states > MAX_STATES) return undefined;
  return range(states).map((state) => {
    const completed = row.slice();
    for (const [index, level] of levelsAt(state, sizes).entries()) completed[unknown[index]] = level;
    return completed;
  });
}

export function drawGivenRest(forest: Forest, row: Row, field: number, random: Random): number {
  const { length } = forest.fields[field].levels;
  return random.categorical(softMax(atEachLevel(row, field, length, (changed) => forest.logWeight(changed))));
}

/** Runs a chain whose `sweep` changes the state in place, from the fields' commonest levels. */
function runChain({ fields }: Forest, row: Row, count: number, sweep: (state: Row) => void): Row[] {
  const state = row.map((level, field) => (Number.isNaN(level) ? fields[field].typical : level));
  const draws = range(BURN_IN + count).map(() => {
    sweep(state);
    return state.slice();
  });
  return draws.slice(BURN_IN);
}

const gibbs: Sampler = (forest, row, count, random) =>
  runChain(forest, row, count, (state) => {
    for (const field of unknownFields(row)) state[field] = drawGivenRest(forest, state, field, random);
  });

/** The state also holds a forest. The paper leaves out the edges to the node's children, which biases the chain. */
const tree: Sampler = (forest, row, count, random) => {
  const { nodes, roots, fields } = forest;
  const parentOf = fields.map(() => -1);
  const isBelow = (field: number, top: number): boolean =>
    field === top || (field >= 0 && isBelow(parentOf[field], top));
  return runChain(forest, row, count, (state) => {
    for (const node of nodes) {
      const parents = [...roots, ...nodes.filter((other) => !isBelow(other, node))];
      const children = nodes.filter((other) => parentOf[other] === node);
      const levels = Number.isNaN(row[node]) ? range(fields[node].levels.length) : [row[node]];
      const weights = levels.flatMap((level) => {
        state[node] = level;
        const below = children.reduce(
          (product, child) => product * forest.edge(state, node, child),
          forest.stop(state, node),
        );
        return parents.map((parent) => forest.edge(state, parent, node) * below);
      });
      const drawn = random.categorical(weights);
      state[node] = levels[Math.floor(drawn / parents.length)];
      parentOf[node] = parents[drawn % parents.length];
    }
  });
};

/** Independent draws when the completions can be listed, and Gibbs sampling otherwise. */
const exact: Sampler = (forest, row, count, random) => {
  const rows = allCompletions(forest, row);
  if (!rows) return gibbs(forest, row, count, random);
  const probabilities = softMax(rows.map((completed) => forest.logWeight(completed)));
  return range(count).map(() => rows[random.categorical(probabilities)]);
};

export const SAMPLERS = { exact, gibbs, tree };
