// Sends JavaScript values through an encoder and a decoder with it-pipe.
import assert from 'node:assert/strict';
import { decoder, encoder } from 'bnstream';
import { pipe } from 'it-pipe';
import { requests } from './records.js';

let bytes = 0;

const failures = await pipe(
  requests(5000),
  encoder({ objectMode: true }),
  async function* (chunks) {
    for await (const chunk of chunks) {
      bytes += chunk.length;
      yield chunk;
    }
  },
  decoder({ objectMode: true }),
  async (values) => {
    const failed = [];
    for await (const request of values) if (request.status >= 500) failed.push(request);
    return failed;
  },
);

assert.deepEqual(
  failures,
  [...requests(5000)].filter(({ status }) => status >= 500),
);
console.log(`${failures.length} of 5000 requests failed; all of them took ${bytes} bytes`);
