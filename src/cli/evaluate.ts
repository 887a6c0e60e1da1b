import type { Command } from 'commander';
import type { Estimate, EvaluateOptions, Evaluation } from '../bandit/evaluate.ts';
import { evaluateTables } from '../bandit/streams.ts';
import { BnstreamError } from '../errors.ts';
import { formatNumber, printable } from '../text.ts';
import { type AnalysisOptions, addAnalysisOptions, restateDefaults } from './analysis.ts';
import { readTables } from './analysis-input.ts';
import { formatRange } from './analysis-text.ts';
import { print, printJson, warn } from './messages.ts';
import { parseList, parsePositive } from './parsers.ts';
import { formatTable } from './table.ts';

const EXAMPLES = `
Examples:
  bnstream evaluate requests.ndjson --action cache --reward ok --always on --state load,region
  bnstream evaluate offers.csv --action discount --reward profit --target proposed --json`;

const NAMES: Record<Estimate['method'], string> = {
  bope: 'weighted (BOP-e)',
  direct: 'direct',
  'doubly-robust': 'doubly robust',
  switch: 'SWITCH',
};

function formatEvaluation({ records, state, logged, estimates, effectiveSampleSize, warnings }: Evaluation): string {
  const rows = estimates.map(({ method, value, interval }) => [
    NAMES[method],
    formatNumber(value),
    interval.map(formatNumber).join(' to '),
  ]);
  const lines = [
    `The logged decisions earned ${formatNumber(logged)} on average`,
    `Effective sample size: ${Math.round(effectiveSampleSize)} of ${formatNumber(records)} records`,
    `Taken as known before the action: ${state.join(', ') || 'nothing'}`,
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
  const table = rows.length > 0 ? formatTable([['estimator', 'proposed policy', '95% interval'], ...rows]) : '';
  return `${table}\n${lines.map(printable).join('\n')}\n`;
}

async function run(file: string | undefined, options: AnalysisOptions & EvaluateOptions): Promise<void> {
  if (options.showTypes) return void (await readTables(file, options).next());
  let reason: string | undefined;
  let printed = 0;
  for await (const result of evaluateTables(readTables(file, options), { onNote: warn, ...options })) {
    const heading = formatRange(result.window);
    if ('reason' in result) {
      reason = result.reason;
      if (options.window !== undefined) warn(`${heading}: ${reason}`);
      continue;
    }
    await (options.json
      ? printJson(result)
      : print(`${printed > 0 ? '\n' : ''}${heading}\n${formatEvaluation(result)}`));
    printed++;
  }
  if (printed === 0 && reason) throw new BnstreamError('BAD_DATA', reason);
}

export function define(command: Command): void {
  command
    .argument('[file]', 'logged decisions, in any format that discover reads (default: standard input)')
    .requiredOption('--action <field>', 'the field that holds the action taken')
    .requiredOption('--reward <field>', 'the field that holds its reward: a number, or true or false')
    .option('--target <field>', 'the field that holds the action that the proposed policy would take')
    .option('--always <value>', 'the one action that the proposed policy always takes')
    .option('--state <a,b>', 'the fields known when the action was chosen (default: all others)', parseList)
    .option(
      '--cap <weight>',
      'the weight past which SWITCH trusts the reward model (default: the root of the records)',
      parsePositive,
    );
  addAnalysisOptions(command).addHelpText('after', EXAMPLES).action(run);
  restateDefaults(command, { '--lags': '0', '--sample': 'its latest 100000' });
  for (const option of command.options)
    option.hideHelp(['--resample', '--no-adjust', '--intervened'].includes(option.long ?? ''));
}
