import { BnstreamError } from '../errors.ts';

/** Some seconds of work on one core. */
const DEFAULT_STEPS = 50_000_000;
const PROGRESS_REPORTS = 100;

/**
 * Bounds a search. It counts steps and not time, so that the same data gives the same answer on any machine.
 * A step is about a hundred arithmetic operations: one test of a partial correlation given a few variables.
 */
export class Budget {
  readonly #limit: number;
  readonly #onProgress?: (share: number) => void;
  #whole?: Budget;
  #used = 0;
  #isCut = false;
  #nextReport: number;

  constructor(options: { budget?: number; onProgress?: (share: number) => void } = {}) {
    const { budget = DEFAULT_STEPS, onProgress } = options;
    if (!(budget > 0)) throw new BnstreamError('BAD_OPTION', `The budget must be above 0 steps, not "${budget}"`);
    this.#limit = budget;
    this.#onProgress = onProgress;
    this.#nextReport = budget / PROGRESS_REPORTS;
  }

  /** Whether some work was refused, by this budget or by a part of it. */
  get isSpent(): boolean {
    return this.#isCut;
  }

  get remaining(): number {
    return Math.max(0, this.#limit - this.#used);
  }

  /** Asks for work. False means that it does not fit, and that the search should stop with what it has. */
  spend(steps = 1): boolean {
    this.#used += steps;
    if (this.#used > this.#limit) return this.refuse();
    this.#whole?.spend(steps);
    if (this.#used >= this.#nextReport) {
      this.#nextReport = this.#used + this.#limit / PROGRESS_REPORTS;
      this.#onProgress?.(this.#used / this.#limit);
    }
    return true;
  }

  /** A share of what remains, for one stage of a search, so that the later stages still get their turn. */
  part(share: number): Budget {
    const part = new Budget({ budget: Math.max(Number.MIN_VALUE, this.remaining * share) });
    part.#whole = this;
    return part;
  }

  /** Notes that some work was left out. */
  refuse(): false {
    this.#isCut = true;
    if (this.#whole) this.#whole.refuse();
    return false;
  }
}
