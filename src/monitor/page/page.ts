// The page asks for the state once a second. Nothing is pushed to it, so it can never hold the stream back.

import { figure } from '../../text.ts';
import type { Anomaly } from '../anomalies/bursts.ts';
import type { Dashboard, EffectHistory, FieldBytes } from '../dashboard.ts';
import type { BanditAdvice, WindowState } from '../events.ts';
import { describeEdge, describeGiven, shown, span } from '../sentences.ts';
import { type Child, element, scale, shape, table } from './elements.ts';

const whole = (count: number): string => count.toLocaleString('en');
const remark = (text: string): HTMLElement => element('p', 'faint', text);

function drawGraph(edges?: WindowState['edges']): Child[] {
  if (!edges) return [remark('Waiting for the first window')];
  if (edges.length === 0) return [remark('No field was found to drive another')];
  // The address changes with the graph, so that the browser fetches it again.
  const source = `graph.svg?${Date.now()}`;
  return [
    Object.assign(new Image(), { src: source, alt: edges.map(describeEdge).join(', ') }),
    remark(
      'A line without an arrow has a direction that the data leave open. A dashed one comes from an earlier record.',
    ),
  ];
}

function drawChanges(changes: Dashboard['changes']): Child[] {
  return changes.length === 0
    ? []
    : [
        table(
          ['by record', 'change'],
          changes.map(({ end, text }) => [whole(end), text]),
        ),
      ];
}

function drawArms(advice?: BanditAdvice): Child[] {
  if (!advice) return [remark('No advice yet. It needs --arms and --reward.')];
  const x = scale(
    advice.arms.flatMap(({ interval }) => interval),
    3,
    97,
  );
  const rows = advice.arms.map(({ arm, mean, interval: [low, high], probabilityBest, trials }) => [
    element('span', arm === advice.suggest ? 'best' : '', arm),
    figure(mean),
    shape(
      'svg',
      { role: 'img' },
      shape('title', {}, span([low, high])),
      shape('rect', { class: 'band', x: `${x(low)}%`, width: `${x(high) - x(low)}%`, y: 5, height: 10, rx: 3 }),
      shape('circle', { class: 'mark', cx: `${x(mean)}%`, cy: 10, r: 3 }),
    ),
    `${Math.round(100 * probabilityBest)}%`,
    whole(Math.round(trials)),
  ]);
  return [
    table(['arm', 'mean', '95% interval', 'best', 'trials'], rows),
    element('p', '', 'Try ', element('span', 'best', advice.suggest)),
    ...advice.warnings.map((warning) => element('p', 'warning', warning)),
  ];
}

function drawEffect({ cause, outcome, points }: EffectHistory): Child[] {
  const [width, height, left] = [440, 110, 44];
  const last = points[points.length - 1];
  // A single window is drawn as a level stretch.
  const drawn = points.length > 1 ? points : [{ ...last, end: 0 }, last];
  const levels = [0, ...points.flatMap(({ interval }) => interval)];
  const [x, y] = [
    scale(
      drawn.map(({ end }) => end),
      left,
      width - 2,
    ),
    scale(levels, height - 20, 6),
  ];
  const outline = (key: 'range' | 'interval'): string =>
    [drawn, drawn.toReversed()]
      .flatMap((side, bound) => side.map((point) => `${x(point.end)},${y(point[key][bound])}`))
      .join(' ');
  const label = (text: string, across: number, down: number, anchor = 'end'): SVGElement =>
    shape('text', { x: across, y: down, 'text-anchor': anchor }, text);
  const ticks = [Math.min(...levels), Math.max(...levels)].filter((level) => Math.abs(y(level) - y(0)) > 12);
  return [
    element('h3', '', `${cause} on ${outcome}: `, element('strong', '', span(last.range)), ` (${span(last.interval)})`),
    shape(
      'svg',
      {
        viewBox: `0 0 ${width} ${height}`,
        role: 'img',
        'aria-label': `The effect of ${cause} on ${outcome} over time`,
      },
      shape('polygon', { class: 'band', points: outline('interval') }),
      shape('line', { class: 'axis', x1: left, x2: width, y1: y(0), y2: y(0) }),
      shape('polygon', { class: 'line', points: outline('range') }),
      ...[0, ...ticks].map((level) => label(figure(level), left - 6, y(level) + 4)),
      label(`record ${whole(drawn[0].end)}`, left, height - 3, 'start'),
      label(whole(last.end), width - 2, height - 3),
    ),
  ];
}

function drawEffects(effects: EffectHistory[]): Child[] {
  return effects.length > 0
    ? effects.flatMap(drawEffect)
    : [remark('No effect yet. Name one with --effect CAUSE:OUTCOME.')];
}

function drawAnomalies(anomalies: Anomaly[]): Child[] {
  if (anomalies.length === 0) return [remark('None so far')];
  const rows = anomalies.map(({ record, count, repeats, fields: [first] }) => [
    whole(record),
    first.field,
    element('span', 'strange', shown(first.value)),
    shown(first.expected),
    element('span', 'faint', describeGiven(first)),
    first.bits.toFixed(0),
    whole(count + repeats),
  ]);
  return [table(['record', 'field', 'value', 'expected', 'when', 'bits', 'count'], rows)];
}

function drawBytes(fields: FieldBytes[]): Child[] {
  if (fields.length === 0) return [remark('Waiting for records')];
  const x = scale([0, ...fields.map(({ bytesPerRecord }) => bytesPerRecord)], 0, 100);
  const rows = fields.map(({ field, bytesPerRecord, parents }) => [
    field,
    bytesPerRecord.toFixed(2),
    shape('svg', {}, shape('rect', { class: 'mark', width: `${x(bytesPerRecord)}%`, y: 5, height: 10, rx: 2 })),
    element('span', 'faint', parents.join(', ')),
  ]);
  return [table(['field', 'bytes', '', 'coded from (not causes)'], rows)];
}

const byId = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
const shownLast = new Map<string, string>();

/** Redraws a part only when its data has changed, which keeps the user's selection and scrolling. */
function show<Data>(id: string, data: Data, draw: (data: Data) => Child[]): void {
  const text = JSON.stringify([data]);
  if (shownLast.get(id) === text) return;
  shownLast.set(id, text);
  byId(id).replaceChildren(...draw(data));
}

async function fetchJson<Data>(path: string): Promise<Data> {
  const response = await fetch(path);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

async function refresh(): Promise<void> {
  const status = byId('status');
  try {
    const { records, totals, state, changes, advice, effects, anomalies, hasEnded } =
      await fetchJson<Dashboard>('state.json');
    const changed = totals.edgeChanges + totals.effectShifts;
    const counts = Object.entries({ record: records, window: totals.windows, alert: totals.alerts, change: changed });
    byId('totals').textContent = counts
      .map(([name, count]) => `${whole(count)} ${name}${count === 1 ? '' : 's'}`)
      .join(' · ');
    show('graph', state?.edges, drawGraph);
    show('changes', changes, drawChanges);
    show('arms', advice, drawArms);
    show('effects', effects, drawEffects);
    show('anomalies', anomalies, drawAnomalies);
    show('bytes', await fetchJson<FieldBytes[]>('bytes.json'), drawBytes);
    Object.assign(status, { className: '', textContent: hasEnded ? 'The input has ended' : 'Live' });
  } catch {
    Object.assign(status, { className: 'lost', textContent: 'No connection' });
  }
  setTimeout(refresh, 1000);
}

refresh();
