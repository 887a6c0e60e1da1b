import type { Graph } from '../graph/graph.ts';
import type { KnowledgeOptions } from '../graph/knowledge.ts';
import type { Summary } from '../stats/summary.ts';
import type { IndependenceTest, TestName, TestOptions } from './independence.ts';

export { Knowledge } from '../graph/knowledge.ts';
export { Budget } from './budget.ts';

/**
 * How to read a graph. In a `cpdag`, `---` is a direction that the data leave open and `<->` one on which the tests
 * disagree. In a `pag`, `<->` is a hidden common cause. In a `cyclic` graph it means that each drives the other.
 */
export type GraphKind = 'dag' | 'cpdag' | 'pag' | 'undirected' | 'cyclic';

/** The options that all learners share. */
export interface LearnOptions extends KnowledgeOptions, TestOptions {
  /** The independence test, for a learner that uses one. Default `auto`, which goes by the types of the fields. */
  test?: TestName | IndependenceTest;
  /** The largest conditioning set. By default only the test limits it. */
  maxGiven?: number;
  /**
   * How colliders are told: by the `majority` of the separating sets (the default), only when all of them agree
   * (`conservative`), or by the `first` that was found, as in the original PC and FCI.
   */
  colliders?: 'majority' | 'conservative' | 'first';
  /** The most steps that the search may take. Default 50 million, which is some seconds. */
  budget?: number;
  /** Called now and then with the share of the budget that is used. */
  onProgress?: (share: number) => void;
}

/** What a learner found. */
export interface Discovery {
  /** Its nodes are the summary's variables, in their order. */
  graph: Graph;
  kind: GraphKind;
  /** What the user should know before trusting the graph, a sentence each. */
  notes: string[];
  /** What it found that the graph cannot show, a sentence each. */
  findings?: string[];
  /** Whether the budget ended the search early. */
  isCut: boolean;
  /** The graph's score, for a learner that has one. Higher is better. */
  score?: number;
  /** What only this learner reports, as plain JSON. */
  details?: Record<string, unknown>;
}

/** Learns a graph. Data that it cannot take, or too few records, is a `BAD_DATA` error that gives the reason. */
export type Learner<Options extends LearnOptions = LearnOptions> = (summary: Summary, options?: Options) => Discovery;
