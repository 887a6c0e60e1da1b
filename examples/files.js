// Writes a log that rotates, while a reader follows it.
import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { finished } from 'node:stream/promises';
import { createWriter, follow } from 'bnstream/file';
import { ndjson } from './records.js';

const folder = await mkdtemp(join(tmpdir(), 'bnstream-'));
const path = join(folder, 'requests.ndjson.bns');
const lines = ndjson(2000);

const writer = createWriter(path, { maxBytes: 150 });
writer.on('rotate', (rotated) => console.log(`Rotated to ${basename(rotated)}`));
writer.write(lines[0]);
await writer.flush();

const reader = follow(path);
const seen = [(await reader.next()).value];

for (let start = 1; start < lines.length; start += 100) {
  writer.write(lines.slice(start, start + 100).join(''));
  await writer.flush();
}
await finished(writer.end());

for await (const chunk of reader) {
  seen.push(chunk);
  if (Buffer.from(chunk).includes(lines.at(-1))) break;
}
assert.equal(String(Buffer.concat(seen)), lines.join(''));
console.log(`The reader saw all ${lines.length} records`);
await rm(folder, { recursive: true });
