#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { report } from './messages.ts';

/** A file of this folder that adds one command's arguments, options and action. */
interface CommandModule {
  define(command: Command): void;
}

// A command's file is loaded only when it runs, so that compressing starts quickly.
const COMMANDS: Record<string, { summary: string; load: () => Promise<CommandModule> }> = {
  encode: { summary: 'compress files, or standard input', load: () => import('./encode.ts') },
  decode: { summary: 'restore them, byte for byte', load: () => import('./decode.ts') },
  verify: { summary: 'check archives', load: () => import('./verify.ts') },
  learn: { summary: 'save a model, for short streams and single messages', load: () => import('./learn.ts') },
  inspect: { summary: "show each field's share of the bytes, and its parents", load: () => import('./inspect.ts') },
  discover: { summary: 'find which fields drive which, window by window', load: () => import('./discover.ts') },
  effect: { summary: 'estimate how much one field moves another', load: () => import('./effect.ts') },
  fit: { summary: 'fit a compact model, and show it as rules', load: () => import('./fit.ts') },
  evaluate: {
    summary: 'estimate what a proposed policy would earn, from logged decisions',
    load: () => import('./evaluate.ts'),
  },
  watch: { summary: 'report strange records, changes, and the setting to try next', load: () => import('./watch.ts') },
};

const HELP_AND_VERSION = ['help', '-h', '--help', '-V', '--version'];
/** A `d` among short flags that take no value, as in `-dc`. */
const DECODE_FLAG = /^(?:--decompress|-([cfk]*)d([cfk]*))$/;

/** With no command it works as gzip does, which is what tar and logrotate expect. */
function withCommand(args: string[]): string[] {
  if (Object.hasOwn(COMMANDS, args[0]) || HELP_AND_VERSION.includes(args[0])) return args;
  // A bare word that names no file is a misspelt command, and commander suggests the right one.
  if (/^[a-z]+$/.test(args[0] ?? '') && !existsSync(args[0])) return args;
  const place = args.findIndex((arg) => DECODE_FLAG.test(arg));
  if (place < 0 || args.slice(0, place).includes('--')) return ['encode', ...args];
  const otherFlags = args[place].replace(DECODE_FLAG, '$1$2');
  return ['decode', ...(otherFlags ? [`-${otherFlags}`] : []), ...args.toSpliced(place, 1)];
}

async function main(args: string[]): Promise<void> {
  const program = new Command('bnstream')
    .description(manifest.description)
    .version(manifest.version)
    .addHelpText('after', '\nWith no command, bnstream encodes and bnstream -d decodes.')
    .exitOverride();
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (args[0] === name || (args[0] === 'help' && args[1] === name)) (await load()).define(command);
  }
  await program.parseAsync(args, { from: 'user' });
}

main(withCommand(process.argv.slice(2))).catch((error: unknown) => {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else report(error);
});
