import { refuse } from '../checks.ts';
import { Graph, type GraphNode } from './graph.ts';

/** The arrow from one field, `lag` records earlier, to another. */
export interface Arrow {
  from: string;
  to: string;
  lag?: number;
}

/** What the user knows beforehand. Every learner's graph obeys it. */
export interface KnowledgeOptions {
  /** Groups of fields, causes first: within a record no field drives one of an earlier group. Others are free. */
  tiers?: readonly (readonly string[])[];
  /** Arrows that the graph must have. With no lag, within the record. */
  required?: readonly Arrow[];
  /** Arrows that the graph must not have. With no lag, at any lag. */
  forbidden?: readonly Arrow[];
}

/** Tiers, lags, and required and forbidden arrows, as questions about pairs of nodes. */
export class Knowledge {
  readonly nodes: readonly GraphNode[];
  /** The required arrows, as pairs of nodes. */
  readonly required: readonly (readonly [number, number])[];
  readonly hasTiers: boolean;
  /** NaN for a field in no tier, which then compares as neither earlier nor later. */
  readonly #tiers: Float64Array;
  readonly #forbidden = new Set<number>();
  readonly #required = new Set<number>();

  /** `setAside` lists fields that exist but are not nodes: what is known about them is passed over. */
  constructor(nodes: readonly GraphNode[], options: KnowledgeOptions = {}, setAside: readonly string[] = []) {
    const { tiers = [], required = [], forbidden = [] } = options;
    this.nodes = nodes;
    this.hasTiers = tiers.length > 1;
    const known = new Set([...nodes.map(({ field }) => field), ...setAside]);
    for (const field of [...tiers.flat(), ...[...required, ...forbidden].flatMap(({ from, to }) => [from, to])]) {
      if (!known.has(field)) refuse(`The tiers or edges name "${field}", which is not among the fields in use`);
    }

    const tierOf = new Map<string, number>();
    for (const [tier, fields] of tiers.entries()) {
      for (const field of fields) {
        if ((tierOf.get(field) ?? tier) !== tier) refuse(`The field "${field}" is in two tiers: keep it in one`);
        tierOf.set(field, tier);
      }
    }
    this.#tiers = Float64Array.from(nodes, ({ field }) => tierOf.get(field) ?? Number.NaN);

    const graph = Graph.fromEdges(
      nodes,
      required
        .filter(({ from, to }) => !setAside.includes(from) && !setAside.includes(to))
        .map(({ from, to, lag }) => ({ from, to, lag })),
    );
    for (const { from, to, lag } of forbidden) {
      const target = graph.indexOf(to);
      for (const [source, node] of nodes.entries()) {
        if (target >= 0 && node.field === from && (lag ?? node.lag) === node.lag) {
          this.#forbidden.add(this.#key(source, target));
        }
      }
    }
    this.required = graph.pairs().map(([a, b]) => (graph.isDirected(a, b) ? [a, b] : [b, a]));
    if (this.required.length > 0) this.#require(graph);
  }

  /** Whether `a` comes before `b`, by its lag or else by its tier. */
  precedes(a: number, b: number): boolean {
    const gap = this.nodes[a].lag - this.nodes[b].lag;
    return gap === 0 ? this.#tiers[a] < this.#tiers[b] : gap > 0;
  }

  /** Whether a graph may have `from --> to`. Nothing points into the past: only the present record is explained. */
  allows(from: number, to: number): boolean {
    if (from === to || this.nodes[to].lag > 0 || this.precedes(to, from)) return false;
    return this.#forbidden.size === 0 || !this.#forbidden.has(this.#key(from, to));
  }

  requires(from: number, to: number): boolean {
    return this.#required.size > 0 && this.#required.has(this.#key(from, to));
  }

  /** Whether any edge may join the two. */
  allowsEdge(a: number, b: number): boolean {
    return this.allows(a, b) || this.allows(b, a);
  }

  requiresEdge(a: number, b: number): boolean {
    return this.requires(a, b) || this.requires(b, a);
  }

  /** The given nodes that may come first among them in a causal order. There is always one. */
  earliest(nodes: readonly number[]): number[] {
    return this.#extremes(nodes, 1);
  }

  /** The given nodes that may come last among them. */
  latest(nodes: readonly number[]): number[] {
    return this.#extremes(nodes, -1);
  }

  #extremes(nodes: readonly number[], sign: 1 | -1): number[] {
    const arrows = this.required.map((arrow) => (sign > 0 ? arrow : arrow.toReversed()));
    const waiting = new Set(arrows.filter(([from]) => nodes.includes(from)).map(([, to]) => to));
    const free = nodes.filter((node) => !waiting.has(node));
    const tier = Math.min(...nodes.map((node) => sign * this.#tiers[node]).filter(Number.isFinite));
    const extremes = free.filter((node) => !(sign * this.#tiers[node] > tier));
    return extremes.length > 0 ? extremes : free;
  }

  #key(from: number, to: number): number {
    return from * this.nodes.length + to;
  }

  #require(graph: Graph): void {
    if (!graph.topologicalOrder()) refuse('The required edges form a cycle: drop one of them');
    for (const [from, to] of this.required) {
      if (!this.allows(from, to)) {
        const arrow = `"${this.nodes[from].name}" --> "${this.nodes[to].name}"`;
        refuse(`The edge ${arrow} is required, but is also forbidden or goes against the tiers: drop one of the two`);
      }
      this.#required.add(this.#key(from, to));
      // The way back would close a cycle.
      for (const later of graph.descendants(to)) this.#forbidden.add(this.#key(later, from));
    }
  }
}
