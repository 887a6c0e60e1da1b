// A line of a log: a template, any of whose holes may be JSON. NDJSON is the case of one hole and a line end.
// JSON may span lines, and a comma after it ends the record, so the elements of a huge array are records too.
import { byteAt } from '../bytes';
import { ROOT_FIELD } from '../item';
import { FAILED, parseJson, reach } from './json';
import { DOCUMENT, partField } from './names';
import { Lead, takeToken } from './template';
import { closeShape, dropPending, isOverfull, pendingCount } from './tree';

const LF: i32 = 0x0a;
/** A longer line goes on in the next record. */
const LONGEST_TEXT: usize = 4096;

const lead = changetype<Lead>(memory.data(offsetof<Lead>(), 4));
/** How many more bytes of this block may be read in vain as JSON. It keeps deep, unclosed nesting linear. */
let patience: isize = 0;

export function startLines(length: i32): void {
  patience = isize(length) * 4;
}

function tryJson(start: usize, end: usize): usize {
  const first = pendingCount;
  const field = partField(ROOT_FIELD, DOCUMENT);
  const valueEnd = parseJson(field, start, end, 0);
  if (valueEnd !== FAILED) lead.passHole(field, valueEnd);
  else {
    patience -= max<isize>(0, isize(reach - start));
    dropPending(first);
  }
  return valueEnd;
}

function opensJson(position: usize, end: usize, takesArray: bool): bool {
  const byte = byteAt(position);
  if (byte === 0x5b) return takesArray;
  return byte === 0x7b && position + 1 < end && byteAt(position + 1) <= 0x22;
}

export function parseLine(start: usize, end: usize, isJson: bool): usize {
  let position = start;
  let textEnd = min(end, start + LONGEST_TEXT);
  lead.begin(ROOT_FIELD, start);
  while (position < textEnd && byteAt(position) !== LF && !isOverfull) {
    const isTried = patience > 0 && opensJson(position, end, isJson);
    const jsonEnd = isTried ? tryJson(position, end) : FAILED;
    if (jsonEnd === FAILED) {
      position = takeToken(lead, position, textEnd);
      continue;
    }
    position = jsonEnd;
    textEnd = min(end, position + LONGEST_TEXT);
    if (isJson && position < end && (byteAt(position) === 0x2c || byteAt(position) === 0x7b)) {
      position += usize(byteAt(position) === 0x2c);
      position += usize(position < end && byteAt(position) === 0x0d);
      break;
    }
  }
  position += usize(position < end && byteAt(position) === LF);
  closeShape(ROOT_FIELD, start, position, 0);
  return position;
}
