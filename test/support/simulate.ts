// Random DAGs, linear models and discrete networks, with samples of them, for tests and benchmarks.
import type { Column, Table } from '../../src/records/table.ts';
import type { Random } from '../../src/stats/random.ts';

/** Each node's parents, by index. */
export type Dag = readonly (readonly number[])[];

/** Node j is the sum of `weights[j][k]` times its parent `parents[j][k]`, plus noise of variance `variances[j]`. */
export interface LinearModel {
  names: string[];
  parents: Dag;
  weights: number[][];
  variances: number[];
}

/** `tables[j][c]` is the distribution of node j under configuration c of its parents, the last varying fastest. */
export interface DiscreteNetwork {
  names: string[];
  parents: Dag;
  levels: number[];
  tables: number[][][];
}

export const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

const namesOf = (dag: Dag): string[] => dag.map((_, node) => `X${node + 1}`);

/** A DAG with exactly `edges` edges, or an expected `degree`. Parents have lower indices unless it is `shuffled`. */
export function randomDag(
  random: Random,
  nodes: number,
  density: ({ degree: number } | { edges: number }) & { shuffled?: boolean },
): number[][] {
  const pairs = range(nodes).flatMap((child) => range(child).map((parent) => [parent, child]));
  const chosen =
    'edges' in density
      ? random.shuffle(pairs).slice(0, density.edges)
      : pairs.filter(() => random.uniform() < density.degree / (nodes - 1));
  const place = density.shuffled ? random.shuffle(range(nodes)) : range(nodes);
  const dag = range(nodes).map((): number[] => []);
  for (const [parent, child] of chosen) dag[place[child]].push(place[parent]);
  return dag.map((parents) => parents.sort((a, b) => a - b));
}

/** The nodes, each after its parents. */
export function causalOrder(dag: Dag): number[] {
  const order = new Set<number>();
  const visit = (node: number): void => {
    if (order.has(node)) return;
    dag[node].forEach(visit);
    order.add(node);
  };
  range(dag.length).forEach(visit);
  return [...order];
}

/** The true edges of a model, as results spell them. */
export function edgesOf({ names, parents }: { names: readonly string[]; parents: Dag }) {
  return parents.flatMap((own, child) =>
    own.map((parent) => ({ from: names[parent], to: names[child], type: '-->' as const, lag: 0 })),
  );
}

/** Weights and noise variances are uniform on their ranges. With `signed`, half of the weights are negative. */
export function randomLinearModel(
  random: Random,
  parents: Dag,
  options: { weights?: [number, number]; variances?: [number, number]; signed?: boolean } = {},
): LinearModel {
  const { weights = [0.3, 1], variances = [1, 1], signed = false } = options;
  const sign = () => (signed && random.uniform() < 0.5 ? -1 : 1);
  return {
    names: namesOf(parents),
    parents,
    weights: parents.map((own) => own.map(() => sign() * random.uniform(...weights))),
    variances: parents.map(() => random.uniform(...variances)),
  };
}

/** A model from its equations, as in `linearModel({ a: {}, b: { a: 0.8 } }, { b: 0.36 })`. Variances default to 1. */
export function linearModel(
  equations: Record<string, Record<string, number>>,
  variances: Record<string, number> = {},
): LinearModel {
  const names = Object.keys(equations);
  return {
    names,
    parents: names.map((name) => Object.keys(equations[name]).map((parent) => names.indexOf(parent))),
    weights: names.map((name) => Object.values(equations[name])),
    variances: names.map((name) => variances[name] ?? 1),
  };
}

/** Example 1 of Nandy, Maathuis and Richardson (2017). */
export const NANDY_EXAMPLE = linearModel({
  X1: { X5: 0.2 },
  X2: { X3: 0.6, X4: 0.5 },
  X3: { X1: 1.1 },
  X4: { X1: 0.3, X3: 0.8, X5: 0.7 },
  X5: {},
  X6: { X2: 0.4, X3: 0.9 },
});

/** The change in every node for a unit of `cause`, while the nodes of `held` are held fixed. */
export function totalEffects(model: LinearModel, cause: number, held: readonly number[] = []): number[] {
  const effects = model.names.map((_, node): number => (node === cause ? 1 : 0));
  for (const node of causalOrder(model.parents)) {
    if (node === cause || held.includes(node)) continue;
    effects[node] = model.parents[node].reduce((sum, parent, k) => sum + model.weights[node][k] * effects[parent], 0);
  }
  return effects;
}

