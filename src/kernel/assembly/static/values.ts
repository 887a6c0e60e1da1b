// One value of a static block. Mostly it is one symbol, from the table of its parents' values.
import { find } from '../bytes';
import { damaged } from '../host';
import { HOLE, Item, PACKED, SHAPE } from '../item';
import { hashContext } from '../model/contexts';
import { Field, fieldAt, nameField } from '../model/fields';
import { Layout, layoutBytes } from '../model/shapes';
import { SlotTable, usesOf } from '../model/slots';
import { Value } from '../model/values';
import { blockBytes, MAX_HOLES } from '../settings';
import { NOT_A_NUMBER } from '../spelling';
import { classOf, codeSize, codeSymbol, codeWithinClass, decodes } from './ans';
import {
  addToDictionary,
  Column,
  columnOf,
  contextFor,
  entryOf,
  findValue,
  Head,
  NOT_FOUND,
  newValue,
  SECOND,
  take,
  VALUE,
  VALUE_OF_NEW_PARENTS,
} from './columns';
import { classOfNumber, codeNumber } from './numbers';
import { openContext } from './tables';
import { codeText, historyEnd } from './text';

// The symbols of a value.
const LATEST_IN_CONTEXT: i32 = 0;
const EARLIER_IN_CONTEXT: i32 = 1;
const LATEST_IN_FIELD: i32 = 2;
const FROM_SOURCE: i32 = 3;
/** One for each form. */
const NEW_TEXT: i32 = 4;
/** A second symbol follows: of a number if the plan keeps numbers, and else of a known value. */
const UNUSUAL: i32 = 8;
/** From here on: the symbols of known values if the plan keeps numbers, and else those of numbers. */
const USUAL: i32 = 9;
/** A known value's symbol is its id below this. Above, it is the class of its age. */
const NAMED_VALUES: i32 = 160;

const heads = changetype<SlotTable>(memory.data(offsetof<SlotTable>(), 4));
/** What `chooseSymbol` found. */
let secondSymbol: i32 = 0;
let writtenAge: i32 = 0;

export function prepareHeads(): void {
  heads.prepare(blockBytes >> 1);
}

export function startHeads(): void {
  heads.clear();
}

function symbolOfKnown(column: Column, id: i32): i32 {
  writtenAge = column.added - 1 - id;
  return id < NAMED_VALUES ? id : NAMED_VALUES + classOf(writtenAge);
}

function either(isUsual: bool, symbol: i32): i32 {
  secondSymbol = symbol;
  return isUsual ? USUAL + symbol : UNUSUAL;
}

/** The symbol of a value that is not the first guess. */
function chooseLaterSymbol(field: Field, item: Item, head: Head): i32 {
  const plan = field.plan;
  if (plan.guesses > 1) {
    if (head.earlier.matches(item)) return EARLIER_IN_CONTEXT;
    if (field.value.matches(item)) return LATEST_IN_FIELD;
  }
  const mayBeNumber = i32(item.form) < PACKED && !plan.isRandom;
  let id = plan.keepsNumbers ? inline.always(findValue(field, item)) : NOT_FOUND;
  if (id === NOT_FOUND && mayBeNumber) {
    const signedClass = classOfNumber(field, item, head.latest);
    if (signedClass !== NOT_A_NUMBER) return either(!plan.keepsNumbers, signedClass);
  }
  if (!plan.keepsNumbers) id = findValue(field, item);
  return id === NOT_FOUND ? NEW_TEXT + item.form : either(plan.keepsNumbers, symbolOfKnown(columnOf(field), id));
}

function chooseSymbol(field: Field, item: Item, head: Head): i32 {
  const plan = field.plan;
  if (plan.source !== 0 && fieldAt(plan.source).value.matches(item)) return FROM_SOURCE;
  const latest = head.latest;
  if (plan.guesses > 0 && inline.always(latest.matches(item))) return LATEST_IN_CONTEXT;
  return chooseLaterSymbol(field, item, head);
}

