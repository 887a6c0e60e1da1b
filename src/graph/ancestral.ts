// From a partial ancestral graph to one of the ancestral graphs that it stands for.
import { ARROW, CIRCLE, Graph, TAIL } from './graph.ts';
import { extendToDag } from './orientation.ts';

/**
 * A member of a PAG's class, in which `isSeparated` gives the independences that all members share (Zhang 2008,
 * Theorem 2). Undefined when the marks contradict each other, as they can after a wrong test.
 */
export function toAncestralGraph(pag: Graph): Graph | undefined {
  const graph = pag.clone();
  const open = new Graph(pag.nodes);
  for (const pair of pag.pairs()) {
    for (const [a, b] of [pair, pair.toReversed()]) {
      if (pag.mark(b, a) !== CIRCLE) continue;
      if (pag.mark(a, b) === CIRCLE) open.connect(a, b);
      else graph.setMark(b, a, pag.mark(a, b) === ARROW ? TAIL : ARROW);
    }
  }
  const directed = extendToDag(open);
  if (!directed) return undefined;
  for (const [a, b] of open.pairs()) graph.connect(a, b, directed.mark(b, a), directed.mark(a, b));
  // An arrowhead says that its node is no ancestor of the other end.
  const isAncestral = graph.byName.every((node) =>
    [...graph.descendants(node)].every((later) => later === node || graph.mark(later, node) !== ARROW),
  );
  return isAncestral ? graph : undefined;
}
