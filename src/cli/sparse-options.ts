// The options of the methods that rest on penalised regressions or sparse priors.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { addKnowledgeOptions, parseTiers } from './learning.ts';
import { parseList, parseNumber, parseWhole } from './parsers.ts';

/** Parses `a:b,c:d`. */
function parsePairs(text: string, earlier: readonly string[][] = []): string[][] {
  const pairs = parseList(text).map((entry) => entry.split(':').map((name) => name.trim()));
  if (pairs.some((pair) => pair.length !== 2 || pair.includes(''))) throw new InvalidArgumentError('Write A:B,C:D');
  return [...earlier, ...pairs];
}

/** An option with a few values, the first of which is the library's default. */
export const choice = (flags: string, description: string, choices: string[]): Option =>
  new Option(flags, `${description} (default: ${choices[0]})`).choices(choices);

export function addSparseLearnerOptions(command: Command): Command {
  return command
    .optionsGroup('Interventions and layers:')
    .addOption(choice('--select <rule>', 'gcd, dcd: how a graph is chosen; bic keeps more edges', ['ratio', 'bic']))
    .option('--ratio <share>', "gcd, dcd: an edge's least gain, as a share of the best (default: 0.1)", parseNumber)
    .option('--adaptive <power>', 'gcd, dcd: how far strong edges are spared (default: 0.15, and 0)', parseNumber)
    .option('--reweight', 'gcd, dcd: run a second pass, weighted by the first')
    .option('--layers <a,b;c>', 'lasso: every field in its layer, causes first (default: sampled)', parseTiers)
    .optionsGroup('Changes of state, and arrays:')
    .option('--polled', 'ctbn: the records are snapshots, and changes between them go unseen')
    .option('--interactions', 'ctbn: let a rate depend on pairs of fields too')
    .option('--tile <n>', 'mdag: how many records in a row make one array (default: 5, or 1 without lags)', parseWhole)
    .option('--no-entity-axis', 'mdag: pool the entities of --by, and learn no graph among them')
    .option('--neighbours <a:b,...>', 'mdag: entities that are likely to be linked', parsePairs)
    .option('--counts', 'mdag: the fields are Poisson counts')
    .option('--exposure <field>', 'mdag: the field that the counts are in proportion to')
    .addOption(choice('--sampler <name>', 'mdag: the sampler', ['mpcgs', 'mgs']))
    .optionsGroup('Options:');
}

export function addRegressionOptions(command: Command): Command {
  command
    .optionsGroup('Regressions (glmfunk and mvar):')
    .addOption(choice('--family <name>', 'the distribution of the numbers', ['auto', 'gaussian', 'poisson']))
    .addOption(choice('--fuse <norm>', "glmfunk: draw a field's lags together, or with l1 equate them", ['l2', 'l1']))
    .option('--alike <a:b,...>', 'glmfunk: numbers that should have like effects', parsePairs)
    .addOption(choice('--select <rule>', "mvar: all lags at once, or each field's strongest", ['ebic', 'strongest']))
    .option('--ebic <gamma>', 'mvar: 0 is the plain BIC, and more keeps fewer terms (default: 0.25)', parseNumber)
    .addOption(
      new Option('--same-time <rule>', 'mvar: link fields in a record when both or either picks the other').choices([
        'and',
        'or',
      ]),
    );
  return addKnowledgeOptions(command).optionsGroup('Options:');
}
