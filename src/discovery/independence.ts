/**
 * Answers whether two variables are independent given others. Variables are positions in a summary, which are also
 * the nodes of its graph. An answer depends neither on which variable comes first nor on the order of `given`.
 */
export interface IndependenceTest {
  /** The caller may reuse `given` afterwards: copy it to keep it. */
  isIndependent(x: number, y: number, given: readonly number[]): boolean;
  /** The p-value behind that answer, for a test that has one. */
  pValue?(x: number, y: number, given: readonly number[]): number;
  /** The largest conditioning set that the test can judge. Absent means any. */
  readonly maxGiven?: number;
  /** The steps of a budget that one answer takes, for a set of this size. Absent means one. */
  cost?(size: number): number;
  /** What the user should know about how the test treated the data. */
  readonly notes?: readonly string[];
}

/** A test that always has a p-value. */
export type StatisticalTest = IndependenceTest & Required<Pick<IndependenceTest, 'pValue'>>;

/** The values of the `test` option. */
export type TestName = 'auto' | 'fisher-z' | 'qn' | 'g2' | 'cdcov' | 'mixed' | 'bsc';

/** How to set up a test. */
export interface TestOptions {
  /** The level of each test. Default 0.01, or 0.01 / (2L + 1) with L lags. */
  alpha?: number;
  /** Seeds whatever is drawn at random. Default 1. */
  seed?: number;
  /** For `cdcov`: how many resamples give a p-value. Default 199, or more where lags lower the default level. */
  resamples?: number;
  /** For `cdcov`: replaces numbers by their ranks, which suits heavy tails. Default false. */
  ranks?: boolean;
  /** For `qn`: allows for Qn's larger variance, so that the test keeps its level. Default false, as in the paper. */
  calibrated?: boolean;
}
