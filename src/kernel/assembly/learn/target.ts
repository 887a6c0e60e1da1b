import { bitLength } from '../bytes';
import { allocate, setWord, wordAt } from '../memory';
import { COARSE, EARLIER, LATEST, PATH, PLACE } from '../plan';
import { blockItems, byLevel } from '../settings';
import { coarseView, NOT_A_NUMBER, rescale, stepView } from '../spelling';
import { before, Column, columnOf, Occurrence, occurrenceAt, proposalOf } from './sample';

export const MAX_CANDIDATES: i32 = 96;

export let rowLimit: i32 = 0;
export let target: i32 = 0;
export let targetColumn = changetype<Column>(0);
/** The rows are a few stretches of the target's occurrences, spread over the sample and ending with its last. */
export let rows: i32 = 0;
let firstRow: i32 = 0;
let stretchShift: i32 = 0;
let gap: i32 = 0;
/** Learning stops by this count of rows visited, not by the clock, so that archives are reproducible. */
export let work: f64 = 0;

/** For each row, the occurrence of some other field that was its latest then. */
let alignment: usize = 0;
export const candidates = memory.data(MAX_CANDIDATES * 4);
export let candidateCount: i32 = 0;
let stamp: i32 = 0;

export function prepareTarget(): void {
  rowLimit = min(blockItems >> 2, 1 << byLevel(12, 14, 16));
  alignment = allocateRows(4);
  work = 0;
}

export function allocateRows(bytesEach: usize): usize {
  return allocate(usize(rowLimit) * bytesEach);
}

export function spend(rowsVisited: i32): void {
  work += f64(rowsVisited);
}

export function setTarget(field: i32, mostRows: i32): void {
  target = field;
  targetColumn = columnOf(field);
  rows = min(targetColumn.count, min(mostRows, rowLimit));
  stretchShift = max(5, bitLength(rows) - 5);
  gap = (targetColumn.count - rows) / max(1, (rows - 1) >> stretchShift);
  firstRow = targetColumn.count - rows - gap * ((rows - 1) >> stretchShift);
}

export function rowAt(row: i32): Occurrence {
  return targetColumn.at(firstRow + row + gap * (row >> stretchShift));
}

export function alignedAt(row: i32): Occurrence {
  return changetype<Occurrence>(wordAt(alignment, row));
}

/** Lines a field up with the first `count` rows. `isMoved` pretends that the target comes last in its shape. */
export function align(field: i32, count: i32, isMoved: bool = false): void {
  const column = columnOf(field);
  let next = 0;
  for (let row = 0; row < count; row++) {
    const time = rowAt(row).time + (isMoved ? i32(rowAt(row).shapeEnd) : 0);
    for (let stride = row === 0 ? 1024 : 32; stride > 0; stride >>= 5) {
      while (next + stride <= column.count && column.at(next + stride - 1).time < time) next += stride;
    }
    setWord(alignment, row, changetype<u32>(column.at(next - 1)));
  }
  spend(count >> 1);
}

export function isNumber(occurrence: Occurrence): bool {
  return i32(occurrence.decimals) !== NOT_A_NUMBER;
}

export function numberOf(occurrence: Occurrence, decimals: i32): i64 {
  return isNumber(occurrence) ? rescale(occurrence.number, occurrence.decimals, decimals) : 0;
}

export function stepOf(occurrence: Occurrence, decimals: i32): i64 {
  const previous = before(occurrence);
  return isNumber(occurrence) && isNumber(previous) ? numberOf(occurrence, decimals) - numberOf(previous, decimals) : 0;
}

export function isNumeric(column: Column): bool {
  return column.numbers * 2 > column.count;
}

function viewOf(occurrence: Occurrence, view: i32, coarseShift: i32): u32 {
  if (view === LATEST) return occurrence.hash;
  if (view === EARLIER) return before(occurrence).hash;
  if (!isNumber(occurrence))
    return view === COARSE ? occurrence.hash : u32(occurrence.hash !== before(occurrence).hash);
  if (view === COARSE) return coarseView(occurrence.number, occurrence.decimals, coarseShift);
  return stepView(stepOf(occurrence, occurrence.decimals));
}

function positionOf(occurrence: Occurrence, feature: i32): u32 {
  return feature === PLACE
    ? occurrence.place
    : feature === PATH
      ? occurrence.path
      : occurrenceAt(occurrence.time - 1).hash;
}

/** Writes each row's value of a feature to `values`. The feature's field must be lined up already. */
export function readAligned(values: usize, feature: i32, count: i32): void {
  const coarseShift = i32(proposalOf(feature >> 2).coarseShift);
  for (let row = 0; row < count; row++)
    setWord(values, row, inline.always(viewOf(alignedAt(row), feature & 3, coarseShift)));
}

export function readFeature(values: usize, feature: i32, count: i32): void {
  if (feature < 4)
    for (let row = 0; row < count; row++) setWord(values, row, feature === 0 ? 0 : positionOf(rowAt(row), feature));
  else {
    align(feature >> 2, count);
    readAligned(values, feature, count);
  }
}

function addCandidate(field: i32): void {
  const column = columnOf(field);
  if (column.stamp === stamp || column.changes < 2) return;
  column.stamp = stamp;
  setWord(candidates, candidateCount++, field);
}

/** Gathers up to `most` varying fields: the target, then those that come shortly before it in a few rows. */
export function gatherCandidates(most: i32): void {
  const probes = 4;
  stamp++;
  candidateCount = 0;
  addCandidate(target);
  if (targetColumn.owner !== 0) addCandidate(targetColumn.owner);
  for (let distance = 1; distance < 4 * most + 64; distance++) {
    for (let probe = 1; probe <= probes && candidateCount < most; probe++) {
      const time = rowAt((rows * probe) / probes - i32(rows * probe >= probes)).time - distance;
      if (time >= 0) addCandidate(occurrenceAt(time).item.field);
    }
  }
}

export function keepCandidates(count: i32): void {
  candidateCount = min(count, candidateCount);
}
