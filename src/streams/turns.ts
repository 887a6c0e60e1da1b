// All streams of a thread share one allowance for each turn of the event loop. With an allowance each, 500 busy
// streams would hold the loop 500 times as long.

/** In milliseconds. A step that starts just inside it still ends well within 50. */
const LONGEST_TURN = 8;

let turnStart = 0;
const waiting: (() => void)[] = [];

export function isTurnOver(): boolean {
  return performance.now() - turnStart > LONGEST_TURN;
}

/** Browsers have no `setImmediate`. */
function scheduleTurn(): void {
  (globalThis.setImmediate ?? setTimeout)(runTurn);
}

async function runTurn(): Promise<void> {
  turnStart = performance.now();
  do {
    waiting[0]();
    // The woken stream takes its step here, before the clock is read again.
    await undefined;
    waiting.shift();
  } while (waiting.length > 0 && !isTurnOver());
  if (waiting.length > 0) scheduleTurn();
}

/** Lets timers and I/O run. Streams go on in the order in which they stopped. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.push(resolve) === 1) scheduleTurn();
  });
}
