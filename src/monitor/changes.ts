import { learnWindow, type MethodOptions } from '../discovery/discover.ts';
import type { Discovery } from '../discovery/learner.ts';
import { BnstreamError } from '../errors.ts';
import type { SummaryWindow } from '../stats/windows/windower.ts';
import { EdgeChanges } from './edge-changes.ts';
import { type EffectQuestion, type EffectReading, EffectShifts } from './effect-shifts.ts';
import type { WatchEvent } from './events.ts';

/** How to learn each window's graph, and which effects to follow. */
export interface ChangeOptions extends MethodOptions {
  effects?: readonly EffectQuestion[];
  /** Told, once, of each reason why a window had no graph or no effect. */
  onNote?: (note: string) => void;
}

/** Stricter and quicker than those of `discover`: a false edge would stay on the page, and the stream does not wait. */
const DEFAULTS = { alpha: 0.001, maxGiven: 3, budget: 2e6 };
const MAX_NOTES = 100;

/** Learns the graph and the effects of each window, and reports what has changed. */
export class Changes {
  readonly #options: ChangeOptions;
  readonly #edges: EdgeChanges;
  readonly #effects: EffectShifts[];
  readonly #noted = new Set<string>();
  #hasGraph = false;

  constructor(options: ChangeOptions) {
    const { alpha = DEFAULTS.alpha, maxGiven = DEFAULTS.maxGiven, budget = DEFAULTS.budget } = options;
    this.#options = { ...options, alpha, maxGiven, budget };
    this.#edges = new EdgeChanges(options.test);
    this.#effects = (options.effects ?? []).map((question) => new EffectShifts(question));
  }

  update(summaryWindow: SummaryWindow): WatchEvent[] {
    const { window } = summaryWindow;
    const learned = this.#learn(summaryWindow);
    if (!learned) return [];
    const events: WatchEvent[] = [];
    const { added, removed } = this.#edges.update(summaryWindow, learned.graph.edges());
    if (!this.#hasGraph) events.push({ type: 'graph', window, added, removed, isFirst: true });
    else if (added.length + removed.length > 0) events.push({ type: 'graph', window, added, removed });
    this.#hasGraph = true;

    const effects: EffectReading[] = [];
    for (const shifts of this.#effects) {
      const reading = shifts.read(summaryWindow, learned);
      if (typeof reading === 'string') {
        this.note(`A window has no effect of "${shifts.question.cause}" on "${shifts.question.outcome}". ${reading}`);
        continue;
      }
      effects.push(reading);
      const news = shifts.update(summaryWindow, learned, reading);
      if (news) events.push({ type: 'effect', window, ...reading, ...news });
    }
    return [...events, { type: 'window', window, edges: this.#edges.edges, effects }];
  }

  /** Passes on a note, unless it differs from an earlier one only in its numbers. */
  note(text: string): void {
    const kind = text.replace(/\d+/g, '');
    if (this.#noted.has(kind) || this.#noted.size === MAX_NOTES) return;
    this.#noted.add(kind);
    this.#options.onNote?.(text);
  }

  #learn(window: SummaryWindow): Discovery | undefined {
    try {
      const learned = learnWindow(window, this.#options);
      if (learned.isCut)
        this.note('The budget cut the search for a graph short: choose fewer --fields, or raise --budget');
      return learned;
    } catch (error) {
      if (!(error instanceof BnstreamError && error.code === 'BAD_DATA')) throw error;
      this.note(`A window has no graph. ${error.message}`);
      return undefined;
    }
  }
}
