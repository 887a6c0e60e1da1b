import { BnstreamError } from '../errors.ts';

export const NONE = 0;
export const TAIL = 1;
export const ARROW = 2;
export const CIRCLE = 3;
/** What stands at one end of an edge. A circle is an end that the data leave open. */
export type Mark = typeof NONE | typeof TAIL | typeof ARROW | typeof CIRCLE;

/** The mark at `from`, a dash, and the mark at `to`. */
export type EdgeType = '-->' | '---' | '<->' | 'o->' | 'o-o' | '--o';

/** An edge between two fields. `from` lies `lag` records before `to`. */
export interface Edge {
  from: string;
  to: string;
  type: EdgeType;
  lag: number;
}

/** One field at one lag. The variables of a summary are such nodes. */
export interface GraphNode {
  readonly name: string;
  readonly field: string;
  readonly lag: number;
}

const ENDS = new Map<EdgeType, readonly [Mark, Mark]>([
  ['-->', [TAIL, ARROW]],
  ['---', [TAIL, TAIL]],
  ['<->', [ARROW, ARROW]],
  ['o->', [CIRCLE, ARROW]],
  ['o-o', [CIRCLE, CIRCLE]],
  ['--o', [TAIL, CIRCLE]],
]);

/** A number for each pair of nodes, whichever comes first. Those of n nodes lie below n(n + 1)/2. */
export function pairKey(a: number, b: number): number {
  return a > b ? (a * (a + 1)) / 2 + b : (b * (b + 1)) / 2 + a;
}

/** The positions of the nodes, sorted by name. Searches go by this order, so that column order cannot matter. */
export function orderByName(nodes: readonly { readonly name: string }[]): number[] {
  return nodes
    .map((_, node) => node)
    .sort((a, b) => Number(nodes[a].name > nodes[b].name) - Number(nodes[a].name < nodes[b].name));
}

/**
 * Named nodes, and edges with a mark at each end: a DAG, a CPDAG, a PAG or a skeleton.
 * Methods take a node's position in `nodes`, and list nodes in the order of their names.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Graph } from 'bnstream/causal';
 *
 * const graph = Graph.fromEdges(['load', 'latency'], [{ from: 'load', to: 'latency', type: '-->' }]);
 * assert.deepEqual(graph.parents(1), [0]);
 * assert.deepEqual(graph.edges(), [{ from: 'load', to: 'latency', type: '-->', lag: 0 }]);
 * ```
 */
export class Graph {
  readonly nodes: readonly GraphNode[];
  readonly size: number;
  /** Every node, in the order of the names. */
  readonly byName: readonly number[];
  /** Row a, column b: the mark at b on the edge between a and b. */
  readonly #marks: Uint8Array;
  /** Each node's neighbours, listed when first asked for, so that walking a sparse graph does not scan its rows. */
  #lists: (readonly number[] | undefined)[];

  /** A graph with no edges. A plain name stands for that field in the present record. */
  constructor(nodes: readonly (string | GraphNode)[]) {
    this.nodes = nodes.map((node) => (typeof node === 'string' ? { name: node, field: node, lag: 0 } : node));
    this.size = nodes.length;
    this.byName = orderByName(this.nodes);
    this.#marks = new Uint8Array(this.size * this.size);
    this.#lists = this.nodes.map(() => []);
  }

  /** The reverse of `edges()`. An edge with no type is an arrow, and one with no lag lies within a record. */
  static fromEdges(
    nodes: readonly (string | GraphNode)[],
    edges: readonly { from: string; to: string; type?: string; lag?: number }[],
  ): Graph {
    const graph = new Graph(nodes);
    const find = (field: string, lag: number): number => {
      const node = graph.indexOf(field, lag);
      if (node >= 0) return node;
      const where = lag === 0 ? '' : ` at lag ${lag}`;
      throw new BnstreamError('BAD_OPTION', `An edge names "${field}"${where}, which is not among the fields in use`);
    };
    for (const { from, to, type = '-->', lag = 0 } of edges) {
      const ends = ENDS.get(type as EdgeType);
      if (!ends) {
        throw new BnstreamError('BAD_OPTION', `Unknown edge type "${type}": use ${[...ENDS.keys()].join(', ')}`);
      }
      const [a, b] = [find(from, lag), find(to, 0)];
      if (a === b) throw new BnstreamError('BAD_OPTION', `An edge joins "${from}" to itself: give it a lag`);
      if (graph.isAdjacent(a, b) && (graph.mark(b, a) !== ends[0] || graph.mark(a, b) !== ends[1])) {
        throw new BnstreamError('BAD_OPTION', `Two different edges join "${from}" and "${to}": keep one`);
      }
      graph.connect(a, b, ...ends);
    }
    return graph;
  }

