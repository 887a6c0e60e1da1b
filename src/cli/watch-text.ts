// The events of `watch`, for a terminal.
import type { BanditAdvice, WatchEvent } from '../monitor/events.ts';
import { describeChange, describeEdge, describeSurprise, span } from '../monitor/sentences.ts';
import { figure, listOf, printable } from '../text.ts';
import { formatRange } from './analysis-text.ts';
import { formatTable } from './table.ts';

const paragraph = (heading: string, lines: readonly string[]): string =>
  `${printable(heading)}\n${lines.map((line) => `  ${printable(line)}\n`).join('')}`;

function formatAdvice({ window, arms, suggest, adjustments, regret, warnings }: BanditAdvice): string {
  const rows = arms.map(({ arm, mean, interval, probabilityBest, trials }) => [
    arm,
    figure(mean),
    span(interval),
    `${Math.round(100 * probabilityBest)}%`,
    figure(trials),
  ]);
  return paragraph(`${formatRange(window)}: try ${suggest}`, [
    ...formatTable([['arm', 'mean', '95% interval', 'best', 'trials'], ...rows])
      .trimEnd()
      .split('\n'),
    ...adjustments.flatMap(({ setting, parents }) =>
      parents.length > 0 ? `${setting} is adjusted for ${listOf(parents)}` : [],
    ),
    ...(regret > 0 ? [`The trials cost about ${figure(regret)} of the reward in all`] : []),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ]);
}

export function formatEvent(event: WatchEvent): string {
  switch (event.type) {
    case 'anomaly': {
      const { record, count, repeats, fields, explanation, partition, offset } = event;
      const place = partition === undefined ? '' : ` (partition ${partition}, offset ${offset})`;
      const more = count + repeats > 1 ? `, and ${count + repeats - 1} more like it` : '';
      const edges = explanation?.edges.map(describeEdge).join(', ') || 'no edge reaches the strange fields';
      const driven = explanation ? [`In records like it: ${edges}`, ...explanation.findings] : [];
      return paragraph(`Record ${record}${place} is strange${more}`, [...fields.map(describeSurprise), ...driven]);
    }
    case 'burst':
      return `The burst that began at record ${event.record} ended after ${event.count + event.repeats} records\n`;
    case 'graph':
      return paragraph(
        `${formatRange(event.window)}: the graph${event.isFirst ? '' : ' has changed'}`,
        describeChange(event),
      );
    case 'effect':
      return paragraph(
        `${formatRange(event.window)}: an effect${event.previous ? ' has shifted' : ''}`,
        describeChange(event),
      );
    case 'bandit':
      return formatAdvice(event);
    case 'window':
      return paragraph(`${formatRange(event.window)}: as things stand`, [
        ...event.edges.map(describeEdge),
        ...event.effects.flatMap((reading) => describeChange({ type: 'effect', window: event.window, ...reading })),
      ]);
  }
}
