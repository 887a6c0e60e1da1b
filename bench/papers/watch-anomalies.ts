// Plants swapped values in each corpus file that has dependencies to break, and counts those that `watch` finds.
import { readdirSync } from 'node:fs';
import { readTable } from '../../src/records/read.ts';
import { Random } from '../../src/stats/random.ts';
import { readShared, SHARED } from '../../test/support/needs.js';
import { findDependencies, huntSwaps, plantSwaps } from '../../test/support/swaps.ts';
import type { Figure } from '../papers.ts';

/** How often the partner must give the field's value. */
const PURITY = 0.9;
const SWAPS = 40;

export function run(): Figure[] {
  const files = readdirSync(`${SHARED}corpus`).filter((file) => file.endsWith('.xz'));
  return files.flatMap((packed) => {
    const file = packed.slice(0, -3);
    const table = readTable(readShared(`corpus/${file}`));
    const dependencies = findDependencies(table, PURITY);
    if (dependencies.length === 0) return [];
    const count = Math.min(SWAPS, Math.ceil(table.rows / 500));
    const planted = plantSwaps(table, dependencies, count, new Random(1));
    const { named, others } = huntSwaps(planted);
    const common = [named, planted.swaps].map((swaps) => swaps.filter(({ wasCommon }) => wasCommon).length);
    return {
      measure: file,
      paper: '',
      ours: `${named.length} of ${count} (${common.join(' of ')} common by then), ${(100 * others).toFixed(2)}% of the others`,
      gate: { bound: '80% and 1%', holds: named.length >= 0.8 * count && others <= 0.01 },
    };
  });
}
