import t from 'tap';
import { independenceTest } from '../src/discovery/choose-test.ts';
import { fci } from '../src/discovery/fci.ts';
import { ges } from '../src/discovery/ges.ts';
import { hillClimbing } from '../src/discovery/hill-climbing.ts';
import { pc } from '../src/discovery/pc.ts';
import { qnSource } from '../src/discovery/qn.ts';
import { scoreOf, totalScore } from '../src/discovery/score.ts';
import { Graph } from '../src/graph/graph.ts';
import { toCpdag } from '../src/graph/orientation.ts';
import { takeRows } from '../src/records/columns.ts';
import { Moments } from '../src/stats/moments.ts';
import { qn } from '../src/stats/robust.ts';
import { Summary, summarize } from '../src/stats/summary.ts';
import { adjacencies, oracleOf, readCase, spell } from './support/graphs.ts';
import { needsShared } from './support/needs.js';
import { range } from './support/simulate.ts';

const GAUSSIAN = ['gauss-p8', 'gauss-p20', 'gauss-p50', 'gauss-clean'];
const cases = new Map();

function load(name) {
  if (!cases.has(name)) {
    const read = readCase(name);
    cases.set(name, { ...read, summary: summarize(read.table) });
  }
  return cases.get(name);
}

const gap = (ours, theirs) => (ours === theirs ? 0 : Math.abs(ours / theirs - 1));

function equalsPc(t, name, summary, answer, options = {}) {
  const { graph } = pc(summary, options);
  t.same(adjacencies(graph), adjacencies(answer.skeleton.edges), `${name}: skeleton`);
  t.same(spell(graph), spell(answer.majority.edges), `${name}: majority rule`);
  if (answer.default.sameUnderColumnShuffles) {
    t.same(spell(pc(summary, { ...options, colliders: 'first' }).graph), spell(answer.default.edges), name);
  }
}

t.test("p-values equal pcalg's", needsShared(), async (t) => {
  for (const name of [...GAUSSIAN, 'asia', 'discrete-small']) {
    const { summary, answers } = load(name);
    const test = independenceTest(summary);
    const at = (field) => summary.indexOf(field);
    const gaps = answers.ciTests.tests.map(({ x, y, given, pValue }) =>
      gap(test.pValue(at(x), at(y), given.map(at)), pValue),
    );
    t.ok(Math.max(...gaps) < 1e-6, `${name}: ${Math.max(...gaps)}`);
  }
});

t.test("PC gives pcalg's graphs", needsShared(), async (t) => {
  for (const name of [...GAUSSIAN, 'asia', 'discrete-small', 'sachs-observational']) {
    const { summary, table, answers } = load(name);
    equalsPc(t, name, summary, answers.pc);
    for (const { start, end, edges } of answers.windows?.results ?? []) {
      const window = summarize(takeRows(table, range(end).slice(start)));
      t.same(spell(pc(window).graph), spell(edges), `${name}: records ${start} to ${end}`);
    }
  }
});

t.test("robust PC gives pcalg's scales, correlations and graphs", needsShared(), async (t) => {
  for (const name of ['robust-p10', 'robust-p20']) {
    const { summary, table, answers } = load(name);
    const scaleGaps = [...answers.qn.columns, ...answers.qn.firstRows].map(({ column, n, rawExact }) =>
      gap(qn(table.columns[summary.indexOf(column)].values.slice(0, n)) / 2.2219, rawExact),
    );
    t.ok(Math.max(...scaleGaps) < 1e-9);
    const theirs = answers.qnStableCorrelation.matrix.flat();
    const ours = qnSource(summary).over(0, 1, []).matrix.flat();
    t.ok(ours.every((value, cell) => Math.abs(value - theirs[cell]) < 1e-6));
    equalsPc(t, `${name}, Qn`, summary, answers.qnStableCorrelation.pc, { test: 'qn' });
    equalsPc(t, `${name}, Pearson`, summary, answers.pearson.pc);
    const given = Moments.fromCovariance(answers.columns, answers.qnCorrelation.matrix, answers.rows);
    equalsPc(t, `${name}, a given matrix`, Summary.fromMoments(given), answers.qnCorrelation.pc);
  }
});

t.test("FCI gives pcalg's graphs", needsShared(), async (t) => {
  for (const name of ['fci-p10', 'fci-p20', 'fci-pdsep', 'sachs-observational']) {
    const { summary, answers } = load(name);
    t.same(spell(fci(summary).graph), spell(answers.fci.majority.edges), name);
    if (answers.fci.default?.sameUnderColumnShuffles) {
      t.same(spell(fci(summary, { colliders: 'first' }).graph), spell(answers.fci.default.edges), `${name}: first set`);
    }
  }
});

t.test("the class of a true graph is pcalg's, with and without hidden nodes", needsShared(), async (t) => {
  for (const name of [...GAUSSIAN, 'robust-p10', 'robust-p20', 'asia', 'discrete-small', 'alarm', 'insurance']) {
    const { columns, truth } = load(name).answers;
    t.same(spell(toCpdag(Graph.fromEdges(columns, truth.edges))), spell(truth.cpdag.edges), name);
  }
  for (const name of ['fci-p10', 'fci-p20', 'fci-pdsep']) {
    const { columns, truth, oracle } = load(name).answers;
    const dag = Graph.fromEdges([...truth.hidden, ...columns], truth.edges);
    const { summary, test } = oracleOf(dag, range(truth.hidden.length));
    t.same(spell(fci(summary, { test, colliders: 'first' }).graph), spell(oracle.edges), name);
  }
});

t.test("GES gives pcalg's graphs and scores", needsShared(), async (t) => {
  for (const name of [...GAUSSIAN, 'sachs-observational']) {
    const { summary, answers } = load(name);
    for (const [turning, { edges, score }] of [
      [true, answers.ges.default],
      [false, answers.ges.forwardBackward],
    ]) {
      const found = ges(summary, { turning });
      t.same(spell(found.graph), spell(edges), `${name}, turning ${turning}`);
      t.ok(Math.abs(found.score - score) < 1e-6, `${found.score} against ${score}`);
    }
  }
});

t.test("GES with interventions gives pcalg's GIES", needsShared(), async (t) => {
  const { table, intervened, answers } = load('sachs-interventional');
  const found = ges(summarize({ ...table, intervened }));
  t.same(spell(found.graph), spell(answers.gies.edges));
  t.ok(Math.abs(found.score - answers.gies.score) < 1e-6, `${found.score} against ${answers.gies.score}`);
});

t.test("scores equal bnlearn's, and hill climbing does as well as its hc", needsShared(), async (t) => {
  for (const name of ['asia', 'discrete-small', 'alarm', 'insurance', 'sachs-discrete']) {
    const { summary, answers } = load(name);
    const [bic, bdeu] = [scoreOf(summary), scoreOf(summary, { score: 'bdeu' })];
    for (const stated of [answers.bn.empty, answers.bn.trueDag ?? answers.bn.empty, answers.bn.hc]) {
      const dag = Graph.fromEdges(answers.columns, stated.edges);
      t.ok(
        Math.abs(totalScore(dag, bic.local) - stated.bic) < 1e-6,
        `${name}: ${totalScore(dag, bic.local)} ${stated.bic}`,
      );
      t.ok(Math.abs(totalScore(dag, bdeu.local) - stated.bdeuIss1) < 1e-6, `${name}: BDeu`);
    }
    const { score } = hillClimbing(summary);
    const range = answers.bn.hc.bicRangeOver10ColumnShuffles;
    t.ok(score >= range[0] - 1e-6, `${name}: ${score} against ${range}`);
  }
});
