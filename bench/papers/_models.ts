// Data for the experiments on local models, shared with their tests.

import { range } from '../../src/arrays.ts';
import { levelsAt } from '../../src/models/contexts.ts';
import type { Table } from '../../src/records/table.ts';
import type { Random } from '../../src/stats/random.ts';

/** Rows as a table of fields x0, x1, …: categories with the given numbers of levels, or numbers where that is 0. */
export function tableOf(rows: readonly (readonly number[])[], levels: readonly number[], weights?: number[]): Table {
  const columns = levels.map((size, field) => ({
    name: `x${field}`,
    type: size === 0 ? ('number' as const) : ('category' as const),
    levels: range(size).map(String),
    values: Float64Array.from(rows, (row) => row[field]),
  }));
  return { columns, rows: rows.length, weights: weights && Float64Array.from(weights) };
}

export const recordOf = (row: readonly number[]): Record<string, number> =>
  Object.fromEntries(row.map((value, field) => [`x${field}`, value]));

export const allRows = (levels: readonly number[]): number[][] =>
  range(levels.reduce((product, size) => product * size, 1)).map((index) => levelsAt(index, levels));

export const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b) / values.length;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Binary fields, each with its probability of 1 given the earlier ones. */
export type BinaryNetwork = readonly ((row: readonly number[]) => number)[];

export function drawRows(network: BinaryNetwork, count: number, random: Random): number[][] {
  return range(count).map(() => {
    const row: number[] = [];
    for (const chance of network) row.push(Number(random.uniform() < chance(row)));
    return row;
  });
}

export const probabilityOf = (network: BinaryNetwork, row: readonly number[]): number =>
  network.reduce((product, chance, field) => product * (row[field] ? chance(row) : 1 - chance(row)), 1);

/** Lauritzen and Spiegelhalter (1988): asia, smoke, tub, lung, bronc, either, xray, dysp. */
export const ASIA: BinaryNetwork = [
  () => 0.01,
  () => 0.5,
  (row) => (row[0] ? 0.05 : 0.01),
  (row) => (row[1] ? 0.1 : 0.01),
  (row) => (row[1] ? 0.6 : 0.3),
  (row) => row[2] | row[3],
  (row) => (row[5] ? 0.98 : 0.05),
  (row) => [0.1, 0.7, 0.8, 0.9][2 * row[4] + row[5]],
];

/** The 958 final boards of tic-tac-toe (0 blank, 1 x, 2 o), each followed by whether x won. */
export function ticTacToe(): number[][] {
  const lines = ['012', '345', '678', '036', '147', '258', '048', '246'].map((line) => [...line].map(Number));
  const seen = new Set<string>();
  const finals: number[][] = [];
  const play = (board: number[], player: number): void => {
    if (seen.has(board.join(''))) return;
    seen.add(board.join(''));
    const hasWon = lines.some((line) => line.every((square) => board[square] === 3 - player));
    if (hasWon || !board.includes(0)) finals.push([...board, Number(hasWon && player === 2)]);
    else for (const square of range(9)) if (board[square] === 0) play(board.with(square, player), 3 - player);
  };
  play(range(9).fill(0), 1);
  return finals;
}

/** Five uniform predictors of four levels and a response that depends on the first and the third. */
export function gappyRows(count: number, random: Random): number[][] {
  return range(count).map(() => {
    const row = range(5).map(() => random.integer(4));
    const likely = row[0] < 2 ? 0 : 1 + (row[2] % 2);
    return [...row, random.uniform() < 0.8 ? likely : (likely + 1 + random.integer(3)) % 4];
  });
}

/** A stand-in for the "Squiggles" of Davies (2002): a uniform, and a noisy sine of it with a random sign. */
export function squiggles(count: number, random: Random): number[][] {
  return range(count).map(() => {
    const phase = random.uniform();
    return [
      phase,
      0.5 + (random.uniform() < 0.5 ? 0.3 : -0.3) * Math.sin(2 * Math.PI * phase) + random.normal(0, 0.03),
    ];
  });
}
