// The options that choose among the forms of a test or a learner.
import type { Command } from 'commander';
import { parsePositive, parseShare, parseWhole } from './parsers.ts';
import { choice } from './sparse-options.ts';

export function addVariantOptions(command: Command): Command {
  return command
    .optionsGroup('Forms of the tests and methods:')
    .option('--calibrated', "qn: allow for Qn's larger variance, so that the test keeps its level")
    .option('--ranks', 'cdcov: replace numbers by their ranks, for heavy tails')
    .option('--resamples <n>', 'cdcov: how many give a p-value (default: 199, more with lags)', parseWhole)
    .option('--reliability', 'pc: give each edge the weakest result among its tests')
    .addOption(choice('--score <name>', 'ges, hc: the score; bdeu is for categories', ['bic', 'bdeu']))
    .option(
      '--penalty <factor>',
      "ges, hc: multiplies BIC's penalty; more keeps fewer edges (default: 1)",
      parsePositive,
    )
    .option('--threshold <r>', 'rpc: the largest correlation that counts as none (default: by BIC)', parseShare)
    .option('--full', 'rpc: condition on any fields, not only on neighbours')
    .option('--path-length <n>', 'lfci: the longest path to block (default: the log of the fields)', parseWhole)
    .option('--moral', 'lfci: start from the moral graph')
    .option('--level <n>', 'dna: the largest set that gives facts (default: 0)', parseWhole)
    .addOption(choice('--search <name>', 'dna: the search that the facts guide', ['pc', 'orders']))
    .addOption(choice('--direction <name>', 'eqvar: causes first, or effects first', ['top-down', 'bottom-up']))
    .option('--wide', 'eqvar: use the form for more fields than records (default: when there are)')
    .optionsGroup('Options:');
}
