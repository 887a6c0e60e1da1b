// Many records as two runs of lines: their values, and their envelopes, which hold all else that Kafka keeps.
import { Buffer } from 'node:buffer';
import type { IHeaders, Message } from 'kafkajs';
import { countLines, LF } from '../../src/codec/bytes.ts';
import { BnstreamError } from '../../src/errors.ts';
import { mark, toBuffer } from './wire.ts';

/** Bounds the objects that one small message can make a consumer build. */
export const MOST_BATCH_RECORDS = 100_000;
const NEWLINE = Buffer.of(LF);
const LENGTH_BYTES = 4;

/** Bytes are written as Latin-1, one character each. What is usual is left out. */
interface Envelope {
  key?: string;
  timestamp?: string;
  headers?: Record<string, (string | null)[]>;
  /** How many lines the value takes, when not one. A tombstone takes none. */
  lines?: number;
}

/** A record ready to be packed. */
export interface Packable {
  value: Buffer | null;
  envelope: string;
  timestamp?: string;
}

export interface UnpackedRecord {
  key: Buffer | null;
  value: Buffer | null;
  timestamp?: string;
  headers: IHeaders;
}

const spell = (bytes?: Buffer | string | null): string | null =>
  bytes === undefined || bytes === null ? null : toBuffer(bytes).toString('latin1');

const unspell = (text?: string | null): Buffer | null =>
  text === undefined || text === null ? null : Buffer.from(text, 'latin1');

export function toPackable({ key, value, timestamp, headers }: Message): Packable {
  const bytes = value === null ? null : toBuffer(value);
  const lines = bytes ? countLines(bytes) + 1 : 0;
  const lists = Object.entries(headers ?? {})
    .map(([name, values]) => [name, [values].flat().map(spell)] as const)
    .filter(([, values]) => values.length > 0);
  const envelope: Envelope = {
    key: spell(key) ?? undefined,
    timestamp: timestamp ? String(timestamp) : undefined,
    headers: lists.length > 0 ? Object.fromEntries(lists) : undefined,
    lines: lines === 1 ? undefined : lines,
  };
  return { value: bytes, envelope: JSON.stringify(envelope), timestamp: envelope.timestamp };
}

export const packedSizeOf = ({ value, envelope }: Packable): number => (value?.length ?? 0) + envelope.length + 2;

/** The two parts of a batch, or of its compressed form. Bare lines need no envelopes. */
export interface BatchParts {
  values: Buffer;
  envelopes: Buffer;
}

export function pack(records: readonly Packable[]): BatchParts {
  const areBare = records.every(({ envelope }) => envelope === '{}');
  return {
    values: Buffer.concat(records.flatMap(({ value }) => (value ? [value, NEWLINE] : []))),
    envelopes: Buffer.from(areBare ? '' : records.map(({ envelope }) => `${envelope}\n`).join('')),
  };
}

export function joinParts({ values, envelopes }: BatchParts): Buffer {
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(envelopes.length);
  return mark('batch', length, envelopes, values);
}

const damagedBatch = (cause?: unknown): BnstreamError =>
  new BnstreamError('DAMAGED', 'The batch is damaged: its values and envelopes do not match', { cause });

export function splitParts(body: Buffer): BatchParts {
  const end = body.length < LENGTH_BYTES ? Number.POSITIVE_INFINITY : LENGTH_BYTES + body.readUInt32LE();
  if (end > body.length) throw damagedBatch();
  return { envelopes: body.subarray(LENGTH_BYTES, end), values: body.subarray(end) };
}

function headersOf(lists: Envelope['headers'] = {}): IHeaders {
  const entries = Object.entries(lists).map(([name, texts]) => {
    const values = texts.map(unspell);
    return [name, values.length === 1 ? values[0] : values];
  });
  return Object.fromEntries(entries);
}

export function unpack({ values, envelopes }: BatchParts): UnpackedRecord[] {
  const count = countLines(envelopes.length > 0 ? envelopes : values);
  if (count === 0 || count > MOST_BATCH_RECORDS) throw damagedBatch();
  const texts = envelopes.length > 0 ? envelopes.toString().split('\n') : undefined;
  let end = 0;
  const takeLines = (lines: number): Buffer => {
    const start = end;
    for (let line = 0; line < lines; line++) {
      end = values.indexOf(LF, end) + 1;
      if (end === 0) throw damagedBatch();
    }
    return values.subarray(start, end - 1);
  };
  try {
    const records = Array.from({ length: count }, (_, index) => {
      const { key, timestamp, headers, lines = 1 }: Envelope = texts ? JSON.parse(texts[index]) : {};
      return { key: unspell(key), value: lines > 0 ? takeLines(lines) : null, timestamp, headers: headersOf(headers) };
    });
    if (end === values.length) return records;
  } catch (cause) {
    throw damagedBatch(cause);
  }
  throw damagedBatch();
}
