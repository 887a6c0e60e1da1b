// Words and numbers as people are shown them.

const LISTED = 12;

/** Characters that XML forbids, or that could drive a terminal or turn the text around. */
const UNSAFE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;

/** Spells out the characters that are not safe to show. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Users' text in quotes, cut short if it is long. */
export const quote = (text: string): string => `"${text.length > 60 ? `${text.slice(0, 57)}...` : text}"`;

/** Joins words as a sentence does: "a, b and c". */
export const listOf = (words: readonly string[], last = 'and'): string =>
  words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} ${last} ${words.at(-1)}`;

/** The first few words, and then how many more there are. */
export const shortened = (words: readonly string[], most = LISTED): readonly string[] =>
  words.length > most + 1 ? [...words.slice(0, most), `${words.length - most} more`] : words;

/** A number to so many significant digits, or whole from 1,000 on. */
const toDigits =
  (digits: number) =>
  (value: number): string =>
    String(Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(digits)));

// These take one argument, since `map` would pass its index for a second.
export const formatNumber = toDigits(4);
export const figure = toDigits(3);
export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
