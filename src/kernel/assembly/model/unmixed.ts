// The decisions of a field that is not worth mixing. Each is one flag, at a quarter of the cost.
import { Item } from '../item';
import { setWord, wordAt } from '../memory';
import { decoding, frozen } from '../settings';
import { Field, fieldAt, UNMIXED_GUESSES } from './fields';
import { codeFlag, youngCopyOf } from './flags';
import { GUESS_COUNTERS, RUN, recentValue } from './heads';
import { counterSlots, MOST_USES, SLOT_BYTES, usesOf } from './slots';
import { NO_VALUE, Value } from './values';

/** The unmixed guesses, in the order in which they are tried. */
const FROM_SOURCE: i32 = 0;
const LATEST_IN_CONTEXT: i32 = 1;
const EARLIER_IN_CONTEXT: i32 = 2;
const LATEST_IN_FIELD: i32 = 3;

/** A context that is seen often has flags of its own. Rare ones share the field's, by how rare they are. */
function guessFlag(field: Field, head: usize, guess: i32, detail: i32): usize {
  const uses = usesOf(head);
  if (uses === MOST_USES)
    return head + (usize(GUESS_COUNTERS + (guess === LATEST_IN_CONTEXT ? 4 + detail : guess)) << 2);
  const familiarity = i32(uses > 2) + i32(uses > 5);
  return field.flag(UNMIXED_GUESSES + familiarity * 8 + (guess === LATEST_IN_CONTEXT ? 4 + detail : guess));
}

function isRight(flag: usize, guess: Value, item: Item): bool {
  return codeFlag(flag, i32(!decoding && guess.matches(item))) !== 0;
}

/** Tries the source, the context's two latest values and the field's latest. `ruledOut` is not tried. */
export function codeUnmixedGuesses(field: Field, item: Item, head: usize, ruledOut: Value): Value {
  const plan = field.plan;
  const source = plan.embeds ? NO_VALUE : fieldAt(plan.source).value;
  if (source !== NO_VALUE && source.hash !== ruledOut.hash) {
    if (isRight(guessFlag(field, head, FROM_SOURCE, 0), source, item)) return source;
  }
  if (plan.guesses === 0) return NO_VALUE;
  const latest = recentValue(head, 0);
  const inField = recentValue(field.head, 0);
  if (latest !== ruledOut && latest.hash !== source.hash) {
    const detail = latest === inField ? 2 + i32(wordAt(head, RUN) > 0) : i32(wordAt(head, RUN) > 0);
    if (isRight(guessFlag(field, head, LATEST_IN_CONTEXT, detail), latest, item)) return latest;
  }
  if (plan.guesses === 1) return NO_VALUE;
  const earlier = recentValue(head, 1);
  if (earlier !== NO_VALUE && isRight(guessFlag(field, head, EARLIER_IN_CONTEXT, 0), earlier, item)) return earlier;
  if (inField === latest || inField === earlier) return NO_VALUE;
  return isRight(guessFlag(field, head, LATEST_IN_FIELD, 0), inField, item) ? inField : NO_VALUE;
}

/** A slot of flags for a symbol. A new one starts from what the field has seen in all of its rare contexts. */
export function unmixedSlot(general: u32, particular: u32, head: usize): usize {
  if (usesOf(head) < MOST_USES) return counterSlots.find(general);
  const slot = counterSlots.find(particular);
  if (usesOf(slot) > 1) return slot;
  const parent = counterSlots.find(general);
  if (frozen) return parent;
  for (let word = 1; word < i32(SLOT_BYTES >> 2); word++) setWord(slot, word, youngCopyOf(wordAt(parent, word)));
  return slot;
}
