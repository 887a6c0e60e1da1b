import { readFileSync } from 'node:fs';
import t from 'tap';
import { KEPT_SURFACE, presentSurface } from './support/surface.js';

const namesOf = (surface) =>
  Object.entries(surface).flatMap(([name, parts]) => [
    name,
    ...(parts.match(/\S+/g) ?? []).map((part) => `${name}: ${part}`),
  ]);
const without = (names, others) => names.filter((name) => !others.includes(name));

const kept = namesOf(JSON.parse(readFileSync(KEPT_SURFACE, 'utf8')));
const present = namesOf(presentSurface());

t.strictSame(without(kept, present), [], 'no export, member, command, flag or choice has gone');
t.strictSame(without(present, kept), [], 'new ones are on record: run npm run keep-surface');
