// Systems that keep their ways or change them once, and what `watch` reports of them.
import type { WatchEvent } from '../../src/monitor/events.ts';
import { Monitor, type MonitorOptions } from '../../src/monitor/monitor.ts';
import { readTable } from '../../src/records/read.ts';
import type { Random } from '../../src/stats/random.ts';
import { range } from './simulate.ts';

/** The weights of a service that can be changed. */
export interface Ways {
  loadOnMs?: number;
  diskOnMs?: number;
  regionOnCache?: number;
}

/** Requests with numbers, categories, a slow load and heavy tails. `waysAt` may change the system at any record. */
export function requests(random: Random, count: number, waysAt: (record: number) => Ways = () => ({})) {
  let load = 0;
  return range(count).map((record) => {
    const { loadOnMs = 0.6, diskOnMs = 0, regionOnCache = 0.4 } = waysAt(record);
    const users = random.normal();
    load = 0.7 * load + 0.5 * users + random.normal(0, 0.5);
    const region = ['eu', 'us', 'asia'][random.integer(3)];
    const cache = random.uniform() < 0.3 + (region === 'eu' ? regionOnCache : 0) ? 'hit' : 'miss';
    const disk = random.normal();
    const noise = random.normal() / Math.sqrt(random.gamma(2.5, 0.4));
    const ms = 20 + loadOnMs * load + diskOnMs * disk + (cache === 'miss' ? 1 : 0) + noise;
    return { users, load, region, cache, disk, ms, size: Math.exp(random.normal()) };
  });
}

/** The events that report a change, which the first graph and an effect's first value do not. */
export function changesIn(records: object[], options: MonitorOptions) {
  const monitor = new Monitor(options);
  const events: WatchEvent[] = [...monitor.push(readTable(records)), ...monitor.end()];
  return events.flatMap((event) =>
    (event.type === 'graph' && !event.isFirst) || (event.type === 'effect' && event.previous) ? event : [],
  );
}
