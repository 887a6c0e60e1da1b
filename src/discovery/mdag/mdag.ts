import { range } from '../../arrays.ts';
import { oneOf, refuse, wholeNumber } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import { Graph, orderByName } from '../../graph/graph.ts';
import { spreadOf } from '../../models/penalised/design.ts';
import { isCount } from '../../models/penalised/equations.ts';
import { Random } from '../../stats/random.ts';
import type { Summary } from '../../stats/summary.ts';
import type { Discovery, Knowledge, LearnOptions } from '../learner.ts';
import { beginSearch, conclude, requireNumbers, requireRecords } from '../search.ts';
import { Arrays } from './arrays.ts';
import { Axis, type AxisPrior, isChordal } from './axis.ts';
import { PoissonEffects } from './counts.ts';
import { type AxisPosterior, sampleAxes } from './sampler.ts';
import { cutTiles } from './tiles.ts';

/** The options of {@link mdag}. */
export interface MdagOptions extends LearnOptions {
  /** How many consecutive records make a tile. Default 5, or 1 when the summary has no lags. */
  tile?: number;
  /** Whether the entities are an axis, with a graph among them (the default), or each gives tiles of its own. */
  entityAxis?: boolean;
  /** Whether the fields are Poisson counts, whose log rates have the graphs. */
  counts?: boolean;
  /** For counts, the field that they are in proportion to, such as a population. */
  exposure?: string;
  /** Pairs of entities that are likely to be linked, such as neighbouring regions. */
  neighbours?: readonly (readonly [string, string])[];
  /** Default `mpcgs`. `mgs` is slower, and only for tiles of steps by fields. */
  sampler?: 'mpcgs' | 'mgs';
  /** The rounds of the sampler, of which the first quarter is discarded. Default 2,000. */
  rounds?: number;
}

/** The fields in the order of their axis, which is directed when the tiers put them all in one order. */
function fieldAxis(nodes: readonly number[], knowledge: Knowledge): { order: number[]; prior: AxisPrior } {
  const isDirected = nodes.every((a) =>
    nodes.every((b) => a === b || knowledge.precedes(a, b) || knowledge.precedes(b, a)),
  );
  const order = isDirected ? nodes.toSorted((a, b) => (knowledge.precedes(a, b) ? -1 : 1)) : [...nodes];
  const prior: AxisPrior = {
    size: order.length,
    isDirected,
    allows: (a, b) => knowledge.allowsEdge(order[a], order[b]),
    required: knowledge.required
      .map(([from, to]) => [order.indexOf(from), order.indexOf(to)] as const)
      .filter((ends) => !ends.includes(-1)),
  };
  if (!isDirected && !isChordal(new Axis(prior, false).around)) {
    refuse('The required edges form a ring with no chord, which mdag cannot fit: put the fields in tiers, one each');
  }
  return { order, prior };
}

/** Centres each field in each entity, and scales it, since the prior has a scale. */
function standardise(values: Float64Array, series: number): Float64Array {
  const ones = new Float64Array(values.length / series).fill(1);
  const spreads = range(series).map((first) =>
    spreadOf(
      ones.map((_, step) => values[first + step * series]),
      ones,
    ),
  );
  return values.map((value, cell) => (value - spreads[cell % series].mean) / (spreads[cell % series].deviation || 1));
}

/** The fields' edges, and the steps' edges as each field's own past. Knowledge directs what it can. */
function toGraph(
  knowledge: Knowledge,
  order: readonly number[],
  edges: AxisPosterior['edges'],
  lags: readonly number[],
  isDirected: boolean,
): Graph {
  const graph = new Graph(knowledge.nodes);
  const addPast = (from: number, to: number): void => {
    for (const lag of lags) {
      const past = graph.indexOf(graph.nodes[from].field, lag);
      if (past >= 0 && knowledge.allows(past, to)) graph.direct(past, to);
    }
  };
  for (const [from, to] of knowledge.required) graph.direct(from, to);
  for (const node of order) addPast(node, node);
  for (const [a, b] of edges.map((ends) => ends.map((place) => order[place]))) {
    const [from, to] = knowledge.allows(a, b) ? [a, b] : [b, a];
    if (knowledge.allows(to, from)) graph.connect(from, to);
    else if (!graph.descendants(to).has(from)) graph.direct(from, to);
    // In a product of two DAGs, a parent's past is a parent too.
    if (isDirected) addPast(from, to);
  }
  return graph;
}

/**
 * Sparse Gaussian graphs along each axis of the data at once: steps in time, entities and fields (Ni, Stingo and
 * Baladandayuthapani 2017). The fields' graph is directed when `tiers` orders them all, and undirected otherwise.
 * `details.axes` has each axis's edges with their probabilities.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { mdag, Random, readTable, summarize } from 'bnstream/causal';
 *
 * const random = new Random(1);
 * const loads = Array.from({ length: 200 }, () => random.normal());
 * const records = loads.map((load) => ({ load, latency: load + random.normal(), disk: random.normal() }));
 * const { graph } = mdag(summarize(readTable(records)), { tile: 4, rounds: 400 });
 * assert.deepEqual(graph.edges(), [{ from: 'load', to: 'latency', type: '---', lag: 0 }]);
 * ```
 */
