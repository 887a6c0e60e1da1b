#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { BnstreamError } from '../errors.ts';
import { printable } from './text.ts';

/** A file of this folder that adds one command's arguments, options and action. */
interface CommandModule {
  define(command: Command): void;
}

// A command's file is loaded only when it runs, so that compressing starts quickly.
const COMMANDS: Record<string, { summary: string; load: () => Promise<CommandModule> }> = {
  discover: { summary: 'find which fields drive which, window by window', load: () => import('./discover.ts') },
  effect: { summary: 'estimate how much one field moves another', load: () => import('./effect.ts') },
  fit: { summary: 'fit a compact model, and show it as rules', load: () => import('./fit.ts') },
  evaluate: {
    summary: 'estimate what a proposed policy would earn, from logged decisions',
    load: () => import('./evaluate.ts'),
  },
  watch: { summary: 'report strange records, changes, and the setting to try next', load: () => import('./watch.ts') },
};

async function main(args: string[]): Promise<void> {
  const program = new Command('bnstream').exitOverride();
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (args[0] === name || (args[0] === 'help' && args[1] === name)) (await load()).define(command);
  }
  await program.parseAsync(args, { from: 'user' });
}

main(process.argv.slice(2)).catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  process.stderr.write(`bnstream: ${printable(error instanceof Error ? error.message : String(error))}\n`);
  process.exitCode = error instanceof BnstreamError && error.code === 'BAD_OPTION' ? 2 : 1;
});
