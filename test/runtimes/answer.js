// Answers the cases on standard input, under whichever runtime starts this file.
import process from 'node:process';
import { text } from 'node:stream/consumers';
import { answer } from './products.js';

process.stdout.write(JSON.stringify(await answer(JSON.parse(await text(process.stdin)))));
