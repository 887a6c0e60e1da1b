// Puts trees into words.

import { range } from '../../arrays.ts';
import { formatNumber, listOf } from '../../text.ts';
import { formatRange, type ModelField } from '../fields.ts';
import type { TreeNode } from './tree.ts';

/** What the tests on the way to a leaf say of each field: its possible levels, or the range of a number. */
export type Path = ReadonlyMap<number, { levels: readonly number[] } | { low: number; high: number }>;

/** One distribution of a field, and where it holds. */
export interface Rule {
  readonly paths: readonly Path[];
  readonly outcome: string;
  readonly records: number;
}

const MAX_LISTED = 6;

/** The ways to each leaf. */
export function pathsToLeaves(tree: TreeNode, fields: readonly ModelField[]): Path[][] {
  const paths: Path[][] = [];
  const walk = (node: TreeNode, path: Path): void => {
    if (typeof node === 'number') {
      paths[node] ??= [];
      paths[node].push(path);
      return;
    }
    const known = {
      levels: range(fields[node.field].levels.length),
      low: -Infinity,
      high: Infinity,
      ...path.get(node.field),
    };
    for (const [index, branch] of node.branches.entries()) {
      const isLast = index === node.branches.length - 1;
      const narrowed =
        'cuts' in node
          ? { low: node.cuts[index - 1] ?? known.low, high: node.cuts[index] ?? known.high }
          : {
              levels: known.levels.filter((level) =>
                isLast
                  ? !node.groups.slice(0, index).some((group) => group.includes(level))
                  : node.groups[index].includes(level),
              ),
            };
      walk(branch, new Map(path).set(node.field, narrowed));
    }
  };
  walk(tree, new Map());
  return paths;
}

/** "a, b and c". A long list ends with the number that it leaves out. */
export function shortListOf(words: readonly string[], conjunction: 'and' | 'or'): string {
  const shown =
    words.length > MAX_LISTED ? [...words.slice(0, MAX_LISTED - 1), `${words.length - MAX_LISTED + 1} more`] : words;
  return listOf(shown, conjunction);
}

function describeLevels({ levels, bins, missing }: ModelField, chosen: readonly number[]): string {
  const [first, last] = [chosen[0], chosen[chosen.length - 1]];
  if (bins && last - first === chosen.length - 1 && last !== missing) {
    return formatRange(bins.cuts[first - 1] ?? -Infinity, bins.cuts[last] ?? Infinity);
  }
  const rest = levels.filter((_, level) => !chosen.includes(level));
  if (chosen.length > 2 && rest.length < chosen.length) return `not ${shortListOf(rest, 'or')}`;
  return shortListOf(
    chosen.map((level) => levels[level]),
    'or',
  );
}

/** "when proto is tcp and flag is S0, service does not matter". */
function describePath(path: Path, parents: readonly number[], fields: readonly ModelField[]): string {
  const tests = [...path].map(([field, known]) => {
    const values = 'levels' in known ? describeLevels(fields[field], known.levels) : formatRange(known.low, known.high);
    return `${fields[field].name} is ${values}`;
  });
  const idle = parents.filter((parent) => !path.has(parent)).map((parent) => fields[parent].name);
  const ending = idle.length > 0 ? `, ${shortListOf(idle, 'and')} ${idle.length > 1 ? 'do' : 'does'} not matter` : '';
  return `when ${tests.join(' and ')}${ending}`;
}

/** "Survived, given Class and Sex". */
export function familyHeading(child: number, parents: readonly number[], fields: readonly ModelField[]): string {
  const names = parents.map((parent) => fields[parent].name);
  return names.length > 0 ? `${fields[child].name}, given ${shortListOf(names, 'and')}` : fields[child].name;
}

export const countOf = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;

/** A heading for the field, and its `limit` busiest rules. */
export function describeRules(
  { child, parents }: { child: number; parents: readonly number[] },
  rules: readonly Rule[],
  fields: readonly ModelField[],
  limit: number,
): string[] {
  const heading = familyHeading(child, parents, fields);
  const ranked = rules.filter(({ records }) => records > 0).sort((a, b) => b.records - a.records);
  if (parents.length === 0) return [`${heading}: ${ranked.map(({ outcome }) => outcome).join('; ')}`];
  const lines = ranked.slice(0, limit).flatMap(({ paths, outcome, records }) => {
    const shown = paths.slice(0, Math.ceil(limit / 2)).map((path) => describePath(path, parents, fields));
    if (paths.length > shown.length) shown.push(`in ${countOf(paths.length - shown.length, 'more case')}`);
    const ending = `: ${outcome} (${countOf(records, 'record')})`;
    return shown.map(
      (line, index) => `${index > 0 ? '    or' : ' '} ${line}${index === shown.length - 1 ? ending : ','}`,
    );
  });
  return [
    heading,
    ...lines,
    ...(ranked.length > limit ? [`  and ${countOf(ranked.length - limit, 'rarer rule')}`] : []),
  ];
}
