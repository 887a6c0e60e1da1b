// What the parsers hand to the coder and the learner: a record is a tree of items.

/** A value's form says how its bytes are written out. */
export const PLAIN: i32 = 0;
/** Between double quotes. */
export const QUOTED: i32 = 1;
/** Behind the shortest MessagePack string header. */
export const PACKED: i32 = 2;
/** Literal text with a `HOLE` byte for each child, then a zero, then each child's field as a u16. */
export const SHAPE: i32 = 3;

/** Neither UTF-8 nor a MessagePack header uses this byte. */
export const HOLE: i32 = 0xc1;

/** The field of whole records. Field 0 holds no values: its features say where in the record the coder is. */
export const ROOT_FIELD: i32 = 1;

@unmanaged
export class Item {
  bytes: usize;
  hash: u32;
  /** A shape's children lie side by side, in the order of its holes. */
  children: usize;
  length: u16;
  field: u16;
  form: u16;
  holes: u16;

  child(index: i32): Item {
    return changetype<Item>(this.children + usize(index) * offsetof<Item>());
  }
}

export const ITEM_BYTES: usize = offsetof<Item>();
