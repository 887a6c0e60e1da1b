// Long inputs: threads, growth of time and memory, awkward shapes, and salvage.
import { spawnSync } from 'node:child_process';
import { randomFillSync } from 'node:crypto';
import { appendFileSync, closeSync, openSync, readFileSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { sampleStream } from '../examples/sample-stream.js';
import { FrameSplitter } from '../src/codec/frame-splitter.ts';
import { awkwardInputs } from '../test/support/inputs.ts';
import { markdownTable } from './measure.ts';
import { BNSTREAM, type Cost, run, scratchFolder } from './processes.ts';
import { publish } from './publish.ts';

const folder = scratchFolder();
const [log, input, archive, restored] = ['log', 'input', 'archive', 'restored'].map((name) => join(folder, name));

function roundTrip(path: string, level: string, threads: number): [Cost, Cost] {
  const encoding = run(`${BNSTREAM} encode -T${threads} --level ${level} -c "$1" > "$2"`, path, archive);
  const decoding = run(`${BNSTREAM} decode -T${threads} -c "$1" > "$2"`, archive, restored);
  run('cmp "$1" "$2"', path, restored);
  return [encoding, decoding];
}

const costsOf = (costs: Cost[]): string[] => [
  ...costs.map(({ wall }) => wall.toFixed(1)),
  ...costs.map(({ peakMegabytes }) => peakMegabytes.toFixed(0)),
];
const COSTS = ['encode, s', 'decode, s', 'encode, peak MB', 'decode, peak MB'];

writeFileSync(log, '');
for (let seed = 1; statSync(log).size < 1e9; seed++) appendFileSync(log, sampleStream(100_000, 'ndjson', seed));
const runs: [string, number, number][] = [
  ['fast', 200, 1],
  ['fast', 200, 2],
  ['default', 20, 1],
  ['default', 200, 1],
  ['default', 200, 2],
  ['default', 1000, 2],
  ['max', 100, 1],
  ['max', 100, 2],
];
const rows = runs.map(([level, megabytes, threads]) => {
  run(`head -c ${megabytes * 1e6} "$1" > "$2"`, log, input);
  const trips = Array.from({ length: megabytes > 200 ? 1 : 3 }, () => roundTrip(input, level, threads));
  const quickest = [0, 1].map((way) => trips.map((trip) => trip[way]).sort((a, b) => a.wall - b.wall)[0]);
  return [level, String(megabytes), String(threads), ...costsOf(quickest)];
});
publish('scale', markdownTable([['level', 'MB', 'threads', ...COSTS], ...rows]));

const awkward = Object.entries(awkwardInputs(12e6)).map(([name, text]): [string, string] => [name, text]);
awkward.push(['one line of 200 MB', readFileSync(log).subarray(0, 2e8).toString('latin1').replaceAll('\n', ' ')]);
const awkwardRows = awkward.map(([name, text]) => {
  writeFileSync(input, text, 'latin1');
  const costs = costsOf(roundTrip(input, 'default', 1));
  return [name, String(text.length), String(statSync(archive).size), ...costs];
});
publish('awkward', markdownTable([['input', 'bytes', 'archive', ...COSTS], ...awkwardRows]));

// Random bytes are the quickest way to an archive of 500 MB. The log before them fills the first segments.
run('head -c 50000000 "$1" > "$2"', log, input);
for (let count = 0; count < 50; count++) appendFileSync(input, randomFillSync(new Uint8Array(1e7)));
run(`${BNSTREAM} encode -c "$1" > "$2"`, input, archive);
const [, second] = [...new FrameSplitter().split(readFileSync(archive).subarray(0, 5e6))].filter(
  (frame) => frame.kind === 'header',
);
const descriptor = openSync(archive, 'r+');
writeSync(descriptor, Uint8Array.of(~readFileSync(archive)[100]), 0, 1, 100);
closeSync(descriptor);
const { status, stderr } = spawnSync('bash', ['-c', `${BNSTREAM} decode --salvage -c archive > restored`], {
  cwd: folder,
  encoding: 'utf8',
});
if (status !== 1) throw new Error(`Salvage exited with ${status}`);
run(`cmp -i ${second.start.bytes}:0 "$1" "$2"`, input, restored);
const size = (statSync(archive).size / 1e6).toFixed(0);
publish(
  'salvage',
  `With byte 100 of a ${size} MB archive changed, all but the first segment came back:\n\n    ${stderr.trim()}`,
);
