// CSV and its kin. Separators and line ends are the row's shape, so a ragged row is only another shape.
import { byteAt, find, findEither } from '../bytes';
import { PLAIN, QUOTED, ROOT_FIELD } from '../item';
import { COLUMN, partField } from './names';
import { pushString } from './strings';
import { closeShape, dropPending, pendingCount } from './tree';

const QUOTE: i32 = 0x22;
const LF: i32 = 0x0a;
const CR: i32 = 0x0d;

let separator: i32 = 0;
/** The cells of the last row that lay on one line. */
let usualCells: i32 = 0;

export function prepareCsv(newSeparator: i32): void {
  separator = newSeparator;
  usualCells = 0;
}

/** The place behind a quoted cell, or 0 if the quote does not close where a cell can end. */
function skipQuotedCell(start: usize, end: usize): usize {
  let position = start + 1;
  while (true) {
    position = find(position, end, QUOTE) + 1;
    if (position > end) return 0;
    if (position === end) return end;
    const next = byteAt(position);
    if (next !== QUOTE) return next === separator || next === LF || next === CR ? position : 0;
    position++;
  }
}

/** Pushes cells and returns the place behind the row. A quote that does not close before `quoteEnd` is a letter. */
function pushCells(start: usize, end: usize, quoteEnd: usize): usize {
  let position = start;
  let endsRow = false;
  for (let column = 0; !endsRow; column++) {
    const field = inline.always(partField(ROOT_FIELD, COLUMN, column));
    const quotedEnd = position < quoteEnd && byteAt(position) === QUOTE ? skipQuotedCell(position, quoteEnd) : 0;
    const boundary = inline.always(findEither(max(quotedEnd, position), end, separator, LF));
    endsRow = boundary === end || byteAt(boundary) === LF;
    if (quotedEnd !== 0) pushString(field, QUOTED, position, quotedEnd);
    else
      pushString(
        field,
        PLAIN,
        position,
        boundary - usize(endsRow && boundary > position && byteAt(boundary - 1) === CR),
      );
    position = min(boundary + 1, end);
  }
  return position;
}

export function parseRow(start: usize, end: usize): usize {
  const lineEnd = find(start, end, LF);
  let rowEnd = pushCells(start, end, end);
  if (rowEnd <= lineEnd + 1) usualCells = pendingCount;
  else if (pendingCount !== usualCells && usualCells !== 0) {
    // A stray quote ran on into the lines below.
    dropPending(0);
    rowEnd = pushCells(start, end, lineEnd);
  }
  closeShape(ROOT_FIELD, start, rowEnd, 0);
  return rowEnd;
}
