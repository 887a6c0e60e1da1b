// Sizes on inputs with a known bound: synthetic sets, other spellings of a file, other orders, and plain text.
import { readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { LEVELS, type Level } from '../src/codec/options.ts';
import { decode, encode } from '../src/index.ts';
import { randomBytes, syntheticSets } from '../test/support/inputs.ts';
import { markdownTable } from './measure.ts';
import { CORPUS, dataFiles } from './processes.ts';
import { publish } from './publish.ts';

function sizeOf(input: Uint8Array | string, level: Level): number {
  const archive = encode(input, { level });
  if (!Buffer.from(input).equals(decode(archive))) throw new Error('The bytes changed');
  return archive.length;
}

const percent = (ratio: number): string => `${ratio < 1 ? '' : '+'}${(100 * (ratio - 1)).toFixed(2)}%`;
const rows: string[][] = [];
/** At `max` a pass over the corpus takes a minute, so the rows that make several leave it out. */
function addRow(name: string, ratioAt: (level: Level) => number, levels: readonly Level[] = LEVELS): void {
  rows.push([name, ...LEVELS.map((level) => (levels.includes(level) ? percent(ratioAt(level)) : ''))]);
}
const QUICK: Level[] = ['fast', 'default'];
const furthest = (ratios: number[]): number => ratios.reduce((a, b) => (Math.abs(b - 1) > Math.abs(a - 1) ? b : a));

for (const { name, text, entropy } of syntheticSets(100_000))
  addRow(`Synthetic, ${name}, over its entropy`, (level) => sizeOf(text, level) / entropy);
const noise = randomBytes(4e6);
addRow('Random bytes, over their length', (level) => sizeOf(noise, level) / noise.length);

function filesUnder(folder: string, suffix: string): Buffer {
  const url = new URL(`../${folder}/`, import.meta.url);
  const names = readdirSync(url, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith(suffix));
  return Buffer.concat(names.sort().map((name) => readFileSync(new URL(name, url))));
}
const texts = {
  "This project's source": filesUnder('src/codec', '.ts'),
  "Its packages' Markdown": filesUnder('node_modules', '.md'),
};
for (const [name, text] of Object.entries(texts))
  addRow(`${name}, over gzip -6`, (level) => sizeOf(text, level) / gzipSync(text).length);

const files = dataFiles(CORPUS).map(({ name, path }) => {
  const text = readFileSync(path, 'latin1').replaceAll('\r\n', '\n');
  const sizeWith = (level: Level, changed = text, anyOrder = false): number =>
    encode(Buffer.from(changed, 'latin1'), { level, anyOrder }).length;
  return { name, text, sizeWith, plain: { fast: sizeWith('fast'), default: sizeWith('default'), max: Number.NaN } };
});
const spellings: [string, RegExp, (text: string) => string][] = [
  ['CRLF', /./, (text) => text.replaceAll('\n', '\r\n')],
  ['A byte-order mark', /./, (text) => `\xef\xbb\xbf${text}`],
  ['Semicolons', /\.csv$/, (text) => text.replace(/"[^"]*"|,/g, (match) => (match === ',' ? ';' : match))],
];
for (const [spelling, names, respell] of spellings) {
  const chosen = files.filter(({ name }) => names.test(name));
  const changeAt = (level: Level): number =>
    furthest(chosen.map(({ text, sizeWith, plain }) => sizeWith(level, respell(text)) / plain[level]));
  addRow(`${spelling}, the corpus file that changes most`, changeAt, QUICK);
}
const reordered = Object.fromEntries(
  QUICK.map((level) => [level, files.map(({ text, sizeWith, plain }) => sizeWith(level, text, true) / plain[level])]),
);
addRow(
  '`--any-order` on csv-adult.csv',
  (level) => reordered[level][files.findIndex(({ name }) => name === 'csv-adult.csv')],
  QUICK,
);
addRow('`--any-order`, the corpus file that gains least', (level) => Math.max(...reordered[level]), QUICK);

const ndjson = files.filter(({ name }) => name.endsWith('.ndjson'));
for (const [layout, indent] of [
  ['one array', 0],
  ['an indented array', 2],
] as const) {
  const growthAt = (level: Level): number[] =>
    ndjson.map(({ text, sizeWith }) => {
      const records = text
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line));
      return (
        sizeWith(level, JSON.stringify(records, null, indent)) /
        sizeWith(level, records.map((record) => `${JSON.stringify(record)}\n`).join(''))
      );
    });
  addRow(`NDJSON as ${layout}, the corpus file that grows most`, (level) => Math.max(...growthAt(level)), QUICK);
}
publish('inputs', markdownTable([['input', ...LEVELS], ...rows]));
