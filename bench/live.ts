// What flushing costs on the corpus's text logs: after every line, and in a stream that starts slowly.
import { readFileSync } from 'node:fs';
import { constants, createDeflateRaw } from 'node:zlib';
import { concat } from '../src/arrays.ts';
import { decode, encode, openEncoder } from '../src/codec/codec.ts';
import { FrameSplitter } from '../src/codec/frame-splitter.ts';
import { LEVELS, type Level } from '../src/codec/options.ts';
import { markdownTable } from './measure.ts';
import { CORPUS, dataFiles, geometricMean, sum } from './processes.ts';
import { publish } from './publish.ts';

const SLOW_LINES = 50;

function encodeFlushing(lines: Buffer[], flushes: number, level: Level): Uint8Array {
  const encoder = openEncoder({ level });
  const chunks = lines.flatMap((line, index) => [...encoder.write(line), ...(index < flushes ? encoder.flush() : [])]);
  const archive = concat([...chunks, ...encoder.end()]);
  if (!Buffer.concat(lines).equals(decode(archive))) throw new Error('The bytes changed');
  return archive;
}

async function deflateFlushing(lines: Buffer[]): Promise<number> {
  const deflate = createDeflateRaw({ flush: constants.Z_SYNC_FLUSH });
  for (const line of lines) deflate.write(line);
  return Buffer.concat(await deflate.end().toArray()).length;
}

function framingOf(archive: Uint8Array): number {
  const blocks = [...new FrameSplitter().split(archive)].filter(
    (frame) => frame.kind === 'coded' || frame.kind === 'stored',
  );
  return sum(blocks.map((frame) => frame.size - ('payload' in frame ? frame.payload.length : 0))) / blocks.length;
}

const logs = dataFiles(CORPUS)
  .filter(({ name }) => name.startsWith('text-'))
  .map(({ path }) =>
    readFileSync(path, 'latin1')
      .split(/(?<=\n)/)
      .map((line) => Buffer.from(line, 'latin1')),
  );
const deflated = await Promise.all(logs.map(deflateFlushing));
const spread = (ratios: number[]): string =>
  `${geometricMean(ratios).toFixed(3)}, at most ${Math.max(...ratios).toFixed(3)}`;
const rows = LEVELS.map((level) => {
  const flushed = logs.map((lines) => encodeFlushing(lines, lines.length, level));
  const slow = logs.map(
    (lines) => encodeFlushing(lines, SLOW_LINES, level).length / encode(Buffer.concat(lines), { level }).length,
  );
  console.error(level, slow.map((ratio) => ratio.toFixed(3)).join(' '));
  return [
    level,
    Math.max(...flushed.map(framingOf)).toFixed(2),
    spread(flushed.map(({ length }, index) => length / deflated[index])),
    spread(slow),
  ];
});
const heading = [
  'level',
  'framing, bytes a flush',
  'every line flushed / deflate',
  `first ${SLOW_LINES} lines flushed / none`,
];
publish('live', markdownTable([heading, ...rows]));
