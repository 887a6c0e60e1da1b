import t from 'tap';
import { studentBelief, Tally } from '../src/bandit/beliefs.ts';
import { backdoorEstimate, betaPrior } from '../src/bandit/discrete.ts';
import { interventionalVariance } from '../src/bandit/gaussian.ts';
import { advise, BackdoorBandit, evaluate } from '../src/bandit/index.ts';
import { sampledPosterior } from '../src/bandit/order-mcmc.ts';
import { exactPosterior, members, smallSubsets } from '../src/bandit/parents.ts';
import { readTable } from '../src/records/read.ts';
import { regress } from '../src/stats/linear.ts';
import { Random } from '../src/stats/random.ts';
import { summarize } from '../src/stats/summary.ts';
import { near } from './support/near.js';
import { covarianceOf, linearModel, range } from './support/simulate.ts';

/** Summarises records. `tried` in a record names the setting that was set from outside. */
function summaryOf(records) {
  const table = readTable(records.map(({ tried, ...values }) => JSON.stringify(values)).join('\n'));
  return summarize({ ...table, intervened: records.map(({ tried }) => (tried ? [tried] : [])) });
}

/** The cache adds 0.15 to the success rate, but is mostly on under load, which takes away 0.6. */
function request(random, cache) {
  const load = random.integer(2);
  const used = cache ?? Number(random.uniform() < (load ? 0.85 : 0.15));
  return { load, cache: used, ok: Number(random.uniform() < 0.8 - 0.6 * load + 0.15 * used) };
}

t.test('back-door priors have their exact values', async (t) => {
  const stratum = (wins, losses, others) => {
    const arm = new Tally().add(0, 1, wins).add(0, 0, losses);
    return { arm, all: Tally.sum([arm, new Tally().add(0, 0, others)]) };
  };
  const overall = { mean: 0.5, variance: 0.25 };
  const { mean, variance } = backdoorEstimate([stratum(30, 10, 20), stratum(5, 15, 20)], overall);
  near(t, mean, 0.55, 1e-12);
  near(t, variance, 0.0037875, 1e-12);
  const { level, levelStrength } = betaPrior(mean, variance);
  near(t, level * levelStrength, 35.390594, 1e-6);
  near(t, (1 - level) * levelStrength, 28.955941, 1e-6);
  near(t, backdoorEstimate([stratum(30, 10, 20)], overall).variance, (0.75 * 0.25) / 40, 1e-12);
  t.ok(backdoorEstimate([stratum(30, 0, 20), stratum(0, 0, 50)], overall).variance > 0.05, 'an empty stratum is doubt');

  const covariance = covarianceOf(linearModel({ z: {}, x: { z: 0.5 }, y: { z: 0.8, x: 0.9 } }));
  const [effect] = regress(covariance, 2, [1, 0]).coefficients;
  near(t, effect, 0.9, 1e-12);
  near(t, interventionalVariance(covariance, 1, 2, effect), 1.64, 1e-12);
});

t.test("a Gaussian arm follows the paper's update, one pull at a time", async (t) => {
  let [m, nu, u, v] = [0.4, 7, 5, 9];
  const prior = { level: 0, levelStrength: 1e15, slope: m, slopeStrength: nu, noise: v / u, noiseStrength: 2 * u };
  const trials = new Tally();
  for (const [x, y] of range(5).map((pull) => [pull % 2 ? 1 : -1, Math.sin(pull)])) {
    trials.add(x, y);
    v += (nu * (x * y - m) ** 2) / (2 * (nu + 1));
    m = (nu * m + x * y) / (nu + 1);
    nu += 1;
    u += 0.5;
  }
  near(t, studentBelief(prior, trials, -1).mean, -m, 1e-10);
  near(t, studentBelief(prior, trials, 1).variance, v / ((u - 1) * nu), 1e-10);
});

