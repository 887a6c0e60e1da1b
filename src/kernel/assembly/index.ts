// What the host calls. src/kernel/kernel.ts describes each export.
import { prepareMaps } from './learn/maps';
import { proposalCount, proposals } from './learn/sample';
import { prepareSearch } from './learn/search';
import { allocate, allocateZeroed, releaseAll } from './memory';
import { prepareCascade } from './model/cascade';
import { prepareContexts } from './model/contexts';
import { prepareDictionaries } from './model/dictionary';
import { fieldCount, forgetFieldsFrom, prepareFields } from './model/fields';
import { codeFlag, prepareFlags } from './model/flags';
import { prepareJournal, undo } from './model/journal';
import { prepareLz } from './model/lz';
import { prepareMatches } from './model/matches';
import { prepareMixers } from './model/mixer';
import { codeNetwork, prepareNetwork } from './model/network';
import { prepareNumbers } from './model/numbers';
import { output, outputEnd, prepareOutput, startOutput } from './model/output';
import { finishCoder, markCoder, rewindCoder, startCoder } from './model/range-coder';
import { decodeRecord, encodeRecord, prepareRecords, startRecords } from './model/records';
import { prepareShapes } from './model/shapes';
import { prepareSlots } from './model/slots';
import { prepareStages } from './model/stages';
import { prepareText } from './model/text';
import { markValues, prepareValues, rewindValues } from './model/values';
import { endOfRecord, prepareParser, recordCount, rootOf } from './parse/records';
import { blockBytes, configure, FAST, frozen, level, MAX, setMode } from './settings';
import { Decoder, Encoder } from './static/ans';
import {
  decodeStaticRecord,
  encodeStaticRecord,
  finishStaticBlock,
  forgetStaticBlocks,
  startStaticBlock,
} from './static/block';

export { countByte } from './bytes';
export { checksum } from './checksum';
export * from './learn/maps';
export { takeSample } from './learn/sample';
export { continueSearch, startSearch } from './learn/search';
export { countBitsByField } from './model/records';
export { assignStage } from './model/stages';
export { forgetRecords, inputSpace, parse, setFormat } from './parse/records';
export { describeField, describeLeaves, describeName, namedFields } from './report';

/** A coded block may be this much longer than its bytes before the coder stops writing. */
const PAYLOAD_SLACK: i32 = 256;

let payload: usize = 0;
/** Whether a block brings a network, has a second record, has one more, and is static. */
let blockFlags: usize = 0;
let isStatic = false;
let markedFlag: u32 = 0;
let markedFields: i32 = 0;
let blockRecords: i32 = 0;
let nextRecord: i32 = 0;

export function start(newLevel: i32, memoryLog: i32, isEncoder: bool): void {
  configure(newLevel, memoryLog, isEncoder);
  setMode(false, false);
  releaseAll();
  payload = allocate(blockBytes + PAYLOAD_SLACK);
  blockFlags = allocateZeroed(16);
  prepareFlags();
  prepareMixers();
  prepareSlots();
  prepareValues();
  prepareFields();
  prepareContexts();
  prepareDictionaries();
  prepareNumbers();
  prepareMatches();
  prepareText();
  if (level !== MAX) prepareLz();
  prepareShapes();
  prepareStages();
  prepareCascade();
  prepareNetwork();
  prepareRecords();
  prepareOutput();
  forgetStaticBlocks();
  if (!isEncoder) return;
  prepareParser();
  prepareSearch();
  prepareMaps();
}

export function scratch(size: usize): usize {
  releaseAll();
  return allocate(size);
}

export function payloadAddress(): usize {
  return payload;
}

export function outputAddress(): usize {
  return output;
}

export function parsedRecords(): i32 {
  return recordCount;
}

export function recordEnd(record: i32): usize {
  return endOfRecord(record);
}

function startBlock(isDecoding: bool, length: i32, hasNetwork: bool, wantsStatic: bool): void {
  setMode(isDecoding, frozen);
  startCoder(payload, length);
  startRecords();
  startOutput();
  blockRecords = 0;
  if (!frozen && codeFlag(blockFlags, hasNetwork)) codeNetwork(proposals, isDecoding ? 0 : proposalCount);
  isStatic = level === FAST && !frozen && codeFlag(blockFlags + 12, wantsStatic) !== 0;
}

function nextRecordFlag(): usize {
  return blockFlags + (blockRecords === 1 ? 4 : 8);
}

/** A block has at least one record. */
function codeHasRecord(written: bool): bool {
  return blockRecords === 0 || codeFlag(nextRecordFlag(), written, 1023) !== 0;
}

export function startEncoding(firstRecord: i32, hasNetwork: bool, wantsStatic: bool): void {
  nextRecord = firstRecord;
  startBlock(false, blockBytes + PAYLOAD_SLACK, hasNetwork, wantsStatic);
  if (isStatic) startStaticBlock<Encoder>();
}

/** A static block goes further in the same time, and each pause costs the host a chain of generators. */
function stepOf(bytes: i32): i32 {
  return isStatic ? bytes << 4 : bytes;
}

function encodeAdaptiveRecord(): void {
  markCoder();
  markedFlag = load<u32>(nextRecordFlag());
  codeHasRecord(true);
  encodeRecord(rootOf(nextRecord));
  blockRecords++;
}

export function encodeRecords(bytes: i32): bool {
  const pauseAt = endOfRecord(nextRecord - 1) + stepOf(bytes);
  for (; nextRecord < recordCount && endOfRecord(nextRecord - 1) < pauseAt; nextRecord++) {
    if (isStatic) encodeStaticRecord(rootOf(nextRecord));
    else encodeAdaptiveRecord();
  }
  return nextRecord === recordCount;
}

export function abandonRecord(): i32 {
  rewindCoder();
  store<u32>(nextRecordFlag(), markedFlag);
  return nextRecord;
}

export function finishEncoding(): i32 {
  if (isStatic) return finishStaticBlock();
  codeHasRecord(false);
  return finishCoder();
}

export function startDecoding(length: i32): void {
  startBlock(true, length, false, false);
  if (isStatic) startStaticBlock<Decoder>();
}

function decodeAdaptiveRecord(): bool {
  if (!codeHasRecord(false)) return false;
  decodeRecord();
  blockRecords++;
  return true;
}

export function decodeRecords(bytes: i32): i32 {
  for (const pauseAt = outputEnd + stepOf(bytes); outputEnd < pauseAt; ) {
    if (!(isStatic ? decodeStaticRecord() : decodeAdaptiveRecord())) return i32(outputEnd - output);
  }
  return -1;
}

export function freeze(): void {
  prepareJournal();
  setMode(false, true);
  markValues();
  markedFields = fieldCount;
}

export function restore(): void {
  undo();
  rewindValues();
  forgetFieldsFrom(markedFields);
  setMode(false, true);
}
