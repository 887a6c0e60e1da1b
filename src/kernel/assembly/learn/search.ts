// The search for a network: the order of the fields, then one plan for each, within a budget of work.

import { setWord } from '../memory';
import { nameCount } from '../parse/names';
import { KEYED_BASE, PLAN_BYTES, Plan } from '../plan';
import { byLevel, DEFAULT, FAST, level, MAX } from '../settings';
import { coarseView } from '../spelling';
import { addSource, distinctValues, meanNoise, prepareBaseline, readValues, repeats, startBaseline } from './baseline';
import { applyContext, chooseContexts, narrowCandidates, prepareContextSearch } from './contexts';
import { chooseOrder, prepareOrder } from './order';
import { applyReference, baseKey, chooseReference, prepareReferences } from './reference';
import { columnOf, prepareSample, proposalOf, sampleBytes, takeSample } from './sample';
import { bitsOfRows, linkRows, prepareScores, setHorizon, symbols } from './score';
import { chooseSource, looksRandom } from './source';
import {
  gatherCandidates,
  isNumber,
  isNumeric,
  MAX_CANDIDATES,
  prepareTarget,
  rowAt,
  rows,
  setTarget,
  targetColumn,
  work,
} from './target';

/** What a plan costs to describe before its contexts, in bits. */
const PLAN_BITS: f32 = 24;
const COARSE_BUCKETS: i32 = 12;
const FEW_VALUES: i32 = 8;
/** Up to so many values, naming one under the contexts beats guessing. */
const MOST_UNGUESSED: i32 = 40;
const CATEGORY_ROWS: i32 = 1500;
const ORDERING_ROWS: i32 = 2000;
/** From so many values to come, a plan is worth describing for the time that it saves alone. */
const SETTLED_VALUES: f32 = 500;
const COMMON_VALUES: f32 = 2000;
/** Beyond what later contexts save, mixing adapts better than flags do, by about this share. */
const MIXING_GAIN: f32 = 0.08;
const GLANCE_ROWS: i32 = 160;

const trial = changetype<Plan>(memory.data(PLAN_BYTES, 4));
const rival = changetype<Plan>(memory.data(PLAN_BYTES, 4));

let nextField: i32 = 0;
let isOrdering = false;
let isReordered = false;
let itemLimit: i32 = 0;
let horizon: f32 = 1;
let budget: f32 = 0;
/** The sum of the square roots of the fields' costs, by which the budget is shared out. */
let totalWeight: f32 = 0;
let totalBits: f32 = 0;
/** The share of all bits that mixing must save for each decision that it takes. */
let mixingPrice: f32 = 0;

export function prepareSearch(): void {
  prepareSample();
  prepareTarget();
  prepareScores();
  prepareReferences();
  prepareBaseline();
  prepareContextSearch();
  prepareOrder();
}

/** The rows' cost under a plan, whose values and reference are applied here. */
export function bitsUnder(plan: Plan): f32 {
  const hasReference = targetColumn.numbers > 0;
  readValues(plan);
  if (hasReference) applyReference(plan, plan.parent(0, 0), rows);
  startBaseline(plan, hasReference);
  addSource(plan);
  for (let context = 0; context < i32(plan.contextCount); context++) applyContext(plan, context);
  return bitsOfRows(rows);
}

/** The coarsest view of the field's numbers that still tells a dozen of them apart. */
function chooseCoarseShift(): i32 {
  let shift = 24;
  for (; shift > 4; shift -= 2) {
    for (let row = 0; row < rows; row++) {
      const occurrence = rowAt(row);
      setWord(symbols, row, isNumber(occurrence) ? coarseView(occurrence.number, occurrence.decimals, shift) : 0);
    }
    if (linkRows(symbols, symbols, rows) >= min(COARSE_BUCKETS, distinctValues)) break;
  }
  return shift;
}

