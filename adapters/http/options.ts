import type { Level } from '../../src/codec/options.ts';
import { BnstreamError } from '../../src/errors.ts';
import { type EncoderOptions, encoder } from '../../src/streams/iterable.ts';

/** How bodies are compressed and decoded. */
export interface HttpOptions {
  /** @default 'default' */
  level?: Level;
  /** The model's size for each body that is being sent, in MiB. @default 8 */
  memory?: number;
  /** A body that pauses is flushed within this many milliseconds. Server-sent events never wait. @default 100 */
  flushInterval?: number;
  /** A body that is known to be shorter than this is sent as it is. @default 1024 */
  minBytes?: number;
  /** The most bytes that a received body may decode to. By default 16 MiB on a server, and no limit in a client. */
  maxBodyBytes?: number;
}

/** How a server treats bodies. */
export interface ServerOptions extends HttpOptions {
  /** Other codings of requests that the handler decodes itself, such as `['gzip']`. The rest get status 415. */
  passEncodings?: readonly string[];
}

export type Settings = Required<ServerOptions>;

export function settingsOf(options: ServerOptions, defaultMaxBodyBytes = 16 << 20): Settings {
  const { level = 'default', memory = 8, flushInterval = 100, minBytes = 1024, passEncodings = [] } = options;
  const { maxBodyBytes = defaultMaxBodyBytes } = options;
  // For its checks, so that a mistake shows at the start and not at the first request.
  encoder({ level, memory, flushInterval });
  for (const [name, value] of Object.entries({ minBytes, maxBodyBytes })) {
    if (typeof value === 'number' && value >= 0) continue;
    throw new BnstreamError('BAD_OPTION', `${name} must be a number of bytes, not "${value}"`);
  }
  const passed = passEncodings.map((coding) => coding.toLowerCase());
  return { level, memory, flushInterval, minBytes, maxBodyBytes, passEncodings: passed };
}

export function encoderOptionsFor({ level, memory, flushInterval }: Settings, type: string | null): EncoderOptions {
  return { level, memory, flushInterval: /^text\/event-stream/i.test(type ?? '') ? 0 : flushInterval };
}
