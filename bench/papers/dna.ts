// Chen (2022), §4.5: recovery of the class from population correlations. The thesis's figures are only in plots.
import { dna, pc, Random } from '../../src/causal.ts';
import { pearsonSource } from '../../src/discovery/correlations.ts';
import { thresholdTest } from '../../src/discovery/rpc.ts';
import { toCpdag } from '../../src/graph/orientation.ts';
import { graphOf, populationOf, spell } from '../../test/support/graphs.ts';
import { randomDag, randomLinearModel, range } from '../../test/support/simulate.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';
import { counted } from './_structure.ts';

export function run(): Figure[] {
  return [2, 3, 4, 5, 6, 7].map((degree) => {
    const results = range(300).map((seed) => {
      const random = new Random(seed);
      const dag = randomDag(random, 10, { degree, shuffled: true });
      const summary = populationOf(randomLinearModel(random, dag, { signed: true, variances: [1, 2] }));
      const truth = String(spell(toCpdag(graphOf(dag))));
      return [pc, dna, dna].map((learn, method) => {
        const test = counted(thresholdTest(pearsonSource(summary), 0.01));
        const { graph } = learn(summary, { test, colliders: 'first', ...(method === 2 && { search: 'orders' }) });
        return { recovered: Number(String(spell(graph)) === truth), tests: test.count };
      });
    });
    const means = (key: 'recovered' | 'tests') =>
      range(3).map((method) => mean(results.map((one) => one[method][key])));
    const recovered = means('recovered');
    return {
      measure: `degree ${degree}: classes recovered (tests), PC / DNA-PC / Layered-SP`,
      paper: 'DNA-PC no worse than PC',
      ours: `${recovered.map((share) => share.toFixed(2)).join(' / ')} (${means('tests').map(Math.round).join(' / ')})`,
      gate: { bound: 'DNA-PC at least PC', holds: recovered[1] >= recovered[0] },
    };
  });
}
