// What to draw, for any labelled nodes and arrows, and its text for Graphviz.

import { printable } from '../text.ts';
import { type Edge, type EdgeType, Graph } from './graph.ts';

export interface DrawnNode {
  /** What edges call it. */
  id: string;
  /** Default: the id. A line break starts a new line. */
  label?: string;
}

export interface DrawnEdge {
  from: string;
  to: string;
  /** Default `-->`. */
  type?: EdgeType;
  label?: string;
  isDashed?: boolean;
}

/** Nodes and edges to draw. An edge may repeat another, join a node to itself, or name a node that is not listed. */
export interface Drawing {
  title?: string;
  nodes: readonly DrawnNode[];
  edges: readonly DrawnEdge[];
}

/** A causal graph with one node for each field. An edge from an earlier record is dashed, and shows its lag. */
export function drawingOf(edges: readonly Edge[], fields: readonly string[] = []): Drawing {
  return {
    nodes: [...new Set(fields)].map((id) => ({ id })),
    edges: edges.map(({ from, to, type, lag }) => ({
      from,
      to,
      type,
      ...(lag && { label: `lag ${lag}`, isDashed: true }),
    })),
  };
}

/** The form that both writers take: every node listed with its lines of safe text, and edges between positions. */
export function resolve(source: Drawing | Graph) {
  const fields = source instanceof Graph ? source.nodes.map(({ field }) => field) : [];
  const { title, nodes, edges } = source instanceof Graph ? drawingOf(source.edges(), fields) : source;
  const places = new Map<string, number>();
  const labels: string[][] = [];
  const place = (id: string, label?: string): number => {
    if (!places.has(id)) places.set(id, labels.push((label?.split('\n') ?? [id]).map(printable)) - 1);
    return places.get(id) as number;
  };
  for (const { id, label } of nodes) place(id, label);
  const links = edges.map(({ from, to, type = '-->', label = '', isDashed = false }) => ({
    from: place(from),
    to: place(to),
    type,
    label: printable(label),
    isDashed,
  }));
  return { title: printable(title ?? ''), labels, links };
}

const DOT_ENDS: Record<string, string> = { '-': 'none', '<': 'normal', '>': 'normal', o: 'odot' };

/**
 * A graph in Graphviz's DOT language.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Graph, toDot } from 'bnstream/causal';
 *
 * const graph = Graph.fromEdges(['load', 'latency'], [{ from: 'load', to: 'latency' }]);
 * assert.match(toDot(graph), /"load" -> "latency"/);
 * ```
 */
export function toDot(source: Drawing | Graph): string {
  const { title, labels, links } = resolve(source);
  // Graphviz reads entities and backslash escapes in labels.
  const quote = (...lines: string[]): string =>
    `"${lines.map((line) => line.replace(/[\\"]/g, '\\$&').replaceAll('&', '&amp;')).join('\\n')}"`;
  // A node is named by its label where that is unique, which keeps the text easy to read and to edit.
  const quoted = labels.map((lines) => quote(...lines));
  const isUnique = new Set(quoted).size === quoted.length;
  const names = isUnique ? quoted : quoted.map((_, node) => `n${node}`);
  const lines = [
    'rankdir=LR',
    'node [shape=box, style=rounded]',
    ...(title ? [`label=${quote(title)}`, 'labelloc=t'] : []),
    ...names.map((name, node) => `${name} [label=${quoted[node]}]`),
    ...links.map(({ from, to, type, label, isDashed }) => {
      const attributes = [
        ...(type === '-->' ? [] : ['dir=both', `arrowtail=${DOT_ENDS[type[0]]}`, `arrowhead=${DOT_ENDS[type[2]]}`]),
        ...(label ? [`label=${quote(label)}`] : []),
        ...(isDashed ? ['style=dashed'] : []),
      ];
      return `${names[from]} -> ${names[to]}${attributes.length > 0 ? ` [${attributes.join(', ')}]` : ''}`;
    }),
  ];
  return `digraph {\n${lines.map((line) => `  ${line};\n`).join('')}}\n`;
}
