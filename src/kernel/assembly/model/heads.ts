// A context's head slot holds its recent values and the counters of a value's first decisions.
import { setWord, wordAt } from '../memory';
import { frozen } from '../settings';
import { Value } from './values';

// The words of a head slot.
const RECENT_VALUES: i32 = 1;
export const RECENT_COUNT: i32 = 3;
/** Eight counters: for a first or a later guess, by the guess's rank among the recent values. */
export const GUESS_COUNTERS: i32 = 4;
/** How often in a row the most recent value came again. */
export const RUN: i32 = 12;
export const IS_NUMBER_COUNTER: i32 = 13;
export const IS_KNOWN_COUNTER: i32 = 14;
export const SAME_SPELLING_COUNTER: i32 = 15;

const LONGEST_RUN: u32 = 0xffff;

export function recentValue(head: usize, rank: i32): Value {
  return changetype<Value>(wordAt(head, RECENT_VALUES + rank));
}

/** A value's place among a context's recent values, or `RECENT_COUNT`. */
export function rankIn(head: usize, value: Value): i32 {
  const hash = value.hash;
  if (recentValue(head, 0).hash === hash) return 0;
  return recentValue(head, 1).hash === hash ? 1 : 3 - i32(recentValue(head, 2).hash === hash);
}

export function lengthenRun(head: usize): void {
  if (!frozen) setWord(head, RUN, min(wordAt(head, RUN) + 1, LONGEST_RUN));
}

/** Moves a value to the front of a context's recent values. */
export function noteRecent(head: usize, value: Value): void {
  if (frozen) return;
  const first = recentValue(head, 0);
  const second = recentValue(head, 1);
  if (first.hash === value.hash) {
    lengthenRun(head);
    return;
  }
  const third = select<Value>(recentValue(head, 2), second, second.hash === value.hash);
  setWord(head, RECENT_VALUES + 2, changetype<u32>(third));
  setWord(head, RECENT_VALUES + 1, changetype<u32>(first));
  setWord(head, RECENT_VALUES, changetype<u32>(value));
  setWord(head, RUN, 0);
}
