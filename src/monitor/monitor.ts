import { DecisionLog } from '../bandit/decision-log.ts';
import { type Arms, settingsOf } from '../bandit/evidence.ts';
import { type AdviceOptions, advise, checkOptions } from '../bandit/posterior.ts';
import { ADVICE_RECORDS, refuseResampling, resultOf } from '../bandit/streams.ts';
import { inputOptionsFor } from '../discovery/discover.ts';
import { readings } from '../effects/query.ts';
import { BnstreamError } from '../errors.ts';
import { appendTable } from '../records/columns.ts';
import type { Table } from '../records/table.ts';
import { type SummaryWindow, Windower, type WindowOptions, type WindowRange } from '../stats/windows/windower.ts';
import type { AnomalyDetector } from './anomalies/detector.ts';
import { type AnomalyOptions, detectorFor } from './anomalies/options.ts';
import { type ChangeOptions, Changes } from './changes.ts';
import type { WatchEvent } from './events.ts';

/** What to watch for. The graph is learned from windows of 5,000 records unless `window` says otherwise. */
export interface MonitorOptions
  extends WindowOptions,
    ChangeOptions,
    AnomalyOptions,
    Pick<AdviceOptions, 'minimize' | 'maxPriorStrength'> {
  /** The settings that the bandit advises on. */
  arms?: Arms;
  /** The field that they should raise. */
  reward?: string;
}

export const DEFAULT_WINDOW = 5000;
/** The form of each field, such as whether it is differenced, is chosen anew after this many windows. */
const PLAN_LIFE = 12;
/** A slow stream gets an early look whenever its records have grown by this share, and by a few at least. */
const EARLY_GROWTH = 0.2;
const MIN_EARLY = 50;
const MAX_EARLY = 20_000;
/** The most records between two pieces of advice, in a stream that never pauses. */
const LONGEST_ADVICE_GAP = 100_000;

/** The bandit's options, when it is asked for. */
export function adviceOptionsOf(options: MonitorOptions): AdviceOptions | undefined {
  const { arms, reward, minimize, maxPriorStrength, tiers, forbidden, seed } = options;
  if (arms === undefined && reward === undefined) return undefined;
  if (arms === undefined || reward === undefined)
    throw new BnstreamError('BAD_OPTION', 'The bandit needs both --arms and --reward');
  const advice = { arms, reward, minimize, maxPriorStrength, tiers, forbidden, seed };
  checkOptions(advice);
  refuseResampling(options);
  return advice;
}

/** The options with the default window, and with the fields that the questions are about kept in every window. */
export function windowOptionsOf(options: MonitorOptions): MonitorOptions {
  const { effects = [], arms = [], reward, window = DEFAULT_WINDOW } = options;
  const keep = [
    ...(inputOptionsFor(options).keep ?? []),
    ...effects.flatMap(({ cause, outcome }) => [cause, outcome].flatMap(readings)).map(({ field }) => field),
    ...settingsOf(arms),
    ...(reward === undefined ? [] : [reward]),
  ];
  return { ...options, window, keep };
}

/** Watches one stream. Typed records go in, and anomalies, changes and advice come out. */
export class Monitor {
  readonly detector: AnomalyDetector;
  readonly #options: MonitorOptions;
  readonly #changes: Changes;
  readonly #advice?: AdviceOptions;
  readonly #windower: Windower;
  readonly #log?: DecisionLog;
  #records = 0;
  /** The records so far, until the first window closes. */
  #early?: Table[] = [];
  #lookedAt = 0;
  /** The end and the length of the last advice's window. */
  #advised = { end: 0, length: 0 };
  #longestWindow = 0;
  #whyNoAdvice?: string;

  constructor(options: MonitorOptions) {
    this.#options = options;
    this.#advice = adviceOptionsOf(options);
    this.#changes = new Changes(options);
    this.detector = detectorFor(options);
    this.#windower = new Windower(windowOptionsOf(options), PLAN_LIFE);
    this.#log = this.#advice && new DecisionLog(windowOptionsOf(options), ADVICE_RECORDS);
  }

  *push(table: Table): Generator<WatchEvent> {
    this.#records += table.rows;
    if (this.#records > MAX_EARLY) this.#early = undefined;
    if (this.#early) appendTable(this.#early, table);
    this.#log?.push(table);
    yield* this.detector.push(table);
    for (const window of this.#windower.push(table)) yield* this.#close(window);
  }

  /** Reports what can be said now, for a stream that is too slow to wait for. */
  *flush(): Generator<WatchEvent> {
    yield* this.detector.flush();
    const end = this.#records;
    if (this.#early && end - this.#lookedAt >= Math.max(MIN_EARLY, EARLY_GROWTH * this.#lookedAt)) {
      this.#lookedAt = end;
      const options = { ...windowOptionsOf(this.#options), window: undefined, hop: undefined, onNote: undefined };
      const windower = new Windower(options);
      const [window] = [...this.#early.flatMap((table) => [...windower.push(table)]), ...windower.end()];
      const state = window && new Changes(options).update(window).at(-1);
      if (state?.type === 'window') yield { ...state, isPartial: true };
    }
    const { end: last, length } = this.#advised;
    if (end - last >= Math.max(MIN_EARLY, EARLY_GROWTH * Math.min(length, DEFAULT_WINDOW))) {
      yield* this.#advise({ start: this.#longestWindow > 0 ? end : 0, end });
    }
  }

  *end(): Generator<WatchEvent> {
    yield* this.detector.end();
    for (const window of this.#windower.end()) yield* this.#close(window);
    if (this.#advice && this.#advised.end < this.#records)
      yield* this.#advise({ start: this.#records, end: this.#records });
    if (this.#advised.length === 0 && this.#whyNoAdvice) throw new BnstreamError('BAD_DATA', this.#whyNoAdvice);
  }

  *#close(summaryWindow: SummaryWindow): Generator<WatchEvent> {
    const { window } = summaryWindow;
    this.#early = undefined;
    this.#longestWindow = Math.max(this.#longestWindow, window.end - window.start);
    yield* this.#changes.update(summaryWindow);
    // Without windows of its own the bandit looks far back, so that a little more of a long stream changes little.
    const gap = Math.min(this.#advised.end / 2, LONGEST_ADVICE_GAP);
    const isDue = this.#options.window !== undefined || window.end - this.#advised.end >= gap;
    if (isDue && window.end > this.#advised.end) yield* this.#advise(window);
  }

  /** Advises on a window, which reaches further back when it is cut short, or when the user has set none. */
  *#advise(range: WindowRange): Generator<WatchEvent> {
    const [options, log] = [this.#advice, this.#log];
    if (!options || !log) return;
    const isWhole = range.from !== undefined || range.end - range.start >= this.#longestWindow;
    const start = this.#options.window === undefined ? 0 : isWhole ? range.start : range.end - this.#longestWindow;
    const result = resultOf(log, { ...range, start }, (summary) => advise(summary, options));
    this.#advised.end = range.end;
    if ('reason' in result) {
      this.#whyNoAdvice = result.reason;
      this.#changes.note(`A window has no advice. ${result.reason}`);
      return;
    }
    this.#advised.length = Math.min(range.end - result.window.start, ADVICE_RECORDS);
    yield { type: 'bandit', ...result };
  }
}
