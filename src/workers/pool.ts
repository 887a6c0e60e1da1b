import type { Coder, Processor, Splitter } from '../codec/coder.ts';
import { Crew } from './crew.ts';
import type { Piece, Task } from './jobs.ts';
import { Lane } from './lane.ts';

type Chunks = AsyncGenerator<Uint8Array>;

/** A source that keeps a run waiting for this many milliseconds in all is live, and one thread keeps up with it. */
const LONGEST_WAIT = 150;

/**
 * Codes each run of pieces on a worker, and gives out the results in order. A run that is flushed, or is the only
 * one, is coded on this thread. Time decides where a run is coded, and never what comes out.
 * A chunk of output lasts only until the next is asked for.
 */
export class Pool<Part extends Piece> implements Coder<Chunks> {
  readonly #splitter: Splitter<Part>;
  readonly #local: Processor<Part>;
  readonly #crew: Crew;
  /** One more than the threads, so that a worker finds its next run gathered. */
  readonly #mostLanes: number;
  readonly #lanes: Lane[] = [];
  /** Oldest first. */
  readonly #busy: Lane[] = [];
  #gathering: Lane | undefined;
  #isComplete = false;
  #isLocal = false;
  #waited = 0;
  #waitingSince: number | undefined;

  constructor(splitter: Splitter<Part>, local: Processor<Part>, task: Task, threads: number) {
    this.#splitter = splitter;
    this.#local = local;
    this.#crew = new Crew(task, threads);
    this.#mostLanes = threads + 1;
  }

  async *write(chunk: Uint8Array): Chunks {
    this.#waited += performance.now() - (this.#waitingSince ?? performance.now());
    if (this.#waited > LONGEST_WAIT) yield* this.#goLocal();
    yield* this.#takeAll(() => this.#splitter.split(chunk));
    this.#waitingSince = performance.now();
  }

  async *flush(): Chunks {
    yield* this.#goLocal();
    yield* this.#local.flush();
  }

  async *end(): Chunks {
    yield* this.#takeAll(() => this.#splitter.end());
    if (this.#isComplete && this.#busy.length > 0) await this.#dispatch();
    yield* this.#goLocal();
  }

  close(): Promise<void> {
    return this.#crew.close();
  }

  async *#takeAll(split: () => Iterable<Part>): Chunks {
    const pieces: Part[] = [];
    try {
      for (const piece of split()) pieces.push(piece);
    } catch (error) {
      // All that lies before the fault still comes out.
      yield* this.#takeAll(() => pieces);
      yield* this.#goLocal();
      throw error;
    }
    for (const piece of pieces) yield* this.#take(piece);
  }

  async *#take(piece: Part): Chunks {
    if (this.#isComplete) await this.#dispatch();
    if (!this.#isLocal) {
      if (!this.#gathering && this.#busy.length === this.#mostLanes) yield* this.#finishOldest();
      this.#gathering ??= this.#freeLane();
      if (!this.#gathering.add(piece)) yield* this.#goLocal();
    }
    if (this.#isLocal) yield* this.#local.process(piece);
    if (!this.#splitter.endsRun(piece)) return;
    this.#isComplete = !this.#isLocal;
    this.#isLocal = false;
    this.#waited = 0;
  }

  #freeLane(): Lane {
    if (this.#lanes.length === this.#busy.length) this.#lanes.push(new Lane());
    return this.#lanes.find((lane) => !this.#busy.includes(lane)) as Lane;
  }

  async #dispatch(): Promise<void> {
    const lane = this.#gathering as Lane;
    this.#gathering = undefined;
    this.#isComplete = false;
    this.#busy.push(lane);
    await this.#crew.hire();
    lane.start(this.#crew);
  }

  #finishOldest(): Chunks {
    return (this.#busy.shift() as Lane).finish();
  }

  /** Waits for every worker, then codes what was gathered here. The rest of its run must follow here too. */
  async *#goLocal(): Chunks {
    while (this.#busy.length > 0) yield* this.#finishOldest();
    const pieces = (this.#gathering?.take() ?? []) as Part[];
    this.#isLocal ||= this.#gathering !== undefined && !this.#isComplete;
    this.#gathering = undefined;
    this.#isComplete = false;
    for (const piece of pieces) yield* this.#local.process(piece);
  }
}
