// How near each edge came to being removed (Kalisch and Bühlmann 2007, §6).
import { BnstreamError } from '../errors.ts';
import { type Graph, pairKey } from '../graph/graph.ts';
import { normalQuantile } from '../stats/distributions.ts';
import { variableName } from '../stats/summary.ts';
import type { IndependenceTest } from './independence.ts';
import type { Discovery } from './learner.ts';

/** A p-value of 0 would have an infinite z. This one has 37. */
const LEAST_P_VALUE = 1e-300;

/** The same test, which keeps each pair's largest p-value, and a report of those for the edges of a graph. */
export function recordReliability(plain: IndependenceTest): {
  test: IndependenceTest;
  report(graph: Graph): Pick<Discovery, 'findings' | 'details'>;
} {
  if (!plain.pValue) throw new BnstreamError('BAD_OPTION', 'Reliability needs a test that has p-values');
  const largest = new Map<number, number>();
  const test: IndependenceTest = {
    isIndependent(x, y, given) {
      if (plain.isIndependent(x, y, given)) return true;
      const key = pairKey(x, y);
      largest.set(key, Math.max(largest.get(key) ?? 0, plain.pValue?.(x, y, given) ?? 0));
      return false;
    },
    maxGiven: plain.maxGiven,
    cost: (size) => 2 * (plain.cost?.(size) ?? 1),
  };
  const report = (graph: Graph) => {
    const reliability = graph.edges().flatMap((edge) => {
      const pValue = largest.get(pairKey(graph.indexOf(edge.from, edge.lag), graph.indexOf(edge.to)));
      return pValue === undefined ? [] : { ...edge, pValue, z: -normalQuantile(Math.max(pValue, LEAST_P_VALUE) / 2) };
    });
    reliability.sort((a, b) => b.pValue - a.pValue);
    const findings = reliability.map(
      ({ from, type, to, lag, z }) => `${variableName(from, lag)} ${type} ${to} has a z of ${z.toFixed(1)} or more`,
    );
    return { findings, details: { reliability } };
  };
  return { test, report };
}
