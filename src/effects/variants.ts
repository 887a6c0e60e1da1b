// The variants of IDA that lean on the graph, which help when records far outnumber fields (Maathuis, Kalisch and
// Bühlmann 2009, Appendix).
import { requireNumbers } from '../discovery/search.ts';
import type { Graph } from '../graph/graph.ts';
import { extendToDag } from '../graph/orientation.ts';
import { dot, regress } from '../stats/linear.ts';
import { Moments } from '../stats/moments.ts';
import { Summary } from '../stats/summary.ts';
import { lacking } from './system.ts';

/** The nodes that some path joins to `outcome` without passing `cause`. Only such parents need adjusting for. */
export function joinedTo(graph: Graph, outcome: number, cause: number): Set<number> {
  // The past is not searched, so any of it may be joined to any other.
  const joined = new Set([outcome, ...graph.byName.filter((node) => graph.nodes[node].lag > 0)]);
  for (const node of joined) for (const other of graph.neighbours(node)) if (other !== cause) joined.add(other);
  return joined;
}

/** The likeliest covariance in which each field depends on its parents alone. That of the past stays as it is. */
export function fitUnder(summary: Summary, graph: Graph): Summary {
  requireNumbers(summary, 'fitted covariance', 'the observed one');
  const { names, count, means } = summary.moments;
  const observed = summary.moments.covariance();
  const fitted = observed.map((row) => [...row]);
  const dag = extendToDag(graph, { force: true });
  const places = graph.nodes.map(({ name }) => names.indexOf(name));
  const done = places.filter((place, node) => place >= 0 && graph.nodes[node].lag > 0);
  for (const node of dag.topologicalOrder() ?? []) {
    const own = places[node];
    if (own < 0 || graph.nodes[node].lag > 0) continue;
    const parents = dag
      .parents(node)
      .map((parent) => (places[parent] < 0 ? lacking(graph.nodes[parent].name) : places[parent]));
    const { coefficients, residualVariance } = regress(observed, own, parents);
    const throughParents = (other: number): number =>
      dot(
        coefficients,
        parents.map((parent) => fitted[other][parent]),
      );
    for (const other of done) {
      fitted[own][other] = throughParents(other);
      fitted[other][own] = fitted[own][other];
    }
    fitted[own][own] = throughParents(own) + residualVariance;
    done.push(own);
  }
  return Summary.fromMoments(Moments.fromCovariance(names, fitted, count, means));
}
