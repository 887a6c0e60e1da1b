// `npm start`: compresses and restores a generated log, beside gzip.
import assert from 'node:assert/strict';
import { gunzipSync, gzipSync } from 'node:zlib';
import { decode, encode, inspect } from 'bnstream';
import { sampleStream } from './sample-stream.js';

const RECORDS = 20_000;
const log = Buffer.from(sampleStream(RECORDS));
console.log(`${RECORDS} lines of NDJSON, ${log.length} bytes, such as\n${log.subarray(0, log.indexOf('\n'))}\n`);

const codecs = [
  ['gzip -6', () => gzipSync(log), gunzipSync],
  ...['fast', 'default', 'max'].map((level) => [`bnstream ${level}`, () => encode(log, { level }), decode]),
];
for (const [name, compress, restore] of codecs) {
  const archive = compress();
  assert.ok(log.equals(restore(archive)));
  const ratio = (log.length / archive.length).toFixed(1);
  console.log(`${name.padEnd(17)}${String(archive.length).padStart(7)} bytes  ratio ${ratio}  every byte restored`);
}

console.log('\nWhere the bytes went, and what predicts each field:');
for (const { name, bytes, parents } of inspect(log).fields.slice(0, 6)) {
  console.log(`${name.padEnd(17)}${String(bytes).padStart(7)} bytes  ${parents.join(', ')}`.trimEnd());
}
console.log('\nNext, on a file of your own: npx bnstream encode --stats FILE');
