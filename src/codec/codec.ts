// The incremental core, and the calls that code a whole buffer with it.

import { concat } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { spanEncoderOf } from './any-order.ts';
import { toBytes } from './bytes.ts';
import { type Coder, coderOf, codeWhole, type Output } from './coder.ts';
import { FrameSplitter } from './frame-splitter.ts';
import type { Model } from './model.ts';
import { type DecodeOptions, type EncodeOptions, settingsOf } from './options.ts';
import { SegmentDecoder } from './segment-decoder.ts';
import { SpanSplitter } from './spans.ts';

export function openEncoder(options: EncodeOptions = {}): Coder {
  const settings = settingsOf(options);
  return coderOf(new SpanSplitter(settings.memoryLog), spanEncoderOf(settings));
}

export function modelsOf({ model }: DecodeOptions): Model[] {
  return model ? [model].flat() : [];
}

/** Returns a function that is to see each chunk of output, and that throws once there are too many bytes. */
export function outputLimiter(maxOutput = Number.POSITIVE_INFINITY): (chunk: Uint8Array) => Uint8Array {
  if (!(maxOutput >= 0))
    throw new BnstreamError('BAD_OPTION', `The output limit must be a number of bytes, not "${maxOutput}"`);
  let bytes = 0;
  return (chunk) => {
    bytes += chunk.length;
    if (bytes <= maxOutput) return chunk;
    throw new BnstreamError('OUTPUT_LIMIT', `The archive holds more than the limit of ${maxOutput} bytes`);
  };
}

export function openDecoder(options: DecodeOptions = {}): Coder {
  const limit = outputLimiter(options.maxOutput);
  const decoder = new SegmentDecoder(modelsOf(options));
  return coderOf(new FrameSplitter(), {
    *process(frame): Output {
      for (const chunk of decoder.process(frame)) yield limit(chunk);
    },
    flush: () => decoder.flush(),
  });
}

/**
 * Compresses bytes, or text as UTF-8, in one call.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { encode } from 'bnstream';
 *
 * const log = Array.from({ length: 1000 }, (_, id) => `{"id":${id},"status":200}\n`).join('');
 * assert.ok(encode(log).length < log.length / 100);
 * ```
 */
export function encode(input: Uint8Array | string, options?: EncodeOptions): Uint8Array<ArrayBuffer> {
  return concat(codeWhole(openEncoder(options), toBytes(input)));
}

/**
 * Returns the bytes of an archive, or of several joined. Set `maxOutput` for an archive that you do not trust.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { decode, encode } from 'bnstream';
 *
 * assert.equal(new TextDecoder().decode(decode(encode('1.50,007\n'))), '1.50,007\n');
 * ```
 */
export function decode(archive: Uint8Array, options?: DecodeOptions): Uint8Array<ArrayBuffer> {
  return concat(codeWhole(openDecoder(options), toBytes(archive)));
}
