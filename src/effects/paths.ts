// Where an effect can travel.
import { ARROW, type Graph } from '../graph/graph.ts';

/**
 * `nodes` and all that they may drive within a record, or going `back`, all that may drive them, without passing
 * through `avoided`. In a PAG `<->` is a hidden cause and leads nowhere; elsewhere it is an open direction.
 */
export function reachable(
  graph: Graph,
  nodes: Iterable<number>,
  { back = false, isPag = false, avoided = [] as readonly number[] } = {},
): Set<number> {
  const mayDrive = (a: number, b: number): boolean =>
    graph.mark(b, a) !== ARROW || (!isPag && graph.mark(a, b) === ARROW);
  const found = new Set(nodes);
  for (const node of found) {
    for (const other of graph.neighbours(node)) {
      if (!avoided.includes(other) && (back ? mayDrive(other, node) : mayDrive(node, other))) found.add(other);
    }
  }
  return found;
}

/** The given fields and all that may drive them, at any lag. */
export function drivingFields(graph: Graph, fields: readonly string[]): Set<string> {
  const found = new Set(fields);
  const seen = new Set<number>();
  for (const field of found) {
    const node = graph.indexOf(field);
    if (node < 0 || seen.has(node)) continue;
    for (const driver of reachable(graph, [node], { back: true, avoided: [...seen] })) {
      seen.add(driver);
      found.add(graph.nodes[driver].field);
    }
  }
  return found;
}

/** Whether a path may lead from `cause`, with the given parents, to `outcome` as it is `lag` records later. */
export function hasPath(
  graph: Graph,
  cause: number,
  parents: readonly number[],
  outcome: number,
  lag: number,
): boolean {
  const fieldsOf = (nodes: Set<number>): Set<string> => new Set([...nodes].map((node) => graph.nodes[node].field));
  const reached = [fieldsOf(reachable(graph, [cause], { avoided: parents }))];
  for (let step = 1; step <= lag; step++) {
    const sources = graph.byName.filter((node) => {
      const past = graph.nodes[node];
      return past.lag > 0 && reached[step - past.lag]?.has(past.field);
    });
    const next = sources.flatMap((source) => graph.neighbours(source));
    reached.push(fieldsOf(reachable(graph, next)));
  }
  return reached[lag].has(graph.nodes[outcome].field);
}
