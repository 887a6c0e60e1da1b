// Adjustment when common causes may be hidden: the criterion of Perković, Textor, Kalisch and Maathuis (2018).
import { BnstreamError } from '../errors.ts';
import { toAncestralGraph } from '../graph/ancestral.ts';
import { ARROW, type Graph } from '../graph/graph.ts';
import { isSeparated } from '../graph/separation.ts';
import { quote } from '../text.ts';
import { reachable } from './paths.ts';

/**
 * The nodes to adjust for in a PAG, or undefined when the cause cannot drive the outcome at all. It throws, with the
 * reason, when no set of the fields gives the effect.
 */
export function adjustmentInPag(pag: Graph, cause: number, outcome: number): number[] | undefined {
  const name = (node: number): string => quote(pag.nodes[node].name);
  const refuse = (reason: string): never => {
    const fix = 'log the missing cause, or assume that there is none and use a graph from pc or ges';
    const effect = `The effect of ${name(cause)} on ${name(outcome)} cannot be told from this graph`;
    throw new BnstreamError('BAD_DATA', `${effect}, since ${reason}: ${fix}`);
  };
  const driven = reachable(pag, [cause], { isPag: true });
  if (!driven.has(outcome)) return undefined;
  const onPaths = [...reachable(pag, [outcome], { isPag: true, back: true, avoided: [cause] })].filter((node) =>
    driven.has(node),
  );
  const firstSteps = pag.neighbours(cause).filter((next) => onPaths.includes(next) && pag.mark(next, cause) !== ARROW);
  const doubtful = firstSteps.find((next) => !isVisible(pag, cause, next));
  if (doubtful !== undefined) refuse(`a hidden cause may join ${name(cause)} and ${name(doubtful)}`);

  const forbidden = reachable(pag, onPaths, { isPag: true }).add(cause);
  const drivers = reachable(pag, [cause, outcome], { isPag: true, back: true });
  // Edges within the past are not searched, so all of the past that takes part is held fixed.
  const isPast = (node: number): boolean => pag.nodes[node].lag > 0 && pag.neighbours(node).length > 0;
  const adjustment = pag.byName.filter((node) => (drivers.has(node) || isPast(node)) && !forbidden.has(node));
  const backDoors = toAncestralGraph(pag) ?? refuse('its marks contradict each other');
  for (const next of firstSteps) backDoors.remove(cause, next);
  if (!isSeparated(backDoors, cause, outcome, adjustment)) refuse('no fields block the paths through hidden causes');
  return adjustment;
}

/** Whether `from --> to` is an edge that no hidden cause can share (Zhang 2008): something apart from `to` points in. */
function isVisible(pag: Graph, from: number, to: number): boolean {
  if (!pag.isDirected(from, to)) return false;
  const colliders = new Set([from]);
  for (const node of colliders) {
    for (const other of pag.neighbours(node)) {
      if (other === to || pag.mark(other, node) !== ARROW) continue;
      if (!pag.isAdjacent(other, to)) return true;
      if (pag.mark(node, other) === ARROW && pag.isDirected(other, to)) colliders.add(other);
    }
  }
  return false;
}
