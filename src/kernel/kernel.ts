import { BnstreamError } from '../errors.ts';
import { KERNEL_BASE64 } from './binary.generated.ts';
import type { MapExports } from './map-exports.ts';

/** WebAssembly passes truth as 0 or 1, and takes a JavaScript boolean for either. */
type Truth = 0 | 1;

/** The exports of assembly/index.ts. Addresses are offsets into `memory`. */
export interface KernelExports extends MapExports {
  memory: WebAssembly.Memory;
  /** Lays out a fresh model. Only an encoder gets a parser and a learner. */
  start(level: number, memoryLog: number, isEncoder: boolean): void;
  /** Room for `size` bytes in a kernel that holds no model. */
  scratch(size: number): number;
  checksum(address: number, length: number, seed: number): number;
  countByte(address: number, length: number, byte: number): number;
  payloadAddress(): number;
  outputAddress(): number;

  setFormat(format: number, separator: number): void;
  /** Where to put the next `length` bytes. It may forget the records parsed so far. */
  inputSpace(length: number): number;
  parse(length: number, isFinal: boolean): void;
  forgetRecords(): void;
  parsedRecords(): number;
  /** The address behind a parsed record; for -1, that of the first. */
  recordEnd(record: number): number;

  startSearch(mostItems: number, work: number, horizon: number, mixingPrice: number): void;
  continueSearch(): Truth;

  /** Begins a block. With `hasNetwork` it opens with the plans that the last search changed. Only `fast` has static ones. */
  startEncoding(firstRecord: number, hasNetwork: boolean, isStatic: boolean): void;
  /** Codes about `bytes` of the parsed records, and says whether none is left. */
  encodeRecords(bytes: number): Truth;
  /** After `ModelFull`, takes back the record that did not fit and returns its number. */
  abandonRecord(): number;
  /** Returns the payload's length, which may be more than was kept. */
  finishEncoding(): number;
  startDecoding(payloadLength: number): void;
  /** Decodes about `bytes`. Returns the block's length at its end, and -1 before. */
  decodeRecords(bytes: number): number;

  /** Stops all learning. `restore` returns to this state. */
  freeze(): void;
  restore(): void;

  countBitsByField(): void;
  namedFields(): number;
  describeName(field: number): number;
  describeField(field: number): number;
  describeLeaves(record: number): number;
}

/** The model has no room for another value. An encoder starts a new segment; to a decoder it means damage. */
export class ModelFull extends Error {}

const HOST = {
  damaged(): never {
    throw new BnstreamError('DAMAGED', 'its coded data makes no sense');
  },
  full(): never {
    throw new ModelFull();
  },
};

const PAGE_BYTES = 1 << 16;
/**
 * V8 collects its whole heap when a large memory grows, or starts at 64 MiB. Starting just below that saves a
 * decoder 10 ms, a sixth of its work on a few megabytes at `fast`. The default encoder's tables fit too.
 */
const MOST_INITIAL_BYTES = 59 << 20;

let compiled: WebAssembly.Module | undefined;

function compile(): WebAssembly.Module {
  // Where there is a Buffer, it saves 3 ms of start-up.
  if (globalThis.Buffer) return new WebAssembly.Module(Buffer.from(KERNEL_BASE64, 'base64'));
  const text = atob(KERNEL_BASE64);
  const binary = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) binary[index] = text.charCodeAt(index);
  return new WebAssembly.Module(binary);
}

/** One instance of the WebAssembly kernel, with its own memory. */
export class Kernel {
  readonly exports: KernelExports;
  #memory = new Uint8Array(0);

  /** `memoryLog` is that of the model to come, if it is known. */
  constructor(memoryLog = 16) {
    compiled ??= compile();
    const memory = new WebAssembly.Memory({ initial: Math.min(2 ** memoryLog, MOST_INITIAL_BYTES) / PAGE_BYTES });
    const instance = new WebAssembly.Instance(compiled, { host: HOST, env: { memory } });
    this.exports = instance.exports as unknown as KernelExports;
  }

  /** The kernel's memory. A view of it is emptied when it grows, so keep none across a call. */
  get memory(): Uint8Array<ArrayBuffer> {
    if (this.#memory.length === 0) this.#memory = new Uint8Array(this.exports.memory.buffer);
    return this.#memory;
  }

  view(address: number, length: number): Uint8Array<ArrayBuffer> {
    return this.memory.subarray(address, address + length);
  }

  words(address: number, count: number): number[] {
    return [...new Uint32Array(this.memory.buffer, address, count)];
  }

  checksum(address: number, length: number, seed: number): number {
    return this.exports.checksum(address, length, seed) >>> 0;
  }
}

let scratchKernel: Kernel | undefined;

function placeInScratch(bytes: Uint8Array): [Kernel, number] {
  scratchKernel ??= new Kernel();
  const address = scratchKernel.exports.scratch(bytes.length);
  scratchKernel.memory.set(bytes, address);
  return [scratchKernel, address];
}

/** XXH32 of bytes that lie in no kernel. */
export function checksum(bytes: Uint8Array, seed: number): number {
  const [kernel, address] = placeInScratch(bytes);
  return kernel.checksum(address, bytes.length, seed);
}

const COUNTED_AT_ONCE = 1 << 16;

/** Even with the copy, this is ten times as fast as `indexOf` in a loop. */
export function countByte(bytes: Uint8Array, byte: number): number {
  let count = 0;
  for (let start = 0; start < bytes.length; start += COUNTED_AT_ONCE) {
    const slice = bytes.subarray(start, start + COUNTED_AT_ONCE);
    const [kernel, address] = placeInScratch(slice);
    count += kernel.exports.countByte(address, slice.length, byte);
  }
  return count;
}
