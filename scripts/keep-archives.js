// Writes the archives, models and messages that every later version must read: tsx scripts/keep-archives.js NAME
// Run it once for each new format version. The files of a released version are never made again.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { fleet } from '../bench/_thin-contexts.ts';
import { sampleRecords, sampleStream } from '../examples/sample-stream.js';
import { LEVELS } from '../src/codec/options.ts';
import { decode, encode, learn, MessageCodec } from '../src/index.ts';
import { encodeChunks, linesOf, packedRecords } from '../test/support/archives.js';
import { awkwardInputs, randomBytes, syntheticSets } from '../test/support/inputs.ts';

const folder = new URL(`../test/kept/${process.argv[2]}/`, import.meta.url);
mkdirSync(folder);
const manifest = { archives: {}, messages: {} };
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

function keep(name, archive, model) {
  writeFileSync(new URL(`${name}.bns`, folder), archive);
  manifest.archives[`${name}.bns`] = digest(decode(archive, { model }));
}

const hex = (bytes, seed) => Buffer.from(randomBytes(bytes, seed)).toString('hex');

/** Ids, borrowed and embedded values, sums, units, keyed counters, maps and arrays. */
function richRecords(count) {
  const totals = {};
  const lines = [...sampleRecords(count)].map(({ time, user, region, ms, bytes, path }, index) => {
    const id = hex(5, index + 1);
    totals[region] = (totals[region] ?? 0) + bytes;
    const [start, price] = [index * 1000, (bytes / 100 - 3).toFixed(2)];
    const tags = { [`k${1000 + index}`]: [ms, -ms] };
    return JSON.stringify({
      time,
      id,
      parent: hex(5, index || 1),
      user,
      url: `${path}/${user}`,
      region,
      total: totals[region],
      ms,
      start,
      end: start + ms,
      price,
      tags,
    });
  });
  return `${lines.join('\n')}\n`;
}

/** More new text than the default level mixes. */
const plentifulText = Array.from(
  { length: 3200 },
  (_, line) => `${'the quick brown fox jumps over the lazy dog '.repeat(6)}${line}\n`,
).join('');

for (const level of LEVELS) {
  for (const format of ['ndjson', 'csv', 'text'])
    keep(`${level}-${format}`, encode(sampleStream(400, format), { level }));
  keep(`${level}-msgpack`, encode(packedRecords(300), { level }));
  keep(`${level}-rich`, encode(richRecords(600), { level }));
  keep(`${level}-raw`, encode(plentifulText, { level, format: 'raw' }));
  keep(`${level}-flushed`, encodeChunks(linesOf(sampleStream(60, 'text')), { level }, true));
  keep(
    `${level}-segments`,
    encode(Array.from({ length: 30_000 }, (_, line) => `${line * 7},${line % 13}\n`).join(''), { level, memory: 1 }),
  );
  keep(`${level}-awkward`, Buffer.concat(Object.values(awkwardInputs(1500)).map((input) => encode(input, { level }))));

  const lines = richRecords(320).trimEnd().split('\n');
  const model = learn(lines.slice(0, 300), { level });
  const codec = new MessageCodec(model);
  writeFileSync(new URL(`${level}.bnm`, folder), model.bytes);
  keep(`${level}-with-model`, encode(lines.slice(300).join('\n'), { model }), model);
  manifest.messages[`${level}.bnm`] = [...lines.slice(300, 306), `${lines[306]}\n`, 'no record', ''].map((text) => ({
    text,
    base64: Buffer.from(codec.encode(text)).toString('base64'),
  }));
}
const STATIC = { level: 'fast', leastStaticBytes: 1000 };
keep('static-long', encode(sampleStream(1500, 'text'), { level: 'fast' }));
keep('static-rich', encodeChunks([richRecords(600)], STATIC));
keep('static-msgpack', encodeChunks([packedRecords(300)], STATIC));
keep('static-awkward', Buffer.concat(Object.values(awkwardInputs(1500)).map((input) => encodeChunks([input], STATIC))));
keep('static-history', encodeChunks([plentifulText], { ...STATIC, memory: 1, format: 'raw' }));
keep('static-between-flushes', encodeChunks([1, 300, 2, 300, 1].map(richRecords), STATIC, true));
keep('empty', encode(''));
keep('stored', encode(randomBytes(4096)));
keep('reordered', encode(syntheticSets(600)[0].text.replace(/^(.{11}).*/gm, '$1'), { anyOrder: true }));
keep('field-order', encode(syntheticSets(1500)[2].text, { level: 'max' }));
keep('context-map', encode(fleet(6000, 300), { level: 'max' }));
writeFileSync(new URL('manifest.json', folder), `${JSON.stringify(manifest, null, 2)}\n`);
