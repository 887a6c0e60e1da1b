// Lets `npm start`, `npm test` and `npm run bench` work as the first command in a fresh clone.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const command = existsSync('node_modules/esbuild') ? 'node scripts/build.js' : 'npm ci --no-audit --no-fund';
execSync(command, { stdio: ['ignore', 2, 2] });
