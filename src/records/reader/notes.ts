/** Tells of the first fault of each kind at once, and of how many there were at the end. */
export class Notes {
  readonly #counts = new Map<string, number>();
  readonly tell: (note: string) => void;

  constructor(onNote: (note: string) => void = () => {}) {
    this.tell = onNote;
  }

  /** Counts one fault. `kind` ends the sentence "In all, 12 …". */
  count(kind: string, describeFirst: () => string): void {
    const count = this.#counts.get(kind) ?? 0;
    if (count === 0) this.tell(describeFirst());
    this.#counts.set(kind, count + 1);
  }

  end(): void {
    for (const [kind, count] of this.#counts) if (count > 1) this.tell(`In all, ${count} ${kind}`);
  }
}
