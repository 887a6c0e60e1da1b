// Chooses the order in which the holes of a shape are coded. A field goes early when it has little to gain from
// waiting for the others, and they have much to gain from it.

import { setWord, wordAt } from '../memory';
import { nameCount } from '../parse/names';
import { featureOf, LATEST, PLAN_BYTES, Plan } from '../plan';
import { MAX_HOLES } from '../settings';
import { readValues, startBaseline } from './baseline';
import { applyReference } from './reference';
import { columnOf, proposalOf } from './sample';
import { floatAt, scoreContext, setFloat } from './score';
import { align, allocateRows, isNumeric, readAligned, rows, setTarget } from './target';

const siblings = memory.data(MAX_HOLES * 4);
/** gains[child][parent]: the bits that a child saves when the parent is coded before it. */
const gains = memory.data(MAX_HOLES * MAX_HOLES * 4);
const order = memory.data(MAX_HOLES * 4);
const plan = changetype<Plan>(memory.data(PLAN_BYTES, 4));
let siblingCount: i32 = 0;
let keys: usize = 0;

export function prepareOrder(): void {
  keys = allocateRows(4);
}

function gainOf(child: i32, parent: i32): f32 {
  return floatAt(gains, child * MAX_HOLES + parent);
}

function measureGains(child: i32, mostRows: i32): void {
  const field = i32(wordAt(siblings, child));
  setTarget(field, mostRows);
  plan.reset(field);
  readValues(plan);
  applyReference(plan, 0, rows);
  startBaseline(plan, isNumeric(columnOf(field)));
  const scale = f32(columnOf(field).count) / f32(rows);
  for (let parent = 0; parent < siblingCount; parent++) {
    const other = i32(wordAt(siblings, parent));
    let gain: f32 = 0;
    if (parent !== child) {
      align(other, rows, true);
      readAligned(keys, featureOf(other, LATEST), rows);
      gain = max<f32>(0, scoreContext(keys, rows, false));
    }
    setFloat(gains, child * MAX_HOLES + parent, gain * scale);
  }
}

/** What the siblings save in the given order, each with its best parent. */
function scoreOrder(): f32 {
  let total: f32 = 0;
  for (let turn = 0; turn < siblingCount; turn++) {
    let best: f32 = 0;
    for (let earlier = 0; earlier < turn; earlier++)
      best = max(best, gainOf(wordAt(order, turn), wordAt(order, earlier)));
    total += best;
  }
  return total;
}

function move(from: i32, to: i32): void {
  const sibling = wordAt(order, from);
  const step = from < to ? 1 : -1;
  for (let turn = from; turn !== to; turn += step) setWord(order, turn, wordAt(order, turn + step));
  setWord(order, to, sibling);
}

/** Hill climbing from the order of the text: moves a parent to just before a child that wants it. */
function improveOrder(leastGain: f32): bool {
  let score = scoreOrder();
  let hasMoved = false;
  for (let turn = 0; turn < siblingCount; turn++) {
    const child = i32(wordAt(order, turn));
    let wanted = turn;
    for (let later = turn + 1; later < siblingCount; later++) {
      if (gainOf(child, wordAt(order, later)) > gainOf(child, wordAt(order, wanted))) wanted = later;
    }
    move(wanted, turn);
    const movedScore = scoreOrder();
    if (movedScore > score + leastGain) {
      score = movedScore;
      hasMoved = true;
    } else move(turn, wanted);
  }
  return hasMoved;
}

/** Ranks the varying fields of one owner's shapes. Returns whether their order changed. */
export function chooseOrder(owner: i32, mostRows: i32): bool {
  siblingCount = 0;
  let bits: f32 = 0;
  for (let field = owner + 1; field < nameCount && siblingCount < MAX_HOLES; field++) {
    const column = columnOf(field);
    // A hole that only some shapes have would be lined up with other records' values.
    const isUsual = column.count * 10 > columnOf(owner).count * 9 && column.count <= columnOf(owner).count;
    if (column.owner !== owner || !isUsual || column.changes < 8) continue;
    setWord(order, siblingCount, siblingCount);
    setWord(siblings, siblingCount++, field);
    bits += column.bits;
  }
  if (siblingCount < 2) return false;
  for (let child = 0; child < siblingCount; child++) measureGains(child, mostRows);
  if (!improveOrder(100 + bits * 0.005)) return false;
  // Unranked holes come first, so the siblings that lead the text can stay unranked.
  let isRanked = false;
  for (let turn = 0; turn < siblingCount; turn++) {
    isRanked = isRanked || (turn > 0 && wordAt(order, turn) < wordAt(order, turn - 1));
    proposalOf(wordAt(siblings, wordAt(order, turn))).rank = u16(isRanked ? turn : 0);
  }
  return true;
}
