// Chen (2022), Table B.1: lFCI with an exact test of local separation, on graphs with a fifth of their nodes hidden.
import { fci, type Graph, type IndependenceTest, lfci, Random } from '../../src/causal.ts';
import { adjacencyLists } from '../../src/graph/orientation.ts';
import { distancesFrom, isSeparated } from '../../src/graph/separation.ts';
import { graphOf, oracleOf, spell } from '../../test/support/graphs.ts';
import { randomDag, range } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';
import { counted, marginalOf, powerLawDag } from './_structure.ts';

const RUNS = 20;
const PATH_LENGTH = 6;
/** FCI took up to eight hours in the thesis. */
const FCI_BUDGET = 200_000;
const SETTINGS = [
  { kind: 'Erdős-Rényi', nodes: 20, paper: '8.3 / 6.3 / 5.7' },
  { kind: 'Erdős-Rényi', nodes: 50, paper: '10.4 / 8.2 / 7.4' },
  { kind: 'power law', nodes: 20, paper: '10.9 / 6.2 / 5.7' },
  { kind: 'power law', nodes: 50, paper: '17.1 / 7.7 / 7.0' },
];

/** Separation within the nodes that lie on short paths between the pair. */
function localOracle(ancestral: Graph): IndependenceTest {
  const around = adjacencyLists(ancestral);
  return {
    isIndependent(x, y, given) {
      const [fromX, fromY] = [distancesFrom(around, x, y, PATH_LENGTH), distancesFrom(around, y, x, PATH_LENGTH)];
      const isFar = (node: number): boolean =>
        node !== x && node !== y && (fromX.get(node) ?? Infinity) + (fromY.get(node) ?? Infinity) > PATH_LENGTH;
      const local = ancestral.clone();
      for (const [a, b] of local.pairs()) if (isFar(a) || isFar(b)) local.remove(a, b);
      return isSeparated(local, x, y, given);
    },
  };
}

export function run(): Figure[] {
  return SETTINGS.flatMap(({ kind, nodes, paper }) => {
    const results = range(RUNS).map((seed) => {
      const random = new Random(seed);
      const dag = graphOf(kind === 'power law' ? powerLawDag(random, nodes) : randomDag(random, nodes, { degree: 2 }));
      const { ancestral, pag } = marginalOf(dag, random.shuffle(range(nodes)).slice(0, nodes / 5));
      const { summary, test } = oracleOf(ancestral);
      const tests = [test, localOracle(ancestral), localOracle(ancestral)].map(counted);
      const local = { colliders: 'first', maxGiven: 5, pathLength: PATH_LENGTH } as const;
      const found = [
        fci(summary, { test: tests[0], colliders: 'first', budget: FCI_BUDGET }),
        lfci(summary, { ...local, test: tests[1] }),
        lfci(summary, { ...local, test: tests[2], moral: true }),
      ];
      const isRight = found.map(({ graph }) => Number(String(spell(graph)) === String(spell(pag))));
      return { isRight, logTests: tests.map(({ count }) => Math.log(count)), isCut: found[0].isCut };
    });
    const means = (key: 'isRight' | 'logTests') =>
      range(3).map((method) => mean(results.map((one) => one[key][method])));
    const recovered = means('isRight').slice(1);
    const logTests = means('logTests').map((value) => value.toFixed(1));
    return [
      {
        measure: `${kind}, p = ${nodes}: PAGs recovered, lFCI / lFCImb`,
        paper: '1 / 1',
        ours: recovered.join(' / '),
        gate: { bound: 'all', holds: recovered.every((share) => share === 1) },
      },
      {
        measure: 'log of the tests, FCI / lFCI / lFCImb',
        paper,
        ours: `${logTests.join(' / ')} (FCI cut in ${results.filter(({ isCut }) => isCut).length} of ${RUNS})`,
      },
    ];
  });
}
