// The two network searches of Davies (2002): greedy construction (Figure 3.2) and the search by two scores (Figure 4.12).

import { argMax, range, sum } from '../../arrays.ts';
import { Graph } from '../../graph/graph.ts';
import { maxLogLikelihood } from '../../network/staging/scores.ts';
import type { Work } from '../../network/staging/work.ts';
import { countContexts } from '../contexts.ts';
import { binned, type Dataset } from '../dataset.ts';

/** A score of a field given parents, for ranking what to try. */
export type QuickScore = (child: number, parents: readonly number[]) => number;

/** Whether the second set of parents is the better for the child. */
export type Judge = (child: number, before: readonly number[], after: readonly number[]) => boolean;

export interface Limits {
  readonly maxParents: number;
  /** A field that may have no parents but lagged ones, as the class of a classifier. */
  readonly target?: number;
}

const CONSTRUCTION_TRIES = 6;
const ROUND_TRIES = 10;
const ROUNDS = 4;

/** The BIC of a table on quantile bins, or -Infinity past the budget. Few records get fewer bins, or no arc would pay. */
export function binnedScore(data: Dataset, maxBins: number, work: Work): QuickScore {
  const bins = Math.max(2, Math.min(maxBins, Math.round(Math.cbrt(data.total) / 2)));
  const variables = data.fields.map((_, field) => binned(data, field, bins));
  return (child, parents) => {
    if (parents.length > 0 && !work.afford(data.rows * (2 * parents.length + 2))) return -Infinity;
    const { counts, width } = countContexts(
      variables[child],
      parents.map((parent) => variables[parent]),
      data.weightsOf[child],
    );
    return sum(counts.map(maxLogLikelihood)) - (counts.length * (width - 1) * Math.log(data.total + 1)) / 2;
  };
}

/** Takes next the field with the strongest tie to one that is done, and tries its strongest ties as parents. */
export function constructNetwork(
  data: Pick<Dataset, 'fields' | 'children'>,
  quick: QuickScore,
  judge: Judge,
  limits: Limits,
): Graph {
  const { fields, children } = data;
  const graph = new Graph(fields);
  const ties = fields.map(({ lag }, child) => {
    const alone = lag > 0 ? 0 : quick(child, []);
    return fields.map((_, parent) => (lag > 0 || parent === child ? -Infinity : quick(child, [parent]) - alone));
  });
  const done = range(fields.length).filter((field) => !children.includes(field));
  for (let pending = [...children]; pending.length > 0; ) {
    const strongest = pending.map((field) =>
      field === limits.target ? Infinity : Math.max(...done.map((other) => ties[field][other])),
    );
    const child = pending[argMax(strongest)];
    const tried = done.filter((other) => ties[child][other] >= 0).sort((a, b) => ties[child][b] - ties[child][a]);
    for (const parent of tried.slice(0, CONSTRUCTION_TRIES)) {
      const before = graph.parents(child);
      if (before.length < limits.maxParents && judge(child, before, [...before, parent])) graph.direct(parent, child);
    }
    done.push(child);
    pending = pending.filter((field) => field !== child);
  }
  return graph;
}

/** In each round, ranks every addition and removal of an arc by the quick score, and puts the best to the judge. */
export function refineNetwork({ fields, children }: Dataset, quick: QuickScore, judge: Judge, limits: Limits): Graph {
  const graph = new Graph(fields);
  const toggled = (child: number, parent: number): number[] => {
    const parents = graph.parents(child);
    return parents.includes(parent) ? parents.filter((other) => other !== parent) : [...parents, parent];
  };
  const isAllowed = (child: number, parent: number): boolean =>
    toggled(child, parent).length <= limits.maxParents &&
    !graph.descendants(child).has(parent) &&
    (child !== limits.target || fields[parent].lag > 0);
  for (let round = 0, hasChanged = true; round < ROUNDS && hasChanged; round++) {
    const moves = children.flatMap((child) => {
      const present = quick(child, graph.parents(child));
      return range(fields.length)
        .filter((parent) => isAllowed(child, parent))
        .map((parent) => ({ child, parent, gain: quick(child, toggled(child, parent)) - present }));
    });
    const tries = fields.map(() => 0);
    hasChanged = false;
    for (const { child, parent } of moves.filter(({ gain }) => Number.isFinite(gain)).sort((a, b) => b.gain - a.gain)) {
      if (
        !isAllowed(child, parent) ||
        tries[child]++ >= ROUND_TRIES ||
        !judge(child, graph.parents(child), toggled(child, parent))
      )
        continue;
      if (graph.isDirected(parent, child)) graph.remove(parent, child);
      else graph.direct(parent, child);
      hasChanged = true;
    }
  }
  return graph;
}

/** Remembers a family's result, whatever the order of its parents. */
export function perFamily<Result>(compute: (child: number, parents: readonly number[]) => Result): typeof compute {
  const known = new Map<string, Result>();
  return (child, parents) => {
    const sorted = parents.toSorted((a, b) => a - b);
    const key = `${child}:${sorted}`;
    if (!known.has(key)) known.set(key, compute(child, sorted));
    return known.get(key) as Result;
  };
}

/** The first of the shuffled rows, as many as the work allows at `cost` each, but at least a few hundred. */
export function affordableRows(rows: readonly number[], cost: number, work: Work): readonly number[] {
  const count = Math.max(300, Math.floor(work.remaining / cost));
  if (count < rows.length) work.cut();
  return rows.slice(0, count);
}
