// How often `watch` reports a change in a system that has none, and how soon it reports a real one.
import type { MonitorOptions } from '../../src/monitor/monitor.ts';
import { Random } from '../../src/stats/random.ts';
import { changesIn, requests, type Ways } from '../../test/support/changes.ts';
import { randomDag, randomDiscreteNetwork, range, sampleDiscrete, toRecords } from '../../test/support/simulate.ts';
import { INDEPENDENT, independentSeries, laggedSystem } from '../../test/support/streams.ts';
import type { Figure } from '../papers.ts';

const WINDOW = 1000;
const WINDOWS = 50;
const STREAMS = 4;
const TRIES = 20;
const OF_LOAD = { effects: [{ cause: 'load', outcome: 'ms' }] };
const OF_FIRST = { effects: [{ cause: 'X1', outcome: 'X2' }] };

function falseAlerts(measure: string, draw: (random: Random, steps: number) => object[], options: MonitorOptions) {
  const steps = WINDOWS * Number(options.hop ?? WINDOW) + (options.hop ? WINDOW : 0);
  const alerts = range(STREAMS).flatMap((seed) =>
    changesIn(draw(new Random(seed), steps), { window: WINDOW, ...options }),
  );
  return {
    measure: `no change: ${measure}`,
    paper: '',
    ours: `${alerts.length} alerts in ${STREAMS * WINDOWS} windows`,
    gate: { bound: '1 in 100', holds: alerts.length <= (STREAMS * WINDOWS) / 100 },
  };
}

function realChange(measure: string, ways: Ways, kind: 'added' | 'removed' | 'effect', field: string): Figure {
  const reports = range(TRIES).map((seed) => {
    const random = new Random(seed);
    const at = 3 * WINDOW + random.integer(WINDOW);
    const records = requests(random, 8 * WINDOW, (record) => (record < at ? {} : ways));
    const events = changesIn(records, { window: WINDOW, ...(kind === 'effect' && OF_LOAD) });
    const own = events.filter((event) =>
      event.type === 'effect'
        ? kind === 'effect'
        : kind !== 'effect' && event[kind].some(({ from, to }) => from === field || to === field),
    );
    return { isPrompt: own[0]?.window.end > at && own[0].window.end <= at + 2 * WINDOW, extra: events.length - 1 };
  });
  const [prompt, once] = [reports.filter(({ isPrompt }) => isPrompt), reports.filter(({ extra }) => extra === 0)];
  return {
    measure,
    paper: '',
    ours: `${prompt.length} of ${TRIES} within two windows, ${once.length} with one alert`,
    gate: { bound: 'all within two windows', holds: prompt.length === TRIES },
  };
}

export function run(): Figure[] {
  const lagged = (random: Random, steps: number) =>
    laggedSystem(random, { fields: 10, steps, lags: 1, memory: [0.2, 0.7], weights: [0.05, 0.5] }).records;
  const categories = (random: Random, steps: number) => {
    const network = randomDiscreteNetwork(random, randomDag(random, 8, { degree: 2.5 }), { levels: [2, 4] });
    return toRecords(sampleDiscrete(random, network, steps)).map((record) =>
      Object.fromEntries(Object.entries(record).map(([name, value]) => [name, `v${value}`])),
    );
  };
  const series = (name: string) => (random: Random, steps: number) =>
    independentSeries(random, INDEPENDENT[name], 6, steps);
  return [
    falseAlerts('requests with mixed fields', requests, OF_LOAD),
    falseAlerts('the same in windows that overlap', requests, { ...OF_LOAD, hop: WINDOW / 4 }),
    falseAlerts('ten numbers with weak and strong edges', lagged, OF_FIRST),
    falseAlerts('eight categories', categories, { lags: 0 }),
    ...['random walks', 'a cycle of 288 records'].map((name) => falseAlerts(name, series(name), OF_FIRST)),
    realChange('an edge of 0.4 appears', { diskOnMs: 0.4 }, 'added', 'disk'),
    realChange('an edge between categories goes', { regionOnCache: 0 }, 'removed', 'region'),
    realChange('an effect shifts by 8 of its standard errors', { loadOnMs: 1.3 }, 'effect', 'load'),
    // So near the limit of what one window can show, some reports must come later.
    { ...realChange('an effect shifts by 5.5 of them', { loadOnMs: 1.1 }, 'effect', 'load'), gate: undefined },
  ];
}
