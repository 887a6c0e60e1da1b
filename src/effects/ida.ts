import type { Graph } from '../graph/graph.ts';
import type { Matrix } from '../stats/linear.ts';
import { adjustedEffect } from './estimators.ts';
import { localChoices } from './parents.ts';

/** Local IDA: the effect of `cause` on `outcome` for each possible parent set. Nodes are rows of `covariance`. */
export function localIda(
  covariance: Matrix,
  graph: Graph,
  cause: number,
  outcome: number,
): { parents: number[]; effect: number }[] {
  return localChoices(graph, [cause])
    .choices.map(({ parents: [parents] }) => ({
      parents,
      effect: adjustedEffect(covariance, { variable: cause, parents }, outcome),
    }))
    .filter(({ effect }) => !Number.isNaN(effect));
}
