import { Buffer } from 'node:buffer';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { MessageCodec } from '../../src/codec/message-codec.ts';
import type { Model } from '../../src/codec/model.ts';
import { blockBytesOf } from '../../src/codec/options.ts';
import { type CodingOptions, encodeArchive } from './archives.ts';
import { Learner } from './learner.ts';
import { isMarked, MOST_VALUE_BYTES, mark, nameOf, runsOf } from './wire.ts';

/** Models take 16 MiB at most, since a consumer holds one for each producer. */
const MODEL_MEMORY_LOG = 24;
const LONGEST_MESSAGE = blockBytesOf(MODEL_MEMORY_LOG) / 2;
/** A shorter value holds too little to learn from on its own. */
const SHORTEST_ARCHIVE = 4 << 10;
/** The learner and the event loop get a turn after this many bytes. */
const STRETCH_BYTES = 64 << 10;
/** One value in this many is coded both ways, to see which way suits values of its size. */
const TRIAL_PERIOD = 16;
/** An archive learns its own network, which is slow, so it must be this much smaller to win. */
const ARCHIVE_MARGIN = 0.9;

/**
 * Compresses one stream of values so that each decodes alone: as a message under a shared model, or as an archive
 * where it is long enough to do better by itself. Calls must not overlap.
 */
export class ValueEncoder {
  readonly #publish: (model: Model) => Promise<void>;
  readonly #options: CodingOptions;
  readonly #learner: Learner;
  #current: { codec: MessageCodec; name: Buffer } | undefined;
  /** By the bit length of the values' sizes. */
  readonly #trials: { values: number; doesArchiveWin: boolean }[] = [];

  /** No value is coded under a model until `publish` has resolved for it. */
  constructor(publish: (model: Model) => Promise<void>, options: CodingOptions) {
    this.#publish = publish;
    this.#options = options;
    this.#learner = new Learner({ ...options, memory: 2 ** (MODEL_MEMORY_LOG - 20) });
  }

  async encode(values: readonly Buffer[]): Promise<Buffer[]> {
    const coded: Buffer[] = [];
    for (const stretch of runsOf(values, STRETCH_BYTES, ({ length }) => length)) {
      if (coded.length > 0) await nextTurn();
      this.#learner.add(stretch.filter(({ length }) => length > 0 && length <= LONGEST_MESSAGE));
      await this.#learner.learnIfDue((model) => this.#adopt(model));
      for (const value of stretch) {
        const smallest = value.length < SHORTEST_ARCHIVE ? this.#asMessage(value) : await this.#encodeLong(value);
        if (smallest && smallest.length < value.length) coded.push(smallest);
        else coded.push(isMarked(value) ? mark('stored', value) : value);
      }
    }
    return coded;
  }

  async #adopt(model: Model): Promise<void> {
    await this.#publish(model);
    this.#current = { codec: new MessageCodec(model), name: Buffer.from(nameOf(model), 'hex') };
  }

  #asMessage(value: Buffer): Buffer | undefined {
    if (!this.#current) return undefined;
    const message = this.#current.codec.encode(value);
    this.#learner.note(value.length, message.length);
    return mark('message', this.#current.name, message);
  }

  async #asArchive(value: Buffer): Promise<Buffer> {
    return mark('archive', await encodeArchive(value, this.#options));
  }

  async #encodeLong(value: Buffer): Promise<Buffer | undefined> {
    if (value.length > MOST_VALUE_BYTES) return undefined;
    if (value.length > LONGEST_MESSAGE) return this.#asArchive(value);
    const sizeClass = 32 - Math.clz32(value.length);
    this.#trials[sizeClass] ??= { values: 0, doesArchiveWin: false };
    const trial = this.#trials[sizeClass];
    // The first values are in the model's own sample, which flatters it: so trials start early, and come again.
    if (++trial.values % TRIAL_PERIOD !== 2)
      return trial.doesArchiveWin ? this.#asArchive(value) : this.#asMessage(value);
    const message = this.#asMessage(value);
    const archive = await this.#asArchive(value);
    trial.doesArchiveWin = !message || archive.length < ARCHIVE_MARGIN * message.length;
    return message && message.length < archive.length ? message : archive;
  }
}
