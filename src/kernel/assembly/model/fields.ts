// What the coder knows about each field: its latest values, its dictionary, its mixers and its plan.
import { damaged } from '../host';
import { allocate, allocateZeroed, setWord, wordAt } from '../memory';
import { PLAN_BYTES, Plan } from '../plan';
import { byLevel, fieldLimit, frozen } from '../settings';
import { coarseView, NOT_A_NUMBER, rescale, stepView } from '../spelling';
import { remember } from './journal';
import { newMixer, SHARED_WEIGHT_BYTES } from './mixer';
import { SLOT_BYTES } from './slots';
import { Value } from './values';

// The kinds of mixed decision. A field has a mixer for each.
export const FIRST_GUESS: i32 = 0;
export const LATER_GUESS: i32 = 1;
export const SOURCE_GUESS: i32 = 2;
export const IS_NUMBER: i32 = 3;
export const IS_KNOWN: i32 = 4;
export const ID_LENGTH: i32 = 5;
export const ID_HIGH_BITS: i32 = 6;
export const ID_LOW_BITS: i32 = 7;
export const SPELLING: i32 = 8;
export const NUMBER_LENGTH: i32 = 9;
export const NUMBER_HIGH_BITS: i32 = 10;
export const NUMBER_LOW_BITS: i32 = 11;
export const MATCH_GOES_ON: i32 = 12;
export const RANDOM_TEXT: i32 = 13;
export const TEXT: i32 = 14;
const DECISION_KINDS: i32 = 15;

// The decisions that a field makes with one flag.
export const IS_EMBEDDING: i32 = 0;
export const IS_BORROWED: i32 = 1;
export const IS_SAME_LENDER: i32 = 2;
export const IS_MULTIPLE: i32 = 3;
export const IS_NUMBER_QUOTED: i32 = 4;
export const TEXT_ENDS: i32 = 5;
export const USUAL_NUMBER: i32 = 6;
export const USUAL_KNOWN: i32 = 7;
export const USUAL_SPELLING: i32 = 8;
/** A tree of three, from the next flag on. */
export const FORM: i32 = 9;
/** One for each length of run. */
export const RUN_GOES_ON: i32 = 13;
/** Eight for each of three degrees of rarity. */
export const UNMIXED_GUESSES: i32 = 25;
/** Added to a `USUAL` flag when the context is a rare one. */
export const IN_RARE_CONTEXT: i32 = 43;

const FIELD_BYTES: usize = 576;
export const COLUMN_BYTES: usize = 80;
const PLAN_OFFSET: usize = 80;
const COLUMN_OFFSET: usize = PLAN_OFFSET + PLAN_BYTES;
const MIXERS_OFFSET: usize = COLUMN_OFFSET + COLUMN_BYTES;
const FLAGS_OFFSET: usize = MIXERS_OFFSET + DECISION_KINDS * 4;

@unmanaged
export class Field {
  // The four features, in the order of their views.
  latest: u32;
  earlier: u32;
  coarse: u32;
  stepSize: u32;

  number: i64;
  step: i64;

  value: Value;
  decimals: i32;
  /** The latest spelling's place in `spellings`. */
  spelling: i32;
  /** The field from whose dictionary this one last took a value. */
  lender: i32;

  index: i32;
  dictionary: usize;
  /** How many values were ever added to the dictionary. */
  added: i32;
  spellings: usize;
  spellingsAdded: i32;
  /** The bits that the field's values took, counted for `inspect` only. */
  bits: f64;

  get plan(): Plan {
    return changetype<Plan>(changetype<usize>(this) + PLAN_OFFSET);
  }

  /** Its state in a static block; see static/columns.ts. */
  get column(): usize {
    return changetype<usize>(this) + COLUMN_OFFSET;
  }

  /** The head slot of the empty context. */
  get head(): usize {
    return changetype<usize>(this) + FIELD_BYTES - SLOT_BYTES;
  }

  flag(which: i32): usize {
    return changetype<usize>(this) + FLAGS_OFFSET + (usize(which) << 2);
  }

  mixer(kind: i32): usize {
    const mixer = wordAt(changetype<usize>(this) + MIXERS_OFFSET, kind);
    return mixer !== 0 ? mixer : this.addMixer(kind);
  }

  /** When the pool is used up, fields share the mixers of field 0. */
  private addMixer(kind: i32): usize {
    let mixer = frozen ? 0 : newMixer(groupsOf(kind));
    if (mixer === 0) mixer = wordAt(fields + MIXERS_OFFSET, kind);
    if (!frozen) setWord(changetype<usize>(this) + MIXERS_OFFSET, kind, mixer);
    return mixer;
  }

  /** Makes a value the field's latest, for the fields that have it as a parent. */
  observe(value: Value): void {
    if (frozen) for (let offset: usize = 0; offset < 48; offset += 16) remember(changetype<usize>(this) + offset);
    const hasChanged = value.hash !== this.latest;
    this.earlier = this.latest;
    this.latest = value.hash;
    this.value = value;
    const decimals = i32(value.decimals);
    if (decimals === NOT_A_NUMBER) {
      this.coarse = value.hash;
      this.stepSize = u32(hasChanged);
    } else if (hasChanged) {
      this.step = value.number - rescale(this.number, this.decimals, decimals);
      this.number = value.number;
      this.decimals = decimals;
      this.coarse = coarseView(value.number, decimals, this.plan.coarseShift);
      this.stepSize = stepView(this.step);
    } else {
      this.step = 0;
      this.stepSize = stepView(0);
    }
  }
}

let fields: usize = 0;
let sharedWeights: usize = 0;
/** The fields that the segment has named so far. */
export let fieldCount: i32 = 0;

/** How many vectors of four lanes a kind of decision mixes. */
export function groupsOf(kind: i32): i32 {
  if (kind === TEXT) return byLevel(1, 1, 4);
  return kind >= MATCH_GOES_ON ? 1 : byLevel(1, 1, 2);
}

export function prepareFields(): void {
  fields = allocate(usize(fieldLimit) * FIELD_BYTES);
  sharedWeights = allocateZeroed(DECISION_KINDS * SHARED_WEIGHT_BYTES);
  fieldCount = 0;
  nameField(1);
  for (let kind = 0; kind < DECISION_KINDS; kind++) fieldAt(0).mixer(kind);
}

export function sharedWeightsOf(kind: i32): usize {
  return sharedWeights + usize(kind * SHARED_WEIGHT_BYTES);
}

export function fieldAt(index: i32): Field {
  return changetype<Field>(fields + usize(index) * FIELD_BYTES);
}

export function featureValue(feature: i32): u32 {
  return wordAt(changetype<usize>(fieldAt(feature >> 2)), feature & 3);
}

export function setFeature(feature: i32, value: u32): void {
  setWord(fields, feature, value);
}

/** Checks a field's number as it comes from an archive, and sets up every field up to it. */
export function nameField(index: i32): i32 {
  if (u32(index) >= u32(fieldLimit)) damaged();
  for (; fieldCount <= index; fieldCount++) {
    const field = fieldAt(fieldCount);
    memory.fill(changetype<usize>(field), 0, FIELD_BYTES);
    field.index = fieldCount;
    field.plan.reset(fieldCount);
  }
  return index;
}

export function forgetFieldsFrom(count: i32): void {
  fieldCount = count;
}
