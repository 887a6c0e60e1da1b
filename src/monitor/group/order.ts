import type { Block, Progress } from './blocks.ts';

/** Past this many waiting blocks, or this long, a partition that is behind holds up the others no more. */
const MAX_WAITING = 500;
const MAX_WAIT_MS = 120_000;

/** The offsets at which a partition begins and ends. */
export interface Extent {
  partition: number;
  low: number;
  high: number;
}

interface Lane {
  /** The offset up to which all blocks have come. */
  read: number;
  /** Where the last block ended. One that starts before it is a repeat. */
  next: number;
  waiting: { block: Block; arrival: number }[];
}

/**
 * Puts the blocks of all partitions in the order of their times, once each, so that windows do not depend on which
 * member was faster. A block waits for partitions that are behind, but not for those that are quiet: a partition that
 * has been read to where it ended after the block came cannot bring an earlier one.
 */
export class BlockOrder {
  readonly #lanes = new Map<number, Lane>();
  readonly #extents: () => Promise<Extent[]>;
  readonly #onNote?: (note: string) => void;
  #arrivals = 0;
  #released = 0;
  /** Where the partitions ended once so many blocks had come, and since when nothing has been released. */
  #horizon?: { extents: Extent[]; arrivals: number; since: number };

  constructor(extents: () => Promise<Extent[]>, onNote?: (note: string) => void) {
    this.#extents = extents;
    this.#onNote = onNote;
  }

  add({ partition, read, block }: Progress): void {
    const lane = this.#laneOf(partition);
    lane.read = Math.max(lane.read, read);
    if (!block || block.start < lane.next) return;
    lane.next = read;
    lane.waiting.push({ block, arrival: this.#arrivals++ });
  }

  /** The blocks whose turn has come. */
  async *release(): AsyncGenerator<Block> {
    for (let lane = this.#earliest(); lane; lane = this.#earliest()) {
      const [{ block, arrival }] = lane.waiting;
      if (!this.#horizon || arrival >= this.#horizon.arrivals) {
        this.#horizon = { arrivals: this.#arrivals, extents: await this.#extents(), since: Date.now() };
      }
      for (const { partition, low, high } of this.#horizon.extents) {
        const other = this.#laneOf(partition);
        if (other.waiting.length > 0 || Math.max(other.read, low) >= high) continue;
        if (this.#arrivals - this.#released <= MAX_WAITING && Date.now() - this.#horizon.since < MAX_WAIT_MS) return;
        this.#onNote?.(`Partition ${partition} is behind, so its records will count in later windows`);
        other.read = high;
      }
      lane.waiting.shift();
      this.#released++;
      yield block;
      this.#horizon.since = Date.now();
    }
  }

  #laneOf(partition: number): Lane {
    if (!this.#lanes.has(partition)) this.#lanes.set(partition, { read: 0, next: 0, waiting: [] });
    return this.#lanes.get(partition) as Lane;
  }

  #earliest(): Lane | undefined {
    const heads = [...this.#lanes].flatMap(([partition, lane]) =>
      lane.waiting.length > 0 ? { ...lane.waiting[0].block, partition, lane } : [],
    );
    return heads.sort((a, b) => a.time - b.time || a.start - b.start || a.partition - b.partition)[0]?.lane;
  }
}
