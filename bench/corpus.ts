// Size, speed and memory on each file of a folder, beside other compressors in the same run.
// Usage: npm run bench -- [FOLDER] [--only PATTERN] [--write]
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { chartOf } from './chart.ts';
import { markdownTable } from './measure.ts';
import {
  BNSTREAM,
  CORPUS,
  type Cost,
  dataFiles,
  geometricMean,
  isInstalled,
  median,
  NODE,
  run,
  scratchFolder,
  sum,
} from './processes.ts';
import { docPath, isWriting, publish } from './publish.ts';

/** Shell commands from `$1` to the archive `$2`, and from that to `$3`. */
interface Tool {
  name: string;
  encode: string;
  decode: string;
  isOurs: boolean;
}

interface Result {
  bytes: number;
  encoding: Cost;
  decoding: Cost;
}

const filter = (name: string, encode: string, decode: string, isOurs = false): Tool => ({
  name,
  encode: `${encode} -c "$1" > "$2"`,
  decode: `${decode} -c "$2" > "$3"`,
  isOurs,
});

const TOOLS: Tool[] = [
  ...['fast', 'default', 'max'].map((level) =>
    filter(`bnstream ${level}`, `${BNSTREAM} encode -T1 --level ${level}`, `${BNSTREAM} decode -T1`, true),
  ),
  filter('gzip -6', 'gzip -6', 'gzip -d'),
  filter('zstd -3', 'zstd -3 --single-thread', 'zstd -d'),
  filter('xz -6', 'xz -6 -T1', 'xz -d -T1'),
  filter('xz -9e', 'xz -9e -T1', 'xz -d -T1'),
  { name: 'zpaq -m5', encode: 'zpaq a "$2" "$1" -to a -m5 -t1', decode: 'zpaq x "$2" a -to "$3" -t1', isOurs: false },
];
const YARDSTICK = 'xz -9e';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: 'string' }, write: { type: 'boolean' } },
});
const tools = TOOLS.filter(({ name, isOurs }) => {
  if (name !== YARDSTICK && !new RegExp(values.only ?? '').test(name)) return false;
  if (isOurs || isInstalled(name.split(' ')[0])) return true;
  if (name === YARDSTICK) throw new Error('Sizes are measured against xz: install it');
  console.error(`${name} is not installed, and is left out`);
  return false;
});
const scratch = scratchFolder();
// zpaq adds its suffix to a name that lacks it.
const [archive, restored, oneLine] = ['archive.zpaq', 'restored', 'line'].map((name) => join(scratch, name));

function measure({ encode, decode }: Tool, path: string): Result {
  for (const stale of [archive, restored]) rmSync(stale, { force: true });
  const [encoding, decoding] = [encode, decode].map((command) => run(command, path, archive, restored));
  run('cmp "$1" "$2"', path, restored);
  return { bytes: statSync(archive).size, encoding, decoding };
}

const files = dataFiles(positionals[0] ?? CORPUS).map((file) => ({ ...file, bytes: statSync(file.path).size }));
const results = new Map(tools.map(({ name }) => [name, [] as Result[]]));
const resultsOf = (name: string): Result[] => results.get(name) ?? [];
const starts: { node: Cost; ours: Result }[] = [];
writeFileSync(oneLine, 'one line\n');
// File by file, so that a slow spell of the machine falls on every tool alike.
for (const { name, path, bytes } of files) {
  starts.push({ node: run(`${NODE} -e 0`), ours: measure(TOOLS[1], oneLine) });
  for (const tool of tools) {
    const result = measure(tool, path);
    resultsOf(tool.name).push(result);
    const [encoding, decoding] = [result.encoding, result.decoding].map(
      ({ cpu, peakMegabytes }) =>
        `${(bytes / 1e6 / Math.max(cpu, 0.001)).toFixed(1)} MB/s in ${peakMegabytes.toFixed(0)} MB`,
    );
    console.log(
      `${name.padEnd(30)} ${tool.name.padEnd(17)} ${String(result.bytes).padStart(9)} bytes, encodes ${encoding}, decodes ${decoding}`,
    );
  }
}

type Direction = 'encoding' | 'decoding';
const megabytes = sum(files.map(({ bytes }) => bytes)) / 1e6;
const sizesOf = (name: string, peer = YARDSTICK): number[] =>
  resultsOf(peer).map(({ bytes }, index) => resultsOf(name)[index].bytes / bytes);
