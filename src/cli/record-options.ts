// The options of the methods that draw graphs at random or explain one record.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { RANKINGS } from '../discovery/constraint-scores.ts';
import type { RecordOptions } from '../discovery/iges.ts';
import { numberParser, parseList, parseWhole } from './parsers.ts';

/** Parses `812`, or `status=500,region=eu`. */
function parseRecord(text: string): RecordOptions['record'] {
  if (!text.includes('=')) return parseWhole(text);
  const entries = parseList(text).map((entry) => {
    const [, field, value] = /^(.+?)=(.*)$/s.exec(entry) ?? [];
    if (field === undefined) throw new InvalidArgumentError('Write a record number, or FIELD=VALUE,FIELD=VALUE');
    return [field, value];
  });
  return Object.fromEntries(entries);
}

export function addRecordOptions(command: Command): Command {
  return command
    .optionsGroup('Single records and edge probabilities:')
    .option(
      '--record <n|a=1,b=2>',
      'iges, igfci: the record to explain, counted from 0 (default: the last)',
      parseRecord,
    )
    .option(
      '--kappa <odds>',
      "iges, igfci: the prior odds of each edge that differs from the window's (default: 0.1)",
      numberParser('a number above 0 and up to 1', (value) => value > 0 && value <= 1),
    )
    .option('--flat-prior', 'igfci: let no other context sway a test')
    .option(
      '--rounds <n>',
      'fci-bsc: how many graphs to draw (default: 100); lasso, ctbn, mdag: how long to sample',
      parseWhole,
    )
    .addOption(new Option('--ranking <rule>', 'fci-bsc: how tests depend (default: independent)').choices(RANKINGS))
    .optionsGroup('Options:');
}
