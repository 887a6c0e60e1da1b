// The learner's sample: the parsed records, regrouped into one list of occurrences for each field.
import { mix } from '../bytes';
import { Item, PACKED, SHAPE } from '../item';
import { allocate, setWord, wordAt } from '../memory';
import { fieldAt, nameField } from '../model/fields';
import { placeOf } from '../model/records';
import { nameCount } from '../parse/names';
import { endOfRecord, recordCount, rootOf } from '../parse/records';
import { PLAN_BYTES, Plan } from '../plan';
import { blockItems, fieldLimit, MAX_HOLES } from '../settings';
import { integer, NOT_A_NUMBER, readNumber } from '../spelling';

@unmanaged
export class Occurrence {
  number: i64;
  hash: u32;
  /** Its place in the order of coding. */
  time: i32;
  place: u32;
  path: u32;
  item: Item;
  /** The time after the last value of the shape around it, counted from its own. */
  shapeEnd: u16;
  decimals: i16;
}

const OCCURRENCE_BYTES: usize = 32;

/** What the sample says of a field. */
@unmanaged
export class Column {
  /** Two empty occurrences lie before the first, and stand for "not seen yet". */
  first: usize;
  count: i32;
  changes: i32;
  numbers: i32;
  /** The field of the shape that last held it. */
  owner: i32;
  /** Marks the column while candidates are gathered. */
  stamp: i32;
  /** How many occurrences its plan was learned from. */
  learnedFrom: i32;
  /** What its values cost without parents, in bits. */
  bits: f32;
  /** Whether it has so few values that a context of three parents may pay, which takes many rows to see. */
  isCategory: bool;

  at(index: i32): Occurrence {
    return changetype<Occurrence>(this.first + usize(index) * OCCURRENCE_BYTES);
  }
}

const COLUMN_BYTES: usize = (offsetof<Column>() + 3) & ~3;

let columns: usize = 0;
let occurrences: usize = 0;
/** For each time, the occurrence. */
let timeline: usize = 0;
export let sampleItems: i32 = 0;
export let sampleBytes: usize = 0;
/** The plans that the encoder wants in force. */
export let proposals: usize = 0;
export let proposalCount: i32 = 0;

/** A shape's holes in the order of coding, for each depth. */
const orders = memory.data(MAX_HOLES * 65);

export function prepareSample(): void {
  columns = allocate(usize(fieldLimit) * COLUMN_BYTES);
  proposals = allocate(usize(fieldLimit * PLAN_BYTES));
  occurrences = allocate(usize(blockItems + 2 * fieldLimit) * OCCURRENCE_BYTES);
  timeline = allocate(usize(blockItems) << 2);
  proposalCount = 0;
}

export function columnOf(field: i32): Column {
  return changetype<Column>(columns + usize(field) * COLUMN_BYTES);
}

export function proposalOf(field: i32): Plan {
  return changetype<Plan>(proposals + usize(field * PLAN_BYTES));
}

export function occurrenceAt(time: i32): Occurrence {
  return changetype<Occurrence>(time < 0 ? 0 : wordAt(timeline, time));
}

export function before(occurrence: Occurrence): Occurrence {
  const previous = changetype<usize>(occurrence) - OCCURRENCE_BYTES;
  return changetype<Occurrence>(previous);
}

function countItems(item: Item): void {
  columnOf(item.field).count++;
  sampleItems++;
  for (let hole = 0; hole < i32(item.holes); hole++) countItems(item.child(hole));
}

function addOccurrence(item: Item, place: u32, path: u32, owner: i32): Occurrence {
  const column = columnOf(item.field);
  const occurrence = column.at(column.count++);
  const previous = before(occurrence);
  occurrence.hash = item.hash;
  occurrence.time = sampleItems;
  occurrence.place = place;
  occurrence.path = path;
  occurrence.item = item;
  occurrence.shapeEnd = 0;
  if (item.hash === previous.hash) {
    occurrence.decimals = previous.decimals;
    occurrence.number = previous.number;
  } else {
    column.changes++;
    occurrence.decimals = i16(i32(item.form) < PACKED ? readNumber(item.bytes, item.length) : NOT_A_NUMBER);
    occurrence.number = integer;
  }
  column.numbers += i32(i32(occurrence.decimals) !== NOT_A_NUMBER);
  column.owner = owner;
  setWord(timeline, sampleItems++, changetype<u32>(occurrence));
  return occurrence;
}

function rankOfHole(shape: Item, hole: i32): i32 {
  return proposalOf(shape.child(hole).field).rank;
}

function addChildren(shape: Item, path: u32, depth: i32): void {
  const holes = i32(shape.holes);
  const order = orders + usize(depth * MAX_HOLES);
  for (let hole = 0; hole < holes; hole++) {
    let turn = hole;
    for (; turn > 0 && rankOfHole(shape, load<u8>(order + turn - 1)) > rankOfHole(shape, hole); turn--) {
      store<u8>(order + turn, load<u8>(order + turn - 1));
    }
    store<u8>(order + turn, hole);
  }
  const start = sampleItems;
  for (let turn = 0; turn < holes; turn++) {
    const hole = i32(load<u8>(order + turn));
    const child = shape.child(hole);
    addOccurrence(child, placeOf(shape.hash, hole), mix(path, hole), shape.field);
    if (child.form === SHAPE) addChildren(child, mix(path, hole), depth + 1);
  }
  for (let time = start; time < sampleItems; time++) {
    const occurrence = occurrenceAt(time);
    if (occurrence.shapeEnd === 0) occurrence.shapeEnd = u16(min(sampleItems - time, 0xffff));
  }
}

/** Takes the latest records, up to about `mostItems` items. */
export function takeSample(mostItems: i32): void {
  for (; proposalCount < nameCount; proposalCount++) {
    proposalOf(proposalCount).copyFrom(fieldAt(nameField(proposalCount)).plan);
    columnOf(proposalCount).learnedFrom = 0;
  }
  for (let field = 0; field < nameCount; field++) columnOf(field).count = 0;
  sampleItems = 0;
  let first = recordCount;
  while (first > 0 && sampleItems < mostItems) countItems(rootOf(--first));
  sampleBytes = endOfRecord(recordCount - 1) - endOfRecord(first - 1);

  let cursor = occurrences;
  for (let field = 0; field < nameCount; field++) {
    const column = columnOf(field);
    memory.fill(cursor, 0, 2 * OCCURRENCE_BYTES);
    column.first = cursor + 2 * OCCURRENCE_BYTES;
    cursor = column.first + usize(column.count) * OCCURRENCE_BYTES;
    column.count = 0;
    column.changes = 0;
    column.numbers = 0;
    column.stamp = 0;
  }
  sampleItems = 0;
  for (let record = first; record < recordCount; record++) {
    const root = rootOf(record);
    addOccurrence(root, 0, 0, 0);
    if (root.form === SHAPE) addChildren(root, 0, 0);
  }
}
