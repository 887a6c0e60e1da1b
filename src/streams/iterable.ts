import { openDecoder, openEncoder } from '../codec/codec.ts';
import type { DecodeOptions, EncodeOptions } from '../codec/options.ts';
import { type Chunks, drive } from './drive.ts';

/** How to compress a stream. */
export interface EncoderOptions extends EncodeOptions {
  /** Input is flushed within this many milliseconds when no more arrives. `Infinity` turns that off. @default 1000 */
  flushInterval?: number;
  signal?: AbortSignal;
}

/** How to decode a stream. */
export interface DecoderOptions extends DecodeOptions {
  signal?: AbortSignal;
}

/**
 * A compressing transform over async iterables, for it-pipe or `stream.pipeline`.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { encoder, isArchive } from 'bnstream';
 *
 * const { value } = await encoder()(['a,1\n', 'b,2\n']).next();
 * assert.ok(isArchive(value));
 * ```
 */
export function encoder(options: EncoderOptions = {}): (source: Chunks) => AsyncGenerator<Uint8Array> {
  return (source) => drive(openEncoder(options), source, options);
}

/**
 * The reverse of `encoder`.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { decoder, encoder } from 'bnstream';
 *
 * let text = '';
 * for await (const chunk of decoder()(encoder()(['a,1\n', 'b,2\n']))) text += new TextDecoder().decode(chunk);
 * assert.equal(text, 'a,1\nb,2\n');
 * ```
 */
export function decoder(options: DecoderOptions = {}): (source: Chunks) => AsyncGenerator<Uint8Array> {
  return (source) =>
    drive(openDecoder(options), source, { signal: options.signal, flushInterval: Number.POSITIVE_INFINITY });
}
