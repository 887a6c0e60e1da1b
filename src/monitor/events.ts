import type { Advice } from '../bandit/posterior.ts';
import type { Edge } from '../graph/graph.ts';
import type { WindowRange } from '../stats/windows/windower.ts';
import type { Anomaly, BurstEnd } from './anomalies/bursts.ts';
import type { EffectReading } from './effect-shifts.ts';

/** Edges that have come or gone. The first such event holds the whole graph, and is marked. */
export interface GraphChange {
  type: 'graph';
  window: WindowRange;
  added: Edge[];
  removed: Edge[];
  isFirst?: true;
}

/** An effect's first value, or one that has shifted from the `previous` range. */
export interface EffectChange extends EffectReading {
  type: 'effect';
  window: WindowRange;
  previous?: [number, number];
}

/** The bandit's advice. Its window spans the records that it rests on. */
export interface BanditAdvice extends Advice {
  type: 'bandit';
  window: WindowRange;
}

/** How things stand after a window, whether or not anything has changed. */
export interface WindowState {
  type: 'window';
  window: WindowRange;
  /** The graph with the changes so far, and with whatever the last three windows agree on. */
  edges: Edge[];
  effects: EffectReading[];
  /** Marks an early look at a first window that a slow stream has not filled yet. */
  isPartial?: true;
}

/** What `watch` reports. `bnstream watch --json` prints one a line. */
export type WatchEvent = Anomaly | BurstEnd | GraphChange | EffectChange | BanditAdvice | WindowState;
