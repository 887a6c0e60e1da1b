// The Prometheus text format, version 0.0.4.
import type { Dashboard } from './dashboard.ts';

type Sample = [value: number, labels?: Record<string, string>];

const escaped = (text: string): string => text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');

function family(name: string, help: string, samples: readonly Sample[]): string {
  const lines = samples.map(([value, labels]) => {
    const pairs = Object.entries(labels ?? {}).map(([label, text]) => `${label}="${escaped(text)}"`);
    return `bnstream_${name}${labels ? `{${pairs.join(',')}}` : ''} ${value}\n`;
  });
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  return `# HELP bnstream_${name} ${help}\n# TYPE bnstream_${name} ${type}\n${lines.join('')}`;
}

const bounds = ([low, high]: readonly number[], labels: Record<string, string>): Sample[] => [
  [low, { ...labels, bound: 'low' }],
  [high, { ...labels, bound: 'high' }],
];

export function formatMetrics({ records, totals, alerts, state, advice }: Dashboard): string {
  const arms = advice?.arms ?? [];
  const effects = (state?.effects ?? []).map((reading) => ({
    ...reading,
    labels: { cause: reading.cause[0], outcome: reading.outcome },
  }));
  return [
    family('records_total', 'Records read.', [[records]]),
    family('windows_total', 'Windows analysed.', [[totals.windows]]),
    family(
      'anomalies_total',
      'Anomaly alerts, by their strangest field.',
      [...alerts].map(([field, count]) => [count, { field }]),
    ),
    family('flagged_records_total', 'Records in those alerts.', [[totals.flagged]]),
    family('edges', 'Edges in the graph.', state ? [[state.edges.length]] : []),
    family('edge_changes_total', 'Edges that have come or gone.', [[totals.edgeChanges]]),
    family('effect_shifts_total', 'Shifts of effects.', [[totals.effectShifts]]),
    family(
      'effect',
      'The lowest and the highest possible effect.',
      effects.flatMap(({ range, labels }) => bounds(range, labels)),
    ),
    family(
      'effect_interval',
      'Its 95% interval.',
      effects.flatMap(({ interval, labels }) => bounds(interval, labels)),
    ),
    family(
      'arm_mean',
      'The mean reward of an arm.',
      arms.map(({ arm, mean }) => [mean, { arm }]),
    ),
    family(
      'arm_interval',
      'Its 95% interval.',
      arms.flatMap(({ arm, interval }) => bounds(interval, { arm })),
    ),
    family(
      'arm_probability_best',
      'The chance that an arm is best.',
      arms.map(({ arm, probabilityBest }) => [probabilityBest, { arm }]),
    ),
    family('arms_contradicted', 'Arms whose trials contradict their priors.', advice ? [[advice.warnings.length]] : []),
  ].join('');
}
