// Parsers for the values of options.
import { InvalidArgumentError } from 'commander';

/** Parses `a,b`. An option that is given twice adds to its list. */
export function parseList(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',').flatMap((name) => name.trim() || [])];
}

/** A parser for a number that must pass a check. `expected` ends the sentence "It must be …". */
export function numberParser(expected: string, isValid: (value: number) => boolean): (text: string) => number {
  return (text) => {
    if (text.trim() !== '' && isValid(Number(text))) return Number(text);
    throw new InvalidArgumentError(`It must be ${expected}`);
  };
}

export const parseWhole = numberParser('a whole number', (value) => Number.isSafeInteger(value) && value >= 0);
export const parseShare = numberParser('a number between 0 and 1', (value) => value > 0 && value < 1);
export const parseNumber = numberParser('a number', Number.isFinite);
export const parsePositive = numberParser('a number above 0', (value) => value > 0);

/** Parses `4096`, `64k` or `2GiB`. Units are powers of 1,024, as in xz and zstd. */
export function parseBytes(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?)\s*([kmgt]?)(?:i?b)?$/i.exec(text) ?? [];
  if (count === undefined) throw new InvalidArgumentError('It must be a number of bytes, such as 4096, 64k or 2G');
  return Math.floor(Number(count) * 1024 ** ['', 'k', 'm', 'g', 't'].indexOf(unit.toLowerCase()));
}
