// The frames of an archive, as docs/format.md lays them out.
import { BnstreamError } from '../errors.ts';
import { checksum } from '../kernel/kernel.ts';
import { startsWith } from './bytes.ts';
import { blockBytesOf, LEVELS, type Level, MAX_MEMORY_LOG, MIN_MEMORY_LOG } from './options.ts';

export const MAGIC = [0x89, 0x42, 0x4e, 0x53];
export const FORMAT_VERSION = 1;
const MODEL_ID_BYTES = 8;
/** A block's bytes are at most this many times its payload, so a small archive cannot be a huge output. */
export const MOST_EXPANSION = 1 << 14;
/** A coded payload may be this much longer than the bytes that it stands for. */
export const PAYLOAD_SLACK = 24;

const IS_REORDERED = 4;
const HAS_MODEL = 8;
const KINDS = ['coded', 'stored', 'segment-end', 'archive-end'] as const;
const LONGEST_VARINT = 8;

/** A place in the decoded stream: the bytes and the line ends before it. */
export interface Position {
  bytes: number;
  lines: number;
}

export interface SegmentHeader {
  level: Level;
  memoryLog: number;
  isReordered: boolean;
  /** In hexadecimal. */
  modelId?: string;
  start: Position;
}

interface Located {
  /** Where the frame lies in the archive, and how long it is there. */
  offset: number;
  size: number;
  check: number;
}

export type HeaderFrame = Located & SegmentHeader & { kind: 'header' };
export type BodyFrame = Located & { kind: (typeof KINDS)[number]; payload: Uint8Array };
export type Frame = HeaderFrame | BodyFrame;

export const endsSegment = ({ kind }: Frame): boolean => kind === 'segment-end' || kind === 'archive-end';

/**
 * Whether these bytes start as a bnstream archive does.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { encode, isArchive } from 'bnstream';
 *
 * assert.ok(isArchive(encode('a,b\n')));
 * ```
 */
export function isArchive(start: Uint8Array): boolean {
  return startsWith(start, MAGIC);
}

export function damage(offset: number, cause: string): BnstreamError {
  return new BnstreamError('DAMAGED', `The archive is damaged at byte ${offset}: ${cause}`, { offset });
}

function varint(value: number): number[] {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes.push(0x80 | (rest % 0x80));
  return [...bytes, rest];
}

function withCheck(lead: number[], payload: Uint8Array, check: number): Uint8Array {
  const frame = new Uint8Array(lead.length + payload.length + 4);
  frame.set(lead);
  frame.set(payload, lead.length);
  for (let index = 0; index < 4; index++) frame[frame.length - 4 + index] = check >>> (8 * index);
  return frame;
}

export function writeHeader(header: SegmentHeader): { bytes: Uint8Array; check: number } {
  const { level, memoryLog, isReordered, modelId, start } = header;
  const flags = LEVELS.indexOf(level) | (isReordered ? IS_REORDERED : 0) | (modelId ? HAS_MODEL : 0);
  const id = (modelId?.match(/../g) ?? []).map((pair) => Number.parseInt(pair, 16));
  const fields = Uint8Array.of(...MAGIC, FORMAT_VERSION, flags, memoryLog, ...id, ...writePosition(start));
  const check = checksum(fields, 0);
  return { bytes: withCheck([], fields, check), check };
}

export function writeFrame(kind: BodyFrame['kind'], payload: Uint8Array, check: number): Uint8Array {
  return withCheck(varint(payload.length * 4 + KINDS.indexOf(kind)), payload, check);
}

export function writePosition({ bytes, lines }: Position): Uint8Array {
  return Uint8Array.of(...varint(bytes), ...varint(lines));
}

/** The check of a segment's last frame covers its kind, so that "more follows" cannot turn into "the end". */
export function endCheck(kind: BodyFrame['kind'], payload: Uint8Array, previous: number): number {
  return checksum(Uint8Array.of(KINDS.indexOf(kind), ...payload), previous);
}

