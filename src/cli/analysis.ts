import { type Command, InvalidArgumentError, Option } from 'commander';
import type { StreamOptions } from '../input.ts';
import { FORMATS } from '../records/reader/options.ts';
import type { FieldType } from '../records/table.ts';
import type { WindowOptions } from '../stats/windows/windower.ts';
import { listOf } from '../text.ts';
import { readModel } from './input.ts';
import { parseList, parseWhole } from './parsers.ts';

/** What `addAnalysisOptions` parses. A command may add `keep` and `codes` before it passes them on. */
export interface AnalysisOptions extends StreamOptions, WindowOptions {
  json?: boolean;
  showTypes?: boolean;
}

const TYPES: readonly string[] = ['number', 'time', 'category', 'ordered', 'text'] satisfies FieldType[];

function parseTypes(text: string, earlier: StreamOptions['types']): StreamOptions['types'] {
  const entries = parseList(text).map((entry) => {
    const [, name, type] = /^(.+)[=:]([^=:]+)$/.exec(entry) ?? [];
    if (TYPES.includes(type)) return [name, type];
    if (type?.includes('<')) return [name, type.split('<').map((level) => level.trim())];
    throw new InvalidArgumentError(`Write FIELD=TYPE with ${listOf(TYPES, 'or')}, or FIELD=low<mid<high`);
  });
  return { ...earlier, ...Object.fromEntries(entries) };
}

/** Adds the options that say how to read records. */
function addReadingOptions(command: Command): Command {
  const shortName = command.options.some(({ long }) => long === '--model') ? '' : '--model, ';
  return command
    .optionsGroup('Reading:')
    .option('--show-types', 'print the fields and their inferred types, and stop')
    .option('--types <field=type,...>', 'number, time, category, ordered, text, or levels as "low<high"', parseTypes)
    .addOption(new Option('--format <format>', 'the format, if it is not told rightly').choices(FORMATS))
    .option('--path <path>', 'where the records lie in a JSON document, as in data.items')
    .option(`${shortName}--archive-model <file>`, 'the saved model that the archive was made with', readModel)
    .option('--header', 'the first row of the CSV names its fields')
    .option('--no-header', 'the first row of the CSV is a record')
    .option('--missing <value,...>', 'further spellings of a missing value', parseList)
    .addOption(new Option('--decimal <mark>', 'how to read 1,234 and 1.234').choices(['point', 'comma']))
    .addOption(new Option('--dates <order>', 'how to read 01/02/2024').choices(['dmy', 'mdy']))
    .optionsGroup('Options:');
}

/** Adds the options that all analysis commands share, `--json` among them. The command adds its own `[file]`. */
export function addAnalysisOptions(command: Command): Command {
  command
    .option('--json', 'print one JSON object a line')
    .option('--seed <n>', 'seeds whatever is drawn at random (default: 1)', parseWhole)
    .optionsGroup('Fields and windows:')
    .option('--fields <a,b>', 'the fields to analyse; * stands for any text (default: all)', parseList)
    .option('--ignore <a,b>', 'fields to leave out', parseList)
    .option('--lags <n>', 'how many records back a cause may lie; 0 for independent records (default: 1)', parseWhole)
    .option('--window <size>', 'records, or a duration such as 5m with --time (default: the whole input)')
    .option('--hop <size>', 'how far each window starts after the one before (default: its length)')
    .option('--time <field>', 'the field that holds the event time')
    .option('--lateness <duration>', 'how long a window waits for records that are out of order (default: 0)')
    .option('--resample <duration>', 'turn irregular events into one record for each step')
    .option('--by <field>', 'the field that tells entities apart; each has its own past')
    .option('--weight <field>', 'the field that says how many records each one stands for')
    .option('--intervened <field>', 'the field that names what was set from outside in each record')
    .option('--no-adjust', 'do not difference counters, or take out trends, cycles and the levels of entities')
    .option(
      '--sample <n>',
      'the most rows that a window keeps for methods that need rows (default: 20000)',
      parseWhole,
    );
  return addReadingOptions(command);
}

/** Corrects the help of shared options, for a command that has other defaults. */
export function restateDefaults(command: Command, defaults: Readonly<Record<string, string>>): void {
  for (const option of command.options) {
    const stated = defaults[option.long ?? ''];
    if (stated) option.description = option.description.replace(/\(default: .*\)$/, `(default: ${stated})`);
  }
}
