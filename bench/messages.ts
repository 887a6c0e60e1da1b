// Single messages under a saved model, beside zstd with a dictionary, by the method of the corpus's messages.tsv.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sampleStream } from '../examples/sample-stream.js';
import { learn, MessageCodec } from '../src/index.ts';
import { markdownTable } from './measure.ts';
import { CORPUS, dataFiles, geometricMean, sum } from './processes.ts';
import { publish } from './publish.ts';

const linesOf = (text: string): Buffer[] => text.split('\n').map((line) => Buffer.from(line, 'latin1'));

/** Thousands of messages a second, in the best of several rounds. */
function rateOf(messages: Uint8Array[], code: (message: Uint8Array) => unknown): string {
  const rounds = Array.from({ length: 12 }, () => {
    const started = performance.now();
    for (const message of messages) code(message);
    return messages.length / (performance.now() - started);
  });
  return Math.max(...rounds).toFixed(0);
}

function measure(lines: Buffer[], trainLines: number, count: number): { bytes: number; cells: string[] } {
  const model = learn(lines.slice(0, trainLines));
  const [writer, reader] = [new MessageCodec(model), new MessageCodec(model)];
  const messages = lines.slice(trainLines, trainLines + count);
  const coded = messages.map((message) => writer.encode(message));
  if (coded.some((message, index) => !messages[index].equals(reader.decode(message))))
    throw new Error('A message changed');
  const cells = [
    (sum(messages.map(({ length }) => length)) / count).toFixed(0),
    (model.bytes.length / 1024).toFixed(0),
    rateOf(messages, (message) => writer.encode(message)),
    rateOf(coded, (message) => reader.decode(message)),
  ];
  return { bytes: sum(coded.map(({ length }) => length)), cells };
}

const paths = new Map(dataFiles(CORPUS).map(({ name, path }) => [name, path]));
const cases = readFileSync(join(CORPUS, 'messages.tsv'), 'utf8').trim().split('\n').slice(1);
const ratios: number[] = [];
const rows = cases.map((line) => {
  const [name, trainLines, count, , , zstdBytes] = line.split('\t');
  const { bytes, cells } = measure(
    linesOf(readFileSync(paths.get(name) as string, 'latin1')),
    Number(trainLines),
    Number(count),
  );
  ratios.push(bytes / Number(zstdBytes));
  return [name, (bytes / Number(zstdBytes)).toFixed(2), ...cells];
});
rows.push(['geometric mean', geometricMean(ratios).toFixed(3), '', '', '', '']);
rows.push(['the example stream', '', ...measure(linesOf(sampleStream(20_000)), 10_000, 10_000).cells]);
publish(
  'messages',
  markdownTable([['file', 'size / zstd', 'bytes a record', 'model, KiB', 'encode, 1000/s', 'decode, 1000/s'], ...rows]),
);
