// What streams cost: memory, the time to open one, and the longest that they hold the event loop. Name the parts
// to run, or none for all. Each case runs on the built package in a process of its own.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { markdownTable } from './measure.ts';
import { loadCollector } from './streams/collector.js';

const CASES = fileURLToPath(new URL('streams/cases.js', import.meta.url));
const FILES = ['ndjson-gharchive.ndjson', 'csv-covertype.csv', 'text-hdfs.log'];

function row(name: string, ...parameters: string[]): string[] {
  const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
  const output = execFileSync(process.execPath, ['--expose-gc', CASES, name, ...parameters], { env, encoding: 'utf8' });
  const figures: number[] = Object.values(JSON.parse(output));
  return [...parameters, ...figures.map((figure) => figure.toFixed(figure < 10 ? 2 : 0))];
}

const PARTS: Record<string, () => string[][] | Promise<string[][]>> = {
  many: () => [
    ['500 streams', 'Input', 'KB each', 'MB each', 'Open, ms', 'First record, ms', 'Longest hold, ms', 'In CPU'],
    row('many', 'zlib', FILES[0], '32'),
    row('many', 'node', FILES[0], '32'),
    row('many', 'web', FILES[1], '16'),
    row('many', 'iterable', FILES[2], '16'),
    row('many', 'decoder', FILES[0], '32'),
  ],
  full: () => [
    ['20 streams with full models', 'KB each', 'MB each'],
    ...FILES.map((file) => row('full', file, '1000')),
  ],
  one: () => [
    ['One long write', 'Level', 'Longest hold encoding, ms', 'In CPU', 'Decoding, ms', 'In CPU'],
    ...FILES.flatMap((file) => ['fast', 'default'].map((level) => row('one', file, level))),
    row('one', FILES[1], 'max'),
  ],
  collector: loadCollector,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
for (const name of names) {
  if (!Object.hasOwn(PARTS, name))
    throw new Error(`Unknown part "${name}": choose from ${Object.keys(PARTS).join(', ')}`);
  console.log(markdownTable(await PARTS[name]()));
}
