import { writeFileSync } from 'node:fs';
import t from 'tap';
import { effect } from '../src/effects/effect.ts';
import { summarize } from '../src/stats/summary.ts';
import { runCli } from './support/cli.js';
import { readCase } from './support/graphs.ts';
import { near } from './support/near.js';
import { needsShared, readShared } from './support/needs.js';

const sorted = ({ possible }) => possible.map(({ effect }) => effect[0]).sort((a, b) => a - b);

/** One entry for each DAG, in an order that depends on the parents alone. */
function byParents(entries) {
  const key = (parents) => parents.map((set) => set.toSorted().join()).join('|');
  const keyed = entries.flatMap(({ parents, effect, count = 1 }) => new Array(count).fill([key(parents), effect]));
  keyed.sort(([a], [b]) => Number(a > b) - Number(a < b));
  return { parents: keyed.map(([parents]) => parents), effects: keyed.map(([, effect]) => effect) };
}

function equalsJointIda(t, found, { x, y, possible }, method) {
  const ours = byParents(found.possible);
  const theirs = byParents(possible.map((each) => ({ parents: each.parentSets, effect: each[method.toUpperCase()] })));
  t.same(ours.parents, theirs.parents, `the parents of ${x}`);
  near(t, ours.effects, theirs.effects, 1e-9, `${method} of ${x} on ${y}`);
}

for (const name of ['gauss-p8', 'gauss-p20', 'gauss-p50', 'gauss-clean']) {
  t.test(`effects equal pcalg's on ${name}`, needsShared(), async (t) => {
    const { table, answers } = readCase(name);
    const [summary, graph] = [summarize(table), answers.truth.cpdag];
    for (const { x, y, effects } of answers.ida.queries) {
      near(t, sorted(effect(summary, { cause: x, outcome: y, graph })), effects, 1e-9, `ida of ${x} on ${y}`);
    }
    for (const query of answers.jointIda.queries) {
      for (const method of ['rrc', 'mcd']) {
        equalsJointIda(t, effect(summary, { cause: query.x, outcome: query.y, method, graph }), query, method);
      }
    }
  });

  t.test(`the command's effects equal pcalg's on ${name}`, needsShared(), async (t) => {
    const { ida, jointIda, truth } = JSON.parse(readShared(`reference/${name}/answers.json`));
    const file = `${t.testdir()}/graph.json`;
    writeFileSync(file, JSON.stringify(truth.cpdag));
    // PC finds the true class of the clean case. For the others it is given, and its lack of lags is followed.
    const source = name === 'gauss-clean' ? ['--lags', '0'] : ['--graph', file];
    const input = readShared(`reference/${name}/data.csv`);
    const ask = ({ x, y }, method) => {
      const args = ['effect', '--cause', `${x}`, '--outcome', y, '--method', method, '--json', ...source];
      return JSON.parse(runCli(args, { input }).stdout);
    };
    near(t, sorted(ask(ida.queries[0], 'ida')), ida.queries[0].effects, 1e-9);
    const [query, method] = [jointIda.queries.at(-1), name === 'gauss-p20' || name === 'gauss-p8' ? 'rrc' : 'mcd'];
    equalsJointIda(t, ask(query, method), query, method);
  });
}
