// When the encoder searches for a network, and how hard. All of it counts bytes and rows, never time.

interface Effort {
  /** The most values in a sample. */
  items: number;
  /** Rows that a search may visit for each byte that the stream has brought since the last, and in all. */
  workPerByte: number;
  mostWork: number;
  /** A search is due when the stream has grown this many times since the last. */
  growth: number;
}

const EFFORTS = {
  fast: { items: 60_000, workPerByte: 0.4, mostWork: 400_000, growth: 32 },
  default: { items: 70_000, workPerByte: 1.5, mostWork: 700_000, growth: 32 },
  max: { items: 500_000, workPerByte: 24, mostWork: 24_000_000, growth: 6 },
} satisfies Record<string, Effort>;

/** Fewer bytes than this hold too few records to learn from. */
const LEAST_SAMPLE_BYTES = 2048;
/** While the sample is smaller than a block, it is learned again each time it has grown this much. */
const EARLY_GROWTH = 3;
/** Of a stream that has not ended, this many samples' worth are taken to follow. */
const EXPECTED_GROWTH = 3;
/** The stream has drifted when its cost a byte moves by this factor. */
const DRIFT = 1.4;

/** Mixing one decision for each byte of input must save this share of the output. */
const MIXING_PRICE = 0.5;
/** Starting takes as long as coding this many bytes, so on a shorter stream a slower model is hardly felt. */
const START_UP_BYTES = 2e6;

export interface Search {
  items: number;
  work: number;
  /** How many bytes the network is expected to code. */
  horizon: number;
  /** The share of all bits that mixing one decision for each byte must save. */
  mixingPrice: number;
}

/** The searches of one segment. */
export class LearningSchedule {
  readonly #effort: Effort;
  readonly #blockBytes: number;
  #bytes = 0;
  #bytesAtSearch = 0;
  /** The coded size over the plain size, in the first stretch after the last search. */
  #usualRatio: number | undefined;
  #stretch = { bytes: 0, coded: 0 };
  #hasDrifted = false;
  #driftSearches = 0;

  /** A saved model counts as `learnedBytes` of the stream. */
  constructor(level: keyof typeof EFFORTS, blockBytes: number, learnedBytes = 0) {
    this.#effort = EFFORTS[level];
    this.#blockBytes = blockBytes;
    this.#bytesAtSearch = learnedBytes;
  }

  /** The search to run before a block of `length` bytes, if one is due. `sampleBytes` are at hand, with the block. */
  searchBefore(length: number, sampleBytes: number, isLast: boolean): Search | undefined {
    const { items, workPerByte, mostWork, growth } = this.#effort;
    const bytes = this.#bytes + length;
    const isEarly = this.#bytesAtSearch < this.#blockBytes / 4;
    const hasGrown = bytes >= this.#bytesAtSearch * (isEarly ? EARLY_GROWTH : growth);
    // Each search for drift waits longer, so a stream that never settles does not spend its time on them.
    const isDriftDue = this.#hasDrifted && bytes - this.#bytesAtSearch >= this.#driftSearches * this.#blockBytes;
    const hasSample = sampleBytes >= Math.max(LEAST_SAMPLE_BYTES, Math.min(bytes / 2, this.#blockBytes / 8));
    const isTail = isLast && length < this.#bytes / 4;
    if (!(hasGrown || isDriftDue) || !hasSample || isTail) return undefined;

    const work = Math.min(mostWork, workPerByte * Math.max(sampleBytes, bytes - this.#bytesAtSearch));
    if (!hasGrown) this.#driftSearches++;
    this.#bytesAtSearch = bytes;
    this.#usualRatio = undefined;
    this.#stretch = { bytes: 0, coded: 0 };
    this.#hasDrifted = false;
    const horizon = isLast ? length : EXPECTED_GROWTH * sampleBytes;
    const expectedBytes = this.#bytes + horizon;
    return { items, work, horizon, mixingPrice: (MIXING_PRICE * expectedBytes) / (expectedBytes + START_UP_BYTES) };
  }

  noteBlock(length: number, codedLength: number): void {
    this.#bytes += length;
    this.#stretch.bytes += length;
    this.#stretch.coded += codedLength;
    if (this.#stretch.bytes < this.#blockBytes / 4) return;
    const ratio = this.#stretch.coded / this.#stretch.bytes;
    this.#stretch = { bytes: 0, coded: 0 };
    this.#usualRatio = Math.min(ratio, this.#usualRatio ?? ratio);
    this.#hasDrifted = ratio > this.#usualRatio * DRIFT;
  }
}
