// A static block: its tables, and then its records, whose values come in the order of the text.
// It shares the network and the fields' features with the adaptive blocks around it, and nothing else.
import { mix } from '../bytes';
import { damaged } from '../host';
import { Item, ROOT_FIELD, SHAPE } from '../item';
import { allocateZeroed } from '../memory';
import { setFeature } from '../model/fields';
import { COUNT_MODEL_BYTES, codeCount } from '../model/flags';
import { write, writeValue } from '../model/output';
import { appendToPayload, endOfCoder, payloadEnd } from '../model/range-coder';
import { isCounting, placeOf } from '../model/records';
import { Layout, layoutBytes } from '../model/shapes';
import { Value } from '../model/values';
import { NEIGHBOUR, PATH, PLACE } from '../plan';
import { blockItems, fieldLimit, MAX_DEPTH, mayEncode } from '../settings';
import { Decoder, decodes, Encoder, prepareSteps, startReading, startSteps, stepsEnd, writeSteps } from './ans';
import { endColumns, prepareColumns, startColumns } from './columns';
import { chooseTables, countStepBits } from './merging';
import { prepareTables, ROOTS, readTables, startTables, writeTables } from './tables';
import { prepareHistory, startHistory } from './text';
import { codeValue, prepareHeads, startHeads } from './values';

/** A record is the one hole of this shape, so that the loop over holes is the only copy of the hot code. */
const frame = changetype<Value>(memory.data(offsetof<Value>(), 8));
const frameItem = changetype<Item>(memory.data(offsetof<Item>(), 4));

/** 0 until the segment's first static block. */
let countModel: usize = 0;
let itemsLeft: i32 = 0;
/** The records that were encoded, or are still to be decoded. */
let records: i32 = 0;

export function forgetStaticBlocks(): void {
  countModel = 0;
}

function prepare(): void {
  countModel = allocateZeroed(COUNT_MODEL_BYTES);
  const layout = changetype<Layout>(allocateZeroed(layoutBytes(1)));
  layout.holes = 1;
  layout.textLength = 1;
  layout.setHole(0, 0, ROOT_FIELD);
  frame.layout = changetype<usize>(layout);
  if (mayEncode) prepareSteps(blockItems + (fieldLimit + 1) * ROOTS);
  prepareTables();
  prepareHeads();
  prepareHistory();
  // Last, since its space is only set aside.
  prepareColumns();
}

export function startStaticBlock<Side>(): void {
  if (countModel === 0) prepare();
  itemsLeft = blockItems;
  records = 0;
  startTables();
  if (decodes<Side>()) {
    records = codeCount(countModel, 0);
    readTables();
    startReading(endOfCoder(), payloadEnd());
  } else startSteps();
  startColumns<Side>();
  startHeads();
  startHistory();
}

function codeHoles<Side>(shape: Value, item: Item, path: u32, depth: i32): void {
  const layout = changetype<Layout>(shape.layout);
  itemsLeft -= layout.holes;
  if (itemsLeft < 0 || depth > MAX_DEPTH) damaged();
  const text = shape.bytes;
  let offset = 0;
  for (let hole = 0; hole < layout.holes; hole++) {
    const place = layout.offset(hole);
    if (decodes<Side>()) inline.always(write(text + offset, place - offset));
    offset = place + 1;
    setFeature(PLACE, placeOf(shape.hash, hole));
    setFeature(PATH, mix(path, hole));
    const child = decodes<Side>() ? item : item.child(hole);
    const field = layout.field(hole);
    const value = inline.always(codeValue<Side>(field, child));
    setFeature(NEIGHBOUR, value.hash);
    if (value.form === SHAPE) codeHoles<Side>(value, child, mix(path, hole), depth + 1);
    else if (decodes<Side>()) inline.always(writeValue(value));
  }
  if (decodes<Side>()) write(text + offset, layout.textLength - offset);
}

export function encodeStaticRecord(root: Item): void {
  frameItem.children = changetype<usize>(root);
  codeHoles<Encoder>(frame, frameItem, 0, 0);
  records++;
}

/** Returns the payload's length. */
export function finishStaticBlock(): i32 {
  endColumns();
  chooseTables();
  codeCount(countModel, records);
  writeTables();
  if (isCounting) countStepBits();
  const stream = writeSteps();
  return appendToPayload(stream, stepsEnd - stream);
}

/** Decodes the next record, if there is one. */
export function decodeStaticRecord(): bool {
  if (records-- === 0) {
    endColumns();
    return false;
  }
  codeHoles<Decoder>(frame, frameItem, 0, 0);
  return true;
}
