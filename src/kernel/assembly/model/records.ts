// Codes a record from its root down, and writes a decoded record out as bytes.
import { mix } from '../bytes';
import { damaged } from '../host';
import { Item, ROOT_FIELD, SHAPE } from '../item';
import { allocate } from '../memory';
import { NEIGHBOUR, PATH, PLACE } from '../plan';
import { blockItems, decoding, MAX_DEPTH } from '../settings';
import { codeValue } from './cascade';
import { Field, fieldAt, setFeature } from './fields';
import { remember } from './journal';
import { write, writeValue } from './output';
import { bitsWritten } from './range-coder';
import { Layout, layoutOf } from './shapes';
import { noteRecord } from './text';
import { Value } from './values';

/** A decoded value, and the nodes that fill its holes. */
@unmanaged
class Node {
  value: Value;
  children: usize;

  child(index: i32): Node {
    return changetype<Node>(this.children + usize(index) * offsetof<Node>());
  }
}

const NO_ITEM = changetype<Item>(0);

let nodes: usize = 0;
let nextNode: usize = 0;
let itemsLeft: i32 = 0;
export let isCounting = false;

export function prepareRecords(): void {
  nodes = allocate(usize(blockItems + 1) * offsetof<Node>());
}

export function countBitsByField(): void {
  isCounting = true;
}

export function startRecords(): void {
  // A message must not see where the last one ended.
  remember(changetype<usize>(fieldAt(0)));
  itemsLeft = blockItems;
}

export function placeOf(shapeHash: u32, hole: i32): u32 {
  return shapeHash + u32(hole);
}

function codeCounted(field: Field, item: Item): Value {
  const before = bitsWritten();
  const value = codeValue(field, item);
  field.bits += bitsWritten() - before;
  return value;
}

function codeNode(node: Node, field: Field, item: Item, path: u32): Value {
  setFeature(PATH, path);
  const value = isCounting ? codeCounted(field, item) : codeValue(field, item);
  setFeature(NEIGHBOUR, value.hash);
  node.value = value;
  return value;
}

function codeHoles(node: Node, item: Item, path: u32, depth: i32): void {
  const shape = node.value;
  const layout = layoutOf(shape);
  const holes = layout.holes;
  itemsLeft -= holes;
  if (itemsLeft < 0 || depth === MAX_DEPTH) damaged();
  node.children = nextNode;
  nextNode += usize(holes) * offsetof<Node>();
  for (let turn = 0; turn < holes; turn++) {
    const hole = layout.holeAt(turn);
    setFeature(PLACE, placeOf(shape.hash, hole));
    const child = decoding ? NO_ITEM : item.child(hole);
    const value = inline.always(codeNode(node.child(hole), layout.field(hole), child, mix(path, hole)));
    if (value.form === SHAPE) codeHoles(node.child(hole), child, mix(path, hole), depth + 1);
  }
}

function writeNode(node: Node): void {
  const value = node.value;
  if (value.form !== SHAPE) {
    writeValue(value);
    return;
  }
  const layout = changetype<Layout>(value.layout);
  let offset = 0;
  for (let hole = 0; hole < layout.holes; hole++) {
    write(value.bytes + offset, layout.offset(hole) - offset);
    writeNode(node.child(hole));
    offset = layout.offset(hole) + 1;
  }
  write(value.bytes + offset, layout.textLength - offset);
}

export function encodeRecord(root: Item): void {
  if (--itemsLeft < 0) damaged();
  noteRecord();
  nextNode = nodes + offsetof<Node>();
  setFeature(PLACE, 0);
  const node = changetype<Node>(nodes);
  if (codeNode(node, fieldAt(ROOT_FIELD), root, 0).form === SHAPE) codeHoles(node, root, 0, 0);
}

export function decodeRecord(): void {
  encodeRecord(NO_ITEM);
  writeNode(changetype<Node>(nodes));
}
