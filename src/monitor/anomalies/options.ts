import { oneOf } from '../../checks.ts';
import { fitModel } from '../../models/fit.ts';
import type { FittedModel } from '../../models/fitted-model.ts';
import { METHOD_NAMES, type MethodName } from '../../models/methods.ts';
import { matchesName } from '../../records/names.ts';
import type { Table } from '../../records/table.ts';
import { type SummaryWindow, Windower, type WindowOptions } from '../../stats/windows/windower.ts';
import { AnomalyDetector } from './detector.ts';
import { explainerFor } from './explain.ts';
import { ModelScorer } from './model-scorer.ts';
import { Network } from './network.ts';
import type { Scorer } from './scorer.ts';

/** How to find strange records. */
export interface AnomalyOptions
  extends Pick<WindowOptions, 'fields' | 'ignore' | 'lags' | 'by' | 'weight' | 'intervened' | 'seed'> {
  /** About the largest share of the records to flag. Default 0.008. */
  alertRate?: number;
  /** Scores with a model of `bnstream/models`, or with one that this method fits to the latest records. */
  model?: FittedModel | MethodName;
  /** Adds to each anomaly the edges at its strange fields that hold in records like it, by `iges`. It is slow. */
  explain?: boolean;
}

/** A model or an explanation is learned from a sample of this many of the latest records. */
const SAMPLE = 8192;

/** The fields of a table that are fit for a model, by the rules of every other analysis. */
function usablePart(table: Table, lags = 0): SummaryWindow {
  const windower = new Windower({ lags, adjust: false, keepTwins: true, sample: SAMPLE });
  return [...windower.push(table), ...windower.end()][0];
}

export function detectorFor(options: AnomalyOptions): AnomalyDetector {
  const { fields = ['*'], ignore = [], by, weight, intervened, model, seed } = options;
  if (typeof model === 'string') oneOf('model', model, METHOD_NAMES);
  // A model's scorer knows only one past.
  const lags = by === undefined ? (options.lags ?? 1) : 0;
  const chosen = new Map<string, boolean>();
  const isChosen = ({ name }: { name: string }): boolean => {
    const matches = (pattern: string): boolean => matchesName(pattern, name);
    if (!chosen.has(name)) {
      chosen.set(
        name,
        name === by || (name !== weight && name !== intervened && fields.some(matches) && !ignore.some(matches)),
      );
    }
    return chosen.get(name) as boolean;
  };
  const learn = (table: Table): Scorer => {
    if (model === undefined) return new Network(table, options);
    return new ModelScorer(
      typeof model === 'string' ? fitModel(model, usablePart(table, lags).summary, { seed }) : model,
      table,
    );
  };
  return new AnomalyDetector({
    learn,
    explainer: options.explain ? (table) => explainerFor(usablePart(table)) : undefined,
    alertRate: options.alertRate,
    select: (table) => ({ ...table, columns: table.columns.filter(isChosen) }),
  });
}
