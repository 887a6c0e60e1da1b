import { MessageCodec } from '../../src/codec/message-codec.ts';
import { Model } from '../../src/codec/model.ts';
import { BnstreamError } from '../../src/errors.ts';
import { type KafkaClient, type ModelSource, readModels } from './model-topic.ts';
import { nameOf } from './wire.ts';

/** Files that were read on the way to another. Of the rest only the offsets are kept. */
const MOST_FILES = 256;
/** A model that could not be had is not looked for again until this many milliseconds have passed. */
const FAILURE_MEMORY_MS = 10_000;

/** A map that forgets the entry that has gone unused for longest. */
class RecentMap<Value> {
  readonly #entries = new Map<string, Value>();
  readonly #capacity: number;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(key: string): Value | undefined {
    const value = this.#entries.get(key);
    if (value !== undefined) this.set(key, value);
    return value;
  }

  set(key: string, value: Value): void {
    this.#entries.delete(key);
    this.#entries.set(key, value);
    if (this.#entries.size > this.#capacity) this.#entries.delete(this.#entries.keys().next().value as string);
  }
}

/** The models of one topic, fetched when a message first names them. */
export class ModelCache {
  readonly #kafka: KafkaClient;
  readonly #source: ModelSource;
  readonly #codecs: RecentMap<MessageCodec>;
  readonly #files = new RecentMap<Uint8Array>(MOST_FILES);
  readonly #failures = new RecentMap<{ error: BnstreamError; until: number }>(MOST_FILES);
  readonly #offsets = new Map<string, number>();
  #firstUnread = 0;
  #lastLoad: Promise<unknown> = Promise.resolve();

  constructor(kafka: KafkaClient, source: ModelSource, capacity: number) {
    this.#kafka = kafka;
    this.#source = source;
    this.#codecs = new RecentMap(capacity);
  }

  loaded(name: string): MessageCodec | undefined {
    return this.#codecs.get(name);
  }

  /** Loads take turns, so partitions that need the same model read the topic once. */
  load(name: string): Promise<MessageCodec> {
    const load = this.#lastLoad.then(() => this.loaded(name) ?? this.#loadAnew(name));
    this.#lastLoad = load.catch(() => {});
    return load;
  }

  async #loadAnew(name: string): Promise<MessageCodec> {
    const failure = this.#failures.get(name);
    if (failure && performance.now() < failure.until) throw failure.error;
    try {
      const file = this.#files.get(name) ?? (await this.#fetch(name));
      const model = file && new Model(file);
      if (!model || nameOf(model) !== name) {
        throw new BnstreamError('MISSING_MODEL', `The model ${name} is not in the topic "${this.#source.topic}"`);
      }
      const codec = new MessageCodec(model);
      this.#codecs.set(name, codec);
      return codec;
    } catch (error) {
      if (error instanceof BnstreamError)
        this.#failures.set(name, { error, until: performance.now() + FAILURE_MEMORY_MS });
      throw error;
    }
  }

  async #fetch(wanted: string): Promise<Uint8Array | undefined> {
    const known = this.#offsets.get(wanted);
    // Compaction moves a model that was published twice to its later offset.
    const file = known === undefined ? undefined : await this.#read(wanted, known, known);
    return file ?? this.#read(wanted, this.#firstUnread);
  }

  async #read(wanted: string, first: number, last?: number): Promise<Uint8Array | undefined> {
    let found: Uint8Array | undefined;
    await readModels(this.#kafka, this.#source, { first, last }, ({ name, offset, bytes }) => {
      this.#firstUnread = Math.max(this.#firstUnread, offset + 1);
      if (!bytes) return;
      // A copy, because a view would keep the whole response alive.
      const file = new Uint8Array(bytes);
      this.#offsets.set(name, offset);
      this.#files.set(name, file);
      if (name === wanted) found = file;
    });
    return found;
  }
}
