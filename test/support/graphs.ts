// Oracles, reference cases and comparisons of graphs, for tests and benchmarks.
import type { IndependenceTest } from '../../src/discovery/independence.ts';
import { Graph } from '../../src/graph/graph.ts';
import { isSeparated } from '../../src/graph/separation.ts';
import { withLevels } from '../../src/records/columns.ts';
import { readTable } from '../../src/records/read.ts';
import type { Column, Table } from '../../src/records/table.ts';
import { Moments } from '../../src/stats/moments.ts';
import { Summary } from '../../src/stats/summary.ts';
import { readShared } from './needs.js';
import { covarianceOf, type Dag, edgesOf, type LinearModel } from './simulate.ts';

type Edges = readonly { from: string; to: string; type: string; lag?: number }[];

/** Edges as sorted text, the same whichever end of a symmetric edge comes first. */
export function spell(edges: Edges | Graph): string[] {
  return (edges instanceof Graph ? edges.edges() : edges)
    .map(({ from, to, type, lag }) => {
      if (lag) return `${from}[-${lag}] ${type} ${to}`;
      return (['---', '<->', 'o-o'].includes(type) ? [from, to].sort() : [from, to]).join(` ${type} `);
    })
    .sort();
}

/** The adjacent pairs, as sorted text. */
export function adjacencies(edges: Edges | Graph): string[] {
  return spell((edges instanceof Graph ? edges.edges() : edges).map((edge) => ({ ...edge, type: '---' })));
}

/** How many of the found items are true, how many are false, and how many true ones are missed. */
export function tally(found: readonly string[], truth: readonly string[]) {
  const known = new Set(truth);
  const right = found.filter((item) => known.has(item)).length;
  return { right, wrong: found.length - right, missed: truth.length - right };
}

/** A graph from text such as `a --> b, b <-> c`. Its nodes are the names in sorted order. */
export function parseGraph(text: string): Graph {
  const edges = text.split(', ').map((edge) => edge.split(' '));
  const names = [...new Set(edges.flatMap(([from, , to]) => [from, to]))].sort();
  return Graph.fromEdges(
    names,
    edges.map(([from, type, to]) => ({ from, to, type })),
  );
}

export function graphOf(parents: Dag, names = parents.map((_, node) => `X${node + 1}`)): Graph {
  return Graph.fromEdges(names, edgesOf({ names, parents }));
}

/** The exact test of a graph, with a summary of its observed nodes. Records are selected by the `selected` nodes. */
export function oracleOf(truth: Graph, hidden: readonly number[] = [], selected: readonly number[] = []) {
  const seen = [...truth.nodes.keys()].filter((node) => !hidden.includes(node) && !selected.includes(node));
  const test: IndependenceTest = {
    isIndependent: (x, y, given) => isSeparated(truth, seen[x], seen[y], [...given.map((z) => seen[z]), ...selected]),
  };
  return { test, seen, summary: Summary.fromMoments(new Moments(seen.map((node) => truth.nodes[node].name))) };
}

/** A summary that has a model's exact covariance. */
export function populationOf(model: LinearModel, count = 1e6): Summary {
  return Summary.fromMoments(Moments.fromCovariance(model.names, covarianceOf(model), count));
}

/** A case of ../shared/reference: its answers, and its table with the declared categories as such. */
export function readCase(name: string) {
  const answers = JSON.parse(readShared(`reference/${name}/answers.json`).toString());
  const read = readTable(readShared(`reference/${name}/data.csv`));
  const asCategory = (column: Column): Column => {
    const levels: string[] | undefined = answers.levels?.[column.name];
    if (!levels) return column;
    if (column.levels.length > 0) return { ...withLevels(column, levels), type: 'category' };
    return { ...column, type: 'category', levels, values: column.values.map((value) => levels.indexOf(`${value}`)) };
  };
  const columns = read.columns.filter((column) => answers.columns.includes(column.name)).map(asCategory);
  const table: Table = { rows: read.rows, columns };
  // The last column of an experiment names each row's condition or target.
  const { values, levels } = read.columns[read.columns.length - 1];
  const targetsOf = (label: string): string[] =>
    answers.conditions?.find(({ condition }: { condition: string }) => condition === label).targets ??
    (label === 'none' ? [] : [label]);
  const intervened =
    columns.length < read.columns.length ? Array.from(values, (at) => targetsOf(levels[at])) : undefined;
  return { answers, table, intervened };
}
