import { oneOf } from '../checks.ts';
import type { Work } from '../network/staging/work.ts';
import type { Random } from '../stats/random.ts';
import type { Dataset, Preparation } from './dataset.ts';
import type { ModelField, Row } from './fields.ts';

/** The options that all methods share. */
export interface CommonFitOptions {
  /** The field that the model will be asked to predict. `table` and `pcart` put it last, and other classifiers first. */
  target?: string;
  /** The most parents that a field may have. The default depends on the method. */
  maxParents?: number;
  /** `pct`, `staged`: the penalty on parameters. Default `bic`. */
  criterion?: 'bic' | 'aic';
  /** A known graph, as `discover` gives it. `staged` and the densities take its arrows, and `cstree` its neighbours. */
  edges?: readonly { from: string; to: string; type?: string; lag?: number }[];
  /** Into how many bins a method for categories cuts a number. Default 4. */
  bins?: number;
  /** The most steps that the search may take, each of a few arithmetic operations. Default 500 million. */
  budget?: number;
  /** Called now and then with the share of the budget that is used. */
  onProgress?: (share: number) => void;
  /** Seeds whatever is drawn at random. Default 1. */
  seed?: number;
}

/** What a method learned. */
export interface Fit<State> {
  /** Plain JSON. It is what `open` gets, and what is saved. */
  state: State;
  /** The number of free parameters, for the BIC. */
  parameters: number;
  /** By default the sum of the training records' log-probabilities. */
  logLikelihood?: number;
  /** What the search maximised, where that is not the BIC. */
  score?: number;
  /** What the user should know, a sentence each. */
  notes?: string[];
}

/** The distribution of one field given its parents. Fields are indices into the model's fields. */
export interface Conditional {
  readonly child: number;
  readonly parents: readonly number[];
  /** The natural logarithm of the probability, or for a number of the density. The row holds no NaN. */
  logProbability(row: Row): number;
  draw(row: Row, random: Random): number;
  /** The mean of a number. Without it, the median of some draws is used. */
  mean?(row: Row): number;
}

/** A fitted model, on coded rows. */
export interface Distribution {
  /** One for each modelled field, parents before children. */
  readonly conditionals: readonly Conditional[];
  /** Lines for people, with at most `limit` rules for each field. */
  describe(limit: number): string[];
  /** A word or two to write on an arrow. */
  edgeLabel?(parent: number, child: number): string | undefined;
  /** What only this kind of model has to say, as plain JSON with fields by name. */
  details?(): Record<string, unknown>;
  /** For a model that is not the product of its conditionals: its own joint probability and sampler. */
  readonly joint?: {
    logProbability(row: Row): number;
    /** Draws `count` completions of a row, in which NaN marks the fields to draw. */
    complete(row: Row, count: number, random: Random): Row[];
  };
}

/** One way to fit a model. */
export interface FitMethod<State = unknown, Options = CommonFitOptions> extends Preparation {
  /** Whether it follows a moving baseline itself. Its input then keeps its trends, and it is tested on the last records. */
  readonly modelsTrends?: boolean;
  /** A search that leaves something out, for lack of budget or otherwise, says so through `work`. */
  fit(data: Dataset, options: Options, work: Work, random: Random): Fit<State>;
  open(state: State, fields: readonly ModelField[]): Distribution;
}

/** What one parameter costs, in log-likelihood, under the options' criterion. */
export function parameterPenalty({ criterion = 'bic' }: CommonFitOptions, records: number): number {
  return oneOf('criterion', criterion, ['bic', 'aic']) === 'aic' ? 1 : Math.max(0, Math.log(records) / 2);
}
