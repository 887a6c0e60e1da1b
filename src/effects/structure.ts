// The graph that an effect goes by: given or learned, and of a kind that says something about causes.

import { refuse } from '../checks.ts';
import { applyKnowledge } from '../discovery/colliders.ts';
import { type Discovery, type GraphKind, Knowledge, type Learner } from '../discovery/learner.ts';
import { METHODS } from '../discovery/methods.ts';
import { Graph, type GraphNode } from '../graph/graph.ts';
import { applyMeekRules } from '../graph/orientation.ts';
import { type Summary, variableName } from '../stats/summary.ts';
import { listOf, quote } from '../text.ts';
import type { GraphJson, OutcomeOptions } from './query.ts';
import { learnByBic } from './tuning.ts';

const EXAMPLE = '{"from":"a","to":"b","type":"-->","lag":0}';
const ONE_RECORD = 'describes one record, and leaves out causes that matter in the others';
const FEEDBACK = 'allows feedback, under which adjusting for parents does not give an effect';
const UNUSABLE = new Map([
  ['undirected', 'is undirected, so it does not tell causes from effects'],
  ['cyclic', FEEDBACK],
  ['ctbn', FEEDBACK],
  ['iges', ONE_RECORD],
  ['igfci', ONE_RECORD],
]);

function requireCausal(kindOrMethod: string | undefined): void {
  const reason = UNUSABLE.get(kindOrMethod ?? '');
  if (reason) refuse(`This graph ${reason}: use one from pc, ges or fci`);
}

/** The learner that the options name. */
export function learnerOf({ learner = 'pc' }: OutcomeOptions): Learner {
  requireCausal(learner);
  if (Object.hasOwn(METHODS, learner)) return METHODS[learner];
  return refuse(`Unknown learner ${quote(learner)}: use ${listOf(Object.keys(METHODS), 'or')}`);
}

/** A given graph as plain edges, checked, and with its kind. */
export function readGraph(given: NonNullable<OutcomeOptions['graph']>): Required<GraphJson> {
  if (given instanceof Graph) return readGraph(given.toJSON());
  const { graph, kind, method, details } = (given ?? {}) as Partial<Discovery> & { method?: string };
  const { edges } = (graph instanceof Graph ? graph.toJSON() : (given ?? {})) as Partial<GraphJson>;
  const isEdge = (edge: GraphJson['edges'][number]): boolean => {
    const { from, to, lag = 0 } = edge ?? {};
    return typeof from === 'string' && typeof to === 'string' && Number.isInteger(lag) && lag >= 0;
  };
  if (!Array.isArray(edges)) refuse(`A graph must look like {"edges":[${EXAMPLE}]}, as discover --json prints it`);
  const odd = edges.findIndex((edge) => !isEdge(edge));
  if (odd >= 0) refuse(`Edge ${odd + 1} of the graph must look like ${EXAMPLE}, with a whole number as its lag`);
  for (const name of [kind, method, details?.record === undefined ? undefined : 'iges']) requireCausal(name);
  const guessed: GraphKind = edges.some(({ type }) => String(type).includes('o')) ? 'pag' : 'cpdag';
  return { edges, kind: kind === 'pag' ? kind : guessed };
}

export function findStructure(summary: Summary, options: OutcomeOptions): Discovery {
  if (options.graph !== undefined) return givenStructure(summary, readGraph(options.graph), options);
  const learn = learnerOf(options);
  const found = options.tune ? learnByBic(summary, learn, options) : learn(summary, options);
  requireCausal(found.kind);
  return found;
}

function givenStructure(summary: Summary, { edges, kind }: Required<GraphJson>, options: OutcomeOptions): Discovery {
  // The graph may name fields that the summary lacks. That matters only if the effect must adjust for one.
  const nodes = new Map<string, GraphNode>(summary.variables.map((variable) => [variable.name, variable]));
  for (const { from, to, lag = 0 } of edges) {
    for (const place of [
      { field: from, lag },
      { field: from, lag: 0 },
      { field: to, lag: 0 },
    ]) {
      const name = variableName(place.field, place.lag);
      if (!nodes.has(name)) nodes.set(name, { name, ...place });
    }
  }
  const graph = Graph.fromEdges([...nodes.values()], edges);
  if (kind !== 'pag') {
    const knowledge = new Knowledge(graph.nodes, options);
    const before = graph.clone();
    applyKnowledge(graph, knowledge);
    const broken = [...graph.pairs(), ...knowledge.required].find(
      ([a, b]) =>
        !graph.isAdjacent(a, b) ||
        !knowledge.allowsEdge(a, b) ||
        (before.isDirected(a, b) && !graph.isDirected(a, b)) ||
        (before.isDirected(b, a) && !graph.isDirected(b, a)),
    );
    if (broken) {
      const pair = listOf(broken.map((node) => quote(graph.nodes[node].name)));
      refuse(`The graph and the tiers, required or forbidden edges disagree about ${pair}: change one of them`);
    }
    if (graph.pairs().some(([a, b]) => before.isUndirected(a, b) && !graph.isUndirected(a, b))) applyMeekRules(graph);
  }
  if (!graph.topologicalOrder()) refuse('The arrows of the graph form a cycle: remove one, or give it a lag');
  return { graph, kind, notes: [], isCut: false };
}
