import type { Anomaly } from './anomalies/bursts.ts';
import type { EffectReading } from './effect-shifts.ts';
import type { BanditAdvice, WatchEvent, WindowState } from './events.ts';
import { describeChange } from './sentences.ts';

/** One effect, window after window. */
export interface EffectHistory {
  cause: string;
  outcome: string;
  points: ({ end: number } & Pick<EffectReading, 'range' | 'interval'>)[];
}

/** One field's part of the compressed size of the latest records. */
export interface FieldBytes {
  field: string;
  bytesPerRecord: number;
  parents: string[];
}

const MAX_ANOMALIES = 50;
const MAX_CHANGES = 50;
const MAX_POINTS = 200;
/** Fields past this many share one label, since each label is a series that Prometheus keeps. */
const MAX_LABELS = 200;

/** What the page and the metrics show. Its size is bounded, and taking an event never waits for a browser. */
export class Dashboard {
  records = 0;
  hasEnded = false;
  readonly totals = { windows: 0, alerts: 0, flagged: 0, edgeChanges: 0, effectShifts: 0 };
  /** Alerts by their strangest field. */
  readonly alerts = new Map<string, number>();
  state?: WindowState;
  advice?: BanditAdvice;
  readonly effects: EffectHistory[] = [];
  /** The newest first. */
  anomalies: Anomaly[] = [];
  changes: { end: number; text: string }[] = [];

  take(event: WatchEvent): void {
    switch (event.type) {
      case 'anomaly': {
        const { field } = event.fields[0];
        const label = this.alerts.has(field) || this.alerts.size < MAX_LABELS ? field : '(other)';
        this.alerts.set(label, (this.alerts.get(label) ?? 0) + 1);
        this.totals.alerts++;
        this.totals.flagged += event.count;
        this.anomalies = [{ ...event }, ...this.anomalies].slice(0, MAX_ANOMALIES);
        break;
      }
      case 'burst': {
        const alert = this.anomalies.find(({ record }) => record === event.record);
        if (!alert) break;
        this.totals.flagged += event.count - alert.count;
        Object.assign(alert, { count: event.count, repeats: event.repeats });
        break;
      }
      case 'graph':
      case 'effect': {
        if (event.type === 'graph' ? event.isFirst : !event.previous) break;
        const changes = describeChange(event).map((text) => ({ end: event.window.end, text }));
        this.totals[event.type === 'graph' ? 'edgeChanges' : 'effectShifts'] += changes.length;
        this.changes = [...changes, ...this.changes].slice(0, MAX_CHANGES);
        break;
      }
      case 'bandit':
        this.advice = event;
        break;
      case 'window':
        this.state = event;
        if (!event.isPartial) this.totals.windows++;
        for (const reading of event.effects) this.#follow(reading, event.window.end);
    }
  }

  #follow({ cause: [cause], outcome, range, interval }: EffectReading, end: number): void {
    let history = this.effects.find((each) => each.cause === cause && each.outcome === outcome);
    if (!history) {
      history = { cause, outcome, points: [] };
      this.effects.push(history);
    }
    history.points = [...history.points, { end, range, interval }].slice(-MAX_POINTS);
  }
}
