// An application logs through pino and dies. Its last line is in the archive.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decode } from 'bnstream';
import pino from 'pino';
import { requests } from './records.js';

function application(destination) {
  const logger = pino({ transport: { target: 'bnstream/pino', options: { destination } } });
  for (const request of requests(1000)) logger.info(request, 'served');
  logger.fatal('out of stock');
  throw new Error('Out of stock');
}

if (process.argv[2]) application(process.argv[2]);

const folder = mkdtempSync(join(tmpdir(), 'bnstream-'));
const path = join(folder, 'app.log.bns');
spawnSync(process.execPath, [process.argv[1], path]);

const lines = new TextDecoder()
  .decode(decode(readFileSync(path)))
  .trimEnd()
  .split('\n');
assert.equal(JSON.parse(lines.at(-1)).msg, 'out of stock');
console.log(`${lines.length} lines in ${readFileSync(path).length} bytes. The last: ${lines.at(-1)}`);
rmSync(folder, { recursive: true });