  /** The position of a field at a lag, or -1. */
  indexOf(field: string, lag = 0): number {
    return this.nodes.findIndex((node) => node.field === field && node.lag === lag);
  }

  /** The mark at `b` on the edge between `a` and `b`. */
  mark(a: number, b: number): Mark {
    return this.#marks[a * this.size + b] as Mark;
  }

  /** Changes the mark at `b` on the edge between `a` and `b`. */
  setMark(a: number, b: number, mark: Mark): void {
    if (mark === NONE || this.mark(a, b) === NONE) this.#lists[a] = undefined;
    this.#marks[a * this.size + b] = mark;
  }

  /** Adds or replaces the edge between `a` and `b`; undirected by default. */
  connect(a: number, b: number, atA: Mark = TAIL, atB: Mark = TAIL): void {
    this.setMark(b, a, atA);
    this.setMark(a, b, atB);
  }

  /** Makes the edge `from --> to`, whatever joined them before. */
  direct(from: number, to: number): void {
    this.connect(from, to, TAIL, ARROW);
  }

  remove(a: number, b: number): void {
    this.connect(a, b, NONE, NONE);
  }

  isAdjacent(a: number, b: number): boolean {
    return this.mark(a, b) !== NONE;
  }

  /** Whether the edge is `from --> to`. */
  isDirected(from: number, to: number): boolean {
    return this.mark(from, to) === ARROW && this.mark(to, from) === TAIL;
  }

  /** Whether the edge is `a --- b`. */
  isUndirected(a: number, b: number): boolean {
    return this.mark(a, b) === TAIL && this.mark(b, a) === TAIL;
  }

  /** The nodes joined to `node` by an edge of any type. */
  neighbours(node: number): number[] {
    return [...this.#around(node)];
  }

  parents(node: number): number[] {
    return this.#around(node).filter((other) => this.isDirected(other, node));
  }

  children(node: number): number[] {
    return this.#around(node).filter((other) => this.isDirected(node, other));
  }

  /** The nodes joined to `node` by an undirected edge. */
  siblings(node: number): number[] {
    return this.#around(node).filter((other) => this.isUndirected(node, other));
  }

  /** Every adjacent pair once, the earlier name first. */
  pairs(): [number, number][] {
    const pairs: [number, number][] = [];
    const isDone = new Uint8Array(this.size);
    for (const a of this.byName) {
      for (const b of this.#around(a)) if (!isDone[b]) pairs.push([a, b]);
      isDone[a] = 1;
    }
    return pairs;
  }

  /** The given nodes and all that their arrows lead to. */
  descendants(...nodes: number[]): Set<number> {
    const found = new Set(nodes);
    for (const node of found) for (const child of this.children(node)) found.add(child);
    return found;
  }

  /** The given nodes and all whose arrows lead to them. */
  ancestors(...nodes: number[]): Set<number> {
    const found = new Set(nodes);
    for (const node of found) for (const parent of this.parents(node)) found.add(parent);
    return found;
  }

  /** The nodes with every parent before its children, or undefined when the arrows form a cycle. */
  topologicalOrder(): number[] | undefined {
    const waiting = this.nodes.map((_, node) => this.parents(node).length);
    const order = this.byName.filter((node) => waiting[node] === 0);
    for (const node of order) for (const child of this.children(node)) if (--waiting[child] === 0) order.push(child);
    return order.length === this.size ? order : undefined;
  }

  clone(): Graph {
    const copy = new Graph(this.nodes);
    copy.#marks.set(this.#marks);
    copy.#lists = this.nodes.map((_, node) => this.#around(node));
    return copy;
  }

  /** The edges that reach the present record. One that lies wholly in the past only repeats a later one. */
  edges(): Edge[] {
    const edges: Edge[] = [];
    const types = [...ENDS];
    const typeOf = (a: number, b: number): EdgeType | undefined =>
      types.find(([, [atA, atB]]) => this.mark(b, a) === atA && this.mark(a, b) === atB)?.[0];
    for (const pair of this.pairs()) {
      let [from, to] = pair.sort((a, b) => this.nodes[b].lag - this.nodes[a].lag || a - b);
      if (this.nodes[to].lag > 0) continue;
      if (!typeOf(from, to)) [from, to] = [to, from];
      const lag = this.nodes[from].lag - this.nodes[to].lag;
      edges.push({ from: this.nodes[from].field, to: this.nodes[to].field, type: typeOf(from, to) as EdgeType, lag });
    }
    return edges;
  }

  toJSON(): { edges: Edge[] } {
    return { edges: this.edges() };
  }

  #around(node: number): readonly number[] {
    this.#lists[node] ??= this.byName.filter((other) => this.isAdjacent(node, other));
    return this.#lists[node];
  }
}
