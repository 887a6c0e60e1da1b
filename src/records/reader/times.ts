/** Which comes first in a date such as 01/02/2024: the day or the month. */
export type DateOrder = 'dmy' | 'mdy';

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const MONTH = `(?<month>${MONTHS.join('|')})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\\.?`;
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?';
const ZONE = '(?: ?(?:z|utc|gmt))?(?: ?(?<sign>[-+])(?<zoneHour>\\d\\d)(?::?(?<zoneMinute>\\d\\d))?)?';
const CLOCK = `(?<hour>\\d\\d?):(?<minute>\\d\\d?)(?::(?<second>\\d\\d?)(?:[.,:](?<fraction>\\d+))?)?(?:\\s?(?<half>[ap])m)?${ZONE}`;
const AFTER_DATE = `(?:(?:[t:_-]|,? +)${CLOCK})?`;
const DAY = '(?<day>\\d\\d?)(?:st|nd|rd|th|\\.)?';
const LAYOUTS = [
  `(?<year>\\d{4})(?<mark>[-/.])(?<month>\\d\\d?)\\k<mark>(?<day>\\d\\d?)${AFTER_DATE}`,
  `(?<first>\\d\\d?)(?<mark>[-/.])(?<next>\\d\\d?)\\k<mark>(?<year>\\d{4}|\\d\\d)${AFTER_DATE}`,
  `${WEEKDAY}${DAY}[-/ ]${MONTH}[-/ ](?<year>\\d{4}|\\d\\d)${AFTER_DATE}`,
  `${WEEKDAY}${MONTH} +${DAY},? (?<year>\\d{4})${AFTER_DATE}`,
  `${WEEKDAY}${MONTH} +${DAY} ${CLOCK}(?: (?<year>\\d{4}))?`,
  `(?<year>\\d{4})(?<month>\\d\\d)(?<day>\\d\\d)[-t ]${CLOCK}`,
  `(?<year>\\d{4})(?<month>\\d\\d)(?<day>\\d\\d)t(?<hour>\\d\\d)(?<minute>\\d\\d)(?<second>\\d\\d)${ZONE}`,
  '(?<year>\\d\\d)(?<month>\\d\\d)(?<day>\\d\\d) (?<hour>\\d\\d)(?<minute>\\d\\d)(?<second>\\d\\d)',
  `(?<month>\\d\\d)[-.](?<day>\\d\\d) ${CLOCK}`,
  CLOCK,
].map((layout) => new RegExp(`^${layout}$`, 'i'));
// The one layout that `Date.parse` must read alike everywhere. It is five times as fast as the general path.
const STANDARD = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{3})?Z$/;
const LONGEST = 64;
/** For logs that give no year. It is a leap year, so that every date exists. */
const ANY_YEAR = 2000;

function partsOf(text: string): Record<string, string | undefined> | undefined {
  if (text.length > LONGEST) return undefined;
  for (const layout of LAYOUTS) {
    const parts = layout.exec(text)?.groups;
    if (parts) return parts;
  }
  return undefined;
}

/** The milliseconds since 1970 that text spells, or NaN. A time without a zone is in UTC. */
export function parseTime(text: string, order: DateOrder = 'dmy'): number {
  if (STANDARD.test(text)) return Date.parse(text);
  const parts = partsOf(text);
  if (!parts) return Number.NaN;
  const number = (name: string): number => Number(parts[name] ?? 0);
  const monthText = parts.month ?? (order === 'dmy' ? parts.next : parts.first) ?? '1';
  const month = MONTHS.indexOf(monthText.toLowerCase()) + 1 || Number(monthText);
  const day = Number(parts.day ?? (order === 'dmy' ? parts.first : parts.next) ?? 1);
  let year = Number(parts.year ?? ANY_YEAR);
  if (year < 100) year += year < 69 ? 2000 : 1900;
  const hour = parts.half ? (number('hour') % 12) + (/p/i.test(parts.half) ? 12 : 0) : number('hour');
  const midnight = Date.UTC(year, month - 1, day);
  const isReal = new Date(midnight).getUTCMonth() === month - 1 && hour <= 24 && number('minute') < 60;
  if (!isReal || number('second') > 60) return Number.NaN;
  const zone = (parts.sign === '-' ? -1 : 1) * (number('zoneHour') * 60 + number('zoneMinute'));
  const seconds = (hour * 60 + number('minute') - zone) * 60 + number('second');
  return midnight + seconds * 1000 + Number(`0.${parts.fraction ?? 0}e3`);
}

/** The order that a date shows: `either` for 01/02/2024, and nothing when the order does not matter. */
export function dateOrderOf(text: string): DateOrder | 'either' | undefined {
  const parts = partsOf(text);
  if (parts?.first === undefined) return undefined;
  // Dates with dots put the day first wherever they are used.
  if (Number(parts.first) > 12 || parts.mark === '.') return 'dmy';
  return Number(parts.next) > 12 ? 'mdy' : 'either';
}

/** The milliseconds in one unit of a time since 1970, told by its size: a second, a ms, a µs or a ns. */
export function epochUnit(value: number): number {
  if (Math.abs(value) < 1e11) return 1000;
  if (Math.abs(value) < 1e14) return 1;
  return Math.abs(value) < 1e17 ? 1e-3 : 1e-6;
}
