import t from 'tap';
import { hillClimbing, independenceTest, pc, Random, summarize } from '../src/causal.ts';
import { scoreOf, totalScore } from '../src/discovery/score.ts';
import { runCli } from './support/cli.js';
import { graphOf, oracleOf, parseGraph, populationOf } from './support/graphs.ts';
import { near } from './support/near.js';
import { linearModel, randomDag, randomLinearModel, range, sampleLinear, toCsv } from './support/simulate.ts';

const CHAIN = linearModel({ a: {}, b: { a: 1 }, c: { b: 0.5 } });

t.test("an edge's reliability is the smallest z among its tests", async (t) => {
  const summary = populationOf(CHAIN, 104);
  const { details, findings } = pc(summary, { reliability: true });
  // Given a, the correlation of b and c is 1/√5, and that of a and b given c is √0.4. One field given leaves √100.
  t.match(details.reliability, [
    { from: 'b', to: 'c' },
    { from: 'a', to: 'b' },
  ]);
  near(t, details.reliability[0].z, 10 * Math.atanh(Math.sqrt(0.2)), 1e-9);
  near(t, details.reliability[1].z, 10 * Math.atanh(Math.sqrt(0.4)), 1e-9);
  t.equal(findings[0], 'b --- c has a z of 4.8 or more');
  t.ok(pc(populationOf(CHAIN), { reliability: true }).details.reliability.every(({ z }) => z > 37 && z < 38));
  t.equal(pc(summary, { reliability: true, required: [{ from: 'a', to: 'b' }] }).details.reliability.length, 1);
  const oracle = oracleOf(parseGraph('a --> b'));
  t.throws(() => pc(oracle.summary, { test: oracle.test, reliability: true }), /needs a test that has p-values/);
});

t.test('cdcov takes enough resamples for the default level of lagged data', async (t) => {
  const table = sampleLinear(new Random(1), { ...CHAIN, names: ['a[-1]', 'a', 'b'] }, 60);
  const test = independenceTest(summarize(table), { test: 'cdcov' });
  t.equal(test.pValue(0, 1, []), 1 / 600);
  t.notOk(test.isIndependent(0, 1, []));
});

t.test('hill climbing leaves local peaks in small graphs too', async (t) => {
  const random = new Random(2);
  const cases = range(40).map(() => {
    const dag = randomDag(random, 5, { degree: 2.5, shuffled: true });
    const summary = populationOf(randomLinearModel(random, dag, { signed: true }), 1000);
    return { summary, truth: totalScore(graphOf(dag), scoreOf(summary).local) };
  });
  const stuck = (patience) =>
    cases.filter(({ summary, truth }) => hillClimbing(summary, { patience }).score < truth - 1e-6).length;
  t.ok(stuck(50) < stuck(0) / 2, `${stuck(50)} of 40 end below the true graph, and ${stuck(0)} without tabu search`);
});

t.test('the command reaches the forms of the learners', async (t) => {
  const input = toCsv(sampleLinear(new Random(3), CHAIN, 300));
  const discover = (options) => runCli(['discover', '--lags', '0', ...options.split(' ')], { input });
  const json = (options) => JSON.parse(discover(`--json ${options}`).stdout);
  t.same(json('--method rpc --threshold 0.2 --max-given 1 --full').details, { threshold: 0.2, maxGiven: 1 });
  t.same(json('--method ges --penalty 100').edges, []);
  t.match(discover('--reliability').stdout, /b --- c has a z of \d/);
  t.match(discover('--method lfci --path-length 1'), {
    status: 2,
    stderr: /pathLength must be a whole number of at least 2/,
  });
});
