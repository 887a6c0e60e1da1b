// From a skeleton to a pattern: colliders, Meek's rules, and the ways between a DAG and its equivalence class.
import { ARROW, type Graph } from './graph.ts';

export type Verdict = 'collider' | 'non-collider' | 'ambiguous';
/** Says what `middle` is on the path `a`, `middle`, `c`, whose ends are not adjacent. */
export type TripleJudge = (a: number, middle: number, c: number) => Verdict;

/** Every node's neighbours. Rules change marks and never adjacencies, so they ask once. */
export function adjacencyLists(graph: Graph): number[][] {
  return graph.nodes.map((_, node) => graph.neighbours(node));
}

/** Whether some two of the nodes are not adjacent and pass `accepts`. */
export function someApart(graph: Graph, nodes: readonly number[], accepts: (a: number, b: number) => boolean): boolean {
  for (let i = 0; i < nodes.length; i++) {
    for (let j = i + 1; j < nodes.length; j++) {
      if (!graph.isAdjacent(nodes[i], nodes[j]) && accepts(nodes[i], nodes[j])) return true;
    }
  }
  return false;
}

/**
 * Puts arrowheads on every unshielded collider. Two that disagree about an edge leave it `<->`, so their order does
 * not matter (Colombo and Maathuis 2014, §4.3). An arrow that the graph has already is known, and overrules a collider.
 */
export function orientColliders(graph: Graph, judge: TripleJudge): void {
  const known = graph.clone();
  for (const middle of graph.byName) {
    const ends = graph.neighbours(middle).filter((end) => !known.isDirected(middle, end));
    someApart(graph, ends, (a, c) => {
      const isOpen = graph.mark(a, middle) !== ARROW || graph.mark(c, middle) !== ARROW;
      if (isOpen && judge(a, middle, c) === 'collider') {
        graph.setMark(a, middle, ARROW);
        graph.setMark(c, middle, ARROW);
      }
      return false;
    });
  }
}

/**
 * Directs every undirected edge that Meek's (1995) rules decide. Each rule fires everywhere at once, and leaves `<->`
 * where it wants both directions. The fourth rule is only needed when some arrows come from knowledge.
 */
export function applyMeekRules(graph: Graph, options: { judge?: TripleJudge; hasKnowledge?: boolean } = {}): void {
  const { judge, hasKnowledge = true } = options;
  const around = adjacencyLists(graph);
  const isSure = (a: number, middle: number, c: number): boolean => judge?.(a, middle, c) !== 'ambiguous';
  const isApart = (a: number, b: number): boolean => a !== b && !graph.isAdjacent(a, b);
  const rules: ((a: number, b: number) => boolean)[] = [
    (a, b) => around[a].some((c) => graph.isDirected(c, a) && isApart(c, b) && isSure(c, a, b)),
    (a, b) => around[a].some((c) => graph.isDirected(a, c) && graph.isDirected(c, b)),
    (a, b) => {
      const between = around[a].filter((c) => graph.isUndirected(a, c) && graph.isDirected(c, b));
      return someApart(graph, between, (c, d) => isSure(c, a, d));
    },
    (a, b) =>
      hasKnowledge &&
      around[a].some(
        (d) =>
          graph.isDirected(d, b) &&
          around[a].some((c) => graph.isUndirected(a, c) && graph.isDirected(c, d) && isApart(c, b) && isSure(c, a, b)),
      ),
  ];

  let open = around.flatMap((others, a) => others.filter((b) => graph.isUndirected(a, b)).map((b) => [a, b]));
  for (let before = Infinity; open.length < before; ) {
    before = open.length;
    for (const rule of rules) {
      for (const [a, b] of open.filter(([a, b]) => rule(a, b))) graph.setMark(a, b, ARROW);
      open = open.filter(([a, b]) => graph.isUndirected(a, b));
    }
  }
}

