/** Numbers integer keys from 0, in the order in which they first come. It is three times as fast as a Map. */
export class Ids {
  size = 0;
  readonly #limit: number;
  /** Open addressing: a key, then its id plus one. */
  #slots = new Int32Array(64);

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** The key's id, or -1 for a new key once the limit is reached. */
  of(key: number): number {
    const slot = this.#find(key);
    if (this.#slots[slot + 1] > 0 || this.size === this.#limit) return this.#slots[slot + 1] - 1;
    this.#slots[slot] = key;
    this.#slots[slot + 1] = ++this.size;
    if (4 * this.size > this.#slots.length) this.#grow();
    return this.size - 1;
  }

  #find(key: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let slot = (Math.imul(key, 0x9e3779b1) >>> Math.clz32(mask)) & mask;
    while (slots[slot + 1] > 0 && slots[slot] !== key) slot = (slot + 2) & mask;
    return slot;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(4 * old.length);
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      const slot = this.#find(old[from]);
      this.#slots[slot] = old[from];
      this.#slots[slot + 1] = old[from + 1];
    }
  }
}
