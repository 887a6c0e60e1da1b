// The description of a network: the plans that differ from those in force.
import { damaged } from '../host';
import { allocateZeroed } from '../memory';
import { FIELD_BASE, MAX_CONTEXTS, MAX_GUESSES, MAX_PARENTS, MAX_STAGES, NO_ADDEND, PLAN_BYTES, Plan } from '../plan';
import { decoding } from '../settings';
import { fieldAt, nameField } from './fields';
import { COUNT_MODEL_BYTES, codeCount, codeSignedCount } from './flags';
import { noteNewNetwork } from './shapes';

/** Each part of a plan has a model of its own. */
enum Part {
  Gap,
  Rank,
  CoarseShift,
  IsRedrawn,
  Guesses,
  Switches,
  Base,
  Addend,
  Unit,
  Stages,
  Contexts,
  Parents,
  View,
  Position,
  IsPosition,
  Parent,
  Related,
  Count,
}

let models: usize = 0;
const unused = changetype<Plan>(memory.data(PLAN_BYTES, 4));

export function prepareNetwork(): void {
  models = allocateZeroed(Part.Count * COUNT_MODEL_BYTES);
}

function codePart(part: Part, written: i32, largest: i32): i32 {
  const value = codeCount(models + usize(part * COUNT_MODEL_BYTES), written);
  if (value > largest) damaged();
  return value;
}

function codeField(part: Part, field: i32, written: i32): u16 {
  return u16(nameField(field + codeSignedCount(models + usize(part * COUNT_MODEL_BYTES), written - field)));
}

function codeFeature(field: i32, written: i32): i32 {
  if (codePart(Part.IsPosition, i32(written < 4), 1)) return codePart(Part.Position, written, 3);
  return (i32(codeField(Part.Parent, field, written >> 2)) << 2) | codePart(Part.View, written & 3, 3);
}

function codeContexts(field: i32, plan: Plan, written: Plan): void {
  plan.clearContexts();
  plan.stages = codePart(Part.Stages, written.stages, MAX_STAGES);
  plan.contextCount = u8(codePart(Part.Contexts, written.contextCount, MAX_CONTEXTS));
  for (let context = 0; context < i32(plan.contextCount); context++) {
    const writtenParents = i32(written.parent(context, 1) !== 0) + i32(written.parent(context, 2) !== 0);
    const parents = 1 + codePart(Part.Parents, writtenParents, MAX_PARENTS - 1);
    for (let index = 0; index < parents; index++) {
      plan.setParent(context, index, codeFeature(field, written.parent(context, index)));
    }
  }
}

function codePlan(field: i32, plan: Plan, written: Plan): void {
  plan.rank = u16(codePart(Part.Rank, written.rank, 0xffff));
  plan.coarseShift = u8(codePart(Part.CoarseShift, written.coarseShift ^ 22, 31) ^ 22);
  if (!codePart(Part.IsRedrawn, i32(!decoding && !plan.equals(written)), 1)) return;

  plan.guesses = u8(codePart(Part.Guesses, written.guesses, MAX_GUESSES));
  const writtenSwitches =
    i32(written.keepsNumbers) |
    (i32(written.source !== 0) << 1) |
    (i32(written.embeds) << 2) |
    (i32(written.isRandom) << 3) |
    (i32(written.isMixed) << 4);
  const switches = codePart(Part.Switches, writtenSwitches, 31);
  plan.keepsNumbers = (switches & 1) !== 0;
  plan.source = (switches & 2) !== 0 ? codeField(Part.Related, field, written.source) : 0;
  plan.embeds = (switches & 4) !== 0;
  plan.isRandom = (switches & 8) !== 0;
  plan.isMixed = (switches & 16) !== 0;
  plan.base = u8(codePart(Part.Base, written.base, 2));
  plan.baseField = plan.base === FIELD_BASE ? codeField(Part.Related, field, written.baseField) : 0;
  plan.addend = u8(codePart(Part.Addend, written.addend, 3));
  plan.addendField = plan.addend !== NO_ADDEND ? codeField(Part.Related, field, written.addendField) : 0;
  plan.unit = 1 + codePart(Part.Unit, written.unit - 1, i32.MAX_VALUE - 1);
  codeContexts(field, plan, written);
}

/** Codes the plans among the first `count` at `proposals` that are not yet in force, and puts them in force. */
export function codeNetwork(proposals: usize, count: i32): void {
  let field = 0;
  while (true) {
    let next = field + 1;
    while (next < count && fieldAt(nameField(next)).plan.equals(changetype<Plan>(proposals + next * PLAN_BYTES)))
      next++;
    const gap = codePart(Part.Gap, next < count ? next - field : 0, 0xffff);
    if (gap === 0) break;
    field = nameField(field + gap);
    codePlan(field, fieldAt(field).plan, decoding ? unused : changetype<Plan>(proposals + field * PLAN_BYTES));
  }
  noteNewNetwork();
}
