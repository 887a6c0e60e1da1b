// The bytes of a compressed value, as docs/kafka.md lays them out.
import { Buffer } from 'node:buffer';
import { startsWith } from '../../src/codec/bytes.ts';
import type { Model } from '../../src/codec/model.ts';
import { BnstreamError } from '../../src/errors.ts';

/** No UTF-8 text and no MessagePack starts with 0xc1. */
const MARK = [0xc1, 0x62, 0x6e];
/** The byte after the mark is this plus the kind, which leaves room for sixteen kinds. */
const FIRST_KIND = 0xb0;
const KINDS = ['stored', 'message', 'archive', 'batch'] as const;
export const MODEL_NAME_BYTES = 6;
/** The most that one value, or one part of a batch, may decode to. */
export const MOST_VALUE_BYTES = 64 << 20;

type Kind = (typeof KINDS)[number];

/** The start of a model's id. It is the model's key in its topic, and every message that needs it carries it. */
export const nameOf = (model: Model): string => model.id.slice(0, 2 * MODEL_NAME_BYTES);

export const isMarked = (value: Uint8Array): boolean => startsWith(value, MARK) && (value[3] & 0xf0) === FIRST_KIND;

const LEADS = KINDS.map((_, index) => Buffer.of(...MARK, FIRST_KIND + index));

export const mark = (kind: Kind, ...parts: Uint8Array[]): Buffer =>
  Buffer.concat([LEADS[KINDS.indexOf(kind)], ...parts]);

export function unmark(value: Buffer): { kind: Kind; body: Buffer } {
  const kind = KINDS[value[3] - FIRST_KIND];
  if (!kind) throw new BnstreamError('NEWER_VERSION', 'The value was written by a newer bnstream: upgrade to read it');
  return { kind, body: value.subarray(4) };
}

/** A view of bytes, or text as UTF-8. kafkajs takes no other bytes than a Buffer. */
export function toBuffer(input: Uint8Array | string): Buffer {
  if (typeof input === 'string') return Buffer.from(input);
  if (Buffer.isBuffer(input)) return input;
  if (input instanceof Uint8Array) return Buffer.from(input.buffer, input.byteOffset, input.length);
  throw new TypeError(`Expected a Buffer or a string, got ${typeof input}`);
}

/** Cuts a list into runs of at most `mostBytes`. A larger item makes a run of its own. */
export function* runsOf<Item>(
  items: Iterable<Item>,
  mostBytes: number,
  sizeOf: (item: Item) => number,
): Generator<Item[]> {
  let run: Item[] = [];
  let bytes = 0;
  for (const item of items) {
    const size = sizeOf(item);
    if (run.length > 0 && bytes + size > mostBytes) {
      yield run;
      run = [];
      bytes = 0;
    }
    run.push(item);
    bytes += size;
  }
  if (run.length > 0) yield run;
}
