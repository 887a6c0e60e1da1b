import { recordExplainer } from '../../discovery/iges.ts';
import type { RecordValues } from '../../discovery/population.ts';
import { BnstreamError } from '../../errors.ts';
import type { Edge } from '../../graph/graph.ts';
import { recordAt } from '../../models/fields.ts';
import type { Table } from '../../records/table.ts';
import type { SummaryWindow } from '../../stats/windows/windower.ts';
import type { Surprise } from './scorer.ts';

/** What instance-specific GES makes of a strange record. */
export interface RecordGraph {
  /** The edges at its strange fields that hold in records like it. */
  edges: Edge[];
  /** Its most surprising values under that graph, a sentence each. */
  findings: string[];
}

/** Gives the graph of a table's row, or nothing when the records cannot bear one. */
export type Explainer = (table: Table, row: number, strange: readonly Surprise[]) => RecordGraph | undefined;

/** A search is made for each alert, and the stream does not wait. */
const BUDGET = 2e6;

function unlessPoor<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof BnstreamError && error.code === 'BAD_DATA') return undefined;
    throw error;
  }
}

export function explainerFor(window: SummaryWindow): Explainer {
  const explain = window.summary.variables.length > 1 && unlessPoor(() => recordExplainer(window, { budget: BUDGET }));
  const names = window.summary.variables.map(({ name }) => name);
  return (table, row, strange) => {
    const all = recordAt(table, row) as RecordValues;
    const found = explain && unlessPoor(() => explain(Object.fromEntries(names.map((name) => [name, all[name]]))));
    if (!found) return undefined;
    const isNear = ({ from, to }: Edge): boolean => strange.some(({ field }) => field === from || field === to);
    return { edges: found.graph.edges().filter(isNear), findings: found.findings };
  };
}
