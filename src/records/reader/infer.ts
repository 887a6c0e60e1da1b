import { BnstreamError } from '../../errors.ts';
import { quote } from '../../text.ts';
import { matchesName } from '../names.ts';
import type { FieldType } from '../table.ts';
import { type DecimalMark, decimalMarkOf, parseNumber, saysMissing } from './numbers.ts';
import type { ReadOptions } from './options.ts';
import { type DateOrder, dateOrderOf, epochUnit, parseTime } from './times.ts';

/** The values of a field in the first batch that has any. */
export interface Probe {
  name: string;
  numbers: number[];
  texts: string[];
}

/** How a field's cells are read, from its first batch on. */
export interface Reading {
  type: FieldType;
  mark: DecimalMark;
  order: DateOrder;
  /** What a number is multiplied by. Only times have another unit than 1. */
  unit: number;
  /** The levels of an ordered category, lowest first, unless they are numbers. */
  ladder?: readonly string[];
}

/** The share of a field's values that must be numbers or times for it to have that type. */
const NEARLY_ALL = 0.9;
const MAX_CODES = 10;
const LABEL_NAME =
  /(^|[\W_])(id|ID|Id|[ptu]id|[PTU]ID|port|status|Status|code|errno)(#\d+)?$|[a-z](Id|ID|Port|Status|Code)$/;
const TIME_NAME = /time|date|(^|[\W_])(ts|t|at|epoch)$/i;
const HTTP_STATUS = /^(10[01]|20[0-6]|30[0-8]|4[0-2]\d|4[3-9][149]|50[0-4])$/;
const LADDERS = [
  [
    'zero',
    'none',
    'very low',
    'low',
    'mild',
    'normal',
    'medium',
    'moderate',
    'high',
    'very high',
    'severe',
    'critical',
  ],
  ['trace', 'debug', 'info', 'notice', 'warn', 'warning', 'error', 'critical', 'fatal'],
  ['tiny', 'small', 'medium', 'large', 'huge'],
];

/** The one answer that most of the values give, leaving aside those that could be either. */
function mostShown<Answer extends string>(answers: (Answer | 'either' | undefined)[]): Answer | undefined {
  const counts = new Map<Answer, number>();
  for (const answer of answers) if (answer && answer !== 'either') counts.set(answer, (counts.get(answer) ?? 0) + 1);
  return [...counts].sort((first, second) => second[1] - first[1])[0]?.[0];
}

const spoken = (probe: Probe): string[] => probe.texts.filter((text) => !saysMissing(text));
const isAddress = (text: string): boolean => /^\d+(\.\d+){3}$/.test(text);

/** A field's values as numbers, or nothing when it is not a field of numbers. */
function numbersOf(probe: Probe): number[] | undefined {
  const texts = spoken(probe);
  const parsed = texts.map((text) => (isAddress(text) ? Number.NaN : parseNumber(text)));
  const numbers = [...probe.numbers, ...parsed.filter(Number.isFinite)];
  return numbers.length > 0 && numbers.length >= NEARLY_ALL * (probe.numbers.length + texts.length)
    ? numbers
    : undefined;
}

function isCodes(numbers: readonly number[]): boolean {
  return numbers.every((value) => Number.isInteger(value) && Math.abs(value) <= MAX_CODES);
}

function typeOfNumbers(name: string, numbers: readonly number[]): FieldType {
  const isEpoch = (value: number): boolean => value * epochUnit(value) > 6e11 && value * epochUnit(value) < 4e12;
  if (TIME_NAME.test(name) && numbers.every(isEpoch)) return 'time';
  if (!numbers.every(Number.isInteger)) return 'number';
  const isStatus = /status|response|code/i.test(name) && numbers.every((value) => HTTP_STATUS.test(String(value)));
  return isStatus || LABEL_NAME.test(name) ? 'category' : 'number';
}

/** The known ladder that holds three or more words of a field and all its values, spelt as the field spells them. */
function ladderOf(texts: readonly string[]): string[] | undefined {
  const seen = new Map(texts.map((text) => [text.toLowerCase(), text]));
  const ladder = LADDERS.find((words) => seen.size >= 3 && [...seen.keys()].every((word) => words.includes(word)));
  const isUpper = texts[0] === texts[0]?.toUpperCase();
  return ladder?.map((word) => seen.get(word) ?? (isUpper ? word.toUpperCase() : word));
}

function typeOfTexts(probe: Probe): FieldType {
  const texts = spoken(probe);
  const isTime = (text: string): boolean => Number.isFinite(parseTime(text, 'dmy') || parseTime(text, 'mdy'));
  if (texts.length > 0 && texts.filter(isTime).length >= NEARLY_ALL * (texts.length + probe.numbers.length)) {
    return 'time';
  }
  if (ladderOf(probe.texts)) return 'ordered';
  const distinct = new Set(probe.texts).size;
  return distinct > 100 && distinct > probe.texts.length / 2 ? 'text' : 'category';
}

/** Decides how to read each field. It remembers what the fields so far have shown about the file's spelling. */
export class Inference {
  /** The separator, when the input is CSV. */
  separator?: string;
  #fileMark?: DecimalMark;
  #areCodes?: boolean;
  readonly #options: ReadOptions;

  constructor(options: ReadOptions) {
    this.#options = options;
  }

  /** The readings of fields that have their first values in one batch. A field that says only "NA" gets none yet. */
  infer(probes: readonly Probe[]): (Reading | undefined)[] {
    const numbers = probes.map(numbersOf);
    const marks = probes.map((probe, index) => numbers[index] && mostShown(probe.texts.map(decimalMarkOf)));
    this.#fileMark ??= mostShown(marks);
    const types = probes.map((probe, index) => {
      const values = numbers[index];
      return values ? typeOfNumbers(probe.name, values) : typeOfTexts(probe);
    });
    const { codes = 'never' } = this.#options;
    const hasOnlyCodes = types.every((type, index) => type !== 'number' || isCodes(numbers[index] ?? []));
    this.#areCodes ??= codes === 'always' || (codes === 'if-all' && hasOnlyCodes);
    return probes.map((probe, index) => {
      const values = numbers[index];
      const stated = this.#statedType(probe.name);
      if (!stated && !values && probe.texts.every((text) => saysMissing(text) && !/^none$/i.test(text)))
        return undefined;
      const inferred = types[index] === 'number' && this.#areCodes && isCodes(values ?? []) ? 'ordered' : types[index];
      const type = typeof stated === 'object' ? 'ordered' : (stated ?? inferred);
      return {
        type,
        mark: values && (type === 'number' || type === 'time') ? this.#markOf(probe, marks[index]) : 'point',
        order: type === 'time' ? this.#orderOf(probe) : 'dmy',
        unit: type === 'time' && values ? epochUnit(values[0]) : 1,
        ladder: typeof stated === 'object' ? stated : type === 'ordered' ? ladderOf(probe.texts) : undefined,
      };
    });
  }

  #statedType(name: string): FieldType | readonly string[] | undefined {
    const { types = {}, time } = this.#options;
    if (name === time) return 'time';
    if (Object.hasOwn(types, name)) return types[name];
    return Object.entries(types).find(([pattern]) => matchesName(pattern, name))?.[1];
  }

  #markOf({ name, texts }: Probe, shown?: DecimalMark): DecimalMark {
    const known = this.#options.decimal ?? shown ?? this.#fileMark;
    if (known) return known;
    // Semicolons are how spreadsheets make room for decimal commas, so only there can a point group thousands.
    const doubtful = texts.find(
      (text) => decimalMarkOf(text) === 'either' && (text.includes(',') || this.separator === ';'),
    );
    if (doubtful === undefined) return 'point';
    throw new BnstreamError(
      'BAD_DATA',
      `The mark in ${quote(doubtful)} in ${quote(name)} may begin a fraction or group thousands: ` +
        'give --decimal point or --decimal comma',
    );
  }

  #orderOf({ name, texts }: Probe): DateOrder {
    const orders = texts.map(dateOrderOf);
    const known = this.#options.dates ?? mostShown(orders);
    // Only the event time is analysed as a date, so only there does a wrong guess change an answer.
    if (known || name !== this.#options.time || !orders.includes('either')) return known ?? 'dmy';
    throw new BnstreamError(
      'BAD_DATA',
      `The date ${quote(texts[orders.indexOf('either')])} in ${quote(name)} may put the day or the month first: ` +
        'give --dates dmy or --dates mdy',
    );
  }
}
