// Shapes: spelling a new one, and the layout that says where its holes are and in which order they are coded.
import { countByte, find, hashBytes } from '../bytes';
import { damaged } from '../host';
import { HOLE, Item, SHAPE } from '../item';
import { allocateZeroed } from '../memory';
import { decoding, frozen, MAX_HOLES, MAX_VALUE_BYTES } from '../settings';
import { Field, fieldAt, nameField } from './fields';
import { COUNT_MODEL_BYTES, codeFlag, codeSignedCount } from './flags';
import { remember } from './journal';
import { codeText } from './text';
import { historyEnd, keepValue, needRoom, reserve, Value } from './values';

const GUESS_BITS: u32 = 12;

@unmanaged
export class Layout {
  holes: i32;
  /** The network for which the order was worked out. */
  network: i32;
  textLength: i32;

  private entry(index: i32): usize {
    return changetype<usize>(this) + offsetof<Layout>() + usize(index) * 6;
  }

  /** Where in the shape's text a hole lies. */
  offset(hole: i32): i32 {
    return load<u16>(this.entry(hole));
  }

  field(hole: i32): Field {
    return fieldAt(load<u16>(this.entry(hole), 2));
  }

  /** The hole that is coded at the given turn. */
  holeAt(turn: i32): i32 {
    return load<u16>(this.entry(turn), 4);
  }

  setHole(hole: i32, offset: i32, field: i32): void {
    store<u16>(this.entry(hole), offset);
    store<u16>(this.entry(hole), field, 2);
  }

  /** Sorts the holes by their fields' ranks; equal ranks keep the order of the text. */
  sort(): void {
    for (let hole = 0; hole < this.holes; hole++) {
      const rank = this.field(hole).plan.rank;
      let turn = hole;
      for (; turn > 0 && this.field(this.holeAt(turn - 1)).plan.rank > rank; turn--) {
        store<u16>(this.entry(turn), this.holeAt(turn - 1), 4);
      }
      store<u16>(this.entry(turn), hole, 4);
    }
    this.network = networkNumber;
  }
}

export function layoutBytes(holes: i32): usize {
  return offsetof<Layout>() + usize(holes) * 6;
}

let networkNumber: i32 = 0;
/** The field that last followed a run of literal text. */
let guesses: usize = 0;
/** The highest field that a shape has named, in the first of four words that a message can put back. */
let highest: usize = 0;
let flags: usize = 0;
let distanceModel: usize = 0;

export function prepareShapes(): void {
  networkNumber = 1;
  guesses = allocateZeroed(2 << GUESS_BITS);
  highest = allocateZeroed(16);
  flags = allocateZeroed(16);
  distanceModel = allocateZeroed(COUNT_MODEL_BYTES);
}

export function noteNewNetwork(): void {
  networkNumber++;
}

export function layoutOf(shape: Value): Layout {
  const layout = changetype<Layout>(shape.layout);
  if (layout.network !== networkNumber) layout.sort();
  return layout;
}

function codeHoleField(context: u32, previous: i32, written: i32): i32 {
  const entry = guesses + (usize(context >> (32 - GUESS_BITS)) << 1);
  const guess = i32(load<u16>(entry));
  const next = load<i32>(highest) + 1;
  let field = guess;
  if (guess === 0 || !codeFlag(flags, i32(written === guess))) {
    const isNext = codeFlag(flags + 4 + usize(guess === 0) * 4, i32(written === next));
    field = isNext ? next : previous + codeSignedCount(distanceModel, written - previous);
  }
  if (nameField(field) === 0) damaged();
  if (!frozen) store<u16>(entry, field);
  remember(highest);
  store<i32>(highest, max(field, next - 1));
  return field;
}

/** Codes a new shape: its text, then the field of each hole. */
export function codeShape(owner: Field, item: Item, similar: Value, context: u32): Value {
  const writtenLength = i32(item.length) - 1 - 2 * i32(item.holes);
  const textLength = codeText(owner, item.bytes, writtenLength, similar, context);
  const text = historyEnd;
  const holes = countByte(text, textLength, HOLE);
  const length = textLength + 1 + 2 * holes;
  if (holes > MAX_HOLES || length > MAX_VALUE_BYTES) damaged();
  const layout = changetype<Layout>(reserve(layoutBytes(holes)));
  needRoom(length);
  store<u8>(text + textLength, 0);
  layout.holes = holes;
  layout.network = 0;
  layout.textLength = textLength;
  let previous = owner.index;
  let literal = text;
  for (let hole = 0; hole < holes; hole++) {
    const position = find(literal, text + textLength, HOLE);
    const tail = min<usize>(position - literal, 12);
    const lead = hashBytes(position - tail, tail, u32(tail < 4 ? previous : owner.index));
    previous = codeHoleField(lead, previous, decoding ? 0 : i32(item.child(hole).field));
    layout.setHole(hole, i32(position - text), previous);
    store<u16>(text + textLength + 1 + 2 * hole, previous);
    literal = position + 1;
  }
  const shape = keepValue(length, SHAPE);
  shape.layout = changetype<usize>(layout);
  return shape;
}
