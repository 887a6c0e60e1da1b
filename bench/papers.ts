// Runs the long simulations of the papers, each file of bench/papers/ or those named, and prints their figures.
import { readdirSync } from 'node:fs';
import { formatTable } from '../src/cli/table.ts';

/** One measured figure. Each file of bench/papers/ exports `run(): Figure[]`, which may be async. */
export interface Figure {
  measure: string;
  /** The paper's or the peer's figure. */
  paper: string;
  ours: string;
  /** What ours must reach, and whether it does. Absent for a figure that is only reported. */
  gate?: { bound: string; holds: boolean };
}

const folder = new URL('papers/', import.meta.url);
const wanted = process.argv.slice(2);
const names = readdirSync(folder)
  .filter((file) => file.endsWith('.ts') && !file.startsWith('_'))
  .map((file) => file.slice(0, -3));
for (const name of wanted.length > 0 ? wanted : names) {
  const figures: Figure[] = await (await import(new URL(`${name}.ts`, folder).href)).run();
  const rows = figures.map(({ measure, paper, ours, gate }) => [
    measure,
    paper,
    ours,
    gate ? `${gate.bound}: ${gate.holds ? 'holds' : 'MISSED'}` : '',
  ]);
  console.log(`${name}\n${formatTable([['measure', 'paper', 'ours', 'gate'], ...rows])}`);
}
