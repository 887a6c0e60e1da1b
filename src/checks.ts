// Checks of options. Each throws a `BAD_OPTION` that says what was expected.
import { BnstreamError } from './errors.ts';
import { listOf, quote } from './text.ts';

export function refuse(message: string): never {
  throw new BnstreamError('BAD_OPTION', message);
}

/** Returns `value` if it is one of `choices`. */
export function oneOf<Choice extends string>(what: string, value: string, choices: readonly Choice[]): Choice {
  if ((choices as readonly string[]).includes(value)) return value as Choice;
  return refuse(`Unknown ${what} ${quote(String(value))}: use ${listOf(choices, 'or')}`);
}

/** Returns `value` if it is a whole number within the bounds. */
export function wholeNumber(what: string, value: number, least = 0, most = Infinity): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const bounds = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  return refuse(`The ${what} must be a whole number ${bounds}, not "${value}"`);
}

/** Returns `value` if it is a whole number from `least` up, or `Infinity`, which stands for no limit. */
export function wholeLimit(what: string, value: number, least = 0): number {
  return value === Infinity ? value : wholeNumber(what, value, least);
}
