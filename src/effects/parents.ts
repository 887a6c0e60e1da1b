// Which parents the causes may have, when a graph leaves directions open.
import { ARROW, type Graph } from '../graph/graph.ts';

/** One set of parents for each cause, and how many of the graphs that were counted have it. */
export interface ParentChoice {
  parents: number[][];
  count: number;
}

export interface ParentChoices {
  choices: ParentChoice[];
  /** Whether the counts are numbers of DAGs. Otherwise some combinations of sets may be impossible. */
  countsDags: boolean;
  /** Whether there were too many choices to list. */
  isCut: boolean;
}

/** The most choices that are listed, and the most orientations that are counted in one component. */
export const MAX_CHOICES = 10_000;
/** Bounds the dead ends of a component that has few orientations or none. */
const MAX_ORIENTATION_STEPS = 50 * MAX_CHOICES;

/**
 * The parent sets of `node`, from its neighbours alone (Maathuis, Kalisch and Bühlmann 2009, Algorithm 3), the
 * smallest first. Past `MAX_CHOICES` sets, one more is listed to show the cut.
 */
function localParentSets(graph: Graph, node: number): number[][] {
  const parents = graph.parents(node);
  const siblings = graph.siblings(node);
  // New parents must be adjacent to all others, or they would make a collider that the graph lacks.
  const cliques: number[][] = [[]];
  for (const sibling of siblings) {
    if (!parents.every((parent) => graph.isAdjacent(parent, sibling))) continue;
    for (const clique of cliques.slice(0, MAX_CHOICES + 1 - cliques.length)) {
      if (clique.every((member) => graph.isAdjacent(member, sibling))) cliques.push([...clique, sibling]);
    }
  }
  // Tiers and required edges can direct an edge between siblings, which must not close a cycle (Fang and He 2020).
  const closesCycle = (clique: number[]): boolean =>
    siblings.some((child) => !clique.includes(child) && clique.some((parent) => graph.isDirected(child, parent)));
  const sets = cliques.filter((clique, index) => index === MAX_CHOICES || !closesCycle(clique));
  return sets.sort((a, b) => a.length - b.length).map((clique) => [...parents, ...clique]);
}

/** Every combination of the causes' local parent sets. For one cause this is local IDA. */
export function localChoices(graph: Graph, causes: readonly number[]): ParentChoices {
  const parts = causes.map((cause) => localPart(graph, cause));
  return { ...combine(graph, causes, parts), countsDags: false };
}

/**
 * The parent sets that the causes can have together, counted over the orientations of their undirected components
 * (Nandy, Maathuis and Richardson 2017, Algorithm 5.1). For one cause this is global IDA. A component with no valid
 * orientation, or too many, gives every combination of its local sets instead (§5.2).
 */
export function jointChoices(graph: Graph, causes: readonly number[]): ParentChoices {
  const parts: Part[] = [];
  const reached = new Set<number>();
  let countsDags = true;
  for (const cause of causes) {
    if (reached.has(cause)) continue;
    const component = new Set([cause]);
    for (const node of component) for (const sibling of graph.siblings(node)) component.add(sibling);
    const members = causes.filter((other) => component.has(other));
    for (const member of members) reached.add(member);
    const part = orientedPart(graph, [...component], members);
    countsDags &&= part !== undefined;
    parts.push(...(part ? [part] : members.map((member) => localPart(graph, member))));
  }
  return { ...combine(graph, causes, parts), countsDags };
}

/** Alternatives that can be chosen whatever the other parts choose, each as arrows `[parent, cause]`. */
type Part = { arrows: (readonly [number, number])[]; count: number }[];

function localPart(graph: Graph, cause: number): Part {
  return localParentSets(graph, cause).map((set) => ({ arrows: set.map((parent) => [parent, cause]), count: 1 }));
}

function orientedPart(graph: Graph, component: number[], causes: number[]): Part | undefined {
  // In this order each edge touches the earlier ones, so that a wrong direction fails at once.
  const edges = component.flatMap((node, index) =>
    component.slice(0, index).flatMap((earlier) => (graph.isUndirected(earlier, node) ? [[earlier, node]] : [])),
  );
  const parents = graph.nodes.map((_, node) => (component.includes(node) ? graph.parents(node) : []));
  const leadsTo = (from: number, to: number): boolean => {
    const ancestors = new Set([to]);
    for (const node of ancestors) for (const parent of parents[node]) ancestors.add(parent);
    return ancestors.has(from);
  };
  const found = new Map<string, Part[number]>();
  let orientations = 0;
  let steps = 0;
  const isOverLimit = (): boolean => orientations > MAX_CHOICES || steps > MAX_ORIENTATION_STEPS;
  const orient = (next: number): void => {
    if (next === edges.length) {
      const arrows = causes.flatMap((cause) => parents[cause].map((parent) => [parent, cause] as const));
      const key = arrows.join(' ');
      found.set(key, { arrows, count: (found.get(key)?.count ?? 0) + 1 });
      orientations++;
      return;
    }
    for (const [from, to] of [edges[next], edges[next].toReversed()]) {
      steps++;
      if (isOverLimit() || !parents[to].every((other) => graph.isAdjacent(other, from)) || leadsTo(to, from)) continue;
      parents[to].push(from);
      orient(next + 1);
      parents[to].pop();
    }
  };
  // The recursion is as deep as there are edges.
  if (edges.length <= 2000) orient(0);
  return orientations > 0 && !isOverLimit() ? [...found.values()] : undefined;
}

/** Where PC's tests disagreed on a direction (`<->`), both are taken as possible. */
function conflictParts(graph: Graph, causes: readonly number[]): Part[] {
  return causes.flatMap((cause, index) =>
    graph
      .neighbours(cause)
      .filter((other) => graph.mark(cause, other) === ARROW && graph.mark(other, cause) === ARROW)
      .filter((other) => !causes.slice(0, index).includes(other))
      .map(
        (other): Part => [
          { arrows: [[cause, other]], count: 1 },
          { arrows: [[other, cause]], count: 1 },
        ],
      ),
  );
}

function combine(graph: Graph, causes: readonly number[], parts: Part[]): Omit<ParentChoices, 'countsDags'> {
  let products: Part = [{ arrows: [], count: 1 }];
  let isCut = false;
  for (const part of [...parts, ...conflictParts(graph, causes)]) {
    isCut ||= products.length * part.length > MAX_CHOICES;
    products = products
      .slice(0, Math.ceil(MAX_CHOICES / part.length))
      .flatMap((left) =>
        part.map(({ arrows, count }) => ({ arrows: [...left.arrows, ...arrows], count: left.count * count })),
      );
  }
  const choices = products.slice(0, MAX_CHOICES).map(({ arrows, count }) => {
    const parents = causes.map((cause) => {
      const own = new Set(arrows.filter(([, child]) => child === cause).map(([parent]) => parent));
      return graph.byName.filter((node) => own.has(node));
    });
    return { parents, count };
  });
  return { choices, isCut };
}
