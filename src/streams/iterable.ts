import { openDecoder, openEncoder, outputLimiter } from '../codec/codec.ts';
import { type DecodeOptions, type EncodeOptions, settingsOf } from '../codec/options.ts';
import { type Chunk, drive, type Source } from './drive.ts';
import { checkFlushInterval } from './idle-timer.ts';

/** How to compress a stream. */
export interface EncoderOptions extends EncodeOptions {
  /** Input is flushed within this many milliseconds when no more arrives. `Infinity` turns that off. @default 1000 */
  flushInterval?: number;
  /** Takes JavaScript values in place of bytes, and stores them as MessagePack. @default false */
  objectMode?: boolean;
  signal?: AbortSignal;
}

/** How to decode a stream. */
export interface DecoderOptions extends DecodeOptions {
  /** Gives the values of an archive that holds MessagePack, in place of its bytes. @default false */
  objectMode?: boolean;
  signal?: AbortSignal;
}

/** A step of a pipeline of async iterables. */
export type IterableTransform<In, Out> = (source: Source<In>) => AsyncGenerator<Out>;

/** Lets go of the model's memory at the end. A finished generator keeps its variables, and an error its frames. */
async function* releasing<Item>(open: () => AsyncGenerator<Item>): AsyncGenerator<Item> {
  let output: AsyncGenerator<Item> | undefined;
  const next = (): Promise<IteratorResult<Item>> => {
    output ??= open();
    return output.next();
  };
  const close = async (): Promise<void> => {
    await output?.return(undefined);
    output = undefined;
  };
  try {
    for (let result = await next(); !result.done; result = await next()) yield result.value;
  } catch (error) {
    // Once V8 has made the trace into text, it drops the frames.
    void (error as Error | undefined)?.stack;
    throw error;
  } finally {
    await close();
  }
}

// msgpackr is loaded only for object mode, so that bytes need no dependency and start sooner.
async function* encodeValues(source: Source<unknown>, options: EncoderOptions): AsyncGenerator<Uint8Array> {
  const { packValues } = await import('./objects.ts');
  yield* drive(openEncoder({ ...options, format: 'msgpack' }), packValues(source), options);
}

async function* decodeValues(chunks: AsyncIterable<Uint8Array>, signal?: AbortSignal): AsyncGenerator<unknown> {
  const { unpackValues } = await import('./objects.ts');
  yield* unpackValues(chunks, signal);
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
export function encoder(options?: EncoderOptions & { objectMode?: false }): IterableTransform<Chunk, Uint8Array>;
export function encoder(options: EncoderOptions): IterableTransform<unknown, Uint8Array>;
export function encoder(options: EncoderOptions = {}): IterableTransform<Chunk, Uint8Array> {
  settingsOf(options);
  checkFlushInterval(options.flushInterval);
  return (source) =>
    releasing(() =>
      options.objectMode ? encodeValues(source, options) : drive(openEncoder(options), source, options),
    );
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
export function decoder(options?: DecoderOptions & { objectMode?: false }): IterableTransform<Uint8Array, Uint8Array>;
export function decoder<Value = unknown>(options: DecoderOptions): IterableTransform<Uint8Array, Value>;
export function decoder(options: DecoderOptions = {}): IterableTransform<Uint8Array, unknown> {
  const { signal, objectMode, maxOutput } = options;
  outputLimiter(maxOutput);
  return (source) =>
    releasing(() => {
      const chunks = drive(openDecoder(options), source, { signal, flushInterval: Number.POSITIVE_INFINITY });
      return objectMode ? decodeValues(chunks, signal) : chunks;
    });
}
