/** The mark between a number's whole part and its fraction. */
export type DecimalMark = 'point' | 'comma';

const PLAIN = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const SPELLINGS = {
  point: /^[-+]?([1-9]\d{0,2}((,\d\d)*(,\d{3})+|(['’ ]\d{3})+)(\.\d*)?|\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i,
  comma: /^[-+]?([1-9]\d{0,2}((\.\d{3})+|(['’ ]\d{3})+)(,\d*)?|\d+(,\d*)?|,\d+)(e[-+]?\d+)?$/i,
};
const GROUP_MARKS = { point: /[,'’ ]/g, comma: /[.'’ ]/g };
const LONGEST = 64;
const NO_NUMBER =
  /^(|-+|[–—?.]|n\/?a|n\.a\.|#+|#n\/?[avd]|#[\p{L}/0]+[!?]|\\n|nan|null|none|nil|undefined|missing|[-+]?inf(inity)?)$/iu;

/** Whether text is one of the usual ways to say that a number or a time is missing. */
export const saysMissing = (text: string): boolean => NO_NUMBER.test(text);

/** Takes off what spreadsheets put round a number: a currency, a per cent sign, brackets for a minus. */
function undress(text: string): string {
  return text
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC'))
    .replace(/[\u00a0\u2009\u202f]/g, ' ')
    .replace(/^'|^="(.*)"$/, '$1')
    .replace(/^[−–]/, '-')
    .replace(/^\((.*)\)$/, '-$1')
    .replace(/^(.*\d)-$/, '-$1')
    .replace(/^([-+]?)\p{Sc} ?/u, '$1')
    .replace(/ ?[%\p{Sc}]$/u, '');
}

/** The number that text spells, or NaN. `mark` settles a spelling that reads both ways, such as 1,234. */
export function parseNumber(text: string, mark: DecimalMark = 'point'): number {
  if (text.length > LONGEST) return Number.NaN;
  let plain = text;
  if (mark === 'comma' || !PLAIN.test(text)) {
    const bare = undress(text);
    const spelling = [mark, 'point' as const, 'comma' as const].find((each) => SPELLINGS[each].test(bare));
    if (!spelling) return Number.NaN;
    plain = bare.replace(GROUP_MARKS[spelling], '').replace(',', '.');
  }
  const value = Number(plain);
  return Number.isFinite(value) ? value : Number.NaN;
}

/** The decimal mark that a number shows: `either` for 1,234 or 1.234, and nothing when it has no mark. */
export function decimalMarkOf(text: string): DecimalMark | 'either' | undefined {
  if (text.length > LONGEST || !/[.,]/.test(text)) return undefined;
  const bare = undress(text);
  const [point, comma] = [SPELLINGS.point.test(bare), SPELLINGS.comma.test(bare)];
  if (point === comma) return point ? 'either' : undefined;
  return point ? 'point' : 'comma';
}
