// The contexts of the value being coded, and decisions and symbols mixed over them.
// Context 0 is empty; the plan's contexts follow it. Lanes beyond those repeat context 0.
import { mix } from '../bytes';
import { setWord, wordAt } from '../memory';
import { MAX_CONTEXTS, Plan } from '../plan';
import { byLevel } from '../settings';
import { Field, featureValue, IN_RARE_CONTEXT, sharedWeightsOf } from './fields';
import { codeFlag, leanOfFlag, trainFlag } from './flags';
import { decide, lanes } from './mixer';
import { counterSlots, headSlots, MOST_USES, usesOf } from './slots';
import { unmixedSlot } from './unmixed';

export const contextHashes = memory.data((MAX_CONTEXTS + 1) * 4, 16);
export const heads = memory.data((MAX_CONTEXTS + 1) * 4, 16);
const symbolSlots = memory.data((MAX_CONTEXTS + 1) * 4, 16);

export let contextCount: i32 = 0;
export let valueGroups: i32 = 0;

export function prepareContexts(): void {
  valueGroups = byLevel(1, 1, 2);
}

/** The parents are part of the hash, so a context keeps its statistics when a new network moves it. */
export function hashContext(field: Field, plan: Plan, context: i32): u32 {
  const first = plan.parent(context, 0);
  const hash = mix(u32(field.index << 16) | u32(first), featureValue(first));
  const second = plan.parent(context, 1);
  if (second === 0) return hash;
  const third = plan.parent(context, 2);
  return mix(mix(hash + u32(second), featureValue(second)) + u32(third), featureValue(third));
}

export function emptyContext(field: Field): u32 {
  return mix(u32(field.index), 0x5bd1e995);
}

/** Looks up all contexts but the plan's first, which the caller has found already. */
export function openContexts(field: Field, firstHash: u32, firstHead: usize): void {
  const plan = field.plan;
  contextCount = min(i32(plan.contextCount) + 1, plan.isMixed ? valueGroups * 4 : 2);
  setWord(contextHashes, 0, emptyContext(field));
  v128.store(heads, i32x4.splat(i32(field.head)));
  v128.store(heads, i32x4.splat(i32(field.head)), 16);
  setWord(contextHashes, 1, firstHash);
  setWord(heads, 1, firstHead);
  for (let context = 2; context < contextCount; context++) {
    const hash = hashContext(field, plan, context - 1);
    setWord(contextHashes, context, hash);
    headSlots.touch(hash);
  }
  for (let context = 2; context < contextCount; context++) {
    setWord(heads, context, headSlots.find(wordAt(contextHashes, context)));
  }
}

/** Points every lane at the same word of its slot. */
export function aimLanes(slots: usize, groups: i32, word: i32): void {
  const offsets = i32x4.splat(word << 2);
  for (let offset: usize = 0; offset < usize(groups) * 16; offset += 16) {
    v128.store(lanes + offset, i32x4.add(v128.load(slots + offset), offsets));
  }
}

/** A decision that nearly always goes one way in this field is left to `usualFlag`, which saves the mixing. */
export function codeHeadDecision(field: Field, kind: i32, word: i32, usualFlag: i32, written: i32): i32 {
  const flag = field.flag(usualFlag + (usesOf(wordAt(heads, 1)) < MOST_USES ? IN_RARE_CONTEXT : 0));
  if (!field.plan.isMixed || abs(leanOfFlag(flag)) > 0x7f00) return codeFlag(flag, written, 1023);
  aimLanes(heads, valueGroups, word);
  const bit = decide(field.mixer(kind), sharedWeightsOf(kind), valueGroups, written);
  trainFlag(flag, bit, 1023);
  return bit;
}

function codeUnmixedSymbol(key: u32, written: i32, bits: i32, largest: i32): i32 {
  const slot = unmixedSlot(mix(wordAt(contextHashes, 0), key), mix(wordAt(contextHashes, 1), key), wordAt(heads, 1));
  let node = 1;
  for (let index = bits - 1; index >= 0; index--) {
    const mayBeOne = (((node << 1) | 1) << index) - (1 << bits) <= largest;
    node =
      (node << 1) | (mayBeOne ? inline.always(codeFlag(slot + (usize(node) << 2), (written >> index) & 1, 1023)) : 0);
  }
  return node - (1 << bits);
}

/**
 * Codes a symbol of one to four bits that is at most `largest`, from the top bit down.
 * `key` tells apart the symbols of one value.
 */
export function codeSymbol(field: Field, kind: i32, key: u32, written: i32, bits: i32, largest: i32): i32 {
  if (largest === 0) return 0;
  if (!field.plan.isMixed) return codeUnmixedSymbol(~key, written, bits, largest);
  for (let context = 1; context < contextCount; context++) counterSlots.touch(mix(wordAt(contextHashes, context), key));
  const first = i32x4.splat(i32(counterSlots.find(mix(wordAt(contextHashes, 0), key))));
  v128.store(symbolSlots, first);
  v128.store(symbolSlots, first, 16);
  for (let context = 1; context < contextCount; context++) {
    setWord(symbolSlots, context, counterSlots.find(mix(wordAt(contextHashes, context), key)));
  }
  const mixer = field.mixer(kind);
  const shared = sharedWeightsOf(kind);
  let symbol = 0;
  let node = 1;
  for (let index = bits - 1; index >= 0; index--) {
    let bit = 0;
    if ((symbol | (1 << index)) <= largest) {
      aimLanes(symbolSlots, valueGroups, node);
      bit = decide(mixer, shared, valueGroups, (written >> index) & 1);
    }
    symbol |= bit << index;
    node = (node << 1) | bit;
  }
  return symbol;
}