t.test('the posterior over parents', async (t) => {
  const familiesOf = (size, weigh) =>
    range(size).map((node) =>
      smallSubsets((2 ** size - 1) ^ (1 << node), 3).map((parents) => ({ parents, logWeight: weigh(node, parents) })),
    );
  const [even] = exactPosterior(
    familiesOf(3, () => 0),
    [0],
  );
  for (const [set, dags] of [12, 5, 5, 3].entries()) near(t, even.parents.get(2 * set), dags / 25, 1e-12);
  near(t, even.reaches[1], 9 / 25, 1e-12);

  const random = new Random(3);
  const families = familiesOf(4, () => random.normal(0, 2));
  const below = (dag, node, depth = 4) =>
    depth === 0
      ? []
      : range(4).flatMap((child) => (dag[child].parents & (1 << node) ? [child, ...below(dag, child, depth - 1)] : []));
  const dags = families
    .reduce((partial, own) => partial.flatMap((dag) => own.map((family) => [...dag, family])), [[]])
    .filter((dag) => range(4).every((node) => !below(dag, node).includes(node)));
  t.equal(dags.length, 543);
  const mass = (holds) =>
    dags.filter(holds).reduce((sum, dag) => sum + Math.exp(dag.reduce((log, { logWeight }) => log + logWeight, 0)), 0);
  const total = mass(() => true);
  const errors = exactPosterior(families, range(4)).flatMap(({ parents, reaches }, node) => [
    ...families[node].map((family) => parents.get(family.parents) - mass((dag) => dag[node] === family) / total),
    ...range(4).map((other) => reaches[other] - mass((dag) => below(dag, node).includes(other)) / total),
  ]);
  near(t, Math.max(...errors.map(Math.abs)), 0, 1e-12, 'equals the enumeration of every DAG');

  for (const { parents } of exactPosterior(
    familiesOf(7, () => random.normal(-1e5, 2000)),
    [0, 6],
  )) {
    const sum = [...parents.values()].reduce((a, b) => a + b);
    near(t, sum, 1, 1e-8, 'sums to one where the weights underflow');
  }

  const logWeight = (node, parents) =>
    members(parents).reduce((sum, parent) => sum + (parent === node - 1 ? 9 : -4), 0);
  const space = {
    allowed: range(7).map((node) => 127 ^ (1 << node)),
    neighbours: range(7).fill(0),
    maxParents: 3,
    logWeight,
  };
  const [exact] = exactPosterior(familiesOf(7, logWeight), [3]);
  const [sampled] = sampledPosterior(space, [3], new Random(1));
  near(t, sampled.parents.get(4), exact.parents.get(4), 0.05, 'MCMC agrees, from an empty search space');
  near(t, sampled.reaches[6], exact.reaches[6], 0.05);
});

t.test('advice on a confounded log', async (t) => {
  const random = new Random(5);
  const log = range(4000).map(() => request(random));
  const options = { arms: ['cache'], reward: 'ok' };
  const rate = (cache) =>
    log.filter((r) => r.cache === cache && r.ok).length / log.filter((r) => r.cache === cache).length;
  t.ok(rate(0) > rate(1) + 0.2, 'no cache looks far better');
  const advice = advise(summaryOf(log), options);
  t.match(advice, { suggest: 'cache=1', adjustments: [{ setting: 'cache', parents: ['load'] }] });
  t.same(advice.warnings, []);
  near(t, advice.arms[1].mean, 0.65, 0.04);
  t.ok(advice.arms[1].probabilityBest > 0.9);
  t.ok(advice.arms[1].interval[0] < 0.65 && advice.arms[1].interval[1] > 0.65);
  t.same(
    advise(summaryOf(log.map(({ ok, cache, load }) => ({ ok, cache, load }))), options),
    advice,
    'in any column order',
  );
  t.equal(advise(summaryOf(log), { ...options, minimize: true }).suggest, 'cache=0');

  await t.test('among many fields, by MCMC', async (t) => {
    const echoes = ({ load }) => range(14).map((index) => [`echo${index}`, random.uniform() < 0.3 ? 1 - load : load]);
    const wide = log.map((record) => ({ ...record, ...Object.fromEntries(echoes(record)) }));
    t.match(advise(summaryOf(wide), options), { suggest: 'cache=1', adjustments: [{ parents: ['load'] }] });
    t.throws(() => advise(summaryOf(wide), { ...options, structure: 'exact' }), { code: 'BAD_OPTION' });
  });

  await t.test('with a continuous confounder and reward', async (t) => {
    const records = range(3000).map(() => {
      const load = random.normal();
      const cache = load + random.normal() > 0 ? 'on' : 'off';
      return { load, cache, ms: 1e9 + 20 * load - (cache === 'on' ? 3 : 0) + 5 * random.normal() };
    });
    const { suggest, arms } = advise(summaryOf(records), { arms: ['cache'], reward: 'ms', minimize: true });
    t.equal(suggest, 'cache=on');
    near(t, arms[1].mean - arms[0].mean, -3, 1);
  });

  await t.test('with a continuous setting', async (t) => {
    const records = range(10000).map(() => {
      const z = random.normal();
      const x = 10 + 2 * z + random.normal();
      return { z, x, y: 0.5 * x - 4 * z + random.normal() };
    });
    const { suggest, arms } = advise(summaryOf(records), { arms: { x: [8, 12] }, reward: 'y' });
    t.equal(suggest, 'x=12');
    near(t, arms[1].mean - arms[0].mean, 2, 0.3);
  });

  await t.test('a consequence of the setting is not adjusted for', async (t) => {
    const records = range(3000).map((row) => {
      const [cache, hot] = [random.integer(2), random.integer(2)];
      const hit = cache * hot;
      return { cache, hot, hit, ok: Number(random.uniform() < 0.3 + 0.6 * hit), tried: row % 10 ? undefined : 'cache' };
    });
    const { arms } = advise(summaryOf(records), options);
    near(t, arms[1].mean - arms[0].mean, 0.3, 0.06);
  });

  await t.test('trials overrule a prior that a hidden cause has bent, with a warning', async (t) => {
    const trials = range(400).map((row) => ({ ...request(random, row % 2), tried: 'cache' }));
    const hidden = advise(summaryOf([...log, ...trials].map(({ load, ...rest }) => rest)), options);
    t.equal(hidden.suggest, 'cache=1');
    t.match(hidden.warnings, [/trials of cache=0 average/, /trials of cache=1 average/]);
    t.ok(hidden.regret > 10);
    t.same(advise(summaryOf([...log, ...trials]), options).warnings, []);
  });
});

