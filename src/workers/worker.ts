// A worker thread: it codes each run of pieces that the pool sends.
import { parentPort, workerData } from 'node:worker_threads';
import { spanEncoderOf } from '../codec/any-order.ts';
import type { Processor } from '../codec/coder.ts';
import { Model } from '../codec/model.ts';
import { SegmentDecoder } from '../codec/segment-decoder.ts';
import type { BnstreamError } from '../errors.ts';
import type { Job, Outcome, Piece, Task } from './jobs.ts';

const data: Task = workerData;
const models = data.models.map((bytes) => new Model(bytes));
const processor: Processor<Piece> = data.settings
  ? spanEncoderOf({ ...data.settings, model: models[0] })
  : new SegmentDecoder(models, { lendsOutput: true });

function code(job: Job): Outcome {
  const output = new Uint8Array(job.output);
  const lengths: number[] = [];
  let offset = 0;
  try {
    for (const piece of job.pieces) {
      for (const chunk of processor.process(piece)) {
        output.set(chunk, offset);
        offset += chunk.length;
        if (chunk.length > 0) lengths.push(chunk.length);
      }
    }
    return { lengths };
  } catch (cause) {
    const { code, message, offset } = cause as BnstreamError;
    return { lengths, error: { code, message, offset } };
  }
}

parentPort?.on('message', (job: Job) => parentPort?.postMessage(code(job)));
