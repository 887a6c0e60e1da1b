// Filters records with highland, compresses them, and reads them back.
import assert from 'node:assert/strict';
import { createDecoder, createEncoder } from 'bnstream/node';
import _ from 'highland';
import { requests } from './records.js';

// highland takes Node streams and plain iterators. It does not take async iterables.
const archive = await _(requests(5000))
  .filter(({ path }) => path === '/checkout')
  .through(createEncoder({ objectMode: true }))
  .collect()
  .map(Buffer.concat)
  .toPromise(Promise);

const checkouts = await _([archive])
  .through(createDecoder({ objectMode: true }))
  .collect()
  .toPromise(Promise);

assert.deepEqual(
  checkouts,
  [...requests(5000)].filter(({ path }) => path === '/checkout'),
);
console.log(`${checkouts.length} checkouts took ${archive.length} bytes`);