t.test('the bandit', async (t) => {
  for (const policy of ['thompson', 'ucb', 'bayes-ucb']) {
    for (const minimize of [false, true]) {
      const random = new Random(2);
      const bandit = new BackdoorBandit({ arms: ['cache'], reward: 'ok', policy, minimize });
      for (let row = 0; row < 800; row++) bandit.observe(request(random));
      const good = range(300).filter(() => {
        const { id, value } = bandit.choose();
        bandit.update(id, request(random, value));
        return value === Number(!minimize);
      });
      t.ok(good.length > 250, `${policy} mostly pulls the ${minimize ? 'lowest' : 'highest'} arm`);
    }
  }

  await t.test('pitfall 27: a reward may arrive long after its decision, and after a restart', async (t) => {
    const random = new Random(4);
    const bandit = new BackdoorBandit({ arms: { 'db.cache': [false, true] }, reward: 'result.ms', minimize: true });
    const outcome = ({ value }) => ({ result: { ms: random.normal(value ? 30 : 40, 5) } });
    const open = range(200).map(() => bandit.choose());
    t.equal(new Set(open.map(({ id }) => id)).size, 200);
    for (const decision of open.splice(50).reverse()) bandit.update(decision.id, outcome(decision));
    const restored = BackdoorBandit.fromJSON(JSON.parse(JSON.stringify(bandit)));
    const choices = [bandit, restored].map(() => []);
    for (const decision of open) {
      const record = outcome(decision);
      for (const [index, player] of [bandit, restored].entries()) {
        player.update(decision.id, record);
        choices[index].push(player.choose());
      }
    }
    t.strictSame(choices[1], choices[0]);
    t.same(restored.advise(), bandit.advise());
    t.equal(restored.advise().suggest, 'db.cache=true');
    t.throws(() => restored.update(open[0].id, outcome(open[0])), /No decision "1" awaits a reward/);
  });

  await t.test('it keeps the types of values, and a bounded state', async (t) => {
    const bandit = new BackdoorBandit({ arms: ['__proto__'], reward: 'ok', memory: 50, maxPending: 10 });
    for (let row = 0; row < 1000; row++) bandit.observe({ ['__proto__']: row % 2 === 0, ok: row % 2 === 0 });
    t.strictSame(range(30).map(() => bandit.choose())[29], {
      id: '30',
      arm: '__proto__=true',
      field: '__proto__',
      value: true,
    });
    t.ok(bandit.toJSON().entries.length <= 150);
    t.equal(bandit.toJSON().pending.length, 10);
  });

  await t.test('it refuses what cannot work, and loses no decision by it', async (t) => {
    const options = { arms: { cache: [0, 1] }, reward: 'ok' };
    for (const bad of [{ arms: [] }, { reward: 'cache' }, { policy: 'toString' }, { memory: 0 }, { model: 'x' }]) {
      t.throws(() => new BackdoorBandit({ ...options, ...bad }), { code: 'BAD_OPTION' });
    }
    t.throws(() => new BackdoorBandit({ arms: ['cache'], reward: 'ok' }).choose(), /there are no arms/);
    const bandit = new BackdoorBandit(options);
    const { id, value } = bandit.choose();
    t.throws(() => bandit.update(id, { ok: 'fine' }), /must be a number, or true or false, not "fine"/);
    t.throws(() => bandit.update(id, { ok: 1, cache: 1 - value }), /but the record has/);
    bandit.update(id, { ok: 1 });
    t.equal(bandit.advise().arms[value].trials, 1);
    t.throws(() => BackdoorBandit.fromJSON({ ...bandit.toJSON(), version: 2 }), { code: 'NEWER_VERSION' });
    t.throws(() => BackdoorBandit.fromJSON({}), { code: 'BAD_DATA' });
  });
});

