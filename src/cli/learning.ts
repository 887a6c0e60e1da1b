// The options of commands that learn a graph.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { TESTS } from '../discovery/choose-test.ts';
import type { Arrow, KnowledgeOptions } from '../graph/knowledge.ts';
import { parseList, parsePositive, parseShare, parseWhole } from './parsers.ts';

/** Parses `a,b;c`, or `a,b<c`. An option that is given twice adds later tiers. */
export function parseTiers(text: string, earlier: readonly string[][] = []): string[][] {
  return [...earlier, ...text.split(/[;<|]/).map((tier) => parseList(tier))];
}

/** Parses `a:b,c[-1]:d`. `->` may stand for the colon. */
function parseArrows(text: string, earlier: readonly Arrow[] = []): Arrow[] {
  const arrows = parseList(text).map((entry): Arrow => {
    const ends = entry.split(entry.includes('->') ? /--?>/ : ':').map((end) => end.trim());
    if (ends.length !== 2 || ends.includes('')) {
      throw new InvalidArgumentError('Write FROM:TO, or FROM[-1]:TO for a cause one record earlier');
    }
    const [, from = ends[0], lag] = /^(.+)\[-?(\d+)\]$/.exec(ends[0]) ?? [];
    return { from, to: ends[1], ...(lag !== undefined && { lag: Number(lag) }) };
  });
  return [...earlier, ...arrows];
}

/** Adds the options that say what is known beforehand. */
export function addKnowledgeOptions(command: Command): Command {
  return command
    .option('--tiers <a,b;c>', 'groups of fields, causes first: no field drives one of an earlier group', parseTiers)
    .option('--require <from:to,...>', 'edges that the graph must have; from[-1]:to for a lag', parseArrows)
    .option('--forbid <from:to,...>', 'edges that the graph must not have', parseArrows);
}

/** Adds the options that every learner takes. `learnOptionsOf` turns them into `LearnOptions`. */
export function addLearningOptions(command: Command): Command {
  return addKnowledgeOptions(command.optionsGroup('Learning:'))
    .addOption(new Option('--test <name>', 'the independence test (default: auto)').choices(Object.keys(TESTS)))
    .option('--alpha <level>', 'the level of each test (default: 0.01, shared among the lags of a pair)', parseShare)
    .option('--max-given <n>', 'the largest conditioning set (default: no limit)', parseWhole)
    .addOption(
      new Option('--colliders <rule>', 'how colliders are told (default: majority)').choices([
        'majority',
        'conservative',
        'first',
      ]),
    )
    .option('--budget <steps>', 'the most steps that a search may take (default: 5e7, some seconds)', parsePositive)
    .optionsGroup('Options:');
}

/** The parsed options under the library's names. */
export function learnOptionsOf<Options extends KnowledgeOptions>(
  options: Options & { require?: Arrow[]; forbid?: Arrow[] },
): Options {
  const { tiers } = options;
  // One tier would say nothing, so a plain list is read as an order.
  const ordered = tiers?.length === 1 ? tiers[0].map((field) => [field]) : tiers;
  return { ...options, tiers: ordered, required: options.require, forbidden: options.forbid };
}