/** A shape's bytes are its text, a zero and two bytes for the field of each hole. */
function layOut(shape: Value, holes: i32): usize {
  const textLength = i32(shape.length) - 1 - 2 * holes;
  if (holes > MAX_HOLES || textLength < 0) damaged();
  const layout = changetype<Layout>(take(layoutBytes(holes)));
  const end = shape.bytes + textLength;
  layout.holes = holes;
  layout.textLength = textLength;
  for (let hole = 0, position = shape.bytes; hole < holes; hole++, position++) {
    position = find(position, end, HOLE);
    const field = nameField(load<u16>(end + 1 + 2 * hole));
    if (position === end || field === 0) damaged();
    layout.setHole(hole, i32(position - shape.bytes), field);
  }
  return changetype<usize>(layout);
}

function codeNewText<Side>(field: Field, item: Item, form: i32, head: Head): Value {
  const text = historyEnd;
  const length = codeText<Side>(field, item.bytes, item.length, head.latest.length > 0 ? head.latest : field.value);
  const value = newValue<Side>(item, text, length, form);
  if (form === SHAPE) value.layout = layOut(value, codeSize<Side>(contextFor<Side>(fieldAt(0), SECOND), item.holes));
  addToDictionary<Side>(columnOf(field), value);
  return value;
}

function codeUnguessed<Side>(field: Field, item: Item, first: i32, head: Head): Value {
  if (first < UNUSUAL) return codeNewText<Side>(field, item, first - NEW_TEXT, head);
  const column = columnOf(field);
  const keepsNumbers = field.plan.keepsNumbers;
  const symbol = first === UNUSUAL ? codeSymbol<Side>(contextFor<Side>(field, SECOND), secondSymbol) : first - USUAL;
  if ((first !== UNUSUAL) === keepsNumbers) {
    if (symbol < NAMED_VALUES) return entryOf(column, symbol);
    return entryOf(column, column.added - 1 - i32(codeWithinClass<Side>(symbol - NAMED_VALUES, writtenAge)));
  }
  const value = codeNumber<Side>(field, item, symbol, head.latest);
  if (keepsNumbers) addToDictionary<Side>(column, value);
  return value;
}

/** Most values of parents come only once, so a context is opened at the second time. */
function openHead<Side>(field: Field, head: Head): usize {
  if (usesOf(changetype<usize>(head)) === 1) return contextFor<Side>(field, VALUE_OF_NEW_PARENTS);
  head.context = openContext<Side>(contextFor<Side>(field, VALUE), field.index);
  return head.context;
}

export function codeValue<Side>(field: Field, item: Item): Value {
  const plan = field.plan;
  const slot =
    plan.contextCount === 0 ? field.column : inline.always(heads.find(inline.always(hashContext(field, plan, 0))));
  const head = changetype<Head>(slot);
  const context = head.context !== 0 ? head.context : openHead<Side>(field, head);
  const written = decodes<Side>() ? 0 : inline.always(chooseSymbol(field, item, head));
  const symbol = inline.always(codeSymbol<Side>(context, written));
  let value = head.latest;
  if (symbol !== LATEST_IN_CONTEXT) {
    if (symbol >= USUAL && symbol < USUAL + NAMED_VALUES && plan.keepsNumbers) {
      value = inline.always(entryOf(columnOf(field), symbol - USUAL));
    } else if (symbol >= NEW_TEXT) value = codeUnguessed<Side>(field, item, symbol, head);
    else if (symbol === EARLIER_IN_CONTEXT) value = head.earlier;
    else value = symbol === LATEST_IN_FIELD ? field.value : fieldAt(plan.source).value;
    head.earlier = head.latest;
    head.latest = value;
  }
  // A third time in a row changes no feature.
  if (value !== field.value || field.earlier !== field.latest) inline.always(field.observe(value));
  return value;
}
