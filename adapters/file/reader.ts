import { NO_BYTES } from '../../src/codec/bytes.ts';
import { isArchive } from '../../src/codec/container.ts';
import type { DecodeOptions } from '../../src/codec/options.ts';
import { BnstreamError } from '../../src/errors.ts';
import { decoder } from '../../src/streams/iterable.ts';
import { type FollowOptions, followContents } from './follow.ts';

/** How to follow and decode a file. `maxOutput` holds for each file. */
export interface ReaderOptions extends FollowOptions, DecodeOptions {
  /** Hears of an archive that was rotated or emptied before its end. By default it becomes a process warning. */
  onUnfinished?(error: BnstreamError): void;
}

/**
 * The data of a plain or compressed file, from its start and on for ever, through rotation and truncation.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
 * import { tmpdir } from 'node:os';
 * import { encode } from 'bnstream';
 * import { follow } from 'bnstream/file';
 *
 * const folder = mkdtempSync(`${tmpdir()}/logs-`);
 * writeFileSync(`${folder}/app.log.bns`, encode('started\n'));
 * for await (const chunk of follow(`${folder}/app.log.bns`)) {
 *   assert.equal(new TextDecoder().decode(chunk), 'started\n');
 *   break;
 * }
 * rmSync(folder, { recursive: true });
 * ```
 */
export async function* follow(path: string, options: ReaderOptions = {}): AsyncGenerator<Uint8Array> {
  const { model, maxOutput, signal, onUnfinished = (error) => process.emitWarning(error) } = options;
  const decode = decoder({ model, maxOutput, signal });
  for await (const content of followContents(path, options)) {
    const first: Uint8Array = (await content.next()).value ?? NO_BYTES;
    async function* whole(): AsyncGenerator<Uint8Array> {
      if (first.length > 0) yield first;
      yield* content;
    }
    try {
      yield* isArchive(first) ? decode(whole()) : whole();
    } catch (error) {
      if (!(error instanceof BnstreamError) || error.code !== 'TRUNCATED') throw error;
      onUnfinished(error);
    }
  }
}
