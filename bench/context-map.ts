// What each learner of context maps saves, and what it costs, on 30,000 records in 1,000 thin contexts of five stages.
import { formatTable } from '../src/cli/text.ts';
import { learnContextMap } from '../src/models/context-map.ts';
import { combine, countContexts } from '../src/models/contexts.ts';
import { logEvidence, range, sum } from '../src/models/scores.ts';
import { Random } from '../src/stats/random.ts';
import { median, thinContexts } from './papers/_models.ts';

const rows = [
  ['child levels', 'method', 'stages', 'size against the full table', 'first call, CPU ms', 'later calls, CPU ms'],
];
for (const childLevels of [16, 4, 64]) {
  const sample = thinContexts({ records: 30_000, parentLevels: [10, 10, 10], childLevels, stages: 5 }, new Random(1));
  const contextOf = combine(
    sample.parents.map((values) => ({ values, levels: 10 })),
    sample.child.length,
  );
  const codeLength = (stageOf: ArrayLike<number>): number => {
    const values = Array.from(contextOf.values, (context) => stageOf[context]);
    const { counts } = countContexts({ values: sample.child, levels: childLevels }, [{ values, levels: 1000 }]);
    return -sum(counts.map((own) => logEvidence(own)));
  };
  for (const method of ['staged', 'pcart', 'pct', 'cstree'] as const) {
    const times = range(21).map(() => {
      const start = process.cpuUsage();
      learnContextMap(method, sample, 1e7);
      const { user, system } = process.cpuUsage(start);
      return (user + system) / 1000;
    });
    const { stageOf = [], stages = 0 } = learnContextMap(method, sample, 1e7) ?? {};
    const share = (codeLength(stageOf) + 1000 * Math.log(stages)) / codeLength(range(1000));
    rows.push([`${childLevels}`, method, `${stages}`, share.toFixed(3), times[0].toFixed(1), median(times).toFixed(1)]);
  }
}
process.stdout.write(formatTable(rows));
