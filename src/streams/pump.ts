/** A value on its way in, or the end of the input, with the writer that waits for it to be coded. */
interface Offer<In> {
  input: IteratorResult<In>;
  resolve(): void;
  reject(reason: unknown): void;
}

const DONE = { done: true, value: undefined } as const;

/**
 * Turns a transform of async iterables, which pulls its input, into something that is written to and read from.
 * It holds no queue: wait for each write before the next. A write gets on only as its output is read.
 */
export class Pump<In, Out> {
  readonly #stop = new AbortController();
  /** Undefined once it is over. */
  #output: AsyncGenerator<Out> | undefined;
  #offered: Offer<In> | undefined;
  #taken: Offer<In> | undefined;
  #onOffer: (() => void) | undefined;

  constructor(open: (source: AsyncIterable<In>, signal: AbortSignal) => AsyncGenerator<Out>) {
    this.#output = open({ [Symbol.asyncIterator]: () => ({ next: () => this.#take() }) }, this.#stop.signal);
  }

  /** Resolves when all the output that the value gives rise to has been read. */
  write(value: In): Promise<void> {
    return this.#offer({ done: false, value });
  }

  /** Resolves when all output has been read. */
  end(): Promise<void> {
    return this.#offer(DONE);
  }

  async read(): Promise<IteratorResult<Out>> {
    this.#stop.signal.throwIfAborted();
    try {
      const result = (await this.#output?.next()) ?? DONE;
      if (result.done) {
        this.#output = undefined;
        this.#taken?.resolve();
      }
      return result;
    } catch (error) {
      this.abort(error);
      throw error;
    }
  }

  /** Stops all work. Reads and writes, pending or later, fail with `reason`. */
  abort(reason: unknown): void {
    if (!this.#output) return;
    this.#stop.abort(reason);
    this.#output.return(undefined).catch(() => {});
    this.#offered?.reject(this.#stop.signal.reason);
    this.#taken?.reject(this.#stop.signal.reason);
    this.#output = this.#offered = this.#taken = this.#onOffer = undefined;
  }

  #offer(input: IteratorResult<In>): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#stop.signal.throwIfAborted();
      this.#offered = { input, resolve, reject };
      this.#onOffer?.();
    });
  }

  /** The transform asks for more only when it is through with what it took. */
  #take(): Promise<IteratorResult<In>> {
    this.#taken?.resolve();
    this.#taken = undefined;
    return new Promise((resolve) => {
      this.#onOffer = () => {
        if (!this.#offered) return;
        resolve(this.#offered.input);
        this.#taken = this.#offered;
        this.#offered = this.#onOffer = undefined;
      };
      this.#onOffer();
    });
  }
}
