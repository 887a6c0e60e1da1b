// The steps of coding one block in a kernel, shared by archives, models and messages.
import { BnstreamError } from '../errors.ts';
import { type Kernel, ModelFull } from '../kernel/kernel.ts';
import type { Search } from '../network/schedule.ts';
import { FORMATS, type Syntax } from '../records/format.ts';
import { PAUSE } from './coder.ts';
import { LEVELS, type Level } from './options.ts';

/** Work that pauses now and then, and ends with a result. */
export type Steps<Result> = Generator<Uint8Array, Result>;

/** Between pauses: about 10 ms of the slowest text at the default level. */
const STEP_BYTES = 1 << 14;

export function finish<Result>(steps: Steps<Result>): Result {
  let step = steps.next();
  while (!step.done) step = steps.next();
  return step.value;
}

export function startModel(kernel: Kernel, level: Level, memoryLog: number, isEncoder: boolean): void {
  kernel.exports.start(LEVELS.indexOf(level), memoryLog, isEncoder);
}

export function setSyntax(kernel: Kernel, { format, separator }: Syntax): void {
  kernel.exports.setFormat(FORMATS.indexOf(format), separator);
}

/** Records that were parsed together: the number of the first, and where their bytes lie in the kernel. */
export interface ParsedBlock {
  firstRecord: number;
  address: number;
  length: number;
}

/** Parses as many records as fit in a block. Unless `isFinal`, more bytes follow and the last few are left. */
export function parseBlock(kernel: Kernel, bytes: Uint8Array, isFinal: boolean): ParsedBlock {
  const { exports } = kernel;
  const address = exports.inputSpace(bytes.length);
  const firstRecord = exports.parsedRecords();
  kernel.memory.set(bytes, address);
  exports.parse(bytes.length, isFinal);
  return { firstRecord, address, length: exports.recordEnd(exports.parsedRecords() - 1) - address };
}

/** The bytes of each record of a block. */
export function recordsOf(kernel: Kernel, { firstRecord, address }: ParsedBlock, bytes: Uint8Array): Uint8Array[] {
  const { parsedRecords, recordEnd } = kernel.exports;
  return Array.from({ length: parsedRecords() - firstRecord }, (_, index) =>
    bytes.subarray(recordEnd(firstRecord + index - 1) - address, recordEnd(firstRecord + index) - address),
  );
}

export function* searchNetwork({ exports }: Kernel, { items, work, horizon, mixingPrice }: Search): Steps<void> {
  yield PAUSE;
  exports.startSearch(items, work, horizon, mixingPrice);
  do yield PAUSE;
  while (!exports.continueSearch());
}

/** How a block came out. When the model filled up, `length` is less than was parsed, and may be 0. */
export interface CodedBlock {
  length: number;
  payloadLength: number;
  isModelFull: boolean;
}

export function* encodeBlock(
  { exports }: Kernel,
  block: ParsedBlock,
  hasNetwork: boolean,
  isStatic = false,
): Steps<CodedBlock> {
  exports.startEncoding(block.firstRecord, hasNetwork, isStatic);
  let length = block.length;
  let isModelFull = false;
  try {
    while (!exports.encodeRecords(STEP_BYTES)) yield PAUSE;
  } catch (error) {
    if (!(error instanceof ModelFull)) throw error;
    length = exports.recordEnd(exports.abandonRecord() - 1) - block.address;
    isModelFull = true;
  }
  return { length, payloadLength: exports.finishEncoding(), isModelFull };
}

/** Returns a view of the decoded bytes in the kernel, not yet checked, or nothing if the payload makes no sense. */
export function* decodeBlock(kernel: Kernel, payload: Uint8Array): Steps<Uint8Array | undefined> {
  const { exports } = kernel;
  kernel.memory.set(payload, exports.payloadAddress());
  try {
    exports.startDecoding(payload.length);
    let length = exports.decodeRecords(STEP_BYTES);
    for (; length < 0; length = exports.decodeRecords(STEP_BYTES)) yield PAUSE;
    return kernel.view(exports.outputAddress(), length);
  } catch (error) {
    if (error instanceof ModelFull || error instanceof BnstreamError) return undefined;
    throw error;
  }
}
