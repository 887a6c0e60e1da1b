import type { Discovery } from '../discovery/learner.ts';
import { type Effect, effect } from '../effects/effect.ts';
import { answerWindow } from '../effects/stream.ts';
import { BnstreamError } from '../errors.ts';
import type { SummaryWindow } from '../stats/windows/windower.ts';

/** An effect to follow. `load[-1]` is a cause one record earlier, and `cache=on` one value of a category. */
export interface EffectQuestion {
  cause: string;
  outcome: string;
}

/** One window's answer, with the fields of `bnstream effect --json` that matter in a stream. */
export interface EffectReading extends Pick<Effect, 'cause' | 'outcome' | 'possible'> {
  /** The lowest and the highest possible effect. */
  range: [number, number];
  /** A 95% interval, which takes the window's graph as given. */
  interval: [number, number];
}

/** In half-widths of a 95% interval: 4.3 standard errors, which leaves room for tails heavier than the normal's. */
const MIN_SHIFT = 2.2;

const marginOf = ({ range, interval }: EffectReading): number =>
  Math.max(range[0] - interval[0], interval[1] - range[1]);

/** Follows one effect from window to window. */
export class EffectShifts {
  readonly question: EffectQuestion;
  /** The window that later ones are compared with, and the effect in it. */
  #reference?: { window: SummaryWindow; reading: EffectReading };
  /** The window of the last shift may hold both sides of it, so a new reference must start at its end. */
  #settlesAt?: number;

  constructor(question: EffectQuestion) {
    this.question = question;
  }

  /** The effect in a window, or the reason why there is none. */
  read(window: SummaryWindow, graph: Discovery): EffectReading | string {
    try {
      const found = answerWindow(window, { ...this.question, graph }, effect);
      if (found.reason !== undefined) return found.reason;
      const { cause, outcome, possible, byCause } = found;
      return { cause, outcome, possible, range: byCause[0].range, interval: byCause[0].interval ?? byCause[0].range };
    } catch (error) {
      // Once a question has been answered it is sound, and a refusal is this window's fault.
      if (error instanceof BnstreamError && this.#reference) return error.message;
      throw error;
    }
  }

  /** Takes a window's reading. It says whether that is news and, if it is a shift, from what range. */
  update(window: SummaryWindow, graph: Discovery, reading: EffectReading): { previous?: [number, number] } | undefined {
    const reference = this.#reference;
    if (reference && this.#settlesAt !== undefined && window.window.start < this.#settlesAt) return undefined;
    // Under the same graph, so that a change in what is adjusted for cannot pass for a shift.
    const before = reference && this.#settlesAt === undefined ? this.read(reference.window, graph) : undefined;
    if (!reference || typeof before !== 'object') {
      this.#reference = { window, reading };
      this.#settlesAt = undefined;
      return reference ? undefined : {};
    }
    const bound = MIN_SHIFT * Math.hypot(marginOf(before), marginOf(reading));
    const earlier = new Map(before.possible.map(({ parents, effect }) => [JSON.stringify(parents), effect[0]]));
    const hasShifted = reading.possible.some(({ parents, effect: [value] }) => {
      const shift = Math.abs(value - (earlier.get(JSON.stringify(parents)) ?? value));
      return shift > bound + 1e-9 * Math.abs(value);
    });
    if (!hasShifted) return undefined;
    this.#settlesAt = window.window.end;
    return { previous: reference.reading.range };
  }
}