/** Reads past the end give zeros, and `isShort` then says that the frame is not all there. */
class Cursor {
  readonly #bytes: Uint8Array;
  position = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get isShort(): boolean {
    return this.position > this.#bytes.length;
  }

  byte(): number {
    return this.#bytes[this.position++] ?? 0;
  }

  take(length: number): Uint8Array {
    this.position += length;
    return this.#bytes.subarray(this.position - length, this.position);
  }

  varint(): number {
    let value = 0;
    for (let index = 0, byte = 0x80; byte >= 0x80 && index < LONGEST_VARINT; index++) {
      byte = this.byte();
      value += (byte & 0x7f) * 2 ** (7 * index);
    }
    return value;
  }

  check(): number {
    return (this.byte() | (this.byte() << 8) | (this.byte() << 16) | (this.byte() << 24)) >>> 0;
  }
}

export function readPosition(payload: Uint8Array): Position {
  const cursor = new Cursor(payload);
  return { bytes: cursor.varint(), lines: cursor.varint() };
}

/** Reads the header that `bytes` start with, magic and all. Returns nothing if more bytes are needed. */
export function readHeader(bytes: Uint8Array, offset: number): HeaderFrame | undefined {
  const cursor = new Cursor(bytes);
  cursor.take(MAGIC.length);
  const version = cursor.byte();
  if (version > FORMAT_VERSION) {
    const message = `The archive has format version ${version}, and this bnstream reads up to ${FORMAT_VERSION}: upgrade it`;
    throw new BnstreamError('NEWER_VERSION', message, { offset });
  }
  const flags = cursor.byte();
  const memoryLog = cursor.byte();
  const id = cursor.take(flags & HAS_MODEL ? MODEL_ID_BYTES : 0);
  const start = { bytes: cursor.varint(), lines: cursor.varint() };
  const check = cursor.check();
  if (cursor.isShort) return undefined;
  const size = cursor.position;
  if (check !== checksum(bytes.subarray(0, size - 4), 0)) throw damage(offset, 'a segment header fails its check');
  const level = LEVELS[flags & 3];
  if (version === 0 || flags > 15 || !level || memoryLog < MIN_MEMORY_LOG || memoryLog > MAX_MEMORY_LOG) {
    throw damage(offset, 'a segment header asks for settings that do not exist');
  }
  const modelId = id.length > 0 ? hexOf(id) : undefined;
  const isReordered = (flags & IS_REORDERED) !== 0;
  return { kind: 'header', offset, size, check, level, memoryLog, isReordered, modelId, start };
}

/** The size of the frame that `bytes` start with, as soon as its length is there. */
export function measureFrame(bytes: Uint8Array, offset: number, memoryLog: number): FrameExtent | undefined {
  const cursor = new Cursor(bytes);
  const lead = cursor.varint();
  if (cursor.isShort) return undefined;
  const kind = KINDS[lead % 4];
  const length = Math.floor(lead / 4);
  const longest = kind === 'coded' || kind === 'stored' ? blockBytesOf(memoryLog) + PAYLOAD_SLACK : 2 * LONGEST_VARINT;
  if (length > longest) throw damage(offset, `a block claims an impossible length of ${length} bytes`);
  return { kind, length, size: cursor.position + length + 4 };
}

export interface FrameExtent {
  kind: BodyFrame['kind'];
  /** Of the payload, and of the whole frame. */
  length: number;
  size: number;
}

/** Reads a frame inside a segment. The payload is a copy. Returns nothing if more bytes are needed. */
export function readFrame(bytes: Uint8Array, offset: number, memoryLog: number): BodyFrame | undefined {
  const extent = measureFrame(bytes, offset, memoryLog);
  if (!extent || extent.size > bytes.length) return undefined;
  const { kind, length, size } = extent;
  const cursor = new Cursor(bytes.subarray(size - 4 - length));
  return { kind, offset, size, payload: new Uint8Array(cursor.take(length)), check: cursor.check() };
}

function hexOf(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}