const secondsOf = (name: string, direction: Direction): number =>
  sum(resultsOf(name).map((result) => result[direction].cpu));
const peakOf = (name: string, direction: Direction): string =>
  Math.max(...resultsOf(name).map((result) => result[direction].peakMegabytes)).toFixed(0);
const startUp = (direction: Direction): number => median(starts.map(({ ours }) => ours[direction].cpu));

const summary = tools.map(({ name }) => [
  name,
  geometricMean(sizesOf(name)).toFixed(3),
  Math.max(...sizesOf(name)).toFixed(3),
  ...(['encoding', 'decoding'] as const).map((direction) => (megabytes / secondsOf(name, direction)).toFixed(1)),
  `${peakOf(name, 'encoding')}, ${peakOf(name, 'decoding')}`,
]);
const method = `${files.length} files, ${megabytes.toFixed(0)} MB, on ${cpus().length} cores of ${cpus()[0].model} under Node ${process.versions.node}.`;
const heading = ['', `size / ${YARDSTICK}`, 'worst file', 'encode, MB/s', 'decode, MB/s', 'peak MB, each way'];
console.log();
publish('summary', `${method}\n\n${markdownTable([heading, ...summary])}`);

function speedRow(
  level: string,
  direction: Direction,
  peer: string,
  peerDirection: Direction,
  isNet: boolean,
): string[][] {
  const name = `bnstream ${level}`;
  if (!results.has(name) || !results.has(peer)) return [];
  const seconds = secondsOf(name, direction) - (isNet ? files.length * startUp(direction) : 0);
  const measure = `\`${level}\` ${direction}${isNet ? ', net of start-up' : ''}, beside \`${peer}\` ${peerDirection}`;
  return [[measure, `${(secondsOf(peer, peerDirection) / seconds).toFixed(2)} times the speed`]];
}

function worstRow(level: string, peer: string): string[][] {
  if (!results.has(`bnstream ${level}`) || !results.has(peer)) return [];
  return [
    [
      `\`${level}\`, its worst file beside \`${peer}\``,
      `${Math.max(...sizesOf(`bnstream ${level}`, peer)).toFixed(2)} times the size`,
    ],
  ];
}

const extraStart = (cost: keyof Cost): string =>
  (1000 * median(starts.map(({ node, ours }) => ours.encoding[cost] - node[cost]))).toFixed(0);
publish(
  'ratios',
  markdownTable([
    ['measure', 'result'],
    ...speedRow('fast', 'encoding', 'gzip -6', 'encoding', true),
    ...speedRow('fast', 'decoding', 'xz -6', 'decoding', true),
    ...worstRow('fast', 'zstd -3'),
    ...speedRow('default', 'encoding', 'xz -6', 'encoding', false),
    ...speedRow('default', 'decoding', 'xz -6', 'encoding', false),
    ...speedRow('default', 'decoding', 'xz -6', 'decoding', false),
    ...speedRow('max', 'encoding', 'zpaq -m5', 'encoding', false),
    ...speedRow('max', 'decoding', 'zpaq -m5', 'decoding', false),
    ...worstRow('max', 'zpaq -m5'),
    ['Encoding one line, beyond `node -e 0`', `${extraStart('cpu')} ms of CPU, ${extraStart('wall')} ms on the clock`],
  ]),
);

const others = tools.filter(({ name }) => name !== YARDSTICK);
const byFile = files.map(({ name, bytes }, index) => [
  name,
  String(bytes),
  String(resultsOf(YARDSTICK)[index].bytes),
  ...others.map((tool) => sizesOf(tool.name)[index].toFixed(2)),
]);
publish(
  'files',
  markdownTable([['file', 'bytes', YARDSTICK, ...others.map(({ name }) => name.replace('bnstream ', ''))], ...byFile]),
);

if (isWriting) {
  const points = tools.map(({ name, isOurs }) => ({
    name,
    isOurs,
    size: geometricMean(sizesOf(name)),
    megabytesPerSecond: megabytes / secondsOf(name, 'encoding'),
  }));
  writeFileSync(docPath('performance.svg'), chartOf(points));
}
