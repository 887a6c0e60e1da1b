import { concat } from './arrays.ts';
import { isArchive } from './codec/container.ts';
import type { DecodeOptions } from './codec/options.ts';
import { type Piece, type ReadOptions, TableReader } from './records/read.ts';
import type { Table } from './records/table.ts';
import { type SummaryWindow, Windower, type WindowOptions } from './stats/windows/windower.ts';
import { decoder } from './streams/iterable.ts';

/** Chunks of bytes or text in any format that the reader knows, chunks of an archive, or records as objects. */
export type Source = AsyncIterable<Piece> | Iterable<Piece>;

export interface StreamOptions extends ReadOptions {
  /**
   * How long records of a slow source wait for more, in milliseconds. Default 100. The first wait five times as long,
   * since the types are inferred from them. With `Infinity` they wait for a full table.
   */
  flushInterval?: number;
  /** The saved model that an archive was made with. */
  archiveModel?: DecodeOptions['model'];
}

const FIRST_WAIT = 5;
const MAGIC_BYTES = 4;

async function* chain<Item>(...parts: (AsyncIterable<Item> | Iterable<Item>)[]): AsyncGenerator<Item> {
  for (const part of parts) yield* part;
}

/** The pieces of a source, decoded if it is an archive. */
async function* piecesOf(source: Source | Uint8Array | string, model?: DecodeOptions['model']): AsyncGenerator<Piece> {
  const pieces = chain<Piece>(source instanceof Uint8Array || typeof source === 'string' ? [source] : source);
  try {
    let start: Uint8Array = new Uint8Array();
    while (start.length < MAGIC_BYTES) {
      const { done, value } = await pieces.next();
      if (done) break;
      if (!(value instanceof Uint8Array)) return yield* chain(start.length > 0 ? [start, value] : [value], pieces);
      start = concat([start, value]);
    }
    const chunks = chain([start], pieces as AsyncGenerator<Uint8Array>);
    yield* isArchive(start) ? decoder({ model })(chunks) : chunks;
  } finally {
    pieces.return(undefined).catch(() => {});
  }
}

/**
 * A transform from bytes, text or records to tables of typed fields, up to 1,024 records each.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { tables } from 'bnstream/causal';
 *
 * for await (const { columns } of tables()(['{"http":{"ms":12,', '"status":200}}\n'])) {
 *   assert.deepEqual(columns.map(({ name, type }) => `${name}: ${type}`), ['http.ms: number', 'http.status: category']);
 * }
 * ```
 */
export function tables(options: StreamOptions = {}): (source: Source) => AsyncGenerator<Table> {
  return async function* (source) {
    // An array never keeps records waiting, so its answer cannot depend on the speed of the machine.
    const { flushInterval = Symbol.asyncIterator in Object(source) ? 100 : Number.POSITIVE_INFINITY } = options;
    const reader = new TableReader(options);
    const pieces = piecesOf(source, options.archiveModel);
    let wait = FIRST_WAIT * flushInterval;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let alarm: Promise<undefined> | undefined;
    try {
      for (let next = pieces.next(); ; ) {
        const result = await (alarm ? Promise.race([next, alarm]) : next);
        if (result?.done) break;
        const ready = result ? reader.push(result.value) : reader.flush();
        if (!result || ready.length > 0) {
          clearTimeout(timer);
          alarm = undefined;
        }
        if (ready.length > 0) {
          wait = flushInterval;
          yield* ready;
        }
        if (!result) continue;
        next = pieces.next();
        if (Number.isFinite(wait)) {
          alarm ??= new Promise((resolve) => {
            timer = setTimeout(() => resolve(undefined), wait);
          });
        }
      }
      yield* reader.end();
    } catch (error) {
      // The records before a cut or a fault are still good.
      yield* reader.flush();
      throw error;
    } finally {
      clearTimeout(timer);
      // A quiet source cannot be closed until its next piece comes, so nothing waits for it.
      pieces.return(undefined).catch(() => {});
    }
  };
}

/**
 * A transform from bytes, text or records to windows, each with a summary that any method takes.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { windows } from 'bnstream/causal';
 *
 * const records = Array.from({ length: 300 }, (_, id) => ({ load: (id * id) % 17, region: 'eu' }));
 * const ends = [];
 * for await (const { window, setAside } of windows({ window: 200, hop: 100 })(records)) {
 *   assert.deepEqual(setAside, [{ field: 'region', reason: 'is constant' }]);
 *   ends.push(window.end);
 * }
 * assert.deepEqual(ends, [200, 300]);
 * ```
 */
export function windows(
  options: StreamOptions & WindowOptions = {},
): (source: Source) => AsyncGenerator<SummaryWindow> {
  return async function* (source) {
    const windower = new Windower(options);
    for await (const table of tables(options)(source)) yield* windower.push(table);
    yield* windower.end();
  };
}
