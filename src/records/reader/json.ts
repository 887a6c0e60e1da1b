import { JSONParser } from '@streamparser/json';
import { BnstreamError } from '../../errors.ts';
import { quote } from '../../text.ts';
import { Characters } from './lines.ts';

/** The selectors for the value at `path` and for its members. `$.data[*]`, `data.*` and `data` say the same. */
function selectorOf(path: string): string {
  const steps = path
    .replace(/^\$/, '')
    .replace(/\[(\*|\d*)\]/g, (_, step) => `.${step || '*'}`)
    .split('.');
  const named = steps.filter((step) => step !== '');
  return ['$', ...named, ...(named.at(-1) === '*' ? [] : ['*'])].join('.');
}

/** Takes records out of JSON text as it arrives, and keeps none of them. */
export class JsonRecords {
  #parser?: JSONParser;
  #count = 0;
  readonly #path?: string;
  readonly #onRecord: (record: unknown) => void;

  /** Without a path, the records are the items of a top-level array, or else the top-level values. */
  constructor(path: string | undefined, onRecord: (record: unknown) => void) {
    this.#path = path;
    this.#onRecord = onRecord;
  }

  push(text: string): void {
    const rest = this.#parser ? text : text.trimStart();
    if (rest === '') return;
    const parser = this.#parser ?? this.#start(rest[0]);
    this.#guard(() => parser.write(rest));
  }

  end(): void {
    const parser = this.#parser;
    if (parser && !parser.isEnded) this.#guard(() => parser.end());
    if (this.#count === 0 && this.#path !== undefined) {
      throw new BnstreamError('BAD_DATA', `The JSON has no records at the path ${quote(this.#path)}`);
    }
  }

  #start(firstCharacter: string): JSONParser {
    const selector = this.#path === undefined && firstCharacter !== '[' ? '$' : selectorOf(this.#path ?? '');
    this.#parser = new JSONParser({ paths: [selector], keepStack: false, separator: '' });
    this.#parser.onValue = ({ value }) => {
      this.#count++;
      this.#onRecord(value);
    };
    return this.#parser;
  }

  #guard(parse: () => void): void {
    try {
      parse();
    } catch (cause) {
      if (cause instanceof BnstreamError) throw cause;
      const reason = (cause as Error).message.replace(/ at chunk position.*| in state .*|\.$/s, '');
      throw new BnstreamError('BAD_DATA', `The JSON is cut or malformed after ${this.#count} records: ${reason}`, {
        cause,
      });
    }
  }
}

/** The path of the fullest array of objects in the start of a JSON document, unless more documents follow it. */
export function findRecordsPath(head: string): string | undefined {
  const counts = new Map<string, number>();
  let documents = 0;
  const parser = new JSONParser({ separator: '' });
  parser.onValue = ({ value, parent, stack }) => {
    if (stack.length === 0) documents++;
    if (typeof value !== 'object' || !Array.isArray(parent) || stack.length > 8) return;
    const keys = stack.slice(1).map(({ key }) => key);
    if (keys.some((key) => typeof key !== 'string')) return;
    counts.set(keys.join('.'), (counts.get(keys.join('.')) ?? 0) + 1);
  };
  // The reading proper reports a fault, with the records before it.
  parser.onError = () => {};
  parser.write(head);
  return documents > 1 ? undefined : [...counts].sort((first, second) => second[1] - first[1])[0]?.[0];
}

/**
 * A transform from the bytes or text of JSON that is not one record a line to its records. It never holds the whole
 * document. `path` says where the records lie; without it they are the items of a top-level array, or else the
 * top-level values.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { jsonRecords } from 'bnstream/causal';
 *
 * const records = [];
 * for await (const record of jsonRecords({ path: 'data' })(['{"data": [{"a": 1}, {"a"', ': 2}]}'])) records.push(record);
 * assert.deepEqual(records, [{ a: 1 }, { a: 2 }]);
 * ```
 */
export function jsonRecords(
  options: { path?: string } = {},
): (source: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>) => AsyncGenerator<unknown> {
  return async function* (source) {
    const ready: unknown[] = [];
    const characters = new Characters();
    const parser = new JsonRecords(options.path, (record) => ready.push(record));
    try {
      for await (const chunk of source) {
        parser.push(typeof chunk === 'string' ? chunk : characters.decode(chunk));
        yield* ready.splice(0);
      }
      parser.push(characters.decode(new Uint8Array(), true));
      parser.end();
    } finally {
      // The records before a fault are still good.
      yield* ready;
    }
  };
}
