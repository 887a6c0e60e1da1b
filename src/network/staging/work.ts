const PROGRESS_REPORTS = 100;

/** Counts the steps of a search against a limit. Counting, unlike timing, gives the same result on every machine. */
export class Work {
  #remaining: number;
  #wasCut = false;
  readonly #whole: Work | undefined;
  #nextReport = -Infinity;
  #report?: () => void;

  constructor(limit: number, whole?: Work) {
    this.#remaining = limit;
    this.#whole = whole;
  }

  get remaining(): number {
    return Math.max(0, this.#remaining);
  }

  /** Whether some search left out a part of its job for lack of budget. */
  get wasCut(): boolean {
    return this.#wasCut;
  }

  /** Records steps that were taken. */
  spend(steps: number): void {
    this.#remaining -= steps;
    this.#whole?.spend(steps);
    if (this.#remaining <= this.#nextReport) this.#report?.();
  }

  /** From now on, tells `onProgress` now and then what share of the steps that are now left has been taken. */
  reportTo(onProgress: (share: number) => void): void {
    const limit = this.#remaining;
    this.#report = () => {
      this.#nextReport = this.#remaining - limit / PROGRESS_REPORTS;
      onProgress(1 - this.remaining / limit);
    };
    if (Number.isFinite(limit)) this.#report();
  }

  /** Pays for steps about to be taken. When they do not fit, it pays nothing and marks the search as cut. */
  afford(steps: number): boolean {
    if (steps > this.#remaining) {
      this.cut();
      return false;
    }
    this.spend(steps);
    return true;
  }

  cut(): void {
    this.#wasCut = true;
    this.#whole?.cut();
  }

  /** An equal part of what remains. What the part leaves unspent stays with the whole. */
  share(parts: number): Work {
    return new Work(this.remaining / parts, this);
  }
}