function survey(field: i32): void {
  const column = columnOf(field);
  column.bits = 0;
  if (column.changes < 2 || column.count < 4) return;
  setTarget(field, 256);
  trial.reset(field);
  trial.clearContexts();
  column.bits = (bitsUnder(trial) * f32(column.count)) / f32(rows);
  column.isCategory = distinctValues <= FEW_VALUES;
  totalWeight += sqrt(column.bits);
  totalBits += column.bits;
  if (column.learnedFrom === 0 && isNumeric(column) && distinctValues > COARSE_BUCKETS && column.count >= 128) {
    proposalOf(field).coarseShift = u8(chooseCoarseShift());
  }
}

/** Completes a plan whose reference and source are chosen, and returns the rows' cost under it. */
function completePlan(plan: Plan, key: i32, screeningRows: i32, fieldHorizon: f32): f32 {
  plan.clearContexts();
  if (plan.base === KEYED_BASE) plan.addContext(key);
  bitsUnder(plan);
  chooseContexts(plan, byLevel(1, 3, 7), screeningRows, fieldHorizon);
  return bitsOfRows(rows);
}

function chooseGuesses(plan: Plan): i32 {
  if (plan.keepsNumbers) return distinctValues <= MOST_UNGUESSED ? 0 : byLevel(2, 3, 6);
  const mayRepeat = distinctValues * 20 < rows * 19 && (meanNoise > 2 || plan.base !== KEYED_BASE);
  // The score credits each context with its last value, and with no dictionary only a guess can name that.
  return mayRepeat ? max(1, plan.isMixed ? min(i32(plan.contextCount), 3) : 1) : 0;
}

/** Keeps a plan's later contexts only if they save enough for the time that mixing takes. Returns the rows' cost. */
function chooseMixing(plan: Plan, mixedBits: f32): f32 {
  rival.copyFrom(plan);
  rival.keepFirstContext();
  const plainBits = plan.contextCount > 1 ? bitsUnder(rival) : mixedBits;
  const saved = plainBits - mixedBits + min(plainBits, f32(rows) * 4) * MIXING_GAIN;
  const decisions = min(f32(rows) * 14, f32(rows) * 0.3 + 2 * mixedBits);
  if (saved >= mixingPrice * totalBits * decisions) return mixedBits;
  plan.copyFrom(rival);
  plan.isMixed = false;
  return plainBits;
}

/** A field that hardly changes needs no context, and so no look-up. */
function settle(plan: Plan): void {
  plan.clearContexts();
  plan.guesses = 2;
  plan.isMixed = level === MAX;
}

