// A number in a static block: the class of its difference from the plan's reference, its spelling, and the rest.
import { copy, equal } from '../bytes';
import { damaged } from '../host';
import { Item, PLAIN, QUOTED } from '../item';
import { setWord, wordAt } from '../memory';
import { Field, fieldAt } from '../model/fields';
import { referenceOf } from '../model/numbers';
import { NO_VALUE, Value } from '../model/values';
import {
  integer,
  MAX_DECIMALS,
  MAX_NUMBER_BYTES,
  MAX_SPELLING_BYTES,
  NOT_A_NUMBER,
  readNumber,
  spelling,
  spellingLength,
  writeNumber,
} from '../spelling';
import { classOf, codeSymbol, codeWithinClass, decodes } from './ans';
import { Column, columnOf, contextFor, newValue, SPELLING, take } from './columns';
import { codeText, historyEnd } from './text';

/** How many spellings a field remembers. */
const SPELLINGS: i32 = 16;
// The symbol of a spelling is four times its place, plus switches.
const CURRENT: i32 = SPELLINGS;
const NEW: i32 = SPELLINGS + 1;
const IS_QUOTED: i32 = 1;
const IN_UNITS: i32 = 2;

const rendered = memory.data(MAX_NUMBER_BYTES + 16);

/** What `classOfNumber` found. */
let writtenDecimals: i32 = 0;
let writtenSize: u64 = 0;
let isInUnits = false;

/** Twice the class of the item's difference, and one more if it is negative. Or `NOT_A_NUMBER`. */
export function classOfNumber(field: Field, item: Item, keyed: Value): i32 {
  writtenDecimals = readNumber(item.bytes, item.length);
  if (writtenDecimals === NOT_A_NUMBER) return NOT_A_NUMBER;
  const difference = integer - referenceOf(field, writtenDecimals, keyed);
  const unit = u64(field.plan.unit);
  writtenSize = u64(abs(difference));
  isInUnits = unit > 1 && writtenSize % unit === 0;
  if (isInUnits) writtenSize /= unit;
  return 2 * inline.always(classOf(writtenSize)) + i32(difference < 0);
}

function spellingAt(column: Column, place: i32): Value {
  if (place >= min(column.spellingsAdded, SPELLINGS)) damaged();
  return changetype<Value>(wordAt(column.spellings, place));
}

function isWanted(known: Value): bool {
  return i32(known.length) === spellingLength && equal(known.bytes, spelling, spellingLength);
}

function findSpelling(column: Column): i32 {
  if (isWanted(column.spelling)) return CURRENT;
  for (let place = 0; place < min(column.spellingsAdded, SPELLINGS); place++) {
    if (isWanted(spellingAt(column, place))) return place;
  }
  return NEW;
}

/** Field 0 holds no values, so its contexts see nothing but spellings. */
function codeNewSpelling<Side>(column: Column, item: Item): Value {
  const text = historyEnd;
  const length = codeText<Side>(fieldAt(0), spelling, spellingLength, column.spelling);
  const decimals = codeSymbol<Side>(contextFor<Side>(fieldAt(0), SPELLING), writtenDecimals);
  if (length > MAX_SPELLING_BYTES || decimals > MAX_DECIMALS) damaged();
  const value = newValue<Side>(item, text, length, PLAIN);
  value.decimals = i8(decimals);
  if (column.spellingsAdded === 0) column.spellings = take(SPELLINGS * 4);
  setWord(column.spellings, column.spellingsAdded++ % SPELLINGS, changetype<u32>(value));
  return value;
}

function render<Side>(item: Item, pattern: Value, number: i64, form: i32): Value {
  if (!decodes<Side>()) return newValue<Side>(item, item.bytes, item.length, form);
  const end = rendered + MAX_NUMBER_BYTES;
  const start = writeNumber(end, pattern.bytes, pattern.length, number);
  const bytes = take(end - start);
  copy(bytes, start, end - start);
  return inline.always(newValue<Side>(item, bytes, i32(end - start), form));
}

/** Codes the rest of a number whose class is known. The encoder has called `classOfNumber` on the item. */
export function codeNumber<Side>(field: Field, item: Item, signedClass: i32, keyed: Value): Value {
  const column = columnOf(field);
  const switches = (item.form === QUOTED ? IS_QUOTED : 0) | (isInUnits ? IN_UNITS : 0);
  const written = decodes<Side>() ? 0 : (findSpelling(column) << 2) | switches;
  const symbol = inline.always(codeSymbol<Side>(inline.always(contextFor<Side>(field, SPELLING)), written));
  if (symbol >> 2 === NEW) column.spelling = codeNewSpelling<Side>(column, item);
  else if (symbol >> 2 !== CURRENT) column.spelling = spellingAt(column, symbol >> 2);
  const pattern = column.spelling;
  if (pattern === NO_VALUE) damaged();

  const size =
    i64(codeWithinClass<Side>(signedClass >> 1, writtenSize)) * ((symbol & IN_UNITS) !== 0 ? field.plan.unit : 1);
  const difference = (signedClass & 1) !== 0 ? -size : size;
  const number = decodes<Side>() ? referenceOf(field, pattern.decimals, keyed) + difference : integer;
  const value = inline.always(render<Side>(item, pattern, number, (symbol & IS_QUOTED) !== 0 ? QUOTED : PLAIN));
  value.number = number;
  value.decimals = pattern.decimals;
  return value;
}
