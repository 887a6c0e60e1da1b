// Starts examples/collector.js, and puts it under the load of many clients, some of which hang up.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { rotatedFiles } from '../../adapters/file/index.ts';
import { decode, encode } from '../../src/index.ts';
import { lines } from './faces.js';

const COLLECTOR = fileURLToPath(new URL('../../examples/collector.js', import.meta.url));

export async function startCollector(path, bytesPerFile) {
  const child = spawn(process.execPath, [COLLECTOR, path, '0', bytesPerFile], { stdio: ['ignore', 'pipe', 'inherit'] });
  const [greeting] = await once(child.stdout, 'data');
  return { child, url: String(greeting).match(/http:\S+/)[0] };
}

/** Posts a batch, compressed for three in four. One in five hangs up halfway. Returns the batch if it was taken. */
export async function postBatch(url, batch, records) {
  const text = lines(records, batch * records);
  const isPlain = batch % 4 === 0;
  const body = isPlain ? Buffer.from(text) : encode(text, { level: 'fast', memory: 1 });
  const headers = { 'content-length': body.length, ...(isPlain ? {} : { 'content-encoding': 'bnstream' }) };
  const post = request(url, { method: 'POST', headers, agent: false }).on('error', () => {});
  if (batch % 5 === 0) {
    await new Promise((resolve) => post.write(body.subarray(0, body.length >> 1), resolve));
    await sleep(10);
    return void post.destroy();
  }
  const [response] = await once(post.end(body), 'response');
  return response.resume().statusCode === 204 ? text : undefined;
}

export async function storedLines(path) {
  const files = [...(await rotatedFiles(path)), path];
  return files.flatMap((file) => String(Buffer.from(decode(readFileSync(file)))).match(/.*\n|.+/g) ?? []);
}
