import t from 'tap';
import { ASIA, allRows, drawRows, tableOf } from '../bench/papers/_models.ts';
import { range, sum } from '../src/arrays.ts';
import { fitModel } from '../src/models/index.ts';
import { DISTANCES } from '../src/models/staged/distances.ts';
import { shareIntervals } from '../src/models/staged/intervals.ts';
import { enumerate, partitions, penalisedScore, SEARCHES, segment } from '../src/models/staged/searches.ts';
import { separateStages } from '../src/network/staging/stages.ts';
import { Work } from '../src/network/staging/work.ts';
import { Random } from '../src/stats/random.ts';
import { near } from './support/near.js';
import { needsShared, readShared } from './support/needs.js';

// The passengers and crew of the Titanic (Dawson 1995), the last field changing fastest.
const LEVELS = {
  Class: ['1st', '2nd', '3rd', 'Crew'],
  Sex: ['Male', 'Female'],
  Age: ['Child', 'Adult'],
  Survived: ['No', 'Yes'],
};
const PEOPLE = '0 5 118 57 0 1 4 140 0 11 154 14 0 13 13 80 35 13 387 75 17 14 89 76 0 0 670 192 0 0 3 20';

function titanic(order = Object.keys(LEVELS)) {
  const table = tableOf(allRows([4, 2, 2, 2]), [4, 2, 2, 2], PEOPLE.split(' ').map(Number));
  const columns = order.map((name) => ({
    ...table.columns[Object.keys(LEVELS).indexOf(name)],
    name,
    levels: LEVELS[name],
  }));
  return { ...table, columns };
}

const labelsOf = (model) =>
  Object.fromEntries(model.details().edges.map(({ from, to, dependence }) => [`${from}>${to}`, dependence]));
const arrows = (text) => text.split(' ').map((arrow) => ({ from: arrow.split('>')[0], to: arrow.split('>')[1] }));

t.test('the Titanic gives the results of Carli (2021, §5.4.1)', async (t) => {
  const results = [
    ['full', 30, 'logLikelihood', -5151.517],
    ['indep', 7, 'logLikelihood', -5773.349],
    ['hc', 15, 'bic', 10449.94],
    ['bj', 15, 'bic', 10475.82],
    ['bj,hc', 15, 'bic', 10450.47],
  ];
  for (const [search, parameters, measure, value] of results) {
    const model = fitModel('staged', titanic(), { search });
    t.same([model.records, model.parameters, model.exact], [2201, parameters, true], search);
    near(t, model[measure], value, 0.01, search);
  }
  near(
    t,
    fitModel('staged', titanic(), { search: 'exhaustive' }).bic,
    10449.94,
    0.01,
    'hill climbing found the optimum',
  );
});

t.test('the Titanic gives the stages of the stagedtrees package', needsShared(), async (t) => {
  const answers = JSON.parse(readShared('reference/titanic/answers.json'));
  const unobserved = ['Crew,Male,Child', 'Crew,Female,Child'];
  for (const [key, joinUnobserved] of [
    ['joinUnobserved', true],
    ['keepUnobserved', false],
  ]) {
    for (const [name, answer] of Object.entries(answers[key])) {
      const model = fitModel('staged', titanic(), { search: name === 'independence' ? 'indep' : name, joinUnobserved });
      t.equal(model.parameters, answer.df, `${key} ${name}`);
      near(t, model.logLikelihood, answer.logLik, 1e-8);
      near(t, model.bic, answer.bic, 1e-8);
      // Where a context without records goes is a tie, unless such contexts are set apart.
      const canonical = (stages) =>
        stages
          .map((stage) =>
            stage
              .map(String)
              .filter((context) => joinUnobserved || !unobserved.includes(context))
              .sort()
              .join(' '),
          )
          .sort();
      for (const [depth, { stages }] of model.details().fields.entries()) {
        const earlier = Object.entries(LEVELS).slice(0, depth);
        const situations = allRows(earlier.map(([, levels]) => levels.length)).map((row) =>
          row.map((level, at) => earlier[at][1][level]),
        );
        const holds = (context, situation) =>
          earlier.every(([field], at) => context[field]?.includes(situation[at]) ?? true);
        const ours = stages.map(({ contexts }) =>
          situations.filter((situation) => contexts.some((context) => holds(context, situation))),
        );
        t.same(canonical(ours), canonical(answer.variables[depth].stages.map((stage) => stage.situations)));
      }
    }
  }
});

t.test('a network refines to the labelled DAG of Figure 4.5', async (t) => {
  const table = titanic(['Class', 'Sex', 'Survived', 'Age']);
  const edges = arrows('Class>Sex Class>Survived Sex>Survived Class>Age Survived>Age');
  const network = fitModel('staged', table, { edges, search: 'full', joinUnobserved: false });
  near(t, network.bic, 10502.28, 0.01);
  t.same(labelsOf(network), Object.fromEntries(edges.map(({ from, to }) => [`${from}>${to}`, 'total'])));
  t.ok(fitModel('staged', table, { edges }).bic < network.bic);
  const model = fitModel('staged', table);
  near(t, model.bic, 10432.84, 0.01);
  t.same(labelsOf(model), {
    'Class>Sex': 'partial',
    'Class>Survived': 'partial',
    'Class>Age': 'partial',
    'Sex>Survived': 'local',
    'Sex>Age': 'context',
    'Survived>Age': 'context',
  });
  t.throws(() => fitModel('staged', table, { edges: arrows('Sex>Age Age>Class Class>Sex') }), { code: 'BAD_OPTION' });
});

