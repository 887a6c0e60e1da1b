// The paths of a continuous-time network, and all that its likelihood needs of them (Shpak 2022, §5.1).
import { addInto, sum } from '../../arrays.ts';

export interface Jump {
  readonly time: number;
  readonly node: number;
  readonly level: number;
}

/** A run of time: the nodes' levels at its start, and their changes in order. */
export interface Path {
  readonly start: number;
  readonly end: number;
  initial: readonly number[];
  jumps: readonly Jump[];
}

/** What happened in one joint state. */
export interface Sojourn {
  readonly levels: readonly number[];
  time: number;
  /** How often each node jumped to each level, at `offsets[node] + level`. */
  readonly jumps: Float64Array;
}

/** A key for a joint state. */
export const stateKey = (levels: readonly number[]): string => String.fromCharCode(...levels);

/** The time spent in each joint state that occurred, and the jumps out of it. */
export class Sojourns {
  /** Each node's number of levels. */
  readonly sizes: readonly number[];
  readonly offsets: readonly number[];
  readonly states = new Map<string, Sojourn>();

  constructor(sizes: readonly number[]) {
    this.sizes = sizes;
    this.offsets = sizes.map((_, node) => sum(sizes.slice(0, node)));
  }

  get jumpCount(): number {
    return sum([...this.states.values()].map(({ jumps }) => sum(jumps)));
  }

  /** The model has no simultaneous jumps, so those with one time are all credited to the state before them. */
  add({ start, end, initial, jumps }: Path, weight = 1): this {
    const levels = [...initial];
    let since = start;
    let sojourn: Sojourn | undefined;
    for (const { time, node, level } of jumps) {
      if (time > since) {
        sojourn = this.#at(levels);
        sojourn.time += weight * (time - since);
        since = time;
      }
      // A node that jumps twice in an instant has spent no time at the level between, and so has no rate there.
      if (sojourn?.levels[node] === levels[node]) sojourn.jumps[this.offsets[node] + level] += weight;
      levels[node] = level;
    }
    if (end > since) this.#at(levels).time += weight * (end - since);
    return this;
  }

  /** Takes in other statistics, times a weight. */
  merge(other: Sojourns, weight = 1): this {
    for (const { levels, time, jumps } of other.states.values()) {
      const own = this.#at(levels);
      own.time += weight * time;
      addInto(own.jumps, jumps, weight);
    }
    return this;
  }

  #at(levels: readonly number[]): Sojourn {
    const key = stateKey(levels);
    const sojourn = this.states.get(key) ?? { levels: [...levels], time: 0, jumps: new Float64Array(sum(this.sizes)) };
    this.states.set(key, sojourn);
    return sojourn;
  }
}
