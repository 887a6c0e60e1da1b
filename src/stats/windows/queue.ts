/**
 * A queue that knows the merge of everything in it. It takes three merges an item on average, however long it is, and
 * never subtracts, which would lose precision (the two stacks of Tangwongsan, Hirzel and Schneider 2017).
 */
export class MergingQueue<Item> {
  readonly #merge: (older: Item, newer: Item) => Item;
  /** The older items, oldest last, each merged with all the newer ones of this stack. */
  readonly #front: Item[] = [];
  #back: Item[] = [];
  #backTotal?: Item;

  constructor(merge: (older: Item, newer: Item) => Item) {
    this.#merge = merge;
  }

  push(item: Item): void {
    this.#back.push(item);
    this.#backTotal = this.#join(this.#backTotal, item);
  }

  /** Drops the oldest items while `isOld` says so. It may be shown an item merged with newer ones. */
  dropWhile(isOld: (oldest: Item) => boolean): void {
    for (let oldest = this.#oldest(); oldest !== undefined && isOld(oldest); oldest = this.#oldest()) {
      if (this.#front.length === 0) {
        for (const item of this.#back.reverse()) this.#front.push(this.#join(item, this.#front.at(-1)) as Item);
        this.#back = [];
        this.#backTotal = undefined;
      }
      this.#front.pop();
    }
  }

  /** At most two items, which together are the merge of all. */
  parts(): Item[] {
    return [this.#front.at(-1), this.#backTotal].filter((item) => item !== undefined);
  }

  total(): Item | undefined {
    return this.#join(this.#front.at(-1), this.#backTotal);
  }

  #oldest(): Item | undefined {
    return this.#front.at(-1) ?? this.#back[0];
  }

  #join(older?: Item, newer?: Item): Item | undefined {
    return older !== undefined && newer !== undefined ? this.#merge(older, newer) : (older ?? newer);
  }
}
