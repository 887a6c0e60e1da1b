// Cuts a block of input into records. Whatever does not parse becomes a record of plain bytes.
import { find } from '../bytes';
import { ITEM_BYTES, Item, ROOT_FIELD } from '../item';
import { allocate, setWord, wordAt } from '../memory';
import { blockBytes, blockItems } from '../settings';
import { parseRow, prepareCsv } from './csv';
import { FAILED } from './json';
import { parseLine, startLines } from './lines';
import { parseMessagePack } from './msgpack';
import { prepareNames } from './names';
import { prepareStrings } from './strings';
import { prepareTemplates } from './template';
import {
  clearTree,
  finishRecord,
  itemsCursor,
  itemsStart,
  markTree,
  prepareTree,
  pushPlain,
  rewindTree,
  startRecord,
} from './tree';

enum Format {
  Raw,
  Text,
  Json,
  Csv,
  MessagePack,
}

const BYTE_ORDER_MARK: u32 = 0xbfbbef;

let format: Format = Format.Raw;
/** A record is at most this long, so the parser never needs to see further. */
let longestRecord: usize = 0;

/** Small blocks pile up in the input, so that a slow stream still has a sample to learn from. */
export let input: usize = 0;
let inputEnd: usize = 0;
/** For each record kept: its root item, and where its bytes end. */
let records: usize = 0;
export let recordCount: i32 = 0;

export function prepareParser(): void {
  longestRecord = min(1 << 17, blockBytes >> 2);
  input = allocate(blockBytes);
  records = allocate(usize(blockItems) * 8);
  prepareNames();
  prepareTree();
  prepareTemplates();
  prepareStrings();
  forgetRecords();
}

export function setFormat(newFormat: Format, separator: i32): void {
  format = newFormat;
  prepareCsv(separator);
}

export function forgetRecords(): void {
  clearTree();
  inputEnd = input;
  recordCount = 0;
}

/** Where the host is to put the next `length` bytes. */
export function inputSpace(length: i32): usize {
  const itemsKept = i32((itemsCursor - itemsStart) / ITEM_BYTES);
  if (inputEnd + length > input + blockBytes || itemsKept > blockItems - (blockItems >> 2)) forgetRecords();
  return inputEnd;
}

export function rootOf(record: i32): Item {
  return changetype<Item>(wordAt(records, 2 * record));
}

export function endOfRecord(record: i32): usize {
  return record < 0 ? input : wordAt(records, 2 * record + 1);
}

function parseRaw(start: usize, end: usize): usize {
  const limit = min(end, start + min<usize>(longestRecord, 1 << 14));
  const recordEnd =
    format === Format.Raw || format === Format.MessagePack ? limit : min(find(start, limit, 0x0a) + 1, limit);
  pushPlain(ROOT_FIELD, start, recordEnd);
  return recordEnd;
}

function parseRecord(start: usize, end: usize): usize {
  if (format === Format.Raw) return parseRaw(start, end);
  if (format === Format.MessagePack) return parseMessagePack(ROOT_FIELD, start, end, 0);
  if (start + 3 <= end && (load<u32>(start) & 0xffffff) === BYTE_ORDER_MARK) return parseRaw(start, start + 3);
  return format === Format.Csv ? parseRow(start, end) : parseLine(start, end, format === Format.Json);
}

/**
 * Parses the `length` bytes at `inputEnd` and moves `inputEnd` behind the last record. Unless `isFinal`, it leaves
 * the tail in which a record could be cut short.
 */
export function parse(length: i32, isFinal: bool): void {
  const end = inputEnd + length;
  const first = recordCount;
  startLines(length);
  while (inputEnd < end && (isFinal || end - inputEnd >= longestRecord)) {
    const limit = min(end, inputEnd + longestRecord);
    startRecord();
    markTree();
    let recordEnd = parseRecord(inputEnd, limit);
    let root = recordEnd === FAILED ? 0 : finishRecord();
    if (root === 0) {
      rewindTree();
      // If it is the block that is full, the record gets another try in the next.
      const isBlockFull = i32((itemsCursor - itemsStart) / ITEM_BYTES) > blockItems - (blockItems >> 2);
      if (isBlockFull && recordCount > first) return;
      recordEnd = parseRaw(inputEnd, limit);
      root = finishRecord();
    }
    setWord(records, 2 * recordCount, root);
    setWord(records, 2 * recordCount++ + 1, recordEnd);
    inputEnd = recordEnd;
  }
}
