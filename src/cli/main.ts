#!/usr/bin/env node
import { type Commands, runProgram, withCommand } from './program.ts';

// A command's file is loaded only when it runs, so that compressing starts quickly.
const COMMANDS: Commands = {
  encode: { summary: 'compress files, or standard input', load: () => import('./encode.ts') },
  decode: { summary: 'restore them, byte for byte', load: () => import('./decode.ts') },
  verify: { summary: 'check archives', load: () => import('./verify.ts') },
  learn: { summary: 'save a model, for short streams and single messages', load: () => import('./learn.ts') },
  inspect: { summary: "show each field's share of the bytes, and its parents", load: () => import('./inspect.ts') },
  kafka: { summary: 'send lines to a Kafka topic compressed, or read them back', load: () => import('./kafka.ts') },
  discover: { summary: 'find which fields drive which, window by window', load: () => import('./discover.ts') },
  effect: { summary: 'estimate how much one field moves another', load: () => import('./effect.ts') },
  fit: { summary: 'fit a compact model, and show it as rules', load: () => import('./fit.ts') },
  evaluate: {
    summary: 'estimate what a proposed policy would earn, from logged decisions',
    load: () => import('./evaluate.ts'),
  },
  watch: { summary: 'report strange records, changes, and the setting to try next', load: () => import('./watch.ts') },
};

runProgram(COMMANDS, withCommand(process.argv.slice(2)));