/** The equivalence class of a DAG. Arrows for which `isKnown` holds stay, with all that follows from them. */
export function toCpdag(dag: Graph, isKnown?: (from: number, to: number) => boolean): Graph {
  const pattern = dag.clone();
  for (const child of dag.byName) {
    const parents = dag.parents(child);
    for (const parent of parents) {
      const isCollider = parents.some((other) => other !== parent && !dag.isAdjacent(other, parent));
      if (!isCollider && !isKnown?.(parent, child)) pattern.connect(parent, child);
    }
  }
  applyMeekRules(pattern);
  return pattern;
}

/**
 * Directs the undirected edges with no cycle and no new collider (Dor and Tarsi 1992), or gives undefined when that
 * cannot be done. With `force` there is always a DAG on the same skeleton: `<->` counts as undirected, and where the
 * pattern is at fault, colliders are added and arrows turned.
 */
export function extendToDag(pattern: Graph, options: { force: true }): Graph;
export function extendToDag(pattern: Graph, options?: { force?: boolean }): Graph | undefined;
export function extendToDag(pattern: Graph, { force = false } = {}): Graph | undefined {
  const dag = pattern.clone();
  const around = adjacencyLists(pattern).map((others) => new Set(others));
  const isChildless = (node: number): boolean => ![...around[node]].some((other) => pattern.isDirected(node, other));
  const mayBeLast = (node: number): boolean => {
    const others = [...around[node]];
    const isShielded = (a: number): boolean => others.every((b) => a === b || pattern.isAdjacent(a, b));
    return isChildless(node) && others.every((other) => pattern.isDirected(other, node) || isShielded(other));
  };
  const left = new Set(pattern.byName);
  // A node that cannot be last is asked again only after it has lost a neighbour.
  const candidates = new Set(left);
  while (left.size > 0) {
    let last: number | undefined;
    for (const node of candidates) {
      candidates.delete(node);
      if (!mayBeLast(node)) continue;
      last = node;
      break;
    }
    if (last === undefined && !force) return undefined;
    last ??= [...left].find(isChildless) ?? [...left][0];
    for (const other of around[last]) {
      dag.direct(other, last);
      around[other].delete(last);
      candidates.add(other);
    }
    left.delete(last);
  }
  return dag;
}

/**
 * The strongly connected components of the relation `successors`, each before those that it leads to (Tarjan 1972).
 * It keeps its own stack, since a chain of thousands of nodes would overflow the call stack.
 */
export function components(nodes: readonly number[], successors: (node: number) => readonly number[]): number[][] {
  const lowest = new Map<number, number>();
  const open: number[] = [];
  const found: number[][] = [];
  const enter = (node: number) => {
    lowest.set(node, open.length);
    return { node, place: open.push(node) - 1, rest: [...successors(node)] };
  };
  for (const root of nodes) {
    const path = lowest.has(root) ? [] : [enter(root)];
    while (path.length > 0) {
      const { node, place, rest } = path[path.length - 1];
      const next = rest.at(-1);
      if (next === undefined) {
        path.pop();
        if (lowest.get(node) !== place) continue;
        found.push(open.splice(place));
        for (const member of found[found.length - 1]) lowest.set(member, Infinity);
      } else if (lowest.has(next)) {
        lowest.set(node, Math.min(lowest.get(node) as number, lowest.get(next) as number));
        rest.pop();
      } else path.push(enter(next));
    }
  }
  return found.reverse();
}

/** Turns each arrow that lies on a cycle into `<->`, but for those that `isFixed` keeps. Returns how many it turned. */
export function breakCycles(graph: Graph, isFixed: (from: number, to: number) => boolean = () => false): number {
  let turned = 0;
  for (const component of components(graph.byName, (node) => graph.children(node))) {
    for (const from of component) {
      for (const to of component) {
        if (!graph.isDirected(from, to) || isFixed(from, to)) continue;
        graph.setMark(to, from, ARROW);
        turned++;
      }
    }
  }
  return turned;
}
