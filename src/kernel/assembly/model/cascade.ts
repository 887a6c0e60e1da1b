// Codes one value of one field: a run, a guess, a new number, a known value, a borrowed one, or new text.
import { bitLength } from '../bytes';
import { Item, PACKED, SHAPE } from '../item';
import { wordAt } from '../memory';
import { byLevel, decoding } from '../settings';
import { NOT_A_NUMBER, readNumber } from '../spelling';
import { codeHeadDecision, contextCount, emptyContext, hashContext, heads, openContexts } from './contexts';
import { addToDictionary, codeBorrowedValue, codeKnownValue, findValue, NOT_FOUND } from './dictionary';
import { codeEmbedding, fillIn } from './embedding';
import { Field, FORM, IS_BORROWED, IS_KNOWN, IS_NUMBER, RUN_GOES_ON, USUAL_KNOWN, USUAL_NUMBER } from './fields';
import { codeFlag, codeTree, isDoubtful, trainFlag } from './flags';
import { codeGuesses } from './guesses';
import { IS_KNOWN_COUNTER, IS_NUMBER_COUNTER, lengthenRun, noteRecent, RUN, recentValue } from './heads';
import { codeNumber } from './numbers';
import { codeShape } from './shapes';
import { headSlots } from './slots';
import { stageContext } from './stages';
import { codeText } from './text';
import { codeUnmixedGuesses } from './unmixed';
import { keepValue, NO_VALUE, Value } from './values';

/** After a run this long in the first context, one flag stands for the whole cascade. */
let steadyRun: u32 = 0;
const UNMIXED_STEADY_RUN: u32 = 12;

export function prepareCascade(): void {
  steadyRun = byLevel(16, 12, 256);
}

function codeSpelledValue(field: Field, item: Item, context: u32): Value {
  const form = codeTree(field.flag(FORM), item.form, 2);
  let similar = recentValue(wordAt(heads, 1), 0);
  if (similar === NO_VALUE) similar = recentValue(wordAt(heads, 0), 0);
  if (form === SHAPE) return codeShape(field, item, similar, context);
  return keepValue(codeText(field, item.bytes, item.length, similar, context), form);
}

/** A value that no guess found. */
function codeUnguessed(field: Field, item: Item, context: u32): Value {
  const plan = field.plan;
  const mayBeNumber = !decoding && i32(item.form) < PACKED && !plan.isRandom;
  let decimals = mayBeNumber && !plan.keepsNumbers ? readNumber(item.bytes, item.length) : NOT_A_NUMBER;
  let known = NOT_FOUND;
  let borrowed = NOT_FOUND;
  if (decimals === NOT_A_NUMBER) {
    known = findValue(item, field.index);
    if (known === NOT_FOUND) borrowed = findValue(item, 0);
    if (mayBeNumber && plan.keepsNumbers && known === NOT_FOUND && borrowed === NOT_FOUND) {
      decimals = readNumber(item.bytes, item.length);
    }
  }

  let value: Value;
  if (codeHeadDecision(field, IS_NUMBER, IS_NUMBER_COUNTER, USUAL_NUMBER, i32(decimals !== NOT_A_NUMBER))) {
    value = codeNumber(field, item, decimals);
    if (!plan.keepsNumbers) return value;
  } else if (
    field.added > 0 &&
    codeHeadDecision(field, IS_KNOWN, IS_KNOWN_COUNTER, USUAL_KNOWN, i32(known !== NOT_FOUND))
  ) {
    return codeKnownValue(field, known);
  } else if (codeFlag(field.flag(IS_BORROWED), i32(borrowed !== NOT_FOUND))) value = codeBorrowedValue(field, borrowed);
  else value = codeSpelledValue(field, item, context);
  addToDictionary(field, value);
  return value;
}

function codeCascade(field: Field, item: Item, context: u32, head: usize, ruledOut: Value): Value {
  openContexts(field, context, head);
  let value = field.plan.isMixed ? codeGuesses(field, item, ruledOut) : codeUnmixedGuesses(field, item, head, ruledOut);
  if (value === NO_VALUE) value = codeUnguessed(field, item, context);
  for (let index = 0; index < contextCount; index++) noteRecent(wordAt(heads, index), value);
  return value;
}

/** Where long runs come by chance, the shortcut would waste bits. Its flag is then watched, and not coded. */
function codeDoubtfulRun(field: Field, item: Item, context: u32, head: usize, flag: usize): Value {
  const usual = recentValue(head, 0);
  const value = codeCascade(field, item, context, head, NO_VALUE);
  trainFlag(flag, i32(value.hash === usual.hash), 1023);
  return value;
}

function codeInContext(field: Field, item: Item): Value {
  const plan = field.plan;
  let context = plan.contextCount === 0 ? emptyContext(field) : inline.always(hashContext(field, plan, 0));
  if (plan.stages !== 0) context = stageContext(field, context);
  const head = plan.contextCount === 0 ? field.head : inline.always(headSlots.find(context));
  const run = wordAt(head, RUN);
  if (run < (plan.isMixed ? steadyRun : UNMIXED_STEADY_RUN)) return codeCascade(field, item, context, head, NO_VALUE);
  const usual = recentValue(head, 0);
  const flag = field.flag(RUN_GOES_ON + min(11, bitLength(run) - 1));
  if (isDoubtful(flag)) return codeDoubtfulRun(field, item, context, head, flag);
  const goesOn = !decoding && inline.always(usual.matches(item));
  if (!inline.always(codeFlag(flag, i32(goesOn), 1023))) return codeCascade(field, item, context, head, usual);
  lengthenRun(head);
  return usual;
}

/** The encoder passes the item to write; the decoder's item is empty. */
export function codeValue(field: Field, item: Item): Value {
  const rest = field.plan.embeds ? codeEmbedding(field, item) : item;
  let value = inline.always(codeInContext(field, rest));
  if (rest !== item) value = fillIn(field, value);
  inline.always(field.observe(value));
  return value;
}
