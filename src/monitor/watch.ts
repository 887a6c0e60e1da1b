import { inputOptionsFor } from '../discovery/discover.ts';
import { type Source, type StreamOptions, tables } from '../input.ts';
import type { Table } from '../records/table.ts';
import type { WatchEvent } from './events.ts';
import { Monitor, type MonitorOptions } from './monitor.ts';

/** The options of {@link watch}. */
export interface WatchOptions extends StreamOptions, MonitorOptions {
  /** Also reports the graph and the effects of windows in which nothing has changed. Default false. */
  allWindows?: boolean;
}

/** The longest that an alert waits for more records, in milliseconds. */
export const PATIENCE = 1000;
/** The reader gives smaller tables only when it has had to wait. */
const FULL_TABLE = 1024;

/** Reads small whole numbers as categories only for a method that needs it, since an effect takes them as numbers. */
export function withCodes<Options extends WatchOptions>(options: Options): Options {
  return { codes: inputOptionsFor(options).codes === 'always' ? 'always' : 'never', ...options };
}

/** Feeds a monitor. A live source that falls short of filling tables has its alerts let out every second. */
export async function* drive(
  monitor: Monitor,
  source: AsyncIterable<Table>,
  isLive: boolean,
): AsyncGenerator<WatchEvent> {
  const iterator = source[Symbol.asyncIterator]();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let alarm: Promise<undefined> | undefined;
  try {
    for (let next = iterator.next(); ; ) {
      const result = await (alarm ? Promise.race([next, alarm]) : next);
      if (result?.done) break;
      if (!result || result.value.rows >= FULL_TABLE) {
        clearTimeout(timer);
        alarm = undefined;
      }
      yield* result ? monitor.push(result.value) : monitor.flush();
      if (!result) continue;
      next = iterator.next();
      if (isLive) {
        alarm ??= new Promise((resolve) => {
          timer = setTimeout(() => resolve(undefined), PATIENCE);
        });
      }
    }
    yield* monitor.end();
  } finally {
    clearTimeout(timer);
    // A quiet source cannot be closed until its next table comes, so this does not wait for it.
    iterator.return?.().catch(() => {});
  }
}

/**
 * A transform from bytes, text or records to what an operator should know: strange records, changes in the graph and
 * in effects, and which setting to try next.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { watch } from 'bnstream/causal';
 *
 * const records = Array.from({ length: 2000 }, (_, id) => (id % 3 ? { port: 'https', tls: true } : { port: 'http', tls: false }));
 * records[1500] = { port: 'https', tls: false };
 * const alerts = [];
 * for await (const event of watch({ lags: 0 })(records)) if (event.type === 'anomaly') alerts.push(event.record);
 * assert.deepEqual(alerts, [1500]);
 * ```
 */
export function watch(options: WatchOptions = {}): (source: Source) => AsyncGenerator<WatchEvent> {
  return async function* (source) {
    const isLive = Symbol.asyncIterator in Object(source) && options.flushInterval !== Number.POSITIVE_INFINITY;
    for await (const event of drive(new Monitor(options), tables(withCodes(options))(source), isLive)) {
      if (event.type !== 'window' || options.allWindows) yield event;
    }
  };
}
