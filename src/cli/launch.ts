#!/usr/bin/env node
// The installed command. It is built as one CommonJS file with `encode` and `decode` inside, which starts 35 ms
// sooner than the modules of main.ts do. It leaves every other command to those.
import { runProgram, withCommand } from './program.ts';

const QUICK = { encode: () => import('./encode.ts'), decode: () => import('./decode.ts') };

const args = withCommand(process.argv.slice(2));
const [name] = args;
if ((name === 'encode' || name === 'decode') && !args.includes('--help') && !args.includes('-h')) {
  runProgram({ [name]: { summary: '', load: QUICK[name] } }, args);
} else import(new URL('./cli.js', import.meta.url).href);