t.test('the intervals are those of Table 3.3', async (t) => {
  const wanted = {
    wald: [0.1328, 0.1625],
    waldcc: [0.1326, 0.1627],
    goodman: [0.1298, 0.1675],
    wilson: [0.1335, 0.1631],
  };
  for (const [interval, bounds] of Object.entries(wanted)) {
    const [found] = fitModel('staged', titanic(), { interval }).details().fields[0].stages[0].intervals;
    for (const side of [0, 1]) near(t, found[side], bounds[side], 5e-5, interval);
  }
  t.same(shareIntervals([0, 3], 'waldcc'), [
    [0, 1 / 6],
    [5 / 6, 1],
  ]);
});

t.test('no search beats enumeration, and for two levels segmentation equals it', async (t) => {
  t.same(
    [5, 8].map((size) => [...partitions(size)].length),
    [52, 4140],
  );
  const random = new Random(1);
  for (const trial of range(12)) {
    const width = 2 + (trial % 2);
    const counts = range(8).map(() =>
      Float64Array.from({ length: width }, () => random.integer(30) + Number(width === 2)),
    );
    const problem = { counts, penalty: 2, prior: 0.1, threshold: 0.1, stages: 3, work: new Work(Infinity), random };
    const run = (search) => search(separateStages(counts), problem);
    const optimum = penalisedScore(run(enumerate), 2);
    const stagings = Object.values(SEARCHES).map(run);
    t.ok(
      stagings.every(
        (stages) =>
          stages
            .flatMap(({ members }) => members)
            .sort()
            .join() === range(8).join(),
      ),
    );
    t.ok(stagings.every((stages) => penalisedScore(stages, 2) <= optimum + 1e-9));
    t.same([run(SEARCHES.hclust).length, run(SEARCHES.kmeans).length], [3, 3]);
    if (width === 2) near(t, penalisedScore(run(segment), 2), optimum, 1e-9);
  }
});

t.test('every search that merges finds two clear stages', async (t) => {
  const weights = allRows([6, 2]).map(([context, level]) => (context % 2 === level ? 900 : 100) + context);
  const table = tableOf(allRows([6, 2]), [6, 2], weights);
  const searches = Object.keys(SEARCHES).filter((search) => search !== 'full' && search !== 'indep');
  const options = [
    ...searches.map((search) => ({ search })),
    ...Object.keys(DISTANCES).map((distance) => ({ search: 'bj', distance })),
  ];
  for (const option of options) {
    const { stages } = fitModel('staged', table, option).details().fields[1];
    t.same(
      stages.map(({ contexts }) => contexts[0].x0.join()),
      ['0,2,4', '1,3,5'],
      JSON.stringify(option),
    );
  }
});

t.test('distances are never NaN at zeros', async (t) => {
  const points = [
    [1, 0, 0],
    [0, 1, 0],
    [0.5, 0.5, 0],
  ].map((point) => Float64Array.from(point));
  for (const [name, distance] of Object.entries(DISTANCES)) {
    t.ok(
      points.every((p) => points.every((q) => (p === q ? Math.abs(distance(p, q)) < 1e-12 : distance(p, q) > 0))),
      name,
    );
  }
});

t.test('orders put the target first, and the best order beats all 24', async (t) => {
  const names = Object.keys(LEVELS);
  const orderOf = (options) =>
    fitModel('staged', titanic(), options)
      .details()
      .fields.map(({ field }) => field)
      .join();
  t.equal(orderOf({ target: 'Survived' }), 'Class,Sex,Age,Survived');
  t.equal(orderOf({ order: 'mi', target: 'Survived' }), 'Survived,Sex,Class,Age');
  t.equal(orderOf({ order: 'cmi', target: 'Survived' }), 'Survived,Sex,Class,Age');
  t.equal(orderOf({ order: 'entropy', target: 'Survived' }), 'Survived,Age,Sex,Class');
  t.throws(() => orderOf({ order: 'cmi' }), /needs a target/);
  const orders = allRows([4, 4, 4, 4]).filter((order) => new Set(order).size === 4);
  const scores = orders.map((order) => fitModel('staged', titanic(order.map((field) => names[field]))).bic);
  near(t, fitModel('staged', titanic(), { order: 'best' }).bic, Math.min(...scores), 1e-6);

  const copied = tableOf(
    drawRows(ASIA, 2000, new Random(2)).map((row) => [row[7], row[4], row[4], row[5]]),
    [2, 2, 2, 2],
  );
  const third = (order) => fitModel('staged', copied, { order, target: 'x0' }).details().fields[2].field;
  t.same([third('mi'), third('cmi')], ['x2', 'x3'], 'a copy tells much alone, and adds nothing');
});

t.test('the chain event graph joins vertices with the same future', async (t) => {
  const positions = (search) =>
    fitModel('staged', titanic(), { search, joinUnobserved: false }).details().chainEventGraph;
  t.same(
    positions('indep').map(({ next }) => next),
    [
      [1, 1, 1, 1],
      [2, 2],
      [3, 3],
      [null, null],
    ],
  );
  t.equal(positions('full').length, 1 + 4 + 8 + 16);
  const joined = positions('bhc');
  const paths = (index) => (index === null ? 1 : sum(joined[index].next.map(paths)));
  t.same([paths(0), joined.length < 29], [32, true]);
});

t.test('the naive tree has as many parameters as naive Bayes', async (t) => {
  const model = fitModel('staged', titanic(), { search: 'naive', target: 'Survived', joinUnobserved: false });
  t.equal(model.parameters, 1 + 2 * (3 + 1 + 1));
});
