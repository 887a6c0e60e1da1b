import { distance } from 'fastest-levenshtein';
import { BnstreamError } from '../errors.ts';
import { listOf, quote, shortened } from '../text.ts';

/** The error for a name that is not among `known`. It lists the near matches, or else the first few names. */
export function unknownField(name: string, known: Iterable<string>): BnstreamError {
  const names = [...new Set(known)];
  const wanted = name.toLowerCase();
  const near = names
    .map((other) => {
      const lower = other.toLowerCase();
      const edits = distance(wanted, lower);
      return { other, edits: wanted.length > 2 && lower.includes(wanted) ? Math.min(edits, 1.5) : edits };
    })
    .filter(({ edits }) => edits <= Math.min(wanted.length - 1, Math.max(2, wanted.length / 3)))
    .sort((first, second) => first.edits - second.edits)
    .slice(0, 5)
    .map(({ other }) => quote(other));
  const advice =
    near.length > 0 ? `did you mean ${listOf(near, 'or')}?` : `the fields are ${listOf(shortened(names.map(quote)))}`;
  return new BnstreamError('BAD_OPTION', `There is no field ${quote(name)}${names.length > 0 ? `: ${advice}` : ''}`);
}

/** Whether `name` is `pattern`, in which `*` stands for any text. */
export function matchesName(pattern: string, name: string): boolean {
  const [first, ...parts] = pattern.split('*');
  const last = parts.pop();
  if (last === undefined) return pattern === name;
  let position = name.startsWith(first) ? first.length : -1;
  for (const part of parts) {
    if (position >= 0) position = name.indexOf(part, position);
    if (position >= 0) position += part.length;
  }
  return position >= 0 && name.slice(position).endsWith(last);
}

/** Throws for the first pattern that matches none of the names. */
export function requireFields(patterns: Iterable<string>, known: readonly string[]): void {
  for (const pattern of patterns) {
    if (!known.some((name) => matchesName(pattern, name))) throw unknownField(pattern, known);
  }
}