/** The population covariance matrix. */
export function covarianceOf(model: LinearModel): number[][] {
  const nodes = range(model.names.length);
  const loadings = nodes.map((source) => totalEffects(model, source));
  return nodes.map((a) =>
    nodes.map((b) =>
      loadings.reduce((sum, loading, source) => sum + loading[a] * loading[b] * model.variances[source], 0),
    ),
  );
}

/** The same model, in units that give every node variance 1. */
export function standardize(model: LinearModel): LinearModel {
  const scales = covarianceOf(model).map((row, node) => Math.sqrt(row[node]));
  return {
    ...model,
    weights: model.weights.map((own, node) =>
      own.map((weight, k) => (weight * scales[model.parents[node][k]]) / scales[node]),
    ),
    variances: model.variances.map((variance, node) => variance / scales[node] ** 2),
  };
}

/** Independent records. `noise` draws with unit scale; `intervene` gives the value to force on a node, if any. */
export function sampleLinear(
  random: Random,
  model: LinearModel,
  rows: number,
  options: { noise?: (node: number) => number; intervene?: (row: number, node: number) => number | undefined } = {},
): Table {
  const { noise = () => random.normal(), intervene } = options;
  const values = model.names.map(() => new Float64Array(rows));
  for (const node of causalOrder(model.parents)) {
    const [parents, weights, deviation] = [model.parents[node], model.weights[node], Math.sqrt(model.variances[node])];
    for (let row = 0; row < rows; row++) {
      let value = deviation * noise(node);
      for (let k = 0; k < parents.length; k++) value += weights[k] * values[parents[k]][row];
      values[node][row] = intervene?.(row, node) ?? value;
    }
  }
  return {
    rows,
    columns: model.names.map((name, node) => ({ name, type: 'number', values: values[node], levels: [] })),
  };
}

/** Each node has between `levels[0]` and `levels[1]` values, and each distribution is a Dirichlet draw. */
export function randomDiscreteNetwork(
  random: Random,
  parents: Dag,
  { levels: [fewest, most] = [2, 2], concentration = 1 }: { levels?: [number, number]; concentration?: number } = {},
): DiscreteNetwork {
  const levels = parents.map(() => fewest + random.integer(most - fewest + 1));
  const tables = parents.map((own, node) =>
    range(own.reduce((product, parent) => product * levels[parent], 1)).map(() =>
      random.dirichlet(new Array(levels[node]).fill(concentration)),
    ),
  );
  return { names: namesOf(parents), parents, levels, tables };
}

/** Independent records, as categories called v0, v1, … `intervene` gives the level to force on a node, if any. */
export function sampleDiscrete(
  random: Random,
  network: DiscreteNetwork,
  rows: number,
  { intervene }: { intervene?: (row: number, node: number) => number | undefined } = {},
): Table {
  const values = network.names.map(() => new Float64Array(rows));
  for (const node of causalOrder(network.parents)) {
    for (let row = 0; row < rows; row++) {
      let configuration = 0;
      for (const parent of network.parents[node]) {
        configuration = configuration * network.levels[parent] + values[parent][row];
      }
      values[node][row] = intervene?.(row, node) ?? random.categorical(network.tables[node][configuration]);
    }
  }
  const columns = network.names.map(
    (name, node): Column => ({
      name,
      type: 'category',
      values: values[node],
      levels: range(network.levels[node]).map((level) => `v${level}`),
    }),
  );
  return { rows, columns };
}

/** Each number as the ordered level v0, v1, … that it falls in. A column's bounds run from -Infinity to Infinity. */
export function cutIntoLevels(table: Table, bounds: readonly (readonly number[])[]): Table {
  const columns = table.columns.map(
    ({ name, values }, at): Column => ({
      name,
      type: 'ordered',
      values: values.map((value) => bounds[at].findLastIndex((bound) => bound <= value)),
      levels: range(bounds[at].length - 1).map((level) => `v${level}`),
    }),
  );
  return { ...table, columns };
}

/** The table without some of its columns, by index: they become hidden causes. */
export function hide(table: Table, hidden: readonly number[]): Table {
  return { ...table, columns: table.columns.filter((_, column) => !hidden.includes(column)) };
}

/** The rows as plain objects. */
export function toRecords({ columns, rows }: Table): Record<string, number | string>[] {
  return range(rows).map((row) =>
    Object.fromEntries(columns.map(({ name, values, levels }) => [name, levels[values[row]] ?? values[row]])),
  );
}

/** The table as CSV with a header. Nothing is quoted. */
export function toCsv(table: Table): string {
  const lines = toRecords(table).map((record) => table.columns.map(({ name }) => record[name]));
  return `${[table.columns.map(({ name }) => name), ...lines].join('\n')}\n`;
}
