// The first steps of a value's cascade: is it one that its contexts have held lately?
import { Item } from '../item';
import { setWord, wordAt } from '../memory';
import { MAX_GUESSES } from '../plan';
import { decoding } from '../settings';
import { contextCount, contextHashes, heads, valueGroups } from './contexts';
import { FIRST_GUESS, Field, fieldAt, LATER_GUESS, SOURCE_GUESS, sharedWeightsOf } from './fields';
import { GUESS_COUNTERS, RECENT_COUNT, rankIn, recentValue } from './heads';
import { decide, lanes } from './mixer';
import { hashedCounter } from './text';
import { NO_VALUE, Value } from './values';

/** The hashes of the guesses that were wrong. */
const refused = memory.data((MAX_GUESSES + 2) * 4);
let refusedCount: i32 = 0;

function isWorthTrying(value: Value): bool {
  if (value === NO_VALUE) return false;
  for (let index = 0; index < refusedCount; index++) if (wordAt(refused, index) === value.hash) return false;
  return true;
}

function tryGuess(field: Field, item: Item, guess: Value, isSource: bool): bool {
  const stage = refusedCount === 0 ? 0 : 4;
  for (let lane = 1; lane < valueGroups * 4; lane++) {
    const head = wordAt(heads, lane);
    setWord(lanes, lane, head + (usize(GUESS_COUNTERS + stage + rankIn(head, guess)) << 2));
  }
  // How often this very value was right, which tells a common value from a rare one that came last.
  setWord(lanes, 0, hashedCounter(wordAt(contextHashes, 0) + u32(stage + rankIn(wordAt(heads, 0), guess)), guess.hash));
  const kind = isSource ? SOURCE_GUESS : refusedCount === 0 ? FIRST_GUESS : LATER_GUESS;
  if (decide(field.mixer(kind), sharedWeightsOf(kind), valueGroups, i32(!decoding && guess.matches(item)))) return true;
  setWord(refused, refusedCount++, guess.hash);
  return false;
}

/** Tries the source, then each context's most recent value, then their second and third. `ruledOut` is not tried. */
export function codeGuesses(field: Field, item: Item, ruledOut: Value): Value {
  const plan = field.plan;
  refusedCount = 0;
  if (ruledOut !== NO_VALUE) setWord(refused, refusedCount++, ruledOut.hash);
  if (plan.source !== 0 && !plan.embeds) {
    const source = fieldAt(plan.source).value;
    if (isWorthTrying(source) && tryGuess(field, item, source, true)) return source;
  }
  let left = i32(plan.guesses);
  for (let rank = 0; rank < RECENT_COUNT && left > 0; rank++) {
    for (let context = 1; context <= contextCount && left > 0; context++) {
      const guess = recentValue(wordAt(heads, context === contextCount ? 0 : context), rank);
      if (!isWorthTrying(guess)) continue;
      if (tryGuess(field, item, guess, false)) return guess;
      left--;
    }
  }
  return NO_VALUE;
}
