// Chooses a field's contexts greedily, each by the bits that it saves on top of the earlier ones.
import { mix } from '../bytes';
import { setWord, wordAt } from '../memory';
import { COARSE, EARLIER, featureOf, LATEST, MAX_PARENTS, NEIGHBOUR, PLACE, Plan, STEP } from '../plan';
import { byLevel, level, MAX } from '../settings';
import { columnOf } from './sample';
import { floatAt, scoreContext, setFloat } from './score';
import {
  align,
  allocateRows,
  candidateCount,
  candidates,
  isNumeric,
  keepCandidates,
  readAligned,
  readFeature,
  rows,
  target,
} from './target';

const MAX_FINALISTS: i32 = 20;
const FAR_CANDIDATES: i32 = 4;
/** What a parent costs to describe, in bits. */
const PARENT_BITS: f32 = 12;
/** What the best of many useless parents seems to save. */
const LUCK_BITS: f32 = 4;

/** The features that saved most on their own, best first. */
const finalists = memory.data(MAX_FINALISTS * 4);
const finalistGains = memory.data(MAX_FINALISTS * 4);
let finalistCount: i32 = 0;
let finalistLimit: i32 = 0;
let finalistValues: usize = 0;
let keys: usize = 0;
let trialKeys: usize = 0;

/** The context being built, as indexes of finalists. */
const parents = memory.data(MAX_PARENTS * 4);
let parentCount: i32 = 0;

export function prepareContextSearch(): void {
  keys = allocateRows(4);
  trialKeys = allocateRows(4);
  finalistValues = allocateRows(4 * MAX_FINALISTS + 4);
}

function valuesOf(finalist: i32): usize {
  return finalistValues + usize(finalist * rows) * 4;
}

function screen(feature: i32, count: i32): void {
  const gain = scoreContext(keys, count, false);
  let place = min(finalistCount, finalistLimit - 1);
  if (place < finalistCount && gain <= floatAt(finalistGains, place)) return;
  finalistCount = place + 1;
  for (; place > 0 && floatAt(finalistGains, place - 1) < gain; place--) {
    setWord(finalists, place, wordAt(finalists, place - 1));
    setFloat(finalistGains, place, floatAt(finalistGains, place - 1));
  }
  setWord(finalists, place, feature);
  setFloat(finalistGains, place, gain);
}

/** Tries every view of every candidate on the first `count` rows. */
function screenFeatures(count: i32): void {
  finalistCount = 0;
  for (let index = 0; index < candidateCount; index++) {
    const field = i32(wordAt(candidates, index));
    const column = columnOf(field);
    const isMeasure = isNumeric(column);
    align(field, count);
    for (let view = LATEST; view <= STEP; view++) {
      if (view === COARSE && !isMeasure) continue;
      if (view === EARLIER && field !== target && level !== MAX) continue;
      readAligned(keys, featureOf(field, view), count);
      screen(featureOf(field, view), count);
    }
  }
  // Last, so that a tie goes to a field, which says more to a reader of the network.
  for (let feature = PLACE; feature <= NEIGHBOUR; feature++) {
    readFeature(keys, feature, count);
    screen(feature, count);
  }
  for (let index = 0; index < finalistCount; index++) readFeature(valuesOf(index), wordAt(finalists, index), rows);
}

/** Cuts the candidates down to the `near` nearest, and those few of the rest that predict best at a glance. */
export function narrowCandidates(near: i32, count: i32): void {
  finalistLimit = FAR_CANDIDATES;
  finalistCount = 0;
  for (let index = near; index < candidateCount; index++) {
    const feature = featureOf(wordAt(candidates, index), LATEST);
    readFeature(keys, feature, count);
    screen(feature, count);
  }
  let kept = near;
  for (let index = 0; index < finalistCount && floatAt(finalistGains, index) > 0; index++) {
    setWord(candidates, kept++, wordAt(finalists, index) >> 2);
  }
  keepCandidates(kept);
}

function combine(result: usize, first: usize, second: usize): void {
  for (let row = 0; row < rows; row++) setWord(result, row, mix(wordAt(first, row), 0x2545f491) + wordAt(second, row));
}

/** Adds the finalist that helps the context most, if it beats `gain` by its cost. Returns the context's gain. */
function extendContext(gain: f32, parentCost: f32): f32 {
  let best = -1;
  let bestGain = gain + parentCost + max<f32>(0, gain) * 0.02;
  for (let index = 0; index < finalistCount; index++) {
    if (parentCount > 0) combine(trialKeys, keys, valuesOf(index));
    const trialGain = scoreContext(parentCount > 0 ? trialKeys : valuesOf(index), rows, false);
    if (trialGain <= bestGain) continue;
    best = index;
    bestGain = trialGain;
  }
  if (best < 0) return gain;
  if (parentCount > 0) combine(keys, keys, valuesOf(best));
  else memory.copy(keys, valuesOf(best), usize(rows) << 2);
  setWord(parents, parentCount++, wordAt(finalists, best));
  return bestGain;
}

/** Takes one of the plan's contexts into the rows' chances. */
export function applyContext(plan: Plan, context: i32): void {
  readFeature(keys, plan.parent(context, 0), rows);
  for (let index = 1; index < MAX_PARENTS && plan.parent(context, index) !== 0; index++) {
    readFeature(trialKeys, plan.parent(context, index), rows);
    combine(keys, keys, trialKeys);
  }
  scoreContext(keys, rows, true);
}

/**
 * Adds contexts to a plan until it has `most`. `horizon` is how many times the rows' number of values the plan is
 * expected to code, over which its description is spread.
 */
export function chooseContexts(plan: Plan, most: i32, screeningRows: i32, horizon: f32): void {
  const parentCost = PARENT_BITS / horizon + LUCK_BITS;
  finalistLimit = byLevel(6, 5, 16);
  const first = i32(plan.contextCount);
  while (i32(plan.contextCount) < most) {
    if (i32(plan.contextCount) === first || level === MAX) screenFeatures(screeningRows);
    memory.fill(parents, 0, MAX_PARENTS * 4);
    parentCount = 0;
    // Two parents may tell much where neither tells anything alone, so the best one is extended even at a loss.
    let gain = extendContext(f32.MIN_SAFE_INTEGER, 0);
    for (let size = 1; size < MAX_PARENTS && parentCount === size; size++) gain = extendContext(gain, parentCost);
    if (gain < parentCost * f32(parentCount) + f32(rows) * byLevel<f32>(0.02, 0.01, 0.001)) return;
    plan.addContext(wordAt(parents, 0), wordAt(parents, 1), wordAt(parents, 2));
    scoreContext(keys, rows, true);
  }
}
