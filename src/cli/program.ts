import { existsSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { report } from './messages.ts';

/** A file of this folder that adds one command's arguments, options and action. */
interface CommandModule {
  define(command: Command): void;
}

export type Commands = Record<string, { summary: string; load: () => Promise<CommandModule> }>;

const HELP_AND_VERSION = ['-h', '--help', '-V', '--version'];
/** A `d` among short flags that take no value, as in `-dc`. */
const DECODE_FLAG = /^(?:--decompress|-([cfk]*)d([cfk]*))$/;

/** logrotate may pass gzip's levels. */
function withLevel(arg: string): string[] {
  return /^-[1-9]$/.test(arg) ? ['--level', arg <= '-3' ? 'fast' : arg <= '-8' ? 'default' : 'max'] : [arg];
}

/** With no command it works as gzip does, which is what tar and logrotate expect. */
export function withCommand(args: string[]): string[] {
  // A bare word is left for `runProgram`: a command, a file, or a misspelling that gets a suggestion.
  if (/^[a-z]+$/.test(args[0] ?? '') || HELP_AND_VERSION.includes(args[0])) return args;
  const place = args.findIndex((arg) => DECODE_FLAG.test(arg));
  if (place < 0 || args.slice(0, place).includes('--')) return ['encode', ...args.flatMap(withLevel)];
  const otherFlags = args[place].replace(DECODE_FLAG, '$1$2');
  return ['decode', ...(otherFlags ? [`-${otherFlags}`] : []), ...args.toSpliced(place, 1)];
}

export async function runProgram(commands: Commands, args: string[]): Promise<void> {
  const program = new Command('bnstream')
    .description(manifest.description)
    .version(manifest.version)
    .addHelpText('after', '\nWith no command, bnstream encodes and bnstream -d decodes.')
    // Help has no colours, and asking whether it may would need a permission under Deno.
    .configureOutput({ getOutHasColors: () => false, getErrHasColors: () => false })
    .exitOverride();
  const isKnown = Object.hasOwn(commands, args[0]) || ['help', ...HELP_AND_VERSION].includes(args[0]);
  const isFile = !isKnown && existsSync(args[0]);
  const [first, second] = isFile ? ['encode'] : args;
  try {
    for (const [name, { summary, load }] of Object.entries(commands)) {
      const command = program.command(name).description(summary);
      if (first === name || (first === 'help' && second === name)) (await load()).define(command);
    }
    await program.parseAsync(isFile ? ['encode', ...args] : args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
    else report(error);
  }
}
