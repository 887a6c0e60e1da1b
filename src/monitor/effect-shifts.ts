import { sum } from '../arrays.ts';
import type { Discovery } from '../discovery/learner.ts';
import { askedEffect, type Effect } from '../effects/effect.ts';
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

/** In half-widths of a 95% interval: 3.7 standard errors, which leaves room for tails heavier than the normal's. */
const MIN_SHIFT = 1.9;
/** An effect is compared with its mean over this many windows, the first since it last shifted. */
const REFERENCES = 4;

const marginOf = ({ range, interval }: EffectReading): number =>
  Math.max(range[0] - interval[0], interval[1] - range[1]);

/** Whether any of the possible effects has left its mean in the earlier readings. */
function hasShifted(earlier: readonly EffectReading[], now: EffectReading): boolean {
  const bound = MIN_SHIFT * Math.hypot(Math.hypot(...earlier.map(marginOf)) / earlier.length, marginOf(now));
  return now.possible.some(({ parents, effect: [value] }) => {
    const before = earlier.map(
      ({ possible }) => possible.find((each) => JSON.stringify(each.parents) === JSON.stringify(parents))?.effect[0],
    );
    const shift = sum(before.map((effect) => value - (effect ?? value))) / earlier.length;
    return Math.abs(shift) > bound + 1e-9 * Math.abs(value);
  });
}

/** Follows one effect from window to window. */
export class EffectShifts {
  readonly question: EffectQuestion;
  #references: SummaryWindow[] = [];
  /** The effect in the first of them. */
  #usual?: EffectReading['range'];
  /** Where the next reference may start. The window of a shift is none, since it may hold both sides of it. */
  #nextStart = 0;

  constructor(question: EffectQuestion) {
    this.question = question;
  }

  /** The effect in a window, or the reason why there is none. */
  read(window: SummaryWindow, graph: Discovery): EffectReading | string {
    try {
      const found = answerWindow(window, { ...this.question, graph }, askedEffect);
      if (found.reason !== undefined) return found.reason;
      const { cause, outcome, possible, byCause } = found;
      return { cause, outcome, possible, range: byCause[0].range, interval: byCause[0].interval ?? byCause[0].range };
    } catch (error) {
      // Once a question has been answered it is sound, and a refusal is this window's fault.
      if (error instanceof BnstreamError && this.#usual) return error.message;
      throw error;
    }
  }

  /** Takes a window's reading. It says whether that is news and, if it is a shift, from what range. */
  update(window: SummaryWindow, graph: Discovery, reading: EffectReading): { previous?: [number, number] } | undefined {
    const previous = this.#usual;
    // Under the same graph, so that a change in what is adjusted for cannot pass for a shift.
    const readings = this.#references.map((reference) => this.read(reference, graph));
    const earlier = readings.filter((each) => typeof each === 'object');
    if (earlier.length > 0 && hasShifted(earlier, reading)) {
      this.#references = [];
      this.#nextStart = window.window.end;
      return { previous };
    }
    this.#references = this.#references.filter((_, index) => typeof readings[index] === 'object');
    if (window.window.start >= this.#nextStart && earlier.length < REFERENCES) {
      if (earlier.length === 0) this.#usual = reading.range;
      this.#references.push(window);
      this.#nextStart = window.window.end;
    }
    return previous ? undefined : {};
  }
}
