import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { Model } from '../../src/codec/model.ts';
import { BnstreamError } from '../../src/errors.ts';
import { createWriter, type Writer, type WriterOptions } from '../file/writer.ts';

/** pino copies these to its worker thread, so all are plain data. */
export interface TransportOptions extends Omit<WriterOptions, 'model' | 'signal' | 'objectMode'> {
  /** The archive to append to. */
  destination: string;
  /** The path of a saved model to start from. */
  model?: string;
}

/**
 * The pino transport. At exit pino ends it and waits until it has closed, which is when the archive is on disk.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
 * import { tmpdir } from 'node:os';
 * import { finished } from 'node:stream/promises';
 * import { decode } from 'bnstream';
 * import transport from 'bnstream/pino';
 *
 * // pino makes this call for `{ target: 'bnstream/pino', options: { destination } }`.
 * const folder = mkdtempSync(`${tmpdir()}/logs-`);
 * const stream = await transport({ destination: `${folder}/app.log.bns` });
 * await finished(stream.end('{"msg":"started"}\n'));
 * assert.equal(new TextDecoder().decode(decode(readFileSync(`${folder}/app.log.bns`))), '{"msg":"started"}\n');
 * rmSync(folder, { recursive: true });
 * ```
 */
export default async function transport({ destination, model, ...options }: TransportOptions): Promise<Writer> {
  if (typeof destination !== 'string' || destination === '') {
    throw new BnstreamError('BAD_OPTION', 'The pino transport needs a "destination": the path of its archive');
  }
  const writer = createWriter(destination, { ...options, model: model ? new Model(await readFile(model)) : undefined });
  // Once pino is ready it no longer keeps the process alive, and a short program would never hear of a bad path.
  await once(writer, 'ready');
  return writer;
}
