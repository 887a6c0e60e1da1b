// Bundles every entry point into dist/. Shared code goes to chunks, so compressing loads no analysis code.
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';
import { buildKernel } from './build-kernel.js';

const entries = {
  cli: 'src/cli/main.ts',
  worker: 'src/workers/worker.ts',
  index: 'src/index.ts',
  node: 'src/streams/node.ts',
  causal: 'src/causal.ts',
  models: 'src/models/index.ts',
  bandit: 'src/bandit/index.ts',
  kafka: 'adapters/kafka/index.ts',
  file: 'adapters/file/index.ts',
  http: 'adapters/http/index.ts',
  pino: 'adapters/pino/index.ts',
};

/**
 * commander loads `child_process` for subcommands that are programs, of which we have none. That, the `process` module
 * and its own files took a quarter of the start-up, so the compressing command has it built in without them.
 */
const unusedByCommander = {
  name: 'unused-by-commander',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:(child_)?process$/ }, ({ path, importer }) =>
      importer.includes('commander') ? { path, namespace: 'unused' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'unused' }, ({ path }) => ({
      contents: path === 'node:process' ? 'module.exports = globalThis.process;' : 'module.exports = {};',
    }));
  },
};

await buildKernel();
for (const name of existsSync('dist') ? readdirSync('dist') : []) {
  if (name !== 'types') rmSync(`dist/${name}`, { recursive: true });
}
await build({
  entryPoints: entries,
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'neutral',
  packages: 'external',
  target: 'es2023',
  logLevel: 'warning',
});
// The page of `watch`, which its server reads from beside the bundle.
await build({
  entryPoints: ['index.html', 'page.css', 'page.ts'].map((name) => `src/monitor/page/${name}`),
  outdir: 'dist/page',
  bundle: true,
  loader: { '.html': 'copy' },
  target: 'es2022',
  logLevel: 'warning',
});
await build({
  entryPoints: ['src/cli/launch.ts'],
  outfile: 'dist/bnstream.cjs',
  bundle: true,
  platform: 'node',
  plugins: [unusedByCommander],
  target: 'es2023',
  minify: true,
  define: { 'import.meta.url': 'ownUrl' },
  banner: { js: "'use strict';\nconst ownUrl = require('node:url').pathToFileURL(__filename).href;" },
  footer: { js: `/* This file holds a copy of commander.\n\n${readFileSync('node_modules/commander/LICENSE')}*/` },
  logLevel: 'warning',
});
for (const command of ['dist/cli.js', 'dist/bnstream.cjs']) chmodSync(command, 0o755);
