import { FrameSplitter } from '../../src/codec/frame-splitter.ts';
import { MAX_MEMORY_LOG } from '../../src/codec/options.ts';
import { BnstreamError } from '../../src/errors.ts';
import { decoder } from '../../src/streams/iterable.ts';

/** An encoder starts a model at most once a block, which is 1/64 of the model. This allows four times as many. */
const MODEL_BYTES_PER_BYTE = 256;

/** A segment of 25 bytes can ask for a model that takes tens of milliseconds to clear, and decode to nothing. */
async function* limitModels(wire: AsyncIterable<Uint8Array>, maxOutput: number): AsyncGenerator<Uint8Array> {
  const splitter = new FrameSplitter();
  let allowance = 2 * 2 ** MAX_MEMORY_LOG + MODEL_BYTES_PER_BYTE * maxOutput;
  for await (const chunk of wire) {
    for (const frame of splitter.split(chunk)) {
      if (frame.kind === 'header') allowance -= 2 ** frame.memoryLog;
      if (allowance >= 0) continue;
      throw new BnstreamError('OUTPUT_LIMIT', `The archive has too many segments for a limit of ${maxOutput} bytes`);
    }
    yield chunk;
  }
}

/** Decodes the body of a request, whose sender may be anyone. */
export function decodeRequestBody(
  wire: AsyncIterable<Uint8Array>,
  maxOutput: number,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  return decoder({ maxOutput, signal })(limitModels(wire, maxOutput));
}
