// What a field's new values look like: copies of another field, text around another field, or random ids.
import { byteAt, isDigit, isLetter, mix } from '../bytes';
import { Item, SHAPE } from '../item';
import { wordAt } from '../memory';
import { cutOut } from '../model/embedding';
import { Plan } from '../plan';
import { chances, floatAt, log2 } from './score';
import { align, alignedAt, candidateCount, candidates, isNumber, rowAt, rows, spend, target } from './target';

const EMBEDDING_ROWS: i32 = 48;
const GRAM_BITS: u32 = 12;
const grams = memory.data(2 << GRAM_BITS);

/** The row's item with the lined-up field's value cut out of it, if it is there. */
export function restOf(row: i32): Item {
  const part = alignedAt(row).item;
  return cutOut(rowAt(row).item, part.bytes, part.form === SHAPE ? 0 : part.length);
}

function bitsOfFlag(hits: i32, count: i32): f32 {
  const misses = count - hits;
  return f32(hits) * log2(f32(count) / f32(max(hits, 1))) + f32(misses) * log2(f32(count) / f32(max(misses, 1)));
}

/** What guessing the lined-up field's value saves on rows whose present chances are known. */
function scoreCopy(count: i32): f32 {
  let hits = 0;
  for (let row = 0; row < count; row++) hits += i32(alignedAt(row).hash === rowAt(row).hash);
  if (hits * 50 < count) return 0;
  const share = f32(hits) / f32(count + 1);
  let saved: f32 = 0;
  for (let row = 0; row < count; row++) {
    const isHit = alignedAt(row).hash === rowAt(row).hash;
    saved += log2(1 - share * 0.9 + (isHit ? (share * 0.9) / floatAt(chances, row) : 0));
  }
  spend(count);
  return saved;
}

/** Cutting a value out of one that is new saves about three bits a byte, and the rest may then repeat. */
function scoreEmbedding(count: i32): f32 {
  let saved: f32 = 0;
  let hits = 0;
  for (let row = 0; row < count; row++) {
    const item = rowAt(row).item;
    if (isNumber(rowAt(row)) || restOf(row) === item) continue;
    hits++;
    const partLength = f32(alignedAt(row).item.length);
    saved += (min(-log2(floatAt(chances, row)), 40) * (partLength - 2)) / (partLength + 6);
  }
  spend(4 * count);
  return saved - bitsOfFlag(hits, count);
}

/** Chooses the plan's source on the first `count` rows. */
export function chooseSource(plan: Plan, count: i32, mayEmbed: bool): void {
  const embeddingRows = min(count, EMBEDDING_ROWS);
  let mostSaved: f32 = 16 + f32(count) * 0.05;
  plan.source = 0;
  plan.embeds = false;
  for (let index = 0; index < candidateCount; index++) {
    const field = i32(wordAt(candidates, index));
    if (field === target) continue;
    align(field, count);
    const copySaves = scoreCopy(count);
    const embeddingSaves = mayEmbed ? (scoreEmbedding(embeddingRows) * f32(count)) / f32(embeddingRows) : 0;
    const embeds = embeddingSaves > max(copySaves * 1.2, f32(count) * 2);
    if ((embeds ? embeddingSaves : copySaves) <= mostSaved) continue;
    mostSaved = embeds ? embeddingSaves : copySaves;
    plan.source = u16(field);
    plan.embeds = embeds;
  }
}

/** Whether the rows that `earlier` marks as new are strings of letters and digits with no runs of five in common. */
export function looksRandom(earlier: usize): bool {
  memory.fill(grams, 0, 2 << GRAM_BITS);
  let bytes = 0;
  let digits = 0;
  let letters = 0;
  let repeats = 0;
  for (let row = 0; row < rows && bytes < 2048; row++) {
    const item = rowAt(row).item;
    if (i32(wordAt(earlier, row)) >= 0) continue;
    if (item.form === SHAPE) return false;
    for (let index = 0; index + 4 < min(i32(item.length), 128); index++) {
      const byte = byteAt(item.bytes + index);
      if (byte === 0x20) return false;
      const gram = mix(mix(0, load<u32>(item.bytes + index + 1)), byte);
      const entry = grams + (usize(gram >> (32 - GRAM_BITS)) << 1);
      repeats += i32(load<u16>(entry) === u16(gram));
      store<u16>(entry, gram);
      bytes++;
      digits += i32(isDigit(byte));
      letters += i32(isLetter(byte));
    }
  }
  return bytes > 100 && repeats * 20 < bytes && digits * 10 > bytes && letters * 5 > bytes;
}
