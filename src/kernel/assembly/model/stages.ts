// Context maps: the values of a context's parents lead to a stage, and contexts in one stage share their statistics.
// The archive holds no table. The first time a context occurs, its stage is coded.
import { bitLength, mix } from '../bytes';
import { allocateZeroed, setWord, wordAt } from '../memory';
import { decoding, frozen, memoryBudget } from '../settings';
import { Field } from './fields';
import { codeTree } from './flags';
import { counterSlots } from './slots';

const STAGE_WORD: i32 = 1;
const TREES: i32 = 16;

let trees: usize = 0;
/** The encoder's maps, for all fields: pairs of a context's hash and its stage. */
let assignments: usize = 0;
let assignmentMask: u32 = 0;

export function prepareStages(): void {
  trees = allocateZeroed(TREES * 256);
  assignmentMask = u32(memoryBudget >> 11) - 1;
  assignments = allocateZeroed(usize(assignmentMask + 1) * 8);
}

/** The pair that holds a context, or else a free one near its place. */
function assignmentOf(context: u32): usize {
  let pair: usize = 0;
  for (let probe: u32 = 0; probe < 8; probe++) {
    pair = assignments + (usize(((context >> 8) + probe) & assignmentMask) << 3);
    if (load<u32>(pair) === context || load<u32>(pair) === 0) break;
  }
  return pair;
}

export function assignStage(context: u32, stage: i32): void {
  const pair = assignmentOf(context);
  store<u32>(pair, context);
  store<i32>(pair, stage, 4);
}

/** The hash of a context's stage. */
export function stageContext(field: Field, context: u32): u32 {
  const stages = field.plan.stages;
  const slot = counterSlots.find(mix(context, stages));
  let stage = i32(wordAt(slot, STAGE_WORD)) - 1;
  // A frozen model could not remember a new context's stage, so such a context takes the reserved one.
  if (frozen && u32(stage) >= stages) stage = 0;
  if (u32(stage) >= stages) {
    const pair = assignmentOf(context);
    const written = !decoding && load<u32>(pair) === context ? load<i32>(pair, 4) : 0;
    stage = codeTree(trees + usize(field.index & (TREES - 1)) * 256, written, bitLength(stages - 1));
    setWord(slot, STAGE_WORD, stage + 1);
  }
  return mix(mix(u32(field.index), stages), u32(stage) + 0x3c6ef372);
}
