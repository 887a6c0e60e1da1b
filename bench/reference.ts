// Every learner that takes the data, with default options, on the cases of ../shared/reference, beside the stored
// answers of pcalg and bnlearn. Arguments name the cases or learners to run. Times are processor time.
import { readdirSync } from 'node:fs';
import type { Learner } from '../src/discovery/learner.ts';
import { METHODS } from '../src/discovery/methods.ts';
import { BnstreamError } from '../src/errors.ts';
import { type Edge, Graph } from '../src/graph/graph.ts';
import { summarize } from '../src/stats/summary.ts';
import { adjacencies, readCase, spell, tally } from '../test/support/graphs.ts';
import { SHARED } from '../test/support/needs.js';
import { markdownTable, timed } from './measure.ts';
import { mean } from './papers/_models.ts';
import { marginalOf } from './papers/_structure.ts';

type Answers = ReturnType<typeof readCase>['answers'];

const LEARNERS: Record<string, Learner> = {
  ...METHODS,
  'pc-qn': (summary) => METHODS.pc(summary, { test: 'qn' }),
};

/** The peer's answer that stands beside a learner of ours, where the case has one. */
const PEERS: Record<string, { name: string; edgesIn(answers: Answers): Edge[] | undefined }> = {
  pc: { name: 'pcalg pc', edgesIn: (answers) => (answers.pearson ?? answers).pc?.majority.edges },
  'pc-qn': { name: 'pcalg pc, Qn', edgesIn: (answers) => answers.qnStableCorrelation?.pc.majority.edges },
  fci: { name: 'pcalg fci', edgesIn: (answers) => answers.fci?.majority.edges },
  ges: { name: 'pcalg ges or gies', edgesIn: (answers) => (answers.gies ?? answers.ges?.default)?.edges },
  hc: { name: 'bnlearn hc', edgesIn: (answers) => (answers.interventional ?? answers.bn?.hc)?.edges },
};

const KINDS: Record<string, RegExp> = {
  Gaussian: /^gauss/,
  'hidden causes': /^fci/,
  outliers: /^robust/,
  categories: /^(alarm|asia|discrete|insurance)/,
  'Sachs, observed': /^sachs-observational/,
  'Sachs, experiments': /^sachs-interventional/,
  'Sachs, three levels': /^sachs-discrete/,
};

interface Result {
  name: string;
  learner: string;
  edges: ReturnType<typeof tally>;
  arrowheads: ReturnType<typeof tally>;
  milliseconds?: number;
  remark: string;
}

/** The true DAG, or where it has hidden nodes the ancestral graph of the others. */
function truthOf({ truth, columns }: Answers): Edge[] {
  if (!truth.hidden) return (truth.consensus ?? truth).edges;
  const dag = Graph.fromEdges([...truth.hidden, ...columns], truth.edges);
  return marginalOf(dag, [...truth.hidden.keys()]).ancestral.edges();
}

function arrowheads(edges: readonly Edge[]): string[] {
  return edges.flatMap(({ from, to, type }) => [
    ...(type.endsWith('>') ? [`${from} > ${to}`] : []),
    ...(type.startsWith('<') ? [`${to} > ${from}`] : []),
  ]);
}

function runCase(name: string, learners: readonly string[]): Result[] {
  const { answers, table, intervened } = readCase(name);
  const truth = truthOf(answers);
  const judge = (learner: string, edges: readonly Edge[]) => ({
    name,
    learner,
    edges: tally([...new Set(adjacencies(edges))], adjacencies(truth)),
    arrowheads: tally(arrowheads(edges), arrowheads(truth)),
  });
  return learners.flatMap((learner): Result[] => {
    try {
      const { value, milliseconds } = timed(() => LEARNERS[learner](summarize({ ...table, intervened })));
      const edges = value.graph.edges();
      const ours = { ...judge(learner, edges), milliseconds, remark: value.isCut ? 'cut by the budget' : '' };
      const theirs = PEERS[learner]?.edgesIn(answers);
      if (!theirs) return [ours];
      const isSame = String(spell(edges)) === String(spell(theirs));
      return [ours, { ...judge(PEERS[learner].name, theirs), remark: isSame ? 'the same graph' : 'another graph' }];
    } catch (error) {
      // A learner refuses the data that it does not apply to.
      if (error instanceof BnstreamError) return [];
      throw error;
    }
  });
}

const share = (part: number, rest: number): string => (part + rest > 0 ? (part / (part + rest)).toFixed(2) : '-');
const f1 = ({ right, wrong, missed }: Result['edges']): number => (2 * right) / (2 * right + wrong + missed);

function caseTable(name: string, results: readonly Result[]): string {
  return markdownTable([
    [name, 'edges: precision', 'recall', 'arrowheads: precision', 'recall', 'ms', ''],
    ...results.map(({ learner, edges, arrowheads, milliseconds, remark }) => [
      learner,
      ...[edges, arrowheads].flatMap(({ right, wrong, missed }) => [share(right, wrong), share(right, missed)]),
      milliseconds?.toFixed(0) ?? '-',
      remark,
    ]),
  ]);
}

/** A cell is left empty unless the learner has an answer for every case of the kind, so that a column compares. */
function meansTable(cases: readonly string[], results: readonly Result[]): string {
  const kinds = Object.entries(KINDS).filter(([, pattern]) => cases.some((name) => pattern.test(name)));
  const cell = (learner: string, pattern: RegExp): string => {
    const own = results.filter((result) => result.learner === learner && pattern.test(result.name));
    if (own.length < cases.filter((name) => pattern.test(name)).length) return '';
    const meanOf = (key: 'edges' | 'arrowheads'): string => mean(own.map((result) => f1(result[key]))).toFixed(2);
    return `${meanOf('edges')} / ${meanOf('arrowheads')}`;
  };
  const rows = Object.keys(LEARNERS)
    .flatMap((learner) => [learner, PEERS[learner]?.name])
    .filter((learner) => results.some((result) => result.learner === learner))
    .map((learner) => [learner, ...kinds.map(([, pattern]) => cell(learner, pattern))]);
  return markdownTable([['mean F1, edges / arrowheads', ...kinds.map(([kind]) => kind)], ...rows]);
}

const stored = readdirSync(`${SHARED}reference`);
const allCases = Object.values(KINDS).flatMap((pattern) => stored.filter((name) => pattern.test(name)));
const wanted = process.argv.slice(2);
const known = [...allCases, ...Object.keys(LEARNERS)];
const unknown = wanted.find((name) => !known.includes(name));
if (unknown) throw new Error(`There is no case or learner "${unknown}": use ${known.join(', ')}`);
const [cases, learners] = [allCases, Object.keys(LEARNERS)].map((all) =>
  all.some((name) => wanted.includes(name)) ? all.filter((name) => wanted.includes(name)) : all,
);
const results = cases.flatMap((name) => {
  const own = runCase(name, learners);
  console.log(caseTable(name, own));
  return own;
});
console.log(meansTable(cases, results));
