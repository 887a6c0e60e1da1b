// Chooses what to predict each field from, by the bits that it saves on records that were not counted.
import { Ids } from './ids.ts';
import { SYMBOLS } from './symbols.ts';

/** Up to two parents of a field, by their places among the candidates. */
export interface Choice {
  parents: number[];
  alpha: number;
  /** The leave-one-out code length of the sample. */
  bits: number;
  /** The bits by which a value taken from another record would be found out, on average. */
  power: number;
}

const ALPHAS = [0.01, 0.06, 0.4, 2.5, 16, 100];
/** Parents are kept when they save this share of what the field costs without them. */
const MIN_SAVING = 0.15;
/** How many of the best single parents are tried as a second one. */
const SHORTLIST = 5;
/** How many parents are kept for their power. The best predictor alone misses what it happens to explain. */
const WITNESSES = 4;

/** One key for each row's combination of at most two parents' symbols. */
export function contextsOf(parents: readonly Int32Array[], rows: number): Int32Array {
  if (parents.length === 0) return new Int32Array(rows);
  const [first, second] = parents;
  return second ? first.map((symbol, row) => symbol * SYMBOLS + second[row]) : first;
}

/** Some rows in groups: each row's group, and each group's size. */
interface Grouping {
  groups: Int32Array;
  sizes: Int32Array;
}

function groupingOf(keys: Int32Array): Grouping {
  const ids = new Ids(keys.length);
  const groups = keys.map((key) => ids.of(key));
  const sizes = new Int32Array(ids.size);
  for (const group of groups) sizes[group]++;
  return { groups, sizes };
}

/** Searches among candidates: the symbols of the same sampled rows, first the fields and then any others. */
export class ParentSearch {
  readonly #candidates: readonly Grouping[];
  readonly #fields: number;

  constructor(candidates: readonly Int32Array[], fields: number) {
    this.#candidates = candidates.map(groupingOf);
    this.#fields = fields;
  }

  /** A field's best parent, its best pair and its most telling parents, as far as any of them saves bits. */
  choose(field: number, past?: number): Choice[] {
    if (this.#candidates[field].sizes.length === 1) return [];
    const alone = this.#assess(field, []);
    const singles = [...this.#candidates.keys()]
      .filter((other) => (other < this.#fields && other !== field) || other === past)
      .map((parent) => this.#assess(field, [parent]))
      .sort((a, b) => a.bits - b.bits)
      .filter(({ bits }) => bits < (1 - MIN_SAVING) * alone.bits);
    const [best] = singles;
    const [pair] = singles
      .slice(1, SHORTLIST)
      .map(({ parents }) => this.#assess(field, [...best.parents, ...parents]))
      .sort((a, b) => a.bits - b.bits);
    // The past alone would flag the end of every long run, so it stands only where nothing else does.
    const present = singles.filter(({ parents }) => parents[0] !== past);
    if (present.length === 0) return singles;
    const witnesses = present.toSorted((a, b) => b.power - a.power).slice(0, WITNESSES);
    return [...new Set([...(pair?.bits < (1 - MIN_SAVING) * best.bits ? [pair] : []), present[0], ...witnesses])];
  }

  #assess(field: number, parents: number[]): Choice {
    const child = this.#candidates[field];
    const rows = child.groups.length;
    const given = parents.map((parent) => this.#candidates[parent]);
    const contexts =
      given.length === 1
        ? given[0]
        : groupingOf(
            contextsOf(
              given.map(({ groups }) => groups),
              rows,
            ),
          );
    const cells = new Ids(rows);
    const counts = new Int32Array(rows);
    const examples = new Int32Array(rows);
    for (let row = 0; row < rows; row++) {
      const cell = cells.of(contexts.groups[row] * SYMBOLS + child.groups[row]);
      counts[cell]++;
      examples[cell] = row;
    }
    let best = { parents, alpha: 1, bits: Infinity, power: 0 };
    for (const alpha of ALPHAS) {
      let bits = 0;
      for (const size of contexts.sizes) bits += size * Math.log2(size - 1 + alpha);
      for (let cell = 0; cell < cells.size; cell++) {
        const share = (child.sizes[child.groups[examples[cell]]] - 0.5) / rows;
        bits -= counts[cell] * Math.log2(counts[cell] - 1 + alpha * share);
      }
      if (bits > best.bits) break;
      best = { parents, alpha, bits, power: 0 };
    }
    const { alpha } = best;
    for (const size of contexts.sizes) best.power += (size / rows) * Math.log2(1 + size / alpha);
    for (let cell = 0; cell < cells.size; cell++) {
      const share = child.sizes[child.groups[examples[cell]]] / rows;
      best.power -=
        (contexts.sizes[contexts.groups[examples[cell]]] / rows) *
        share *
        Math.log2(1 + counts[cell] / (alpha * share));
    }
    return best;
  }
}
