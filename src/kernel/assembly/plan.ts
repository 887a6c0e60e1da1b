// One field's part of the network: how its values are predicted. The learner writes plans and the coder reads them.
import { FAST, level } from './settings';

export const MAX_CONTEXTS: i32 = 7;
export const MAX_PARENTS: i32 = 3;
export const MAX_GUESSES: i32 = 7;
export const MAX_STAGES: i32 = 64;

// A parent is a feature: a field, seen in one of four ways.
/** Its latest value: from this record if it has been coded, else from an earlier one. */
export const LATEST: i32 = 0;
/** The value before that. */
export const EARLIER: i32 = 1;
/** The leading bits of its latest number. */
export const COARSE: i32 = 2;
/** The size of its latest change; for text, whether it changed. */
export const STEP: i32 = 3;

export function featureOf(field: i32, view: i32): i32 {
  return (field << 2) | view;
}

// The features of field 0. Feature 0 is constant, and stands for no parent.
/** The shape around the value, and the hole that it fills. */
export const PLACE: i32 = 1;
/** The holes that lead to the value from the root. */
export const PATH: i32 = 2;
/** The value coded just before, whatever its field. */
export const NEIGHBOUR: i32 = 3;

// A number is coded as its difference from a base plus an addend.
export const NO_BASE: i32 = 0;
/** The latest number of `baseField`. */
export const FIELD_BASE: i32 = 1;
/** This field's last number in the same first context. */
export const KEYED_BASE: i32 = 2;
export const NO_ADDEND: i32 = 0;
/** The latest change of `addendField`. */
export const ADD_STEP: i32 = 1;
export const ADD_NUMBER: i32 = 2;
export const SUBTRACT_NUMBER: i32 = 3;

@unmanaged
export class Plan {
  /** Differences tend to be multiples of this. */
  unit: i32;
  /** The holes of a shape are coded in order of their fields' ranks. */
  rank: u16;
  /** The field whose latest value this one tends to equal or, with `embeds`, to contain. 0 for none. */
  source: u16;
  baseField: u16;
  addendField: u16;
  base: u8;
  addend: u8;
  embeds: bool;
  /** How many recent values are tried before a value is named or spelled. */
  guesses: u8;
  /** Whether numbers go into the dictionary. */
  keepsNumbers: bool;
  /** Whether new text is random, as ids are, so that long contexts would only slow it down. */
  isRandom: bool;
  /** Whether its contexts are mixed. If not, the first one alone is used, which is quicker. */
  isMixed: bool;
  /** The low bits of a 32-bit float that the coarse view drops. */
  coarseShift: u8;
  contextCount: u8;
  /** Above 0, the first context goes through a context map with this many stages. */
  stages: u32;

  parent(context: i32, index: i32): i32 {
    return load<u16>(changetype<usize>(this) + usize(context * MAX_PARENTS + index) * 2, offsetof<Plan>());
  }

  setParent(context: i32, index: i32, feature: i32): void {
    store<u16>(changetype<usize>(this) + usize(context * MAX_PARENTS + index) * 2, feature, offsetof<Plan>());
  }

  addContext(first: i32, second: i32 = 0, third: i32 = 0): void {
    this.setParent(this.contextCount, 0, first);
    this.setParent(this.contextCount, 1, second);
    this.setParent(this.contextCount, 2, third);
    this.contextCount++;
  }

  copyFrom(other: Plan): void {
    memory.copy(changetype<usize>(this), changetype<usize>(other), PLAN_BYTES);
  }

  equals(other: Plan): bool {
    return memory.compare(changetype<usize>(this), changetype<usize>(other), PLAN_BYTES) === 0;
  }

  clearContexts(): void {
    memory.fill(changetype<usize>(this) + offsetof<Plan>(), 0, PLAN_BYTES - offsetof<Plan>());
    this.contextCount = 0;
    this.stages = 0;
  }

  keepFirstContext(): void {
    for (let parent = MAX_PARENTS; parent < MAX_CONTEXTS * MAX_PARENTS; parent++) this.setParent(0, parent, 0);
    this.contextCount = min(this.contextCount, 1);
  }

  /** The plan of a field that no network has described. */
  reset(field: i32): void {
    memory.fill(changetype<usize>(this), 0, PLAN_BYTES);
    this.unit = 1;
    this.base = u8(FIELD_BASE);
    this.baseField = u16(field);
    this.guesses = 3;
    this.keepsNumbers = true;
    this.isMixed = level !== FAST;
    this.coarseShift = 22;
    this.addContext(PLACE, NEIGHBOUR);
    this.addContext(featureOf(field, LATEST));
    this.addContext(PLACE);
  }
}

export const PLAN_BYTES: i32 = 80;
