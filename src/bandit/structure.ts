// Which parents each setting may have: the prior over graphs, and the choice between summing and sampling.

import { range } from '../arrays.ts';
import { pc } from '../discovery/pc.ts';
import { BnstreamError } from '../errors.ts';
import { takeRows } from '../records/columns.ts';
import { Random } from '../stats/random.ts';
import { summarize } from '../stats/summary.ts';
import type { Evidence } from './evidence.ts';
import { sampledPosterior } from './order-mcmc.ts';
import { exactPosterior, members, type NodePosterior, smallSubsets } from './parents.ts';
import type { RewardModel } from './reward-model.ts';

/** The exact sum triples with each variable. It takes some tens of milliseconds at this size. */
export const MAX_EXACT = 12;
/** Sets of variables are 32-bit masks. */
export const MAX_VARIABLES = 30;
const MAX_PARENTS = 3;
/**
 * Observed records often cannot tell a cause of a setting from its consequence. The prior then takes the field for a
 * cause, by these odds against each arrow from a setting or the reward into another field.
 */
const CONSEQUENCE_ODDS = 1 / 50;

/** The names of the variables that go with a setting or the reward, as many of the strongest as there is room for. */
export function relevantVariables({ variables, settings, reward }: Evidence, model: RewardModel): string[] {
  const alone = new Map([...settings, reward].map((node) => [node, model.logLikelihood(node, [])]));
  const gain = (node: number, parent: number): number =>
    model.logLikelihood(node, [parent]) - (alone.get(node) as number);
  return range(variables.length)
    .filter((node) => !alone.has(node))
    .map((node) => {
      const gains = [Math.max(...settings.map((setting) => gain(setting, node))), gain(reward, node)];
      // The past can matter only as a confounder, which goes with both.
      return { node, strength: variables[node].lag > 0 ? Math.min(...gains) : Math.max(...gains) };
    })
    .filter(({ strength }) => strength > 0)
    .sort((a, b) => b.strength - a.strength)
    .slice(0, MAX_VARIABLES - alone.size)
    .map(({ node }) => variables[node].name);
}

/** The posterior of each setting. */
export function learnStructure(
  evidence: Evidence,
  model: RewardModel,
  { structure, seed }: { structure?: 'exact' | 'mcmc'; seed?: number },
): NodePosterior[] {
  const { variables, settings, reward, knowledge } = evidence;
  const nodes = range(variables.length);
  const allowed = nodes.map((node) => maskOf(nodes.filter((parent) => knowledge.allows(parent, node))));
  const ends = maskOf([...settings, reward]);
  const logWeight = (node: number, parents: number): number =>
    model.logLikelihood(node, members(parents)) +
    (ends & (1 << node) ? 0 : members(parents & ends).length * Math.log(CONSEQUENCE_ODDS));

  if (structure === 'mcmc' || nodes.length > MAX_EXACT) {
    if (structure === 'exact') {
      throw new BnstreamError(
        'BAD_OPTION',
        `The exact posterior takes ${MAX_EXACT} fields, not ${nodes.length}: use mcmc`,
      );
    }
    const space = { allowed, neighbours: startingNeighbours(evidence), maxParents: MAX_PARENTS, logWeight };
    return sampledPosterior(space, settings, new Random(seed));
  }
  const families = nodes.map((node) =>
    smallSubsets(allowed[node], MAX_PARENTS).map((parents) => ({ parents, logWeight: logWeight(node, parents) })),
  );
  return exactPosterior(families, settings);
}

const maskOf = (nodes: readonly number[]): number => nodes.reduce((set, node) => set | (1 << node), 0);

/** A generous skeleton of the observed rows (Appendix B), or none when they are too few for it. */
function startingNeighbours({ columns, rows, weights, observed }: Evidence): number[] {
  try {
    const { graph } = pc(summarize(takeRows({ columns, rows, weights }, observed)), { alpha: 0.1, maxGiven: 1 });
    return columns.map((_, node) => maskOf(graph.neighbours(node)));
  } catch (error) {
    if (error instanceof BnstreamError && error.code === 'BAD_DATA') return columns.map(() => 0);
    throw error;
  }
}
