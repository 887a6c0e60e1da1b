// Compresses a file and decodes it again with stream.pipeline, as one would with zlib.
import assert from 'node:assert/strict';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createDecoder, createEncoder } from 'bnstream/node';
import { ndjson } from './records.js';

const folder = await mkdtemp(join(tmpdir(), 'bnstream-'));
const path = join(folder, 'requests.ndjson.bns');
const lines = ndjson(5000);

await pipeline(lines, createEncoder(), createWriteStream(path));
const decoded = await pipeline(createReadStream(path), createDecoder(), text);

assert.equal(decoded, lines.join(''));
console.log(`${decoded.length} bytes became ${(await stat(path)).size}`);
await rm(folder, { recursive: true });
