import type { Batcher } from './cells.ts';

/** Reads the lines of a text log. */
export function logLines(batcher: Batcher): { add(line: string): void } {
  return {
    add(line) {
      if (line.trim() !== '') batcher.addRecord({ line });
    },
  };
}
