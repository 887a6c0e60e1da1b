// What context maps save and cost: on generated streams, and with a folder as argument on the first block of each file.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../src/arrays.ts';
import { finish } from '../src/codec/blocks.ts';
import { chooseMaps, MAP_EFFORT, type MapEffort } from '../src/codec/map-trial.ts';
import type { Level } from '../src/codec/options.ts';
import { encode } from '../src/index.ts';
import type { Kernel } from '../src/kernel/kernel.ts';
import { treeLearner } from './_map-learners.ts';
import { coupledChains, fleet, searchFirstBlock } from './_thin-contexts.ts';

const percent = (share: number): string => `${(100 * share).toFixed(2)}%`;

function printTable([header, ...rows]: (string | number)[][]): void {
  console.log(`${[header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`);
}

function timed<Result>(run: () => Result): [Result, seconds: number] {
  const start = process.cpuUsage();
  const result = run();
  const { user, system } = process.cpuUsage(start);
  return [result, (user + system) / 1e6];
}

/** With no least share, every map that promises anything goes to a trial. */
function effortsAt(level: Level, kernel: Kernel): [string, MapEffort][] {
  const staged: [string, MapEffort] = ['staged', { ...MAP_EFFORT, leastShare: 0 }];
  if (level !== 'max') return [staged];
  const trees = (['pcart', 'pct', 'cstree'] as const).map((method): [string, MapEffort] => [
    method,
    { learner: treeLearner(method, kernel), leastShare: 0 },
  ]);
  return [['as shipped', MAP_EFFORT], staged, ...trees];
}

/** For each method, the bytes that it saves in an input's first block, and its time, beside those of the block. */
function measure(input: Uint8Array, level: Level) {
  const [{ kernel, block, size }, searchTime] = timed(() => searchFirstBlock(input, level));
  const plans = (): Uint8Array => kernel.view(kernel.exports.proposalsAddress(), kernel.exports.proposalBytes());
  const plain = plans().slice();
  const results = effortsAt(level, kernel).map(([method, effort]) => {
    const [maps, seconds] = timed(() => finish(chooseMaps(kernel, block, effort)));
    plans().set(plain);
    return { name: `${level}, ${method}`, saved: sum(maps.map(({ saving }) => saving / 8)), seconds };
  });
  const [bytes, codingTime] = timed(size);
  return results.map((result) => ({ ...result, bytes, blockSeconds: searchTime + codingTime }));
}

function measureGenerated(): void {
  const inputs = {
    'two coupled chains, 4,096 contexts of 15 records each': coupledChains(60_000),
    '3,000 devices in turn, 10 records each': fleet(30_000, 3000),
    '2,000 devices in turn, 15 records each': fleet(30_000, 2000),
    '2,000 devices in turn, 15 records each, 32 states': fleet(30_000, 2000, { states: 32 }),
    '1,000 devices in turn, 30 records each': fleet(30_000, 1000),
    '300 devices in turn, 100 records each': fleet(30_000, 300),
    '2,000 devices at random, 15 records each': fleet(30_000, 2000, { isInTurn: false }),
  };
  const rows = Object.entries(inputs).map(([name, input]) => {
    const [, , ...trees] = measure(input, 'max');
    const [without, archive] = [trees[0].bytes, encode(input, { level: 'max' }).length];
    return [
      name,
      without,
      archive,
      percent(1 - archive / without),
      ...trees.map(({ saved }) => percent(saved / without)),
    ];
  });
  printTable([['stream', 'bytes without maps', 'archive', 'saved', 'by pcart', 'by pct', 'by cstree'], ...rows]);
}

function measureFiles(folder: string): void {
  const files = readdirSync(folder).map((file) => {
    const input = readFileSync(join(folder, file));
    const results = [...measure(input, 'max'), ...measure(input, 'fast')];
    console.error(`${file}: ${results.map(({ saved }) => saved).join(', ')} of ${results[0].bytes} bytes`);
    return results;
  });
  const rows = files[0].map(({ name }, method) => {
    const results = files.map((file) => file[method]);
    const total = (key: 'saved' | 'bytes' | 'seconds' | 'blockSeconds'): number => sum(results.map((own) => own[key]));
    return [
      name,
      total('saved'),
      percent(total('saved') / total('bytes')),
      results.filter(({ saved }) => saved > 0).length,
      percent(Math.max(...results.map(({ saved, bytes }) => saved / bytes))),
      `${Math.round((100 * total('seconds')) / total('blockSeconds'))}%`,
    ];
  });
  printTable([['level, method', 'bytes saved', 'share', 'files that gain', 'best file', 'added time'], ...rows]);
}

if (process.argv[2]) measureFiles(process.argv[2]);
else measureGenerated();
