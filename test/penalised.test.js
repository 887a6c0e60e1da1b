import fc from 'fast-check';
import t from 'tap';
import { sum } from '../src/arrays.ts';
import { FittedModel, fit, fitModel } from '../src/models/index.ts';
import { drawPoisson } from '../src/models/penalised/equations.ts';
import { FAMILIES } from '../src/models/penalised/families.ts';
import { lasso, regressionProblem } from '../src/models/penalised/lasso.ts';
import { debias, fitNetworkGlm } from '../src/models/penalised/network-glm.ts';
import { glmRegression, softmaxRegression } from '../src/models/penalised/regression.ts';
import { dot } from '../src/stats/linear.ts';
import { softMax } from '../src/stats/log-space.ts';
import { Random } from '../src/stats/random.ts';
import { runCli } from './support/cli.js';
import { spell } from './support/graphs.ts';
import { near } from './support/near.js';
import { range } from './support/simulate.ts';

/** How far coefficients are from the lasso's optimality conditions, given the loss's downhill slope in each. */
function violation(beta, slope, lambda) {
  const gaps = [...beta].map((b, i) =>
    b === 0 ? Math.abs(slope(i)) - lambda : Math.abs(slope(i) - Math.sign(b) * lambda),
  );
  return Math.max(0, ...gaps);
}

t.test('the lasso on an orthonormal design is soft thresholding', async (t) => {
  const gram = [0, 1, 2].map((i) => [0, 1, 2].map((j) => Number(i === j)));
  t.same([...lasso({ gram, target: [1, -0.75, 0.125] }, 0.25)], [0.75, -0.5, 0]);
  t.same([...lasso({ gram, target: [1, -0.75, 0.125] }, 0.25, { weights: [2, 1, 0] })], [0.5, -0.5, 0.125]);
});

t.test('the lasso without a penalty is least squares, even between near copies', async (t) => {
  const r = 0.99999;
  const covariance = [
    [1, r, 2 - r],
    [r, 1, 2 * r - 1],
    [2 - r, 2 * r - 1, 9],
  ];
  const [first, second] = lasso(regressionProblem(covariance, 2, [0, 1]), 0);
  t.ok(Math.abs(first - 2) < 1e-6 && Math.abs(second + 1) < 1e-6);
});

