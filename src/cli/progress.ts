import type { Input } from './input.ts';
import { formatBytes } from './messages.ts';

/** Shorter work shows no bar, in milliseconds. */
const PATIENCE = 1000;
const REDRAW_INTERVAL = 200;
const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

function drawBar(share: number, whole: string): void {
  const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
  process.stderr.write(`${CLEAR_LINE}[${bar}] ${Math.floor(share * 100)}% of ${whole}`);
}

/** Draws a bar on a terminal while a search runs. No timer can fire meanwhile, so the search reports for itself. */
export function withProgress<Result>(search: (onProgress: (share: number) => void) => Result): Result {
  let due = performance.now() + PATIENCE;
  let isShown = false;
  try {
    return search((share) => {
      if (!process.stderr.isTTY || performance.now() < due) return;
      drawBar(Math.min(1, share), "the search's budget");
      [due, isShown] = [performance.now() + REDRAW_INTERVAL, true];
    });
  } finally {
    if (isShown) process.stderr.write(CLEAR_LINE);
  }
}

/** Draws a bar on a terminal while a file is read, until the returned function is called. */
export function showProgress(input: Input): () => void {
  const started = performance.now();
  let isShown = false;
  const timer = setInterval(() => {
    const elapsed = performance.now() - started;
    if (elapsed < PATIENCE || !process.stderr.isTTY) return;
    const share = Math.min(1, input.bytesRead / input.stats.size);
    const speed = formatBytes(Math.round((1000 * input.bytesRead) / elapsed));
    drawBar(share, `${formatBytes(input.stats.size)}, ${speed}/s`);
    isShown = true;
  }, REDRAW_INTERVAL);
  return () => {
    clearInterval(timer);
    if (isShown) process.stderr.write(CLEAR_LINE);
  };
}
