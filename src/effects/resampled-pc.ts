// The graphs that the data cannot rule out: PC with perturbed test statistics (Chang, Guo and Malinsky 2024).
import { orientPattern, tripleJudge } from '../discovery/colliders.ts';
import { informativeCorrelation } from '../discovery/fisher-z.ts';
import { Budget, type Knowledge } from '../discovery/learner.ts';
import type { TestSearch } from '../discovery/search.ts';
import { findSkeleton } from '../discovery/skeleton.ts';
import { ARROW, type Graph } from '../graph/graph.ts';
import { extendToDag } from '../graph/orientation.ts';
import { normalQuantile } from '../stats/distributions.ts';
import type { Matrix } from '../stats/linear.ts';
import type { Random } from '../stats/random.ts';

/** A run may try every subset of the variables for every pair. */
export const MOST_VARIABLES = 12;
/** The paper's ν: the share of the 5% that is spent on the graph. The rest is spent on the regression. */
export const GRAPH_LEVEL = 0.025;
/** The paper's D. */
const ASSUMED_DEGREE = 7;
const SHRINKAGES = [0.006, 0.007, 0.008, 0.009, 0.01, 0.02, 0.03, 0.04];

export interface ResamplingOptions {
  /** The paper's M. */
  runs: number;
  /** The paper's c*. Default 0.01. */
  shrinkage?: number;
  /** Whether a test that is asked again within a run draws again, as in the authors' code but not in their theory. */
  drawsAgain?: boolean;
}

/** Below this a perturbed statistic counts as independence (eq. 1). It is meant to be tiny. */
export function resamplingThreshold(variables: number, count: number, { runs, shrinkage = 0.01 }: ResamplingOptions) {
  const tests = ((ASSUMED_DEGREE + 1) * variables * (variables - 1)) / 2;
  return shrinkage * (Math.log(count) / runs) ** (1 / tests) * -normalQuantile(GRAPH_LEVEL / (2 * tests));
}

/** Runs PC many times on one set of records. Each statistic is computed once. */
export class ResampledPc {
  readonly #covariance: Matrix;
  readonly #count: number;
  readonly #knowledge: Knowledge;
  readonly #statistics: Float64Array;
  /** For each test, the number of the last run that asked it, doubled, plus one if that run found independence. */
  readonly #answers: Int32Array;
  #run = 0;

  constructor(covariance: Matrix, count: number, knowledge: Knowledge) {
    this.#covariance = covariance;
    this.#count = count;
    this.#knowledge = knowledge;
    const { length } = covariance;
    this.#statistics = new Float64Array((length * (length - 1) * 2 ** length) / 2).fill(Number.NaN);
    this.#answers = new Int32Array(this.#statistics.length);
  }

  /** Fisher's z. It is infinite when the records cannot judge the test, so that the edge stays. */
  statistic(x: number, y: number, given: readonly number[]): number {
    const correlation = informativeCorrelation(this.#covariance, x, y, given) ?? 1;
    const freedom = this.#count - given.length - 3;
    return freedom > 0 ? Math.sqrt(freedom) * Math.atanh(Math.max(-1, Math.min(1, correlation))) : Infinity;
  }

  /** One run, with `noise` added to each statistic. */
  run(threshold: number, noise: () => number, drawsAgain = false): Graph {
    const [statistics, answers, size] = [this.#statistics, this.#answers, this.#covariance.length];
    const run = ++this.#run;
    const isIndependent = (x: number, y: number, given: readonly number[]): boolean => {
      let key = (x > y ? (x * (x - 1)) / 2 + y : (y * (y - 1)) / 2 + x) << size;
      for (const node of given) key |= 1 << node;
      if (drawsAgain || answers[key] >> 1 !== run) {
        if (Number.isNaN(statistics[key])) statistics[key] = this.statistic(x, y, given);
        answers[key] = 2 * run + Number(Math.abs(statistics[key] + noise()) <= threshold);
      }
      return (answers[key] & 1) === 1;
    };
    const search: TestSearch = {
      knowledge: this.#knowledge,
      budget: new Budget(),
      notes: [],
      test: { isIndependent },
      maxGiven: Infinity,
      colliders: 'majority',
    };
    const skeleton = findSkeleton(search);
    return orientPattern(search, skeleton.graph, tripleJudge(search, skeleton));
  }

  /** The runs' graphs that some DAG agrees with (§3.1). */
  keptGraphs(random: Random, options: ResamplingOptions): Graph[] {
    const threshold = resamplingThreshold(this.#covariance.length, this.#count, options);
    const graphs = Array.from({ length: options.runs }, () =>
      this.run(threshold, () => random.normal(), options.drawsAgain),
    );
    return graphs.filter(isValidPattern);
  }

  /** The kept graphs at the c* that keeps the fewest, but at least one (§4). */
  tunedGraphs(random: Random, runs: number): Graph[] {
    const tries = SHRINKAGES.map((shrinkage) => this.keptGraphs(random, { runs, shrinkage }));
    return tries.filter(({ length }) => length > 0).sort((a, b) => a.length - b.length)[0] ?? [];
  }
}

/** Whether a result of PC is free of conflicts and cycles, and can be directed into a DAG. */
export function isValidPattern(graph: Graph): boolean {
  const hasConflict = graph.pairs().some(([a, b]) => graph.mark(a, b) === ARROW && graph.mark(b, a) === ARROW);
  return !hasConflict && extendToDag(graph) !== undefined;
}
