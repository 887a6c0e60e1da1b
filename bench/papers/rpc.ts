// Sondhi (2019), §2.5.1: reduced PC against PC. The thesis's accuracy is only in plots; its times are in Table 2.2.
import { independenceTest, pc, Random, rpc, type Summary, summarize } from '../../src/causal.ts';
import { beginTestSearch } from '../../src/discovery/choose-test.ts';
import { pearsonSource } from '../../src/discovery/correlations.ts';
import { reducedRule, thresholdTest } from '../../src/discovery/rpc.ts';
import { findSkeleton } from '../../src/discovery/skeleton.ts';
import { normalQuantile } from '../../src/stats/distributions.ts';
import { randomDag, randomLinearModel, range, sampleLinear } from '../../test/support/simulate.ts';
import { timed } from '../measure.ts';
import type { Figure } from '../papers.ts';
import { mean } from './_models.ts';
import { counted, curve, powerLawDag, rightAt } from './_structure.ts';

const FALSE_EDGES = 5;
const LEVELS = [1e-4, 1e-3, 0.003, 0.01, 0.03];
const SIZES = [
  { nodes: 100, rows: 200, paper: { 'power law': '0.60', 'Erdős-Rényi': '0.98' } },
  { nodes: 200, rows: 100, paper: { 'power law': '0.92', 'Erdős-Rényi': '1.00' } },
  { nodes: 500, rows: 200, paper: { 'power law': '0.36', 'Erdős-Rényi': '1.00' } },
];
type Kind = 'power law' | 'Erdős-Rényi';

function simulate(kind: Kind, seed: number, nodes: number, rows: number) {
  const random = new Random(seed);
  const dag = kind === 'power law' ? powerLawDag(random, nodes) : randomDag(random, nodes, { degree: 2 });
  return { dag, table: sampleLinear(random, randomLinearModel(random, dag, { weights: [0.1, 1] }), rows) };
}

function draw(kind: Kind, seed: number, nodes: number, rows: number) {
  const { dag, table } = simulate(kind, seed, nodes, rows);
  return { dag, summary: summarize(table) };
}

/** The threshold that a marginal test at this level amounts to. */
const thresholdAt = (alpha: number, { count }: Summary) => Math.tanh(-normalQuantile(alpha / 2) / Math.sqrt(count - 3));

function accuracy(kind: Kind): Figure {
  const cases = range(20).map((seed) => draw(kind, seed, 100, 200));
  const reduced = (full: boolean) => (summary: Summary, alpha: number) =>
    rpc(summary, { threshold: thresholdAt(alpha, summary), maxGiven: 2, full, colliders: 'first' });
  const learners = [
    (summary: Summary, alpha: number) => pc(summary, { alpha, colliders: 'first' }),
    reduced(false),
    reduced(true),
  ];
  const [plain, near, full] = learners.map((learn) =>
    rightAt(
      curve(cases, [...LEVELS, 0.06, 0.1], ({ summary }, alpha) => learn(summary, alpha).graph),
      FALSE_EDGES,
    ),
  );
  const isHubs = kind === 'power law';
  return {
    measure: `${kind}: true edges at ${FALSE_EDGES} false, PC / rPC / rPC-full`,
    paper: isHubs ? 'rPC better' : 'equal',
    ours: [plain, near, full].map((value) => value.toFixed(1)).join(' / '),
    gate: isHubs
      ? { bound: 'rPC above PC', holds: near > plain }
      : { bound: 'rPC within 3% of PC', holds: Math.abs(near / plain - 1) <= 0.03 },
  };
}

/** The tests in rPC's skeleton search, over those in PC's. */
function work(kind: Kind, { nodes, rows, paper }: (typeof SIZES)[number]): Figure {
  const ratios = range(3).map((seed) => {
    const { summary } = draw(kind, seed, nodes, rows);
    const plain = counted(independenceTest(summary, { alpha: 0.001 }));
    findSkeleton(beginTestSearch(summary, { test: plain }));
    const test = counted(thresholdTest(pearsonSource(summary), thresholdAt(0.001, summary)));
    const search = beginTestSearch(summary, { test, maxGiven: 2 });
    findSkeleton(search, reducedRule(search, false));
    return test.count / plain.count;
  });
  const measure = `${kind}, p = ${nodes}, n = ${rows}: rPC over PC, in time (paper) and in tests (ours)`;
  return { measure, paper: paper[kind], ours: mean(ratios).toFixed(2) };
}

/** From the table to the graph, with the threshold and the size of the sets tuned. */
function speed(kind: Kind): Figure {
  const { table } = simulate(kind, 1, 500, 2000);
  const { value, milliseconds } = timed(() => rpc(summarize(table)));
  return {
    measure: `${kind}, p = 500, n = 2,000: seconds of processor time`,
    paper: '-',
    ours: (milliseconds / 1000).toFixed(2),
    gate: { bound: 'under 2, and not cut', holds: milliseconds < 2000 && !value.isCut },
  };
}

export function run(): Figure[] {
  const kinds = ['Erdős-Rényi', 'power law'] as const;
  // Timed first, before the other runs have warmed the code up.
  return [...kinds.map(speed), ...kinds.flatMap((kind) => [accuracy(kind), ...SIZES.map((size) => work(kind, size))])];
}
