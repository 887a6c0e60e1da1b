// Keeps the latest values of a stream, and says when they are worth a new model.
import { Buffer } from 'node:buffer';
import { type LearnOptions, learnInSteps } from '../../src/codec/learn.ts';
import type { Model } from '../../src/codec/model.ts';
import { paced } from '../../src/streams/drive.ts';

const LEAST_SAMPLE_BYTES = 4 << 10;
const FULL_SAMPLE_BYTES = 1 << 20;
/** Until the sample is full, it is learned again each time it has grown this much. */
const GROWTH = 6;
/** Values may cost this many times what the sample did, byte for byte, before it counts as a loss. */
const TOLERANCE = 1.25;
/** What any message costs, however well it fits: its check, and the coder's last bytes. */
const MESSAGE_OVERHEAD = 6;
const MOST_PATIENCE = 64;

/** The values that were added together, copied, because their owner may use the buffers again. */
interface Stretch {
  values: Buffer[];
  bytes: number;
}

/**
 * A new model is due once the bytes lost to the old one would have paid for it `patience` times. That number
 * doubles each time, so a stream that never settles spends little on models.
 */
export class Learner {
  readonly #options: LearnOptions;
  readonly #stretches: Stretch[] = [];
  #sampleBytes = 0;
  #learned: { sampleBytes: number; modelBytes: number } | undefined;
  #loss = 0;
  /** The bytes that have come since the loss was last zero. They show what the stream has turned into. */
  #bytesSinceFit = 0;
  #patience = 1;

  constructor(options: LearnOptions) {
    this.#options = options;
  }

  add(values: readonly Buffer[]): void {
    const bytes = values.reduce((sum, value) => sum + value.length, 0);
    if (bytes === 0) return;
    this.#stretches.push({ values: values.map((value) => Buffer.from(value)), bytes });
    this.#sampleBytes += bytes;
    this.#bytesSinceFit = this.#loss > 0 ? this.#bytesSinceFit + bytes : bytes;
    this.#keepLatest(FULL_SAMPLE_BYTES);
  }

  /** Takes note of what a value cost under the latest model. */
  note(plainBytes: number, codedBytes: number): void {
    if (!this.#learned) return;
    const allowed = (TOLERANCE * plainBytes * this.#learned.modelBytes) / this.#learned.sampleBytes;
    this.#loss = Math.max(0, this.#loss + codedBytes - MESSAGE_OVERHEAD - allowed);
  }

  /** Learns a model if one is due. It counts as the latest only once `adopt` has resolved. */
  async learnIfDue(adopt: (model: Model) => Promise<void>): Promise<void> {
    const learned = this.#learned;
    const hasDecayed = learned !== undefined && this.#loss > this.#patience * learned.modelBytes;
    const enough = learned ? Math.min(GROWTH * learned.sampleBytes, FULL_SAMPLE_BYTES) : LEAST_SAMPLE_BYTES;
    const hasGrown = this.#sampleBytes >= Math.max(enough, 2 * (learned?.sampleBytes ?? 0));
    if (!hasDecayed && !hasGrown) return;
    if (hasDecayed) this.#keepLatest(Math.max(LEAST_SAMPLE_BYTES, this.#bytesSinceFit));
    const model = await this.#learn();
    await adopt(model);
    if (hasDecayed) this.#patience = Math.min(MOST_PATIENCE, 2 * this.#patience);
    this.#learned = { sampleBytes: this.#sampleBytes, modelBytes: model.bytes.length };
    this.#loss = 0;
  }

  #keepLatest(bytes: number): void {
    while (this.#sampleBytes - this.#stretches[0].bytes >= bytes) {
      this.#sampleBytes -= this.#stretches[0].bytes;
      this.#stretches.shift();
    }
  }

  async #learn(): Promise<Model> {
    const steps = learnInSteps(
      this.#stretches.flatMap(({ values }) => values),
      this.#options,
    );
    let model!: Model;
    function* keepResult(): Generator<Uint8Array> {
      model = yield* steps;
    }
    await paced(keepResult()).next();
    return model;
  }
}