function learnField(field: i32): void {
  const column = columnOf(field);
  const proposal = proposalOf(field);
  if (column.bits * horizon < 4 * PLAN_BITS) {
    if (f32(column.count) * horizon > SETTLED_VALUES) settle(proposal);
    return;
  }
  // A third of the work screens candidates on few rows; the rest tries the finalists on many.
  const allowance = i32((budget * sqrt(column.bits)) / totalWeight);
  const candidateLimit = max(6, min(allowance / 2000, byLevel(48, 64, 96)));
  const screeningRows = min(column.count, max(64, allowance / (candidateLimit * 16)));
  const isRichCategory = column.isCategory && column.bits > f32(column.count);
  const leastRows = isRichCategory ? CATEGORY_ROWS : screeningRows;
  setTarget(field, max(leastRows, allowance / byLevel(40, 100, 400)));
  const fewRows = min(rows, screeningRows);
  const fieldHorizon = (horizon * f32(column.count)) / f32(rows);
  setHorizon(fieldHorizon);
  gatherCandidates(candidateLimit);
  column.learnedFrom = column.count;

  const plan = trial;
  plan.reset(field);
  plan.clearContexts();
  plan.rank = proposal.rank;
  plan.coarseShift = proposal.coarseShift;
  const isMeasure = column.numbers * 5 > column.count;
  if (isMeasure) chooseReference(plan, min(fewRows, 256));
  const key = baseKey;
  if (plan.base === KEYED_BASE) plan.addContext(key);
  let dictionaryBits = bitsUnder(plan);
  gatherCandidates(isRichCategory ? MAX_CANDIDATES : min(MAX_CANDIDATES, max(candidateLimit, allowance / 200)));
  narrowCandidates(candidateLimit, min(rows, GLANCE_ROWS));
  plan.isRandom = !isMeasure && looksRandom(repeats);
  // Among a few values a context learns to copy at once, and also learns what to expect when it is no copy.
  if (distinctValues > FEW_VALUES)
    chooseSource(plan, fewRows, level !== FAST && !isMeasure && distinctValues * 20 > rows);
  if (isMeasure && plan.source !== 0) dictionaryBits = bitsUnder(plan);

  let bits = f32.MAX_VALUE;
  let numberBits = f32.MAX_VALUE;
  if (isMeasure && distinctValues > FEW_VALUES) {
    rival.copyFrom(plan);
    rival.keepsNumbers = false;
    numberBits = bitsUnder(rival);
    // A long id is worth keeping even if it never repeats, since another field may borrow it.
    if (meanNoise > 24) numberBits = f32.MAX_VALUE;
  }
  if (
    dictionaryBits < numberBits * byLevel<f32>(1, 1.1, 1.5) &&
    (numberBits === f32.MAX_VALUE || distinctValues * 10 < rows * 9)
  ) {
    bits = completePlan(plan, key, fewRows, fieldHorizon);
  }
  if (numberBits < f32.MAX_VALUE && (bits === f32.MAX_VALUE || numberBits < dictionaryBits * byLevel<f32>(1, 1.2, 2))) {
    numberBits = completePlan(rival, key, fewRows, fieldHorizon);
    if (numberBits < bits) {
      bits = numberBits;
      plan.copyFrom(rival);
    }
  }
  if (level === DEFAULT) bits = chooseMixing(plan, bits);
  plan.guesses = u8(chooseGuesses(plan));

  // A plan in force has trained its mixers, so it gives way only to a clearly better one.
  rival.reset(field);
  rival.rank = proposal.rank;
  rival.coarseShift = proposal.coarseShift;
  const isDefault = rival.equals(proposal);
  const description = (PLAN_BITS + 16 * f32(plan.contextCount)) / fieldHorizon;
  const isCommon = f32(rows) * fieldHorizon > COMMON_VALUES;
  if (!(isDefault && (isCommon || plan.isRandom)) && bits + description >= bitsUnder(proposal) * (isDefault ? 1 : 0.97))
    return;
  proposal.copyFrom(plan);
}

/** Starts a search on the latest records. The network is expected to code `expectedBytes`. */
export function startSearch(mostItems: i32, workBudget: f32, expectedBytes: f32, price: f32): void {
  itemLimit = mostItems;
  budget = workBudget;
  takeSample(itemLimit);
  horizon = expectedBytes / f32(sampleBytes);
  setHorizon(1);
  totalWeight = 0;
  totalBits = 0;
  mixingPrice = price / f32(sampleBytes);
  for (let field = 1; field < nameCount; field++) survey(field);
  nextField = 1;
  isOrdering = level === MAX;
  isReordered = false;
}

/** Works on the search for a short while. Returns whether it is finished. */
export function continueSearch(): bool {
  const pauseAt = work + 400_000;
  for (; nextField < nameCount && work < pauseAt; nextField++) {
    const column = columnOf(nextField);
    if (!isOrdering) learnField(nextField);
    else if (column.count >= 256 && column.learnedFrom < 256 && chooseOrder(nextField, ORDERING_ROWS))
      isReordered = true;
    if (isOrdering) column.learnedFrom = max(column.learnedFrom, column.count);
  }
  if (nextField < nameCount) return false;
  if (!isOrdering) return true;
  if (isReordered) takeSample(itemLimit);
  isOrdering = false;
  nextField = 1;
  return false;
}
