// Events in plain words, for the terminal and the page. Whoever shows them must show them as text.
import type { Edge } from '../graph/graph.ts';
import { variableName } from '../stats/summary.ts';
import { figure } from '../text.ts';
import type { Surprise } from './anomalies/scorer.ts';
import type { EffectChange, GraphChange } from './events.ts';

const MAX_VALUE = 60;

export const span = (range: readonly number[]): string => [...new Set(range.map(figure))].join(' to ');

export function shown(value: string | null): string {
  if (value === null) return 'missing';
  return value.length > MAX_VALUE ? `${value.slice(0, MAX_VALUE - 3)}...` : value;
}

export const describeGiven = ({ given }: Surprise): string =>
  given.map(({ field, value }) => `${field} is ${shown(value)}`).join(' and ');

export function describeSurprise(surprise: Surprise): string {
  const { field, value, expected, given, bits } = surprise;
  const because = given.length > 0 ? ` when ${describeGiven(surprise)}` : '';
  return `${field} is ${shown(value)}, expected ${shown(expected)}${because} (${bits.toFixed(1)} bits)`;
}

export const describeEdge = ({ from, to, type, lag }: Edge): string => `${variableName(from, lag)} ${type} ${to}`;

/** A line for each change that an event reports. */
export function describeChange(event: GraphChange | EffectChange): string[] {
  if (event.type === 'effect') {
    const { cause, outcome, range, interval, previous } = event;
    const value = previous ? `has shifted from ${span(previous)}, and is now` : 'is';
    return [`The effect of ${cause} on ${outcome} ${value} ${span(range)} (95% interval ${span(interval)})`];
  }
  if (event.isFirst)
    return event.added.length > 0 ? event.added.map(describeEdge) : ['No field was found to drive another'];
  return [
    ...event.added.map((edge) => `New edge: ${describeEdge(edge)}`),
    ...event.removed.map((edge) => `Edge gone: ${describeEdge(edge)}`),
  ];
}