t.test('every lasso solution is optimal, and empty at the top penalty', async (t) => {
  const column = fc.array(fc.integer({ min: -3, max: 3 }), { minLength: 6, maxLength: 6 });
  const columns = fc.array(column, { minLength: 1, maxLength: 12 });
  const property = fc.property(columns, column, fc.constantFrom(0.5, 0.05, 0.001), (x, y, share) => {
    const problem = { gram: x.map((a) => x.map((b) => dot(a, b))), target: x.map((a) => dot(a, y)) };
    const top = Math.max(...problem.target.map(Math.abs));
    const beta = lasso(problem, share * top);
    const slope = (i) => problem.target[i] - dot(problem.gram[i], beta);
    return violation(beta, slope, share * top) < 1e-6 && lasso(problem, top).every((b) => b === 0);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});

function randomDesign(random, rows, columns) {
  const predictors = range(columns).map(() => new Float64Array(rows).map(() => random.normal()));
  return { predictors, weights: new Float64Array(rows).fill(1), penalties: predictors.map(() => 1) };
}

const DRAWS = {
  gaussian: (random, mean) => random.normal(mean),
  binomial: (random, mean) => Number(random.uniform() < mean),
  poisson: drawPoisson,
};

for (const [name, draw] of Object.entries(DRAWS)) {
  t.test(`a ${name} lasso is optimal along its path, and empty at the top`, async (t) => {
    const [random, family] = [new Random(1), FAMILIES[name]];
    const design = randomDesign(random, 80, 10);
    const [a, b] = design.predictors;
    const outcome = a.map((value, row) => draw(random, family.mean(value - b[row] / 2)));
    const regression = glmRegression({ ...design, family, outcome });
    const top = regression.top();
    for (const share of [1, 0.9, 0.3, 0.02]) {
      const {
        coefficients: [beta],
        intercepts: [intercept],
      } = regression.solve(share * top);
      const errors = outcome.map(
        (y, row) =>
          y -
          family.mean(
            intercept +
              dot(
                beta,
                design.predictors.map((x) => x[row]),
              ),
          ),
      );
      t.ok(violation(beta, (i) => dot(design.predictors[i], errors) / 80, share * top) < 1e-6, `at ${share}`);
      t.equal(
        beta.every((value) => value === 0),
        share === 1,
      );
    }
  });
}

t.test('a softmax lasso converges to the optimum', async (t) => {
  const random = new Random(1);
  const design = randomDesign(random, 150, 6);
  const [a, b] = design.predictors;
  const outcome = a.map((value, row) => random.categorical(softMax([0, value, b[row] - value])));
  const regression = softmaxRegression({ ...design, outcome }, 3);
  for (let cycle = 0; cycle < 3; cycle++) regression.solve(0.02);
  const { coefficients, intercepts } = regression.solve(0.02);
  const chances = range(150).map((row) =>
    softMax(
      coefficients.map(
        (beta, level) =>
          intercepts[level] +
          dot(
            beta,
            design.predictors.map((x) => x[row]),
          ),
      ),
    ),
  );
  for (const [level, beta] of coefficients.entries()) {
    const errors = outcome.map((y, row) => Number(y === level) - chances[row][level]);
    t.ok(violation(beta, (i) => dot(design.predictors[i], errors) / 150, 0.02) < 1e-6);
  }
});

const SMALL = {
  family: FAMILIES.gaussian,
  predictors: [Float64Array.of(1, 0, 1, -1), Float64Array.of(0, 1, 1, 0)],
  outcome: Float64Array.of(2, 1, 4, -1),
  weights: Float64Array.of(1, 1, 1, 1),
  penalties: [1, 1],
  hasIntercept: false,
  recordLinks: range(3).map((row) => [row, row + 1, 1]),
  predictorLinks: [[0, 1, 1]],
  norm: 'l2',
  ridge: 0.1,
};
const TUNING = { lambda: 0.5, records: 1, predictors: 1 };

t.test('glm-funk has the exact solution', async (t) => {
  const { beta, baseline } = fitNetworkGlm(SMALL, TUNING);
  const exact = [1.492156, 1.157301, 0.388036, 0.307032, 0.721064, 0.577724];
  for (const [index, value] of [beta[0], beta[1], ...baseline].entries()) near(t, value, exact[index], 1e-6);
});

t.test('its absolute penalty makes linked coefficients equal, and a new record follows its neighbours', async (t) => {
  const { beta } = fitNetworkGlm({ ...SMALL, norm: 'l1' }, TUNING, undefined, 1e-9);
  near(t, beta[0], beta[1], 0.001);
  const { baseline } = fitNetworkGlm({ ...SMALL, weights: Float64Array.of(1, 0, 1, 1) }, TUNING);
  near(t, baseline[1], (baseline[0] + baseline[2]) / 2.1, 1e-9);
});

t.test('with many records, debiasing gives least squares and its standard error', async (t) => {
  const random = new Random(1);
  const design = randomDesign(random, 400, 3);
  const outcome = design.predictors[0].map((value) => value + random.normal());
  const problem = { ...SMALL, ...design, outcome, hasIntercept: true, recordLinks: [], predictorLinks: [] };
  const [shrunk, plain] = [100, 0].map((lambda) => fitNetworkGlm(problem, { ...TUNING, lambda }));
  const [{ estimate, interval }] = debias(shrunk, problem, [0]);
  t.ok(shrunk.beta[0] < plain.beta[0] - 0.2);
  near(t, estimate, plain.beta[0], 1e-5);
  near(t, interval[1] - estimate, 1.96 / 20, 0.01);
});

const firstModel = async (options, records) => (await fit({ holdOut: false, ...options })(records).next()).value;
const ndjson = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** Latency follows load, on a baseline that wanders. The heat wanders with it, and drives nothing. */
function drifting(rows, level = 0) {
  const random = new Random(1 + level);
  return range(rows).map((row) => {
    const [baseline, load] = [3 * Math.sin(row / 40), random.normal()];
    return { load, heat: baseline + random.normal(), latency: level + baseline + 2 * load + random.normal() };
  });
}

t.test('pitfall 23: glmfunk tells a driver from a field that only shares the drift', async (t) => {
  const [a, b] = [0, 30].map((level) => drifting(300, level).map((record) => ({ ...record, host: `h${level}` })));
  const cases = [
    [drifting(600), { fuse: 'l1' }],
    [a.flatMap((record, row) => [record, b[row]]), { by: 'host' }],
  ];
  for (const [records, options] of cases) {
    const { model } = await firstModel({ method: 'glmfunk', target: 'latency', ...options }, records);
    const drivers = model.details().outcomes[0].drivers.filter(({ pValue }) => pValue < 0.01);
    t.same(
      drivers.map(({ field }) => field),
      ['load'],
    );
    t.ok(drivers[0].interval[0] < 2 && drivers[0].interval[1] > 2);
  }
});

/** A number, a count and a category, each driven by the past of one other. */
function mixedSeries(rows) {
  const random = new Random(1);
  const records = range(2).map(() => ({ load: 0, errors: 0, mode: 'calm' }));
  while (records.length < rows) {
    const [older, last] = records.slice(-2);
    records.push({
      load: random.normal(last.mode === 'busy' ? 1 : 0),
      errors: drawPoisson(random, Math.exp(0.5 * older.load)),
      mode: ['calm', 'busy', 'down'][random.categorical([2, 2, Math.exp(last.errors - 1)])],
    });
  }
  return records;
}

t.test('pitfall 24: mvar finds the lags that matter among numbers, counts and categories', async (t) => {
  const truth = ['errors[-1] --> mode', 'load[-2] --> errors', 'mode[-1] --> load'];
  const { model } = await firstModel({ method: 'mvar', lags: 2 }, mixedSeries(800));
  t.same(spell(model.edges()), truth);
  t.match(model.describe().join('\n'), /^ln mean errors = .* \+ 0\.4\d* load\[-2\]$/m);
  const strongest = await firstModel({ method: 'mvar', lags: 2, select: 'strongest', maxParents: 1 }, mixedSeries(400));
  t.same(spell(strongest.model.edges()), truth);
  const known = { required: [{ from: 'load', to: 'load', lag: 2 }], forbidden: [{ from: 'errors', to: 'mode' }] };
  const edges = spell((await firstModel({ method: 'mvar', lags: 2, ...known }, mixedSeries(400))).model.edges());
  t.ok(edges.includes('load[-2] --> load') && !edges.some((edge) => /errors.* mode/.test(edge)));
});

t.test('without lags, mvar links the fields of a record', async (t) => {
  const random = new Random(1);
  const records = range(500).map(() => {
    const load = random.normal();
    return { load, queue: load + random.normal(), heat: load + random.normal() };
  });
  for (const sameTime of ['and', 'or']) {
    const { links } = fitModel('mvar', records, { sameTime }).details();
    t.same(
      links.map(({ from, to }) => `${from} ${to}`),
      ['heat load', 'load queue'],
    );
  }
});

for (const method of ['glmfunk', 'mvar']) {
  t.test(`pitfall 20: ${method} takes a constant, a copy and gaps, and survives saving`, async (t) => {
    const records = drifting(100).map((record, row) => ({
      ...record,
      heat: row % 9 ? record.heat : null,
      copy: record.load,
      one: 1,
    }));
    const model = fitModel(method, records);
    const saved = JSON.stringify(model);
    t.notMatch(saved, /null/);
    t.ok(Number.isFinite(model.bic));
    t.equal(FittedModel.fromJSON(JSON.parse(saved)).logProbability(records[5]), model.logProbability(records[5]));
    const shares = [];
    t.notOk(fitModel(method, records, { budget: 100, onProgress: (share) => shares.push(share) }).exact);
    t.same([shares[0], shares.at(-1)], [0, 1]);
  });

  t.test(`the command fits ${method} over windows`, async (t) => {
    const { stdout } = runCli(['fit', '--method', method, '--window', '150', '--json'], {
      input: ndjson(drifting(300)),
    });
    const lines = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    t.match(
      lines,
      [0, 150].map((start) => ({ window: { start }, method, exact: true, heldOut: { bits: Number } })),
    );
  });
}

t.test('the regressions refuse what they cannot take', async (t) => {
  const records = mixedSeries(100);
  t.throws(() => fitModel('glmfunk', records, { target: 'mode' }), {
    code: 'BAD_DATA',
    message: /"mode".*mvar or pcart/,
  });
  t.throws(() => fitModel('glmfunk', records.slice(0, 10)), { code: 'BAD_DATA', message: /Too few/ });
  t.throws(() => fitModel('mvar', records, { family: 'poisson' }), {
    code: 'BAD_DATA',
    message: /"load".*not a count/,
  });
  t.throws(() => fitModel('mvar', records, { ebic: -1 }), { code: 'BAD_OPTION' });
});

t.test('Poisson draws have their mean as their variance', async (t) => {
  const random = new Random(1);
  for (const mean of [0.5, 30, 5000]) {
    const errors = range(4000).map(() => (drawPoisson(random, mean) - mean) / Math.sqrt(mean));
    near(t, sum(errors) / 4000, 0, 0.05);
    near(t, dot(errors, errors) / 4000, 1, 0.1);
  }
});
