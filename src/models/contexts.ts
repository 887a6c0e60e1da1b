import { addInto, range } from '../arrays.ts';

/** A discrete variable over some records: one level index a record. */
export interface Coded {
  readonly values: ArrayLike<number>;
  readonly levels: number;
}

/** What is known of a child in each combination of its parents' levels that occurs, the first parent most significant. */
export interface Contexts {
  /** For each parent, its number of levels and its level in each context. */
  readonly parents: readonly Coded[];
  /** For each context, the count of each of the child's levels, or any other statistics that add up. */
  readonly counts: readonly Float64Array[];
  /** The length of each entry of `counts`. */
  readonly width: number;
}

/** Numbers the combinations of levels that occur, in lexical order, and gives each row the number of its own. */
export function combine(variables: readonly Coded[], rows: number): Coded {
  const ids = new Int32Array(rows);
  let size = 1;
  // Past this, combinations are sorted and not looked up, which takes twenty times as long.
  const denseLimit = 16 * rows + 1024;
  for (const { values, levels } of variables) {
    if (size * levels > denseLimit) size = renumber(ids, size);
    if (size * levels <= denseLimit) {
      for (let row = 0; row < rows; row++) ids[row] = ids[row] * levels + values[row];
      size *= levels;
      continue;
    }
    const keys = Float64Array.from(ids, (id, row) => id * levels + values[row]);
    const ranks = new Map(Array.from(Float64Array.from(new Set(keys)).sort(), (key, rank) => [key, rank]));
    for (let row = 0; row < rows; row++) ids[row] = ranks.get(keys[row]) as number;
    size = ranks.size;
  }
  return { values: ids, levels: renumber(ids, size) };
}

/** Closes the gaps between the ids in use, and returns their number. */
function renumber(ids: Int32Array, size: number): number {
  const ranks = new Int32Array(size);
  for (let row = 0; row < ids.length; row++) ranks[ids[row]] = 1;
  let used = 0;
  for (let id = 0; id < size; id++) if (ranks[id] === 1) ranks[id] = used++;
  for (let row = 0; row < ids.length; row++) ids[row] = ranks[ids[row]];
  return used;
}

export function atRows({ values, levels }: Coded, rows: ArrayLike<number>): Coded & { readonly values: Int32Array } {
  const taken = new Int32Array(rows.length);
  for (let index = 0; index < taken.length; index++) taken[index] = values[rows[index]];
  return { values: taken, levels };
}

/** Groups rows by their parents' levels. `fill` adds each row to the statistics of its context, in one flat array. */
export function tabulate(
  parents: readonly Coded[],
  rows: number,
  width: number,
  fill: (statistics: Float64Array, contextOf: ArrayLike<number>) => void,
): Contexts {
  const { values: contextOf, levels: size } = combine(parents, rows);
  const statistics = new Float64Array(size * width);
  fill(statistics, contextOf);
  const example = new Int32Array(size);
  for (let row = 0; row < rows; row++) example[contextOf[row]] = row;
  return {
    parents: parents.map((parent) => atRows(parent, example)),
    counts: range(size).map((context) => statistics.subarray(context * width, (context + 1) * width)),
    width,
  };
}

function addCounts(
  counts: Float64Array,
  contextOf: ArrayLike<number>,
  child: Coded,
  weights?: ArrayLike<number>,
): void {
  const { values, levels } = child;
  for (let row = 0; row < values.length; row++) {
    counts[contextOf[row] * levels + values[row]] += weights === undefined ? 1 : weights[row];
  }
}

/** Counts a child's levels in each context. */
export function countContexts(child: Coded, parents: readonly Coded[], weights?: ArrayLike<number>): Contexts {
  return tabulate(parents, child.values.length, child.levels, (counts, contextOf) =>
    addCounts(counts, contextOf, child, weights),
  );
}

/** The same counts under other parents, which give a level for each present context. */
export function regroup({ counts, width }: Contexts, parents: readonly Coded[]): Contexts {
  return tabulate(parents, counts.length, width, (statistics, contextOf) => {
    for (let context = 0; context < counts.length; context++) {
      const start = contextOf[context] * width;
      for (let level = 0; level < width; level++) statistics[start + level] += counts[context][level];
    }
  });
}

/** The counts of the given contexts together, or of all. */
export function pool({ counts, width }: Contexts, members: Iterable<number> = counts.keys()): Float64Array {
  const pooled = new Float64Array(width);
  for (const context of members) addInto(pooled, counts[context]);
  return pooled;
}

/** The number of combinations of levels, seen or not. */
export function combinations(variables: readonly Pick<Coded, 'levels'>[]): number {
  return variables.reduce((product, { levels }) => product * levels, 1);
}

/** The levels of the combination with the given number, the first variable most significant. */
export function levelsAt(index: number, sizes: readonly number[]): number[] {
  const levels = sizes.map(() => 0);
  for (let position = sizes.length - 1, rest = index; position >= 0; position--) {
    levels[position] = rest % sizes[position];
    rest = Math.floor(rest / sizes[position]);
  }
  return levels;
}

/** Sorts items into lists by a small whole number. */
export function groupBy(items: Iterable<number>, keyOf: ArrayLike<number>, keys: number): number[][] {
  const groups = Array.from({ length: keys }, (): number[] => []);
  for (const item of items) groups[keyOf[item]].push(item);
  return groups;
}

/** How many of the ascending `cuts` lie at or below `value`. */
export function binOf(cuts: ArrayLike<number>, value: number): number {
  let low = 0;
  for (let high = cuts.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (cuts[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}
