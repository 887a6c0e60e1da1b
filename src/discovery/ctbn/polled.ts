// Learning from snapshots: the paths between them are sampled (Shpak 2022, ch. 6; Rao and Teh 2013).

import { range, sum } from '../../arrays.ts';
import { ROUGH } from '../../models/penalised/regression.ts';
import type { Random } from '../../stats/random.ts';
import type { Budget } from '../budget.ts';
import { type Jump, type Path, type Sojourn, Sojourns, stateKey } from './paths.ts';
import { fitRates, type Rate, type RateDesign, rateIn } from './rates.ts';

/** The rate of each jump out of a joint state, at `offsets[node] + level`, and last their sum. */
export type RateTable = (levels: readonly number[]) => Float64Array;

/** Lets the sampler try transitions that its path has not made yet, as a share of the fastest rate. */
const SLOWEST = 1e-6;
/** What an edge's coefficients are charged while paths are imputed, in jumps. Selection comes after. */
const IMPUTING_PENALTY = 1;
const PATHS_PER_ROUND = 2;

export function rateTable({ sizes, offsets }: Sojourns, rates: readonly Rate[], fastest: number): RateTable {
  const known = new Map<string, Float64Array>();
  return (levels) => {
    const key = stateKey(levels);
    let row = known.get(key);
    if (row) return row;
    row = new Float64Array(sum(sizes) + 1).fill(SLOWEST * fastest, 0, -1);
    for (const [node, level] of levels.entries()) row[offsets[node] + level] = 0;
    for (const rate of rates) {
      if (rate.from !== levels[rate.node]) continue;
      row[offsets[rate.node] + rate.to] = Math.min(Math.max(rateIn(rate, levels), SLOWEST * fastest), fastest);
    }
    row[row.length - 1] = sum(row);
    known.set(key, row);
    return row;
  };
}

/** A time at which the node may jump, with the chances of each next level and the belief just before. */
interface Chance {
  time: number;
  belief: Float64Array;
  transition: readonly Float64Array[];
}

/**
 * Redraws one node's path given the others' and the levels at which it was `seen`, by uniformisation. The work is
 * linear in the number of nodes, where redrawing all at once would be exponential.
 */
export function redrawNode(
  path: Path,
  node: number,
  seen: readonly Jump[],
  { sizes, offsets }: Sojourns,
  table: RateTable,
  random: Random,
): void {
  const size = sizes[node];
  const own = range(size);
  const levels = [...path.initial];
  const others = path.jumps.filter((jump) => jump.node !== node);
  const chances: Chance[] = [];
  let belief = new Float64Array(size);
  belief[levels[node]] = 1;

  // All of these hold while the other nodes stay put.
  let rows: Float64Array[] = [];
  let leaving: number[] = [];
  let bound = 0;
  let transition: Float64Array[] | undefined;
  const enter = (): void => {
    rows = own.map((level) => table(levels.with(node, level)));
    leaving = rows.map((row) => sum(row.subarray(offsets[node], offsets[node] + size)));
    bound = 2 * Math.max(...leaving);
    transition = undefined;
  };
  let now = path.start;
  const weigh = (likelihood: (level: number) => number): void => {
    for (const level of own) belief[level] *= likelihood(level);
    const total = sum(belief);
    for (const level of own) belief[level] /= total;
  };
  // The others did not jump meanwhile, which is likelier under the levels that slow them.
  const passTo = (time: number): void => {
    const hazards = rows.map((row, level) => (belief[level] > 0 ? row[row.length - 1] - leaving[level] : Infinity));
    const least = Math.min(...hazards);
    if (time > now) weigh((level) => Math.exp((least - hazards[level]) * (time - now)));
    now = time;
  };
  const offerJump = (): void => {
    transition ??= rows.map((row, from) =>
      Float64Array.from(own, (to) => (to === from ? 1 - leaving[from] / bound : row[offsets[node] + to] / bound)),
    );
    chances.push({ time: now, belief, transition });
    const next = new Float64Array(size);
    for (const from of own) for (const to of own) next[to] += belief[from] * transition[from][to];
    belief = next;
  };
  const runTo = (time: number): void => {
    for (;;) {
      const virtual = now - Math.log(random.uniform()) / (bound - leaving[levels[node]]);
      passTo(Math.min(virtual, time));
      if (virtual >= time) return;
      offerJump();
    }
  };

  enter();
  let looked = 0;
  const lookUntil = (time: number): void => {
    for (; looked < seen.length && seen[looked].time <= time; looked++) {
      runTo(seen[looked].time);
      weigh((level) => Number(level === seen[looked].level));
    }
    runTo(time);
  };
  for (const jump of path.jumps) {
    lookUntil(jump.time);
    levels[jump.node] = jump.level;
    if (jump.node === node) {
      offerJump();
    } else {
      weigh((level) => rows[level][offsets[jump.node] + jump.level]);
      enter();
    }
  }
  lookUntil(path.end);

  const drawn: Jump[] = [];
  let level = random.categorical(belief);
  for (const { time, belief, transition } of chances.reverse()) {
    const before = random.categorical(belief.map((share, from) => share * transition[from][level]));
    if (before !== level) drawn.push({ time, node, level });
    level = before;
  }
  path.jumps = [...others, ...drawn.reverse()].sort((a, b) => a.time - b.time);
}

