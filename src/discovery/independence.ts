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

/** The values of the `test` option. */
export type TestName = 'auto' | 'fisher-z' | 'qn' | 'g2' | 'cdcov' | 'mixed' | 'bsc';
