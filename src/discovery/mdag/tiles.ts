import { range } from '../../arrays.ts';
import { BnstreamError } from '../../errors.ts';
import type { Summary } from '../../stats/summary.ts';
import { rowsByEntity } from '../variables.ts';

/** The products that the sampler keeps grow with the square of a tile's cells. */
const MOST_CELLS = 2500;

/** The rows of a summary, cut into tiles of consecutive steps by entities. */
export interface Tiles {
  /** The entities that form an axis. Empty when there is one, or when each entity has tiles of its own. */
  entities: string[];
  /** Tile by tile, step by step and entity by entity. */
  rows: number[];
}

/** Steps at which every entity has a row: those with one time if the rows have times, and else the nth of each. */
function alignedSteps(runs: readonly number[][], times?: Float64Array): number[][] {
  const lookups = runs.map((rows) => new Map(rows.map((row, index) => [times ? times[row] : index, row])));
  return [...lookups[0].keys()].map((key) => lookups.map((lookup) => lookup.get(key) ?? -1));
}

/** Cuts tiles that do not overlap, since the model takes them as independent. A row that `isUsable` rejects ends a tile. */
export function cutTiles(
  summary: Summary,
  shape: { steps: number; fields: number; isAcrossEntities: boolean },
  isUsable: (row: number) => boolean,
): Tiles {
  const runs = rowsByEntity(summary, 'mdag');
  const entities = shape.isAcrossEntities && runs.size > 1 ? [...runs.keys()] : [];
  const cells = shape.steps * Math.max(1, entities.length) * shape.fields;
  if (cells > MOST_CELLS) {
    throw new BnstreamError(
      'BAD_DATA',
      `A tile of ${cells} cells is more than the limit of ${MOST_CELLS}: choose a shorter --tile or fewer fields${entities.length > 0 ? ', or use --no-entity-axis' : ''}`,
    );
  }
  const sequences =
    entities.length > 0
      ? [alignedSteps([...runs.values()], summary.sample.times)]
      : [...runs.values()].map((rows) => rows.map((row) => [row]));
  const tiles: number[][] = [];
  for (const steps of sequences) {
    let filled = 0;
    for (const index of range(steps.length)) {
      filled = steps[index].every((row) => row >= 0 && isUsable(row)) ? filled + 1 : 0;
      if (filled < shape.steps) continue;
      tiles.push(steps.slice(index + 1 - filled, index + 1).flat());
      filled = 0;
    }
  }
  if (tiles.length > 0) return { entities, rows: tiles.flat() };
  const fix =
    entities.length > 0
      ? 'choose a shorter --tile, line the entities up with --resample, or use --no-entity-axis'
      : 'choose a shorter --tile, or use the method pc';
  throw new BnstreamError('BAD_DATA', `No ${shape.steps} steps in a row have every value: ${fix}`);
}
