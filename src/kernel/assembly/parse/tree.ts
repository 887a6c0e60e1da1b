// Builds a record's items. A parser pushes the values that it finds, and closes a shape around them: whatever
// lies between the values becomes the shape's literal text, so no parser can lose a byte.
import { copy, countByte, hashBytes } from '../bytes';
import { HOLE, ITEM_BYTES, Item, PLAIN, SHAPE } from '../item';
import { allocate } from '../memory';
import { blockBytes, blockItems, MAX_HOLES, MAX_VALUE_BYTES } from '../settings';
import { GROUP, partField } from './names';

/** A pushed item is followed by where its text starts and ends, quotes and all. */
const PENDING_BYTES: usize = ITEM_BYTES + 8;

export let itemsStart: usize = 0;
export let itemsCursor: usize = 0;
let itemsEnd: usize = 0;
let shapesStart: usize = 0;
let shapesCursor: usize = 0;
let shapesEnd: usize = 0;
let pending: usize = 0;
let pendingLimit: i32 = 0;

export let pendingCount: i32 = 0;
/** Set when the record does not fit. What was pushed since is then worthless. */
export let isOverfull = false;

export function prepareTree(): void {
  itemsStart = allocate(usize(blockItems) * ITEM_BYTES);
  itemsEnd = itemsStart + usize(blockItems) * ITEM_BYTES;
  shapesStart = allocate(usize(blockBytes) * 2);
  shapesEnd = shapesStart + usize(blockBytes) * 2;
  pendingLimit = blockItems >> 2;
  pending = allocate(usize(pendingLimit + 1) * PENDING_BYTES);
  clearTree();
}

export function clearTree(): void {
  itemsCursor = itemsStart;
  shapesCursor = shapesStart;
}

export function startRecord(): void {
  pendingCount = 0;
  isOverfull = false;
}

function pendingAt(index: i32): Item {
  return changetype<Item>(pending + usize(index) * PENDING_BYTES);
}

function startOf(item: Item): usize {
  return load<usize>(changetype<usize>(item), ITEM_BYTES);
}

export function endOf(item: Item): usize {
  return load<usize>(changetype<usize>(item), ITEM_BYTES + 4);
}

export function dropPending(count: i32): void {
  pendingCount = count;
}

function moveItem(target: usize, item: Item): void {
  v128.store(target, v128.load(changetype<usize>(item)));
  store<u32>(target, load<u32>(changetype<usize>(item), 16), 16);
}

function fill(item: Item, field: i32, form: i32, bytes: usize, length: usize, start: usize, end: usize): void {
  if (length > usize(MAX_VALUE_BYTES)) isOverfull = true;
  item.bytes = bytes;
  item.hash = inline.always(hashBytes(bytes, length, form));
  item.length = u16(length);
  item.field = u16(field);
  item.form = u16(form);
  item.holes = 0;
  store<usize>(changetype<usize>(item), start, ITEM_BYTES);
  store<usize>(changetype<usize>(item), end, ITEM_BYTES + 4);
}

function push(): Item {
  if (pendingCount < pendingLimit) return pendingAt(pendingCount++);
  isOverfull = true;
  return pendingAt(pendingLimit);
}

/** Pushes a value whose form accounts for the `lead` bytes before it and the `trail` bytes after it. */
export function pushWrapped(field: i32, form: i32, start: usize, end: usize, lead: usize, trail: usize): void {
  inline.always(fill(push(), field, form, start + lead, end - start - lead - trail, start, end));
}

export function pushPlain(field: i32, start: usize, end: usize): void {
  pushWrapped(field, PLAIN, start, end, 0, 0);
}

/** Writes to `target` the shape of the text from `start` to `end` around the pending items from `first` on. */
function buildShape(target: Item, field: i32, start: usize, end: usize, first: i32, holes: i32): void {
  if (
    itemsCursor + usize(holes) * ITEM_BYTES > itemsEnd ||
    shapesCursor + (end - start) + 4 * usize(holes) >= shapesEnd
  ) {
    isOverfull = true;
    return;
  }
  const text = shapesCursor;
  const children = itemsCursor;
  let cursor = text;
  let position = start;
  for (let hole = 0; hole < holes; hole++) {
    const child = pendingAt(first + hole);
    const literalLength = startOf(child) - position;
    inline.always(copy(cursor, position, literalLength));
    cursor += literalLength;
    store<u8>(cursor++, HOLE);
    position = endOf(child);
    moveItem(children + usize(hole) * ITEM_BYTES, child);
  }
  copy(cursor, position, end - position);
  cursor += end - position;
  if (countByte(text, cursor - text, HOLE) !== holes) {
    fill(target, field, PLAIN, start, end - start, start, end);
    return;
  }
  store<u8>(cursor++, 0);
  for (let hole = 0; hole < holes; hole++, cursor += 2) store<u16>(cursor, pendingAt(first + hole).field);
  itemsCursor += usize(holes) * ITEM_BYTES;
  shapesCursor = cursor;
  fill(target, field, SHAPE, text, cursor - text, start, end);
  target.children = children;
  target.holes = u16(holes);
}

/** Wraps each `MAX_HOLES` of the items from `first` on in a shape of their own. */
function fold(field: i32, first: i32): void {
  let groups = 0;
  for (let index = first; index < pendingCount; index += MAX_HOLES) {
    const holes = min(MAX_HOLES, pendingCount - index);
    const start = startOf(pendingAt(index));
    const end = endOf(pendingAt(index + holes - 1));
    buildShape(pendingAt(first + groups), partField(field, GROUP, min(groups, 7)), start, end, index, holes);
    groups++;
  }
  pendingCount = first + groups;
}

/** Replaces the items from `first` on with one shape. */
export function closeShape(field: i32, start: usize, end: usize, first: i32): void {
  while (pendingCount - first > MAX_HOLES && !isOverfull) fold(field, first);
  if (isOverfull) return;
  const holes = pendingCount - first;
  pendingCount = first;
  buildShape(push(), field, start, end, first, holes);
}

/** Files the one pending item as a record's root. Returns 0 if there is no room. */
export function finishRecord(): usize {
  if (isOverfull || itemsCursor === itemsEnd) return 0;
  const root = itemsCursor;
  moveItem(root, pendingAt(0));
  itemsCursor += ITEM_BYTES;
  return root;
}

let markedItems: usize = 0;
let markedShapes: usize = 0;

export function markTree(): void {
  markedItems = itemsCursor;
  markedShapes = shapesCursor;
}

export function rewindTree(): void {
  itemsCursor = markedItems;
  shapesCursor = markedShapes;
  startRecord();
}
