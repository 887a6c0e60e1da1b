// Effects and rankings in plain words.
import type { CauseEffect, Effect } from '../effects/effect.ts';
import type { Range } from '../effects/interval.ts';
import type { Ranking } from '../effects/ranking.ts';
import { figure, listOf, percent, printable } from '../text.ts';
import { formatTable } from './table.ts';

const MOST_ROWS = 10;

const INTERVALS = {
  regression: 'takes the graph as known',
  'post-selection': 'allows for the graph having been learned from these records',
  bootstrap: 'comes from a bootstrap, and is approximate',
};

const signed = (value: number): string => `${value > 0 ? '+' : ''}${figure(value)}`;
const span = ([low, high]: Range): string => [...new Set([signed(low), signed(high)])].join(' to ');
const line = (text: string): string => `${printable(text)}\n`;
const records = (count: number): string => `${count} ${count === 1 ? 'record' : 'records'}`;

/** A table that is cut short when it is long. */
function shortTable(heading: string[], rows: string[][]): string {
  const rest = rows.length - MOST_ROWS;
  return formatTable([heading, ...rows.slice(0, MOST_ROWS)]) + (rest > 0 ? `${rest} more, which --json lists\n` : '');
}

export function formatAssumptions(assumptions: readonly string[]): string {
  return `This assumes:\n${assumptions.map((assumption) => line(`  - ${assumption}`)).join('')}`;
}

function formatCause(
  { outcome, outcomeLevel, levels, byCause }: Effect,
  { cause, level, range, later = [], interval }: CauseEffect,
): string {
  const held = byCause.length > 1 ? `, with the other ${byCause.length > 2 ? 'causes' : 'cause'} held fixed,` : '';
  const step = level === undefined ? `Raising ${cause} by 1` : `Switching to ${cause}`;
  const named = outcome.endsWith(`=${outcomeLevel}`) ? outcome : `${outcome}=${outcomeLevel}`;
  const change = levels
    ? `Moving ${cause} from ${levels.cause[0]} to ${levels.cause.at(-1)} changes the chance that ${outcome} is ${levels.outcome.at(-1)}`
    : `${step}${held} changes ${outcomeLevel === undefined ? outcome : `the chance of ${named}`}`;
  const sure = interval ? ` (95% interval ${span(interval)})` : '';
  return [
    line(`${change} by ${span(range)}${later.length > 0 ? ' in the same record' : ''}${sure}`),
    ...later.map((each, index) => line(`  ${records(index + 1)} later: ${span(each)}`)),
  ].join('');
}

export function formatEffect(result: Effect): string {
  const { possible, byCause, levels, outcome, intervalMethod } = result;
  const hasCounts = possible.length > 1 && byCause[0].mean !== undefined;
  const heading = byCause.flatMap(({ cause }) => [`effect of ${cause}`, 'adjusted for']);
  const rows = possible.map(({ parents, effect, count }) => [
    ...effect.flatMap((value, index) => [signed(value), parents[index].join(', ') || 'nothing']),
    ...(hasCounts ? [String(count)] : []),
  ]);
  const open = possible.length > 1 ? `The graph leaves ${possible.length} possibilities open:\n` : '';
  const parts = [
    byCause.map((each) => formatCause(result, each)).join('') +
      (intervalMethod && byCause[0].interval ? `The interval ${INTERVALS[intervalMethod]}\n` : ''),
    open + shortTable([...heading, ...(hasCounts ? ['DAGs'] : [])], rows),
  ];
  // The strongest possibility is the one whose table says most.
  const { probabilities } = possible.reduce((a, b) => (Math.abs(b.effect[0]) > Math.abs(a.effect[0]) ? b : a));
  if (levels && probabilities) {
    const title = `The chance of each level of ${outcome}${possible.length > 1 ? ', under the largest effect' : ''}:`;
    const chances = probabilities.map((row, level) => [levels.cause[level], ...row.map(percent)]);
    parts.push(line(title) + formatTable([[`${byCause[0].cause} set to`, ...levels.outcome], ...chances]));
  }
  return parts.join('\n');
}

export function formatRanking({ outcome, ranking, unranked }: Ranking): string {
  const rows = ranking
    .filter(({ score, range }) => score > 0 || range.some((end) => end !== 0))
    .map(({ cause, score, range, support }) => [cause, figure(score), span(range), `${Math.round(100 * support)}%`]);
  const unknown = unranked.slice(0, MOST_ROWS).map(({ cause }) => cause);
  const lacking = unknown.length > 0 ? line(`No estimate for ${listOf(unknown)}. ${unranked[0].reason}`) : '';
  if (rows.length === 0) return line(`No field was found to move ${outcome}`) + lacking;
  return [
    line(`What moves ${outcome}`),
    shortTable(['cause', 'at least', 'for each unit', 'support'], rows),
    line(
      `"at least" is how far one standard deviation of the cause moves ${outcome}, whichever way the open edges point`,
    ),
    line('"support" is the share of resamples in which that was above 0'),
    lacking,
  ].join('');
}
