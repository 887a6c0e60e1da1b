// What the target's rows cost before any parent is chosen, as dictionary values or as plain numbers.
import { setWord, wordAt } from '../memory';
import { Plan } from '../plan';
import { differenceAt, noiseBits, sizeOf } from './reference';
import {
  chances,
  floatAt,
  identities,
  LEAST_CHANCE,
  linkRows,
  powerOfHalf,
  scoreContext,
  setFloat,
  shares,
  symbols,
} from './score';
import { restOf } from './source';
import { align, alignedAt, allocateRows, isNumber, readFeature, rowAt, rows } from './target';

/** For each row, the last one before it with the same value, or -1. */
export let repeats: usize = 0;
export let distinctValues: i32 = 0;
/** The mean noise in the differences of the rows that are numbers, in bits. */
export let meanNoise: f32 = 0;
let counts: usize = 0;

export function prepareBaseline(): void {
  repeats = allocateRows(4);
  counts = allocateRows(4);
}

/** Sets `identities`, `repeats` and `distinctValues`. */
export function readValues(plan: Plan): void {
  if (plan.embeds) align(plan.source, rows);
  for (let row = 0; row < rows; row++) setWord(identities, row, plan.embeds ? restOf(row).hash : rowAt(row).hash);
  distinctValues = linkRows(identities, repeats, rows);
}

/** Multiplies each row's chance into that of its symbol: its frequency so far, or `novelty` for a new one. */
function countSymbols(novelty: f32, isNewValueKnown: bool): void {
  linkRows(symbols, counts, rows);
  let distinct: f32 = 0.5;
  for (let row = 0; row < rows; row++) {
    const link = i32(wordAt(counts, row));
    const seen = link < 0 ? 0 : i32(wordAt(counts, link)) + 1;
    setWord(counts, row, seen);
    const ofNew = isNewValueKnown ? floatAt(chances, row) : novelty * floatAt(shares, row);
    const weight = seen > 0 ? (f32(seen) - 0.5) * floatAt(shares, row) : 0;
    setFloat(chances, row, max((weight + distinct * ofNew) / (f32(row) + 0.5), LEAST_CHANCE));
    if (seen === 0) distinct += 0.5;
  }
}

function useDifferences(plan: Plan, hasReference: bool): void {
  let noise = 0;
  for (let row = 0; row < rows; row++) {
    const occurrence = rowAt(row);
    if (hasReference && isNumber(occurrence)) {
      const unit = i64(plan.unit);
      const difference = unit > 1 && differenceAt(row) % unit === 0 ? differenceAt(row) / unit : differenceAt(row);
      setWord(symbols, row, u32(sizeOf(difference)) | (u32(occurrence.decimals) << 16));
      setFloat(shares, row, powerOfHalf(noiseBits(difference)));
      noise += noiseBits(difference);
    } else {
      setWord(symbols, row, wordAt(identities, row));
      setFloat(shares, row, 1);
    }
  }
  meanNoise = f32(noise) / f32(rows);
  countSymbols(1.0 / 64, false);
  for (let row = 0; row < rows; row++) {
    const isNewText = !(hasReference && isNumber(rowAt(row))) && i32(wordAt(repeats, row)) < 0;
    if (isNewText) setFloat(chances, row, max(powerOfHalf(4 + 4 * i32(rowAt(row).item.length)), LEAST_CHANCE));
  }
}

/** Sets up the rows for `scoreContext` as the plan would code them with no context. */
export function startBaseline(plan: Plan, hasReference: bool): void {
  useDifferences(plan, hasReference);
  if (plan.keepsNumbers) {
    for (let row = 0; row < rows; row++) {
      setWord(symbols, row, wordAt(identities, row));
      setFloat(shares, row, 1);
    }
    countSymbols(0, true);
  }
  readFeature(counts, 0, rows);
  scoreContext(counts, rows, true);
}

/** Adds the guess of the source's value to the rows' chances. */
export function addSource(plan: Plan): void {
  if (plan.source === 0 || plan.embeds) return;
  align(plan.source, rows);
  let share: f32 = 0.3;
  for (let row = 0; row < rows; row++) {
    const hit = alignedAt(row).hash === rowAt(row).hash ? share : 0;
    const chance = hit + (1 - share) * floatAt(chances, row);
    share += (min(hit / chance, 0.999) - share) / f32(min(row, 100) + 3);
    setFloat(chances, row, max(chance, LEAST_CHANCE));
  }
}