t.test('off-policy evaluation', async (t) => {
  const options = { action: 'a', reward: 'r', target: 'proposed' };
  const random = new Random(6);
  const decision = (propose = (s) => s) => {
    const s = random.integer(2);
    const a = Number(random.uniform() < (s ? 0.25 : 0.2));
    return { s, a, proposed: propose(s), r: Number(random.uniform() < (s !== a ? 0.5 : s ? 0.8 : 0.2)) };
  };

  await t.test('has a root mean squared error under 0.035 on 1,000 records, and honest intervals', async (t) => {
    const runs = range(200).map(() => evaluate(summaryOf(range(1000).map(() => decision())), options));
    for (const [index, method] of ['bope', 'direct', 'doubly-robust', 'switch'].entries()) {
      const estimates = runs.map((run) => run.estimates[index]);
      t.equal(estimates[0].method, method);
      near(t, Math.sqrt(estimates.reduce((sum, { value }) => sum + (value - 0.5) ** 2, 0) / 200), 0, 0.035);
      t.ok(estimates.filter(({ interval: [low, high] }) => low < 0.5 && high > 0.5).length >= 182);
    }
    // Weights of 1.25 on 40% of the records and of 4 on 12.5%.
    near(t, runs.reduce((sum, run) => sum + run.effectiveSampleSize, 0) / 200, 1000 / 2.625, 10);
  });

  await t.test("counts a randomised target's probability once", async (t) => {
    const records = range(20000).map(() => decision(() => Number(random.uniform() < 0.7)));
    for (const { value } of evaluate(summaryOf(records), options).estimates) near(t, value, 0.56, 0.02);
  });

  await t.test('takes continuous states and actions', async (t) => {
    const records = range(4000).map(() => {
      const s = random.uniform(0, 2);
      const a = random.normal(0, 1.2);
      return { s, noise: random.normal(), a, proposed: s, r: 3 * s - Math.abs(a - s) / 4 + random.normal(0, 0.3) };
    });
    const matching = records.filter(({ a, s }) => Math.abs(a - s) < 0.2);
    t.ok(matching.reduce((sum, { r }) => sum + r, 0) / matching.length < 2.5, 'matching records alone mislead');
    for (const { value } of evaluate(summaryOf(records), options).estimates) near(t, value, 3, 0.2);
  });

  await t.test('says where the log is silent', async (t) => {
    const records = range(1000)
      .map(() => decision())
      .map((record) => ({ ...record, a: record.a * record.s }));
    const always = (value) => evaluate(summaryOf(records), { action: 'a', reward: 'r', state: ['s'], always: value });
    t.match(always(1).warnings, [/In (4|5)\d% of the records the proposed action was seldom or never logged/]);
    t.same(always(0).warnings, []);
    t.same(always(7).estimates, []);
    t.throws(() => evaluate(summaryOf(records), { action: 'a', reward: 'r' }), { code: 'BAD_OPTION' });
    t.throws(() => evaluate(summaryOf(records.slice(0, 5)), options), /Only 5 records/);
  });
});
