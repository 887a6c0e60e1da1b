// The fast level's decisions. Each is one flag, where the other levels mix several contexts.
import { bitLength } from '../bytes';
import { Item } from '../item';
import { setWord, wordAt } from '../memory';
import { decoding, frozen } from '../settings';
import { Field, fieldAt, RUN_GOES_ON, SECOND_GUESS } from './fields';
import { codeFlag } from './flags';
import { GUESS_COUNTERS, IS_KNOWN_COUNTER, RUN, recentValue } from './heads';
import { counterSlots, MOST_USES, SLOT_BYTES, usesOf } from './slots';
import { NO_VALUE, Value } from './values';

/** Tries the context's two latest values. A context that is seen often has flags of its own. */
export function codeUnmixedGuesses(field: Field, item: Item, head: usize, isFirstRuledOut: bool): Value {
  const plan = field.plan;
  if (plan.source !== 0 && !plan.embeds) {
    const source = fieldAt(plan.source).value;
    const isRuledOut = source === NO_VALUE || (isFirstRuledOut && source.hash === recentValue(head, 0).hash);
    if (!isRuledOut && codeFlag(head + (usize(IS_KNOWN_COUNTER) << 2), i32(!decoding && source.matches(item))))
      return source;
  }
  const isCommon = usesOf(head) === MOST_USES;
  const run = min(2, bitLength(wordAt(head, RUN)));
  for (let rank = i32(isFirstRuledOut); rank < min(2, i32(field.plan.guesses)); rank++) {
    const guess = recentValue(head, rank);
    if (guess === NO_VALUE) break;
    const shared = field.flag(rank === 0 ? RUN_GOES_ON + run : SECOND_GUESS);
    const flag = isCommon ? head + (usize(GUESS_COUNTERS + rank * 4 + run) << 2) : shared;
    if (codeFlag(flag, i32(!decoding && guess.matches(item)))) return guess;
  }
  return NO_VALUE;
}

/** A slot of flags for a symbol. A new one starts from what the field has seen in all of its rare contexts. */
export function unmixedSlot(general: u32, particular: u32, head: usize): usize {
  if (usesOf(head) < MOST_USES) return counterSlots.find(general);
  const slot = counterSlots.find(particular);
  if (usesOf(slot) > 1) return slot;
  const parent = counterSlots.find(general);
  if (frozen) return parent;
  for (let word = 1; word < i32(SLOT_BYTES >> 2); word++) {
    const flag = wordAt(parent, word);
    setWord(slot, word, (flag & ~0x3ff) | min<u32>(flag & 0x3ff, 5));
  }
  return slot;
}
