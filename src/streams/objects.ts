// Object mode: JavaScript values as a stream of standard MessagePack, which the codec parses into fields.

import { ByteQueue } from '../codec/bytes.ts';
import { BnstreamError } from '../errors.ts';
import { Packr, Unpackr } from '../msgpackr.ts';
import { type Chunk, FLUSH, type Source } from './drive.ts';
import { isTurnOver, nextTurn } from './turns.ts';
import { ValueScanner } from './value-scanner.ts';

const MOST_NESTING = 500;

// msgpackr's own records would hide the keys from the codec. Its maps, read as objects, would rename `__proto__`.
const packr = new Packr({ useRecords: false, moreTypes: true });
const unpackr = new Unpackr({ useRecords: false, mapsAsObjects: false, copyBuffers: true, structuredClone: false });

/** What MessagePack has no type for is a map whose only key is nil, as no object's is. */
const tagged = (type: 'Map' | 'Set' | '-0', items: unknown[] = []): Map<null, unknown> =>
  new Map([[null, [type, items]]]);

const cannotStore = (what: string): BnstreamError => new BnstreamError('BAD_DATA', `Object mode cannot store ${what}`);

function toPackable(value: unknown, depth: number): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') throw cannotStore(`a ${typeof value}`);
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? tagged('-0') : value;
  if (depth > MOST_NESTING) throw cannotStore(`a value that holds itself, or is nested over ${MOST_NESTING} deep`);
  const inner = (item: unknown): unknown => toPackable(item, depth + 1);
  if (Array.isArray(value)) return Array.from(value, inner);
  if (value instanceof Date || value instanceof ArrayBuffer || ArrayBuffer.isView(value)) return value;
  if (value instanceof Map) return tagged('Map', Array.from(value, inner));
  if (value instanceof Set) return tagged('Set', Array.from(value, inner));
  const object = value as Record<string, unknown>;
  if (typeof object.toJSON === 'function') return inner(object.toJSON());
  const type = Object.prototype.toString.call(value).slice('[object '.length, -1);
  if (type !== 'Object' && type !== 'Error') throw cannotStore(`a ${type}`);
  const keys = type === 'Error' ? ['name', ...Object.getOwnPropertyNames(value)] : Object.keys(value);
  const entries = new Map<string, unknown>();
  for (const key of keys) entries.set(key, inner(object[key]));
  return entries;
}

function fromUnpacked(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(fromUnpacked);
  if (!(value instanceof Map)) return value;
  const object: Record<string, unknown> = {};
  for (const key of value.keys()) if (typeof key !== 'string') return fromOtherMap(value);
  for (const [key, item] of value) {
    if (key !== '__proto__') object[key] = fromUnpacked(item);
    else Object.defineProperty(object, key, { ...PLAIN_PROPERTY, value: fromUnpacked(item) });
  }
  return object;
}

const PLAIN_PROPERTY = { enumerable: true, writable: true, configurable: true };

/** A tagged value, or another program's map with keys that are not text. */
function fromOtherMap(map: Map<unknown, unknown>): unknown {
  const tag = map.size === 1 ? map.get(null) : undefined;
  const [type, items] = Array.isArray(tag) ? tag : [];
  if (type === '-0') return -0;
  if (type === 'Set') return new Set(items.map(fromUnpacked));
  return new Map((type === 'Map' ? items : [...map]).map(fromUnpacked));
}

export async function* packValues(values: Source<unknown>): AsyncGenerator<Chunk> {
  const scanner = new ValueScanner();
  for await (const value of values) {
    if (value === FLUSH) {
      yield FLUSH;
      continue;
    }
    const bytes: Uint8Array = packr.pack(toPackable(value, 0));
    // A value past the decoder's limits is refused now, while its owner still has it.
    scanner.measure(bytes);
    yield bytes;
  }
}

function unpack(bytes: Uint8Array, offset: number): unknown {
  try {
    // Binary data comes back as the type of what it is read from, and under Node it went in as a Buffer.
    return fromUnpacked(unpackr.unpack(globalThis.Buffer?.from(bytes.buffer, bytes.byteOffset, bytes.length) ?? bytes));
  } catch (cause) {
    throw new BnstreamError('BAD_DATA', `The MessagePack value at byte ${offset} is malformed`, { offset, cause });
  }
}

export async function* unpackValues(chunks: AsyncIterable<Uint8Array>, signal?: AbortSignal): AsyncGenerator<unknown> {
  const queue = new ByteQueue();
  const scanner = new ValueScanner();
  let offset = 0;
  for await (const chunk of chunks) {
    queue.push(chunk);
    for (let length = scanner.measure(queue.bytes); length > 0; length = scanner.measure(queue.bytes)) {
      yield unpack(queue.bytes.subarray(0, length), offset);
      queue.skip(length);
      offset += length;
      if (isTurnOver()) await nextTurn();
      signal?.throwIfAborted();
    }
  }
  if (queue.length === 0) return;
  throw new BnstreamError('BAD_DATA', `The MessagePack value at byte ${offset} is cut`, { offset });
}
