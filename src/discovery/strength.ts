// How strong each edge is, so that a long list can be read from the top.
import type { Edge } from '../graph/graph.ts';
import { isNumeric, takeRows } from '../records/columns.ts';
import { type Matrix, partialCorrelation, residualVariance } from '../stats/linear.ts';
import { type Summary, summarize, variableName } from '../stats/summary.ts';
import { evenRows, pearsonSource } from './correlations.ts';

/** Enough for two decimals. */
const ROWS = 5000;
/** A field with more causes than this is measured given its own past alone. */
const MOST_GIVEN = 12;

/** The root mean square of the canonical correlations of two blocks, near enough: for two categories, Cramér's V. */
function association(matrix: Matrix, xs: readonly number[], ys: readonly number[], given: readonly number[]): number {
  let unexplained = 1;
  for (const [index, y] of ys.entries()) {
    const before = [...given, ...ys.slice(0, index)];
    const alone = residualVariance(matrix, y, before);
    if (alone > 0) unexplained *= residualVariance(matrix, y, [...before, ...xs]) / alone;
  }
  return Math.sqrt(Math.max(0, 1 - unexplained ** (1 / Math.max(1, Math.min(xs.length, ys.length)))));
}

/**
 * For each edge, the partial correlation of its ends given their other direct causes: those of its head, or of both ends
 * if it has no direction. It has a sign only between two numbers.
 */
export function strengthsOf(summary: Summary, edges: readonly Edge[]): number[] {
  const { variables, presence, count } = summary;
  const isPlain = variables.every(isNumeric) && presence.every((each) => each.count === count);
  const thinned = (): Summary =>
    summarize({ ...takeRows(summary.sample, evenRows(summary.sample, ROWS)), weights: undefined });
  const source = pearsonSource(isPlain || edges.length === 0 ? summary : thinned());
  const places = new Map(variables.map(({ name }, index) => [name, index]));
  const causes = variables.map((): number[] => []);
  const pairs = edges.map(({ from, to, lag }) => [places.get(variableName(from, lag)), places.get(to)] as number[]);
  for (const [index, [x, y]] of pairs.entries())
    if (edges[index].type.endsWith('->') && edges[index].type[0] !== '<') causes[y].push(x);
  return pairs.map(([x, y]) => {
    const all = [...new Set([...causes[y], ...(causes[y].includes(x) ? [] : causes[x])])].filter(
      (each) => each !== x && each !== y,
    );
    const given = all.length <= MOST_GIVEN ? all : all.filter((each) => variables[each].field === variables[y].field);
    const { matrix, blocks } = source.over(x, y, given);
    const columns = given.flatMap((each) => blocks[each]);
    const hasSign = isNumeric(variables[x]) && isNumeric(variables[y]);
    const strength = hasSign
      ? partialCorrelation(matrix, blocks[x][0], blocks[y][0], columns)
      : association(matrix, blocks[x], blocks[y], columns);
    return Math.round(1000 * strength) / 1000 || 0;
  });
}