/** Snapshots of one run: each node's level at the start, and what was seen of it later. */
export interface Polls extends Omit<Path, 'jumps'> {
  seen: readonly (readonly Jump[])[];
}

/** A path that agrees with the snapshots: one jump at a random time for each change that was seen. */
function firstPath({ start, end, initial, seen }: Polls, random: Random): Path {
  const jumps = seen.flatMap((looks, node) =>
    looks.flatMap(({ time, level }, index) => {
      const before = looks[index - 1] ?? { time: start, level: initial[node] };
      return level === before.level ? [] : { time: random.uniform(before.time, time), node, level };
    }),
  );
  return { start, end, initial, jumps: jumps.sort((a, b) => a.time - b.time) };
}

/**
 * The expected statistics given the snapshots, by stochastic EM. Each round samples paths under the present rates and
 * refits those. In the second half the statistics are averaged, which is a step size of 1/k. `fastest` caps the rates.
 */
export function expectedSojourns(
  runs: readonly Polls[],
  sizes: readonly number[],
  design: RateDesign,
  { rounds, fastest }: { rounds: number; fastest: number },
  random: Random,
  budget: Budget,
): Sojourns {
  const paths = runs.map((run) => firstPath(run, random));
  const fullBudget = budget.remaining;
  let expected = new Sojourns(sizes);
  for (const path of paths) expected.add(path);
  for (let round = 0, kept = 0; round < rounds && !budget.isSpent; round++) {
    const rates = fitRates(
      expected,
      design,
      (regression, time) => regression.solve(IMPUTING_PENALTY / time, ROUGH),
      budget,
    );
    const table = rateTable(expected, rates, fastest);
    const fresh = new Sojourns(sizes);
    for (const [index, path] of paths.entries()) {
      const { seen } = runs[index];
      for (let draw = 0; draw < PATHS_PER_ROUND; draw++) {
        for (const [node, size] of sizes.entries()) {
          const steps = size * (path.jumps.length * (6 + sizes.length / 2) + 2 * seen[node].length);
          if (size > 1 && budget.spend(steps)) redrawNode(path, node, seen[node], fresh, table, random);
        }
        fresh.add(path, 1 / PATHS_PER_ROUND);
      }
    }
    if (round >= rounds / 2 || budget.remaining < fullBudget / 2) kept++;
    expected = kept > 1 ? new Sojourns(sizes).merge(expected, 1 - 1 / kept).merge(fresh, 1 / kept) : fresh;
  }
  return expected;
}

/**
 * How many times more a node's sampled paths seem to say about its rates than the snapshots do. For a node that flips
 * j times between snapshots, the two Fisher informations stand as (eˣ − 1)/x, with x = 4j.
 */
export function overstatement({ states, offsets, sizes }: Sojourns, runs: readonly Polls[], node: number): number {
  const own = ({ jumps }: Sojourn): number => sum(jumps.subarray(offsets[node], offsets[node] + sizes[node]));
  const x = (4 * sum([...states.values()].map(own))) / sum(runs.map(({ seen }) => seen[node].length));
  return Math.expm1(x) / x || 1;
}
