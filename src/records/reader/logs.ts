// A line of a text log as a record: the parts that logs share under their usual names, then a template and its holes.
import { TemplateParser } from '../templates.ts';
import type { Batcher } from './cells.ts';
import { parseTime } from './times.ts';

type Fields = Map<string, string | number>;

/** Only the start of a longer line is read. */
const LONGEST_LINE = 4000;
// biome-ignore lint/suspicious/noControlCharactersInRegex: loggers colour their lines with escape sequences
const COLOUR = /\x1b\[[\d;]*m/g;
const QUOTED = String.raw`(?:[^"\\]|\\.)*`;
/** The common and the combined format of web servers. */
const ACCESS = new RegExp(
  String.raw`^(?<client>\S+) \S+ (?<user>\S+) \[(?<time>[^\]]+)\] ` +
    String.raw`"(?:(?<method>[A-Z]+) (?<path>\S+) (?<protocol>HTTP[^"]*)|${QUOTED})" (?<status>\d{3}) (?<bytes>\d+|-)` +
    `(?: "(?<referer>${QUOTED})" "(?<agent>${QUOTED})")?`,
);
const TIME = new RegExp(
  String.raw`^\[?(\d{10}(?:\.\d+)?|\d{6} \d{6}|(?:[\w/.-]+,? +){0,3}?[\w/.-]*\d:\d\d?(?:[:.,+-]\d+)*Z?` +
    String.raw`(?: (?:[AP]M|UTC|[-+]\d{4}|\d{4}(?=\])))?)(?:[\]\s|:]+|$)`,
);
const LEVEL = /(?<=^(?:\S+\s+){0,3})(?:\[(?=[a-z]+\])|\[?(?=[A-Z]{4}))([A-Za-z]+)\]?:?(?:\s+|$)/g;
const LEVELS = /^(trace|debug|info|notice|warn|warning|error|critical|fatal)$/i;
const SYSLOG = /^(?<host>\S+) (?<program>[^\s:[]+)(?:\[(?<pid>\d+)\])?: /;
const PAIR = new RegExp(String.raw`(?<=^|[\s,;(|])([A-Za-z_][\w.-]*)=(?:"(${QUOTED})"|([^\s,;)|]*))[,;]?`, 'g');
const DURATION = /^(\d+(?:\.\d+)?)(ns|[uµμ]s|ms|s)$/;
const MILLISECONDS: Record<string, number> = { ns: 1e-6, ms: 1, s: 1000 };

/** Of several values under one name, the first stays. A duration such as 1.5s becomes milliseconds. */
function put(fields: Fields, name: string, text: string | undefined): void {
  if (text === undefined || fields.has(name)) return;
  const [, amount, unit] = DURATION.exec(text) ?? [];
  fields.set(name, unit ? Number(amount) * (MILLISECONDS[unit] ?? 1e-3) : text);
}

/** Moves the named groups of a match at the start of `text` to the fields, and returns the text after it. */
function takeGroups(fields: Fields, text: string, match: RegExpExecArray): string {
  for (const name in match.groups) put(fields, name, match.groups[name]);
  return text.slice(match[0].length);
}

/** Takes the time, the level and syslog's host and program, and returns the message. */
function takeHead(fields: Fields, line: string): string {
  const [stamp, time] = TIME.exec(line) ?? ['', ''];
  const hasTime = Number.isFinite(Number(time || Number.NaN) || parseTime(time) || parseTime(time, 'mdy'));
  if (hasTime) fields.set('time', time);
  const rest = hasTime ? line.slice(stamp.length) : line;
  for (const { 0: text, 1: level, index } of rest.slice(0, 100).matchAll(LEVEL)) {
    if (!LEVELS.test(level)) continue;
    fields.set('level', level);
    return rest.slice(0, index) + rest.slice(index + text.length);
  }
  const syslog = hasTime ? SYSLOG.exec(rest) : null;
  // Any two words before a colon would match, so it takes syslog's way to write a date or a process too.
  return syslog && (syslog.groups?.pid || /^[A-Z]/.test(time)) ? takeGroups(fields, rest, syslog) : rest;
}

/** The fields that name themselves, and what is left for the template parser. */
function takeNamed(line: string): { fields: Fields; message: string } {
  const fields: Fields = new Map();
  const text = line.slice(0, LONGEST_LINE).replace(COLOUR, '');
  const access = ACCESS.exec(text);
  const rest = access ? takeGroups(fields, text, access) : takeHead(fields, text);
  const message = rest.replace(PAIR, (_, name, quoted, plain) => {
    put(fields, name, quoted ?? plain);
    return '';
  });
  return { fields, message: message.trim() };
}

/** Reads the lines of a text log. `firstLines` show which of its words vary. */
export function logLines(batcher: Batcher, firstLines: readonly string[]): { add(line: string): void } {
  // Input with no text ends up here too, and a kernel for each such table costs a full garbage collection.
  let parser: TemplateParser | undefined;
  return {
    add(line) {
      if (line.trim() === '') return;
      const { fields, message } = takeNamed(line);
      if (message !== '') {
        parser ??= new TemplateParser(firstLines.map((first) => takeNamed(first).message));
        const { template, holes } = parser.parse(message);
        // Padding comes and goes with the width of a number.
        fields.set('template', template.replace(/ {2,}/g, ' '));
        for (const [name, text] of holes) put(fields, /^\p{L}/u.test(name) ? name : `token${name}`, text);
      }
      batcher.addRecord(fields);
    },
  };
}