export function mdag(summary: Summary, options: MdagOptions = {}): Discovery {
  requireNumbers(summary, 'method mdag', 'the method lasso or pc');
  const search = beginSearch(summary, options);
  const { knowledge, budget, notes } = search;
  const { variables, sample } = summary;
  const { entityAxis = true, counts = false, neighbours } = options;
  const steps = wholeNumber('option tile', options.tile ?? (variables.some(({ lag }) => lag > 0) ? 5 : 1), 1);
  const rounds = wholeNumber('option rounds', options.rounds ?? 2000, 1);
  const isMarginal = oneOf('sampler', options.sampler ?? 'mpcgs', ['mpcgs', 'mgs']) === 'mgs';
  if (options.exposure !== undefined && !counts) refuse('An exposure is for counts: add --counts');
  if (sample.weights) notes.push('The method mdag takes no account of weights');
  const exposure = options.exposure === undefined ? -1 : summary.indexOf(options.exposure);
  const nodes = orderByName(variables).filter((node) => variables[node].lag === 0 && node !== exposure);
  if (nodes.length === 0) refuse('The exposure is the only field: name the counts too');
  const { order, prior } = fieldAxis(nodes, knowledge);
  const columns = order.map((node) => sample.columns[node].values);
  const exposures = sample.columns[exposure]?.values;
  const isUsable = (row: number): boolean =>
    columns.every((values) => Number.isFinite(values[row])) && (exposures?.[row] ?? 1) > 0;
  const { entities, rows } = cutTiles(summary, { steps, fields: order.length, isAcrossEntities: entityAxis }, isUsable);
  requireRecords(rows.length, 'records in whole tiles');
  if (rows.length < 0.8 * sample.rows)
    notes.push(`Only ${rows.length} of ${sample.rows} records fill a tile, and are used`);

  const unknown = neighbours?.flat().find((entity) => !entities.includes(entity));
  if (unknown !== undefined) notes.push(`The neighbours name "${unknown}", which is not among the entities`);
  const areNeighbours = (a: number, b: number): boolean =>
    Boolean(neighbours?.some((pair) => pair.includes(entities[a]) && pair.includes(entities[b])));
  const axes = [
    {
      axis: 'steps',
      names: range(steps).map((step) => String(step + 1 - steps)),
      prior: { size: steps, isDirected: true, favours: counts ? (a: number, b: number) => b === a + 1 : undefined },
    },
    {
      axis: 'entities',
      names: entities,
      prior: { size: entities.length, isDirected: false, favours: neighbours && areNeighbours },
    },
    { axis: 'fields', names: order.map((node) => variables[node].name), prior },
  ].filter(({ axis, names }) => names.length > 1 || axis === 'fields');
  if (isMarginal && (axes.length !== 2 || steps < 2))
    refuse('The sampler mgs is for tiles of steps by fields: use mpcgs');

  const sizes = axes.map(({ names }) => names.length);
  const cells = new Float64Array(rows.length * order.length);
  const rowOf = (cell: number): number => rows[Math.floor(cell / order.length)];
  const values = cells.map((_, cell) => columns[cell % order.length][rowOf(cell)]);
  const odd = counts ? values.findIndex((value) => !isCount(value)) : -1;
  if (odd >= 0) {
    const { name } = variables[order[odd % order.length]];
    throw new BnstreamError(
      'BAD_DATA',
      `The field "${name}" has the value ${values[odd]}, which is not a count: leave it out, or drop --counts`,
    );
  }
  const latent = counts
    ? new PoissonEffects(
        sizes,
        values,
        cells.map((_, cell) => exposures?.[rowOf(cell)] ?? 1),
        budget,
      )
    : undefined;
  const arrays =
    latent?.arrays ?? new Arrays(sizes, standardise(values, order.length * Math.max(1, entities.length)), budget);
  const settings = { rounds, burnIn: Math.floor(rounds / 4), isMarginal, latent };
  const found = sampleAxes(
    arrays,
    axes.map(({ prior }) => prior),
    settings,
    new Random(options.seed),
    budget,
  );

  const lags = steps > 1 ? found[0].edges.filter(([, later]) => later === steps - 1).map(([a, b]) => b - a) : [];
  const graph = toGraph(knowledge, order, found[found.length - 1].edges, lags, prior.isDirected);
  const reports = axes.map(({ axis, names, prior }, index) => ({
    axis,
    names,
    edges: found[index].edges.map(([a, b]) => ({
      from: names[a],
      to: names[b],
      type: prior.isDirected ? '-->' : '---',
      probability: found[index].probabilities[a][b],
    })),
    precision: found[index].precision.map((row) => [...row]),
  }));
  const findings = (reports.find(({ axis }) => axis === 'entities')?.edges ?? []).map(
    ({ from, to, probability }) =>
      `The entities ${from} and ${to} move together, with probability ${probability.toFixed(2)}`,
  );
  if (prior.isDirected) notes.push('The arrows follow the tiers: the data only say which fields are linked');
  return { ...conclude(search, graph, prior.isDirected ? 'dag' : 'undirected'), findings, details: { axes: reports } };
}
