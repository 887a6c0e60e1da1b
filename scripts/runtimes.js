// Installs into .cache the runtimes that the tests compare. As development dependencies they would shadow `node`.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const FOLDER = fileURLToPath(new URL('../.cache/runtimes', import.meta.url));
const PACKAGES = ['node20@npm:node@20', 'node24@npm:node@24', 'deno@2.9.6', 'bun@1.5.0'];

export const RUNTIMES = {
  'Node 20': `${FOLDER}/node_modules/node20/bin/node`,
  'Node 24': `${FOLDER}/node_modules/node24/bin/node`,
  Deno: `${FOLDER}/node_modules/deno/deno`,
  Bun: `${FOLDER}/node_modules/bun/bin/bun.exe`,
};

export const hasRuntimes = () => Object.values(RUNTIMES).every(existsSync);

if (process.argv[1] === fileURLToPath(import.meta.url) && !hasRuntimes()) {
  execSync(`npm install --prefix "${FOLDER}" --no-audit --no-fund ${PACKAGES.join(' ')}`, { stdio: 'inherit' });
  if (!hasRuntimes())
    throw new Error("A runtime is missing: npm must be allowed to run these packages' install scripts");
}
