// Adds new exports, commands and flags to those that every later version must have. It takes none away.
import { readFileSync, writeFileSync } from 'node:fs';
import { KEPT_SURFACE, presentSurface } from '../test/support/surface.js';

const kept = JSON.parse(readFileSync(KEPT_SURFACE, 'utf8'));
for (const [name, parts] of Object.entries(presentSurface())) {
  kept[name] = [...new Set(`${kept[name] ?? ''} ${parts}`.match(/\S+/g))].sort().join(' ');
}
writeFileSync(KEPT_SURFACE, `${JSON.stringify(kept, null, 2)}\n`);
