import { BnstreamError } from '../errors.ts';

const DEFAULT_FLUSH_INTERVAL = 1000;
/** The rest of the interval is left for coding and sending. */
const WAITING_SHARE = 0.8;
const LONGEST_TIMEOUT = 2 ** 31 - 1;

export function checkFlushInterval(interval: number = DEFAULT_FLUSH_INTERVAL): void {
  if (typeof interval === 'number' && interval >= 0) return;
  throw new BnstreamError('BAD_OPTION', `The flush interval must be a number of milliseconds, not "${interval}"`);
}

/**
 * Says when to flush. It counts only the time spent waiting for input while bytes are unflushed, so a stream that
 * never pauses is never cut by the clock, however slow the machine. It is armed only while it counts, so an idle
 * stream does not keep the process alive.
 */
export class IdleTimer {
  readonly #patience: number;
  #waited = 0;
  #waitingSince = 0;
  #timeout: ReturnType<typeof setTimeout> | undefined;

  /** `interval` is in milliseconds. Infinity never flushes. */
  constructor(interval: number = DEFAULT_FLUSH_INTERVAL) {
    checkFlushInterval(interval);
    this.#patience = interval * WAITING_SHARE;
  }

  /** Call when waiting for input begins and bytes are unflushed. */
  start(onDue: () => void): void {
    this.stop();
    if (this.#patience > LONGEST_TIMEOUT) return;
    this.#waitingSince = performance.now();
    this.#timeout = setTimeout(onDue, Math.max(0, this.#patience - this.#waited));
  }

  /** Call when the waiting ends. */
  stop(): void {
    if (this.#timeout === undefined) return;
    clearTimeout(this.#timeout);
    this.#timeout = undefined;
    this.#waited += performance.now() - this.#waitingSince;
  }

  /** Call when output has gone out, by a flush or because a block was full. */
  reset(): void {
    this.stop();
    this.#waited = 0;
  }
}
